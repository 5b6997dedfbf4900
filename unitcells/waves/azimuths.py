"""The symmetry of a cell in azimuth: which directions of incidence it tells apart.

This is the point group of the pattern: the rotations and mirrors that map it on to itself. A shift of the whole board
changes no specular coefficient, so a rotation may be about any point, and a mirror may be a glide reflection.

Each symmetry operation of the lattice is tried on the pattern. The shift t that must follow it is found by the Fourier
shift theorem: it multiplies the coefficient at the reciprocal lattice vector g by exp(-j g·t).
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon
from shapely.affinity import affine_transform, scale

from unitcells.cell import Cell, Part, wavenumber
from unitcells.components.vias import groups_of_like_vias
from unitcells.shapes import geometry
from unitcells.shapes.lattice import is_thin
from unitcells.waves.guided import METAL_SLOWING, guides

Floats = NDArray[np.float64]

_LATTICE_TOLERANCE = 3e-4
"""The strain by which a lattice may differ from its image: that of periods typed to four figures."""

_EDGE_TOLERANCE = 5e-4
"""How far an edge may lie from its image, as a share of the period. The facets of a circle move about this far."""

_SHARE_OF_FEATURE = 0.05
"""An edge may not lie further from its image than this share of the narrowest trace or gap either."""

_HIGHEST_HARMONIC = 4
"""The shift between a pattern and its image is found from the Fourier coefficients up to this order. The lowest ones
alone would not do, since they vanish in a cell that holds several like elements."""

_LARGEST_MATRIX_ENTRY = 3
"""In the lattice's own basis, a symmetry operation is a matrix of whole numbers. Entries up to this size are tried,
which finds the operations of any lattice but a very oblique one."""

_SAME_AZIMUTH = 0.05
"""In degrees: what the lattice's tolerance allows."""

_AZIMUTH_DECIMALS = 2
"""An azimuth that is to be solved is rounded to this many decimals of a degree, which is within ``_SAME_AZIMUTH``."""

_FOLDING_DECIMALS = 6
"""Rounding to this many decimals removes floating-point error, so that equivalent azimuths fold to the same number."""

_MARKER_WIDTH = 1 / 3
"""A lumped part's direction is marked by a stripe of this share of its width. Any share well below 1 would do."""


@dataclass(frozen=True)
class Symmetry:
    """The response repeats every ``turn`` degrees of azimuth, and is even about the azimuth ``mirror``, if any.

    So n-fold rotational symmetry has a ``turn`` of 360/n. A board with no pattern is the same at every azimuth, and has
    a ``turn`` of 0. The irreducible sector is the smallest range of azimuths from which all others follow.
    """

    turn: int
    mirror: float | None = None

    @property
    def width(self) -> float:
        """The width of the irreducible sector, in degrees."""
        return self.turn if self.mirror is None else self.turn / 2

    @property
    def start(self) -> float:
        """The azimuth at which the irreducible sector starts."""
        return 0.0 if self.mirror is None else self.mirror % self.width

    @property
    def is_isotropic_at_normal(self) -> bool:
        """With threefold or higher rotational symmetry, the response at normal incidence has no preferred axis."""
        return self.turn <= 120

    def has_mirror_at(self, azimuth: float) -> bool:
        """Whether the plane of incidence is a mirror plane, so that TE and TM do not mix."""
        if not self.turn:
            return True
        return self.mirror is not None and abs(math.remainder(azimuth - self.mirror, self.turn / 2)) < _SAME_AZIMUTH

    def with_reciprocity(self) -> "Symmetry":
        """The symmetry of a quantity that is the same at opposite azimuths on any board."""
        return replace(self, turn=math.gcd(self.turn, 180)) if self.turn else self

    def without_mirrors(self) -> "Symmetry":
        """The symmetry of a quantity that tells the right hand from the left."""
        return replace(self, mirror=None)

    def shared_with(self, other: "Symmetry") -> "Symmetry":
        """The symmetry that two boards both have."""
        if not self.turn or not other.turn:
            return self if self.turn else other
        turn = math.lcm(self.turn, other.turn)
        if self.mirror is None or other.mirror is None:
            return Symmetry(turn)
        # Each has a mirror plane at every half of its turn.
        for mirror in np.arange(self.mirror, self.mirror + turn / 2, self.turn / 2).tolist():
            if abs(math.remainder(mirror - other.mirror, other.turn / 2)) < _SAME_AZIMUTH:
                return Symmetry(turn, mirror % 180)
        return Symmetry(turn)

    def folded(self, azimuth: float) -> float:
        """The azimuth in the irreducible sector that is equivalent to this one."""
        if not self.turn:
            return 0.0
        offset = round(azimuth - self.start, _FOLDING_DECIMALS) % self.turn
        if self.mirror is not None:
            offset = min(offset, self.turn - offset)
        return round(self.start + offset, _FOLDING_DECIMALS)

    def is_mirrored(self, azimuth: float) -> bool:
        """Whether it takes a mirror, and not only a rotation, to fold this azimuth into the sector."""
        if not self.turn or self.mirror is None:
            return False
        return round(azimuth - self.start, _FOLDING_DECIMALS) % self.turn > self.width

    def are_alike(self, first: float, second: float) -> bool:
        return abs(self.folded(first) - self.folded(second)) < _SAME_AZIMUTH

    def simplest(self, azimuth: float) -> float:
        """An equivalent azimuth along an axis, where the solver can use mirrors; or else that in the sector."""
        for axis in (0.0, 90.0, 180.0, 270.0):
            if self.are_alike(axis, azimuth):
                return axis
        return round(self.folded(azimuth), _AZIMUTH_DECIMALS)

    def azimuths(self, step: float) -> list[float]:
        """Azimuths spread evenly over the sector, at most ``step`` apart. Its mirror planes are among them."""
        if not self.turn:
            return [0.0]
        intervals = math.ceil(self.width / step)
        count = intervals if self.mirror is None else intervals + 1
        return [self.simplest(self.start + self.width * n / intervals) for n in range(count)]


