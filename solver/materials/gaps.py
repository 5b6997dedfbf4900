"""The plain layers between metal, which plane waves cross as on transmission lines.

The mesh carries them for just one cell beyond each block of metal. A gap replaces it from there on, so thick
layers and grazing angles cost nothing, and add no error.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.mesh.lines import Mesh
from unitcells.cell import Dielectric, Ground


@dataclass(frozen=True)
class Layer:
    """A layer of cells: the parts of its thickness ``near`` a gap's end and ``far`` from it, and its material."""

    near: float
    far: float
    permittivity: complex
    normal_permittivity: complex

    @property
    def thickness(self) -> float:
        return self.near + self.far


@dataclass(frozen=True)
class End:
    """The plane of nodes where a gap begins, with the cells towards the metal and those towards the gap."""

    plane: int
    kept: Layer
    cut: Layer


@dataclass(frozen=True)
class Gap:
    """``layers`` lie between the faces of the metal itself. Where an end is None, there is a port or the ``ground``."""

    front: End | None
    layers: tuple[tuple[float, Dielectric], ...]
    back: End | None
    ground: Ground | None = None

    @property
    def ends(self) -> list[End]:
        return [end for end in (self.front, self.back) if end]


def find_gaps(mesh: Mesh, z: Floats, media: Complexes) -> tuple[Gap, ...]:
    """From the front. ``media`` is [layer of cells, in the plane or normal]. Under four cells make no gap."""
    cell, halves = mesh.cell, np.diff(z).reshape(-1, 2)

    def line(depth: float) -> int:
        return int(np.abs(z[::2] - depth).argmin())

    def end(depth: float, outward: int) -> End:
        plane = line(depth) + outward
        behind = Layer(halves[plane, 0], halves[plane, 1], *media[plane])
        in_front = Layer(halves[plane - 1, 1], halves[plane - 1, 0], *media[plane - 1])
        return End(plane, in_front, behind) if outward > 0 else End(plane, behind, in_front)

    blocks = mesh.depth.blocks
    gaps = [Gap(None, cell.between(0.0, blocks[0][0]), end(blocks[0][0], -1))]
    for (_, start), (stop, _) in zip(blocks, blocks[1:], strict=False):
        if line(stop) - line(start) >= 4:
            gaps.append(Gap(end(start, 1), cell.between(start, stop), end(stop, -1)))
    last = blocks[-1][1]
    if len(media) - line(last) >= 3:
        gaps.append(Gap(end(last, 1), cell.between(last, cell.height), None, cell.ground))
    return tuple(gaps)
