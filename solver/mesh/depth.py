"""The mesh along z, the board's normal.

Away from the metal, the plane wave leaves the mesh for an exact transmission line (see ``solver.materials.gaps``). The
mesh there serves only the evanescent Floquet orders, and ends on a wall where they have died. The slowest of them has
the decay rate α in air, and in a dielectric the rate

    α_layer² = α² - (εr μr - 1) k²

A layer in which this is negative guides that order, and needs cells that resolve it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from solver.arrays import Floats
from solver.mesh.grading import SAME_LINE, GradedSize, Grading, RefinedZone, grade
from solver.settings import Settings
from unitcells.cell import AIR, Cell, Dielectric

LEAST_GAP_CELLS = 4
"""A gap between two blocks of metal is replaced by a transmission line only if it has this many cells. Each of its ends
takes two: one that the mesh keeps, and one in which the plane wave is cut off."""

_TAIL_GROWTH = 0.9
"""The logarithm of the ratio between a tail's cells. With dual lines on the same map, such a grid has the impedance of
a half-space, for every rate of decay, within about 4 exp(-π² / this) (Ingerman, Druskin and Knizhnerman, 2000)."""

_LEAST_TAIL_CELLS = 2
"""A tail must have room for the end of a gap, which takes two cells."""

_SPARE_TAIL_CELL = 0.1
"""A tail gets no further cell for a remainder below this share of one."""

Span = tuple[float, float]
"""The depths of the front and the back of something."""


@dataclass(frozen=True)
class Tail:
    """A geometric grid that stands for a half-space. Its cells grow from about ``size`` over ``length``.

    Refining it shrinks its first cell but keeps the ratio, and so adds only a cell or two.
    """

    size: float
    length: float

    def distances(self, level: int) -> Floats:
        """The distances from its start to its dual lines and mesh lines in turn."""
        # Mesh line n lies at scale (exp(n growth) - 1).
        scale = self.size / level / _TAIL_GROWTH
        exact_cells = math.log1p(self.length / scale) / _TAIL_GROWTH
        cells = max(_LEAST_TAIL_CELLS, math.ceil(exact_cells - _SPARE_TAIL_CELL))
        half_steps = np.arange(1, 2 * cells + 1)
        return scale * np.expm1(_TAIL_GROWTH * half_steps / 2)


@dataclass(frozen=True)
class DepthAxis:
    """The lines along z: a graded part with a tail in ``front``, and either a tail at the ``back`` or the ground.

    ``blocks`` are the ranges of depth that hold metal, or the front face if none does.
    """

    blocks: tuple[Span, ...]
    front: Tail
    grading: Grading
    back: Tail | None

    def points(self, level: int) -> Floats:
        """Mesh lines (even entries) and dual lines (odd entries)."""
        graded = self.grading.points(level)
        in_front = graded[0] - self.front.distances(level)[::-1]
        behind = graded[-1] + self.back.distances(level) if self.back else []
        return np.concatenate([in_front, graded, behind])


def make_depth_axis(
    cell: Cell,
    sheet_sizes: Sequence[float],
    wavenumber: float,
    decay: float,
    settings: Settings,
    counts: tuple[int, ...] | None,
) -> DepthAxis:
    """``sheet_sizes`` are those of the cells at each sheet, and ``decay`` is α, in 1/mm."""
    rules = _DepthRules(cell, sheet_sizes, wavenumber, decay, settings)
    first, front = rules.end_of_grading(rules.blocks[0][0], outward=-1)
    last, back = rules.end_of_grading(rules.blocks[-1][1], outward=1)
    assert front is not None, "there is always air in front"

    faces = [0.0]
    faces += [start + layer.thickness for start, layer in cell.dielectrics]
    for span in rules.sheet_spans:
        faces += span
    depths = np.sort([first, last, *(z for z in faces if first < z < last)])
    is_distinct = np.diff(depths, prepend=-math.inf) > SAME_LINE

    size = partial(rules.size, ends_on_ground=back is None)
    grading = grade(depths[is_distinct], size, counts, thin=settings.thin_layer)
    return DepthAxis(tuple(rules.blocks), front, grading, back)


class _DepthRules:
    """How thick the cells may be at each depth, and how far the mesh must reach."""

    def __init__(
        self, cell: Cell, sheet_sizes: Sequence[float], wavenumber: float, decay: float, settings: Settings
    ) -> None:
        self.cell = cell
        self.wavenumber = wavenumber
        self.decay = decay
        self.settings = settings
        self.sheet_spans = [sheet.span(plane) for plane, sheet in cell.sheets] or [(0.0, 0.0)]
        self.blocks = _merged([*self.sheet_spans, *map(cell.via_span, cell.vias)])

        # There are twice as many cells to a wavelength in depth as laterally.
        self.radians_per_cell = 2 * math.pi / settings.cells_per_wavelength / 2
        self.size_for_wave = self.radians_per_cell / wavenumber / cell.index

        zones = []
        for span, size in zip(self.sheet_spans, sheet_sizes or [math.inf], strict=True):
            zones += [RefinedZone(face, face, min(size, self.size_for_wave)) for face in span]
        self.near_metal = GradedSize(zones, settings.depth_growth)

    def size(self, z: Floats, ends_on_ground: bool) -> Floats:
        """The thickness of cell that is wanted at the depths ``z``."""
        limits = []
        for start, layer in self.cell.dielectrics:
            squared_decay = self._squared_decay(layer)
            if squared_decay < 0:
                size_for_guided_order = self.radians_per_cell / math.sqrt(-squared_decay)
                limits.append((start, start + layer.thickness, size_for_guided_order))
        # A gap either has cells enough to be replaced by its transmission line, or cells that resolve the wave.
        for start, stop in self._gaps(ends_on_ground):
            limits.append((start, stop, max(self.size_for_wave, (stop - start) / LEAST_GAP_CELLS)))
        for start, stop in self.blocks:
            limits.append((start, stop, self.size_for_wave))

        size = self.near_metal(z)
        for start, stop, limit in limits:
            is_inside = (z > start) & (z < stop)
            size[is_inside] = np.minimum(size[is_inside], limit)
        return size

    def end_of_grading(self, face: float, outward: int) -> tuple[float, Tail | None]:
        """Where the graded part ends beyond the outermost ``face`` of metal, and the tail that follows it.

        ``outward`` is -1 towards the front and 1 towards the back. The tail starts in the layer where the evanescent
        orders die. There is none if they reach the ground.
        """
        growth = self.settings.depth_growth
        first_cell = self.near_metal.at(face) * math.expm1(growth) / growth
        layer_start = face
        nepers_left = self.settings.gap_decay
        for thickness, layer in _layers_beyond(self.cell, face, outward):
            rate = math.sqrt(max(0.0, self._squared_decay(layer)))
            if rate * thickness >= nepers_left:
                # The cell next to the metal must be refined with the rest, so it cannot be part of the tail.
                is_clear_of_metal = abs(layer_start - face) >= first_cell / 2
                start = layer_start if is_clear_of_metal else layer_start + outward * first_cell
                return start, Tail(self.near_metal.at(start), nepers_left / rate)
            layer_start += outward * thickness
            nepers_left -= rate * thickness
        return self.cell.height, None

    def _gaps(self, ends_on_ground: bool) -> list[Span]:
        """The ranges of depth from each block of metal to the next, or to the ground."""
        gaps = [(block[1], next_block[0]) for block, next_block in pairwise(self.blocks)]
        if ends_on_ground:
            gaps.append((self.blocks[-1][1], self.cell.height))
        return gaps

    def _squared_decay(self, layer: Dielectric) -> float:
        """α_layer², for TE or TM, whichever reaches further. They differ in a uniaxial layer."""
        squared = self.decay**2 - (layer.squared_index - 1) * self.wavenumber**2
        return squared * min(1, abs(layer.permittivity / layer.normal_permittivity))


def _merged(spans: list[Span]) -> list[Span]:
    """The union of the spans, as separate blocks from the front."""
    blocks: list[Span] = []
    for start, stop in sorted(spans):
        if blocks and start <= blocks[-1][1]:
            blocks[-1] = blocks[-1][0], max(stop, blocks[-1][1])
        else:
            blocks.append((start, stop))
    return blocks


def _layers_beyond(cell: Cell, face: float, outward: int) -> list[tuple[float, Dielectric]]:
    """What lies beyond the depth ``face``, with its thickness: nearest first, the air included."""
    air = (math.inf, AIR)
    if outward < 0:
        return [*reversed(cell.between(min(0.0, face), face)), air]
    layers = list(cell.between(face, max(face, cell.height)))
    return layers if cell.ground else [*layers, air]