def symmetry_of(cell: Cell) -> Symmetry:
    """The symmetry that the lattice, the metal of every sheet, the vias and the lumped parts all share."""
    motif = _Motif(cell)
    if not motif.shapes:
        return Symmetry(turn=0)
    smallest_rotation = 360
    mirrors = []
    for operation in _lattice_operations(cell):
        if not motif.is_invariant_under(operation):
            continue
        image_of_x_axis = math.degrees(math.atan2(operation[1, 0], operation[0, 0]))
        is_rotation = np.linalg.det(operation) > 0
        if is_rotation:
            smallest_rotation = math.gcd(smallest_rotation, round(image_of_x_axis))
        else:
            mirrors.append(_rounded_azimuth(image_of_x_axis / 2) % 180)
    return Symmetry(smallest_rotation, min(mirrors, default=None))


def coupling_azimuths(cell: Cell, frequency: float, angle: float) -> list[float]:
    """The azimuths at which a grating lobe or a guided wave comes in first, for waves up to this frequency and angle.

    These are the directions of the shortest reciprocal lattice vectors. There are none if the cell is too small for
    either.
    """
    k = wavenumber(frequency)
    vectors = _reciprocal_vectors(cell, _harmonics(1))
    # An order's transverse wavenumber is least when the wave runs against its vector.
    least_k_t = np.linalg.norm(vectors, axis=1) - k * math.sin(math.radians(angle))
    # The metal slows a guided wave, so the order can meet a mode whose β on the bare board is this much lower.
    least_beta = least_k_t / METAL_SLOWING
    couples = least_beta <= k
    for guide in guides(cell):
        couples |= guide.slower_modes(np.full_like(least_beta, k), least_beta.clip(k)) > 0
    directions = [math.degrees(math.atan2(y, x)) for x, y in vectors[couples]]
    return sorted({_rounded_azimuth(direction) % 360 for direction in directions})


