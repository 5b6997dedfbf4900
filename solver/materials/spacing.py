"""The sizes of the cells of the graded Yee mesh and of its dual mesh.

Arrays are indexed [x, y, z] and wrap round. Cell n lies between the nodes n and n + 1 along each axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats

CYCLIC_AXES = ((0, 1, 2), (1, 2, 0), (2, 0, 1))
"""Each axis, followed by the two that are normal to it."""

Indices = tuple[NDArray[np.intp], ...]
"""Some nodes or cells, as an array of their indices along each axis."""


class AdjacentCells(NamedTuple):
    """The cells on one side of some nodes: their ``indices``, ``size``, and the way from the node to the dual line."""

    indices: Indices
    size: Floats
    to_dual_line: Floats


@dataclass(frozen=True)
class Spacing:
    """For each axis, the lower and the upper of the two ``halves`` into which the dual line cuts every cell.

    On a graded mesh the halves are not quite equal.
    """

    halves: tuple[tuple[Floats, Floats], ...]

    @classmethod
    def of_points(cls, x: Floats, y: Floats, z: Floats) -> "Spacing":
        """From mesh and dual lines in turn. ``x`` and ``y`` have a column for each layer of cells."""
        shape = (len(x) // 2, len(y) // 2, len(z) // 2)
        dx, dy, dz = np.diff(x, axis=0), np.diff(y, axis=0), np.diff(z)
        halves = [
            (dx[0::2, None, :], dx[1::2, None, :]),
            (dy[None, 0::2, :], dy[None, 1::2, :]),
            (dz[0::2], dz[1::2]),
        ]
        return cls(tuple((np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)) for lower, upper in halves))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.halves[0][0].shape

    def size(self, axis: int) -> Floats:
        """The size of every cell along ``axis``."""
        lower, upper = self.halves[axis]
        return lower + upper

    def along_dual_edge(self, axis: int, density: Floats | float = 1.0) -> Floats:
        """The integral, along the dual edge through each node, of a ``density`` that is given in the cells.

        By default this is the length of the dual edge.
        """
        lower, upper = self.halves[axis]
        return lower * density + np.roll(upper * density, 1, axis)

    def adjacent(self, nodes: Indices, axis: int, side: int) -> AdjacentCells:
        """The cells on the upper (``side`` 1) or the lower (-1) side of the ``nodes``, along ``axis``."""
        lower, upper = self.halves[axis]
        cells = nodes if side > 0 else self.shifted(nodes, axis, -1)
        near_half = lower if side > 0 else upper
        return AdjacentCells(cells, lower[cells] + upper[cells], near_half[cells])

    def shifted(self, indices: Indices, axis: int, step: int) -> Indices:
        """The nodes or cells that lie ``step`` further along ``axis``."""
        shifted = list(indices)
        shifted[axis] = (indices[axis] + step) % self.shape[axis]
        return tuple(shifted)
