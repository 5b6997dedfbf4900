"""The plain layers between metal, which plane waves cross as on transmission lines.

The mesh carries a plane wave for just one cell beyond each block of metal. From there on the wave follows the exact
equivalent transmission line of a gap (see ``solver.fields.terminations``). So thick layers and grazing angles cost
nothing, and add no error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.arrays import Floats
from solver.mesh.depth import LEAST_GAP_CELLS
from solver.mesh.grading import nearest_line
from solver.mesh.lines import Mesh
from unitcells.cell import Dielectric, Ground

_LEAST_LAST_GAP_CELLS = 3
"""The gap behind the last metal has only one end, so it needs fewer cells: the two of that end, and one before the wall
or the ground."""


@dataclass(frozen=True)
class Layer:
    """A layer of cells beside the end of a gap, and its material.

    Its dual plane splits its thickness into the part that is ``near`` that end and the part that is ``far`` from it.
    """

    near: float
    far: float
    material: Dielectric

    @property
    def thickness(self) -> float:
        return self.near + self.far


@dataclass(frozen=True)
class End:
    """The ``plane`` of nodes where a gap's transmission line joins the mesh.

    The plane wave stays on the mesh in the ``kept`` layer, towards the metal, and is taken out beyond the ``cut`` one.
    """

    plane: int
    kept: Layer
    cut: Layer


@dataclass(frozen=True)
class Gap:
    """The ``layers`` from one face of metal to the next, each with its thickness.

    Where an end is None, there is a port or the ``ground``.
    """

    front: End | None
    layers: tuple[tuple[float, Dielectric], ...]
    back: End | None
    ground: Ground | None = None

    @property
    def ends(self) -> list[End]:
        return [end for end in (self.front, self.back) if end]


def find_gaps(mesh: Mesh, z: Floats, media: Sequence[Dielectric]) -> tuple[Gap, ...]:
    """The gaps that have cells enough to be replaced, from the front.

    ``z`` holds the mesh and dual lines. ``media`` has the material of each layer of cells.
    """
    cell = mesh.cell
    blocks = mesh.depth.blocks
    first_face = blocks[0][0]
    gaps = [Gap(None, cell.between(0.0, first_face), _end(first_face, -1, z, media))]
    for (_, start), (stop, _) in pairwise(blocks):
        if nearest_line(z, stop) - nearest_line(z, start) >= LEAST_GAP_CELLS:
            gaps.append(Gap(_end(start, 1, z, media), cell.between(start, stop), _end(stop, -1, z, media)))
    last_face = blocks[-1][1]
    if len(media) - nearest_line(z, last_face) >= _LEAST_LAST_GAP_CELLS:
        gaps.append(Gap(_end(last_face, 1, z, media), cell.between(last_face, cell.height), None, cell.ground))
    return tuple(gaps)


def _end(face: float, outward: int, z: Floats, media: Sequence[Dielectric]) -> End:
    """The end that lies one cell in front of (``outward`` -1) or behind (1) the metal at the depth ``face``."""
    plane = nearest_line(z, face) + outward
    halves = np.diff(z).reshape(-1, 2)
    behind = Layer(halves[plane, 0], halves[plane, 1], media[plane])
    in_front = Layer(halves[plane - 1, 1], halves[plane - 1, 0], media[plane - 1])
    if outward > 0:
        return End(plane, kept=in_front, cut=behind)
    return End(plane, kept=behind, cut=in_front)