class _Motif:
    """Everything in a cell that varies along the board, as ``shapes`` that must each be their own image."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.shapes: list[MultiPolygon] = []
        self.outlines: list[geometry.Outline] = []
        for shape in _shapes(cell):
            outline = geometry.outline(shape, cell.period)
            if len(outline):
                self.shapes.append(shape)
                self.outlines.append(outline)
        features = [min(geometry.narrowest(sheet.metal, cell.period)) for _, sheet in cell.sheets]
        narrowest = min(features, default=math.inf)
        self.tolerance = min(_EDGE_TOLERANCE * min(cell.pitch), _SHARE_OF_FEATURE * narrowest)

    def is_invariant_under(self, operation: Floats) -> bool:
        """Whether this rotation or mirror, followed by some shift, maps every shape on to itself."""
        affine_map = [*operation.ravel(), *self._likeliest_shift(operation)]
        for shape in self.shapes:
            image = geometry.repeated(affine_transform(shape, affine_map), self.cell.period, self.cell.copies)
            difference = shapely.symmetric_difference(shape, image, grid_size=geometry.GRID)
            if not is_thin(geometry.polygons(difference), self.tolerance):
                return False
        return True

    def _likeliest_shift(self, operation: Floats) -> Floats:
        """The shift that best lays the image under ``operation`` back on the motif.

        The phases of two strong Fourier coefficients leave a few candidates, and all the others choose among them.
        """
        harmonics = _harmonics(_HIGHEST_HARMONIC)
        vectors = _reciprocal_vectors(self.cell, harmonics)
        original = self._fourier_coefficients(vectors)
        image = self._fourier_coefficients(vectors @ operation)

        # The strongest harmonic, and the strongest of those that are not parallel to it.
        first = np.abs(original).argmax()
        determinants = np.abs(harmonics[:, 0] * harmonics[first, 1] - harmonics[:, 1] * harmonics[first, 0])
        second = np.where(determinants > 0, np.abs(original), -1).argmax()
        pair = [first, second]

        # Each phase gives g·t only to a multiple of 2π. The pair's determinant bounds the multiples that differ.
        phases = np.angle(image[pair] * original[pair].conj())
        multiples = np.array(list(product(range(determinants[second]), repeat=2)))
        shifts = np.linalg.solve(vectors[pair], (phases + 2 * np.pi * multiples).T).T

        shifted_images = image * np.exp(-1j * shifts @ vectors.T)
        misfits = np.abs(shifted_images - original).sum(axis=1)
        return geometry.centred(shifts[misfits.argmin()], np.array(self.cell.period))

    def _fourier_coefficients(self, vectors: Floats) -> NDArray[np.complex128]:
        """The integral of exp(-j g·r) over the shapes, for each of the ``vectors`` g.

        By the divergence theorem it is j/|g|² times the integral of (g·n) exp(-j g·r) round their outlines. Each shape
        has a different weight, so that one is not taken for the image of another.
        """
        integral = np.zeros(len(vectors), complex)
        for number, edges in enumerate(self.outlines, 1):
            flux = vectors @ edges.normal.T * edges.length
            mean_along_edge = np.sinc(vectors @ edges.vector.T / (2 * np.pi))
            phase_at_middle = np.exp(-1j * vectors @ edges.middle.T)
            integral += math.sqrt(number) * (flux * mean_along_edge * phase_at_middle).sum(axis=1)
        return 1j * integral / (vectors**2).sum(axis=1)


def _shapes(cell: Cell) -> list[MultiPolygon]:
    """Each sheet's metal, each set of vias that are alike, and each set of a sheet's parts that are."""
    groups = []
    for vias in groups_of_like_vias(cell):
        groups.append([geometry.disc(via.at, via.diameter) for via in vias])
    for _, sheet in cell.sheets:
        for circuit in dict.fromkeys(part.circuit for part in sheet.lumped):
            parts = [part for part in sheet.lumped if part.circuit == circuit]
            groups.append([_direction_marker(part) for part in parts])
            groups.append([geometry.rectangle(part.rect) for part in parts])
    shapes = [sheet.metal for _, sheet in cell.sheets]
    for group in groups:
        shapes.append(geometry.repeated(shapely.union_all(group), cell.period, cell.copies))
    return shapes


def _direction_marker(part: Part) -> shapely.Polygon:
    """A stripe down the part's body along the current, so that even a square part shows which way it conducts."""
    body = geometry.rectangle(part.rect)
    conducts_along_y = part.along == 1
    return scale(body, xfact=_MARKER_WIDTH) if conducts_along_y else scale(body, yfact=_MARKER_WIDTH)


def _primitive_vectors(cell: Cell) -> Floats:
    """The two primitive vectors of the lattice, as columns."""
    along_row, between_rows = cell.pitch
    stagger = along_row / 2 if cell.lattice == "triangular" else 0.0
    return np.array([[along_row, stagger], [0.0, between_rows]])


def _harmonics(highest: int) -> NDArray[np.int_]:
    """The pairs of indices (m, n) up to ``highest`` in size, but for (0, 0)."""
    indices = range(-highest, highest + 1)
    return np.array([pair for pair in product(indices, indices) if pair != (0, 0)])


def _reciprocal_vectors(cell: Cell, harmonics: NDArray[np.int_]) -> Floats:
    return 2 * np.pi * harmonics @ np.linalg.inv(_primitive_vectors(cell))


def _lattice_operations(cell: Cell) -> list[Floats]:
    """The rotations and mirrors that map the lattice on to itself, but for the identity, as Cartesian matrices.

    They are the matrices that have whole entries in the lattice's own basis, and that preserve lengths.
    """
    basis = _primitive_vectors(cell)
    entries = range(-_LARGEST_MATRIX_ENTRY, _LARGEST_MATRIX_ENTRY + 1)
    in_lattice_basis = np.array(list(product(entries, repeat=4))).reshape(-1, 2, 2)
    operations = basis @ in_lattice_basis @ np.linalg.inv(basis)
    strain = (operations.swapaxes(1, 2) @ operations - np.eye(2)) / 2
    preserves_lengths = np.abs(strain).max(axis=(1, 2)) <= _LATTICE_TOLERANCE
    is_identity = (in_lattice_basis == np.eye(2)).all(axis=(1, 2))
    return list(operations[preserves_lengths & ~is_identity])


def _rounded_azimuth(azimuth: float) -> float:
    """The nearest whole degree, if the difference comes only from the rounding of the periods."""
    if abs(azimuth - round(azimuth)) < _SAME_AZIMUTH:
        return float(round(azimuth))
    return round(azimuth, _AZIMUTH_DECIMALS)
