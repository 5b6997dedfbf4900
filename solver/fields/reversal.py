"""Time reversal with a reflection: the symmetry that makes the equations of an oblique run real.

Conjugating an envelope reverses its k_t. So does a mirror across the plane of incidence, or a half turn about z. If the
mesh and its materials have such a symmetry P, the two together leave the equations as they are. Write the envelope as

    u = U w        U = (1 + P)/2 + j (1 - P)/2

which multiplies the odd part of w by j. U is unitary, and commutes with the materials. The curl C₀ - j k_t C₁ becomes

    C₀ - k_t C₁ P

That is real. The real and the imaginary part of w then obey the equations each by itself, so one complex simulation in
Meep gives two real ones, and needs half as many time steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats
from solver.materials.yee import Yee

_SAME_MATERIAL = 1e-3
"""The share by which a material may differ from its image, as it does where a curve is cut into unlike chords. That
changes only the basis, and so changes S by about the square of this."""

_SAME_LENGTH = 1e-6
"""In mm, by which a cell's size may differ from that of its image."""

_NO_SHEAR = 1e-9
"""A smaller cross term from bent mesh lines is rounding error."""


@dataclass(frozen=True)
class Reflection:
    """P, on a mesh of this ``shape``. Along x and y it takes node i to node pivot - i, unless that pivot is None."""

    shape: tuple[int, ...]
    pivots: tuple[int | None, int | None]

    def of_scalars(self, values: np.ndarray, in_cells: tuple[bool, bool]) -> np.ndarray:
        """The image of ``values`` [..., x, y, z], which along x and along y lie ``in_cells`` or else on nodes."""
        for axis, pivot in enumerate(self.pivots):
            if pivot is not None:
                indices = (pivot - int(in_cells[axis]) - np.arange(self.shape[axis])) % self.shape[axis]
                values = values.take(indices, axis - 3)
        return values

    def of_edges(self, values: np.ndarray) -> np.ndarray:
        """The image of a material [component, x, y, z] on the edges."""
        return np.array([self.of_scalars(own, (n == 0, n == 1)) for n, own in enumerate(values)])

    def of_faces(self, values: np.ndarray) -> np.ndarray:
        """The image of a material [normal, x, y, z] on the faces."""
        return np.array([self.of_scalars(own, (n != 0, n != 1)) for n, own in enumerate(values)])

    @property
    def signs(self) -> Floats:
        """For each component of E, -1 if P turns it round, and otherwise 1."""
        return np.array([1.0 if pivot is None else -1.0 for pivot in (*self.pivots, None)])

    @cached_property
    def matrix(self) -> sparse.csr_matrix:
        """P, [edge, edge]."""
        cells = int(np.prod(self.shape))
        sources = self.of_edges(np.arange(3 * cells, dtype=np.int32).reshape(3, *self.shape)).ravel()
        row_starts = np.arange(3 * cells + 1, dtype=np.int32)
        return sparse.csr_matrix((np.repeat(self.signs, cells), sources, row_starts), (3 * cells, 3 * cells))

    def parts(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The even and the odd part of a ``field`` [edge]."""
        even = self.matrix @ field
        even += field
        even /= 2
        return even, field - even

    def to_envelope(self, field: np.ndarray) -> Complexes:
        """U w, for a ``field`` [edge]. U is symmetric, so this also takes a current to what it overlaps in w."""
        even, odd = self.parts(field)
        return even + 1j * odd

    def real_pair(self, envelope: Complexes) -> tuple[Floats, Floats]:
        """The real and the imaginary part of w, for an ``envelope`` [edge]."""
        # Uᴴ = (1 - j)/2 + P (1 + j)/2, so both follow from the half sum and the half difference of the two parts.
        half_sum = (envelope.real + envelope.imag) / 2
        half_difference = half_sum - envelope.imag
        return half_sum + self.matrix @ half_difference, self.matrix @ half_sum - half_difference


def find_reflection(yee: Yee, along: Floats) -> Reflection | None:
    """A symmetry of the mesh that reverses the direction ``along``, if it has one.

    An axis across the plane of incidence may be reversed too. That finds the half turn of a meander.
    """
    choices = [[*([] if along[axis] else [None]), *_pivots(yee, axis)] for axis in (0, 1)]
    candidates = (Reflection(yee.shape, pivots) for pivots in product(choices[0], choices[1]))
    return next((reflection for reflection in candidates if _keeps_materials(reflection, yee)), None)


def _pivots(yee: Yee, axis: int) -> Iterator[int]:
    """Those about which the mesh lines of one axis are symmetric. Between walls, the two walls must change places."""
    count = yee.shape[axis]
    halves = np.diff((yee.x, yee.y)[axis], axis=0)
    if wall := yee.walls[axis]:
        between_walls = halves[: len(halves) // 2]
        if np.abs(between_walls - between_walls[::-1]).max() < _SAME_LENGTH:
            yield count - 1 if wall == "magnetic" else 0
        return
    for pivot in range(count):
        if np.abs(halves - np.roll(halves[::-1], 2 * pivot, axis=0)).max() < _SAME_LENGTH:
            yield pivot


def _keeps_materials(reflection: Reflection, yee: Yee) -> bool:
    if not np.array_equal(reflection.of_edges(yee.free), yee.free):
        return False
    on_edges = [yee.permittivity * yee.free, yee.conductance, *map(yee.film, range(len(yee.parts)))]
    # A face in a wall has no reluctance, and its wall weight then means nothing.
    on_faces = [yee.reluctance, *(weight * (yee.reluctance != 0) for _, weight in yee.surfaces)]
    shear = reflection.of_scalars(yee.shear, (True, True)) * reflection.signs[:2, None, None, None]
    return (
        all(_is_same(reflection.of_edges(material), material) for material in on_edges)
        and all(_is_same(reflection.of_faces(material), material) for material in on_faces)
        and _is_same(shear, yee.shear, _NO_SHEAR)
    )


def _is_same(image: np.ndarray, material: np.ndarray, noise: float = 0.0) -> bool:
    return bool((np.abs(image - material) <= _SAME_MATERIAL * np.abs(material) + noise).all())
