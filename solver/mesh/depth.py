"""The mesh along z. Away from the metal it serves only the higher Floquet orders, and ends where they have died."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.mesh.grading import SAME, Grading, SizeFunction, grade, growing
from solver.settings import Settings
from unitcells.cell import Cell, Dielectric

Span = tuple[float, float]

_TAIL_GROWTH = 0.9
"""The logarithm of the ratio between a tail's cells. With dual lines on the same map, such a grid has the impedance of
a half-space, for every rate of decay, within about 4 exp(-π² / this) (Ingerman, Druskin and Knizhnerman, 2000)."""


@dataclass(frozen=True)
class Tail:
    """Cells that grow geometrically from about ``size`` over ``length``. Refining it only adds a cell or two."""

    size: float
    length: float

    def distances(self, level: int) -> Floats:
        """From its start, of its dual lines and mesh lines in turn."""
        scale = self.size / level / _TAIL_GROWTH
        cells = max(2, math.ceil(math.log1p(self.length / scale) / _TAIL_GROWTH - 0.1))
        return scale * np.expm1(_TAIL_GROWTH * np.arange(1, 2 * cells + 1) / 2)


@dataclass(frozen=True)
class Depth:
    """``blocks`` are the depths that hold metal, or the front face if none does. With no ``back`` it ends on ground."""

    blocks: tuple[Span, ...]
    front: Tail
    grading: Grading
    back: Tail | None

    def points(self, level: int) -> Floats:
        """Mesh lines (even entries) and dual lines (odd entries)."""
        inner = self.grading.points(level)
        behind = inner[-1] + self.back.distances(level) if self.back else []
        return np.concatenate([inner[0] - self.front.distances(level)[::-1], inner, behind])


def make_depth(
    cell: Cell,
    sizes: Sequence[float],
    wavenumber: float,
    decay: float,
    settings: Settings,
    counts: tuple[int, ...] | None,
) -> Depth:
    """``sizes`` are those of the cells at each sheet, and ``decay`` is the slowest of a higher order in air."""
    spans = [sheet.span(plane) for plane, sheet in cell.sheets] or [(0.0, 0.0)]
    blocks = _joined([*spans, *map(cell.via_span, cell.vias)])
    per_radian = 2 * math.pi / settings.cells_per_wavelength / 2
    per_wave = per_radian / wavenumber / cell.index
    zones = [(z, z, min(size, per_wave)) for span, size in zip(spans, sizes or [per_wave], strict=True) for z in span]
    near_metal = growing(np.array(zones), settings.depth_growth)

    def squared_decay(layer: Dielectric) -> float:
        """Of TE or TM, whichever reaches further."""
        squared = decay**2 - (layer.densest - 1) * wavenumber**2
        return squared * min(1, abs(layer.permittivity / layer.normal_permittivity))

    def end(face: float, outward: int) -> tuple[float, Tail | None]:
        """Where the graded part ends beyond the outermost metal, and what follows it."""
        first = _at(near_metal, face) * math.expm1(settings.depth_growth) / settings.depth_growth
        near, remaining = face, settings.gap_decay
        for thickness, layer in _layers_beyond(cell, face, outward):
            rate = math.sqrt(max(0.0, squared_decay(layer)))
            if rate * thickness >= remaining:
                start = near if abs(near - face) >= first / 2 else near + outward * first
                return start, Tail(_at(near_metal, start), remaining / rate)
            near, remaining = near + outward * thickness, remaining - rate * thickness
        return cell.height, None

    (first, front), (last, back) = end(blocks[0][0], -1), end(blocks[-1][1], 1)
    assert front is not None

    def size(z: Floats) -> Floats:
        limit = np.full_like(z, np.inf)
        for start, layer in cell.dielectrics:
            if (squared := squared_decay(layer)) < 0:  # a higher order is guided in this layer
                limit[(z > start) & (z < start + layer.thickness)] = per_radian / math.sqrt(-squared)
        # A gap either has cells enough to be replaced by its transmission line, or cells that resolve the wave.
        ends = [block[0] for block in blocks[1:]] + [cell.height] * (back is None)
        for (_, start), stop in zip(blocks, ends, strict=False):
            inside = (z > start) & (z < stop)
            limit[inside] = limit[inside].clip(None, max(per_wave, (stop - start) / 4))
        for start, stop in blocks:
            inside = (z > start) & (z < stop)
            limit[inside] = limit[inside].clip(None, per_wave)
        return np.minimum(near_metal(z), limit)

    faces = [0.0, *(z + layer.thickness for z, layer in cell.dielectrics), *np.ravel(spans)]
    ordered = np.sort([first, last, *(z for z in faces if first < z < last)])
    keys = ordered[np.diff(ordered, prepend=-math.inf) > SAME]
    return Depth(tuple(blocks), front, grade(keys, size, counts, settings.thin_layer), back)


def _at(size: SizeFunction, depth: float) -> float:
    return float(size(np.array([depth]))[0])


def _joined(spans: list[Span]) -> list[Span]:
    blocks: list[Span] = []
    for start, stop in sorted(spans):
        if blocks and start <= blocks[-1][1]:
            blocks[-1] = blocks[-1][0], max(stop, blocks[-1][1])
        else:
            blocks.append((start, stop))
    return blocks


def _layers_beyond(cell: Cell, face: float, outward: int) -> list[tuple[float, Dielectric]]:
    """What lies beyond the depth ``face``, with its thickness: nearest first, the air included."""
    start, stop = (min(0.0, face), face) if outward < 0 else (face, max(face, cell.height))
    layers = list(cell.between(start, stop))[::outward]
    return layers if outward > 0 and cell.ground else [*layers, (math.inf, Dielectric(math.inf, 1.0))]
