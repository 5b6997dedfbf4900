"""Which azimuths of incidence a cell tells apart, from the turns and mirrors that leave it unchanged.

A shift of the whole board changes no specular coefficient. So a turn may be about any point, and a mirror may glide.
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
from unitcells.shapes import geometry
from unitcells.shapes.lattice import is_thin
from unitcells.waves.guided import METAL_SLOWING, guides

Array = NDArray[np.float64]

_LATTICE_TOLERANCE = 3e-4
"""The strain by which a lattice may differ from its image: that of periods typed to four figures."""

_EDGE_TOLERANCE = 5e-4
"""How far an edge may lie from its image, as a share of the period. The facets of a circle move about this far."""

_SHARE_OF_FEATURE = 0.05
"""An edge may not lie further from its image than this share of the narrowest trace or gap either."""

_HIGHEST_HARMONIC = 4
"""Of those whose phases give the shift between a pattern and its image."""

_SAME_AZIMUTH = 0.05
"""In degrees: what the lattice's tolerance allows."""


@dataclass(frozen=True)
class Symmetry:
    """The response repeats every ``turn`` degrees of azimuth, and is even about the azimuth ``mirror``, if any.

    A board with no pattern is the same at every azimuth, and has a ``turn`` of 0.
    """

    turn: int
    mirror: float | None = None

    @property
    def width(self) -> float:
        """Of the sector of distinct azimuths."""
        return self.turn if self.mirror is None else self.turn / 2

    @property
    def start(self) -> float:
        """Of the sector of distinct azimuths."""
        return 0.0 if self.mirror is None else self.mirror % self.width

    @property
    def is_isotropic_at_normal(self) -> bool:
        """A board that repeats three or more times in a turn treats every field alike at normal incidence."""
        return self.turn <= 120

    def with_reciprocity(self) -> "Symmetry":
        """For a quantity that is the same at opposite azimuths on any board."""
        return replace(self, turn=math.gcd(self.turn, 180)) if self.turn else self

    def without_mirrors(self) -> "Symmetry":
        """For a quantity that tells the right hand from the left."""
        return replace(self, mirror=None)

    def folded(self, azimuth: float) -> float:
        """The azimuth in the sector that is equivalent to this one."""
        if not self.turn:
            return 0.0
        offset = round(azimuth - self.start, 6) % self.turn
        if self.mirror is not None:
            offset = min(offset, self.turn - offset)
        return round(self.start + offset, 6)

    def are_alike(self, first: float, second: float) -> bool:
        return abs(self.folded(first) - self.folded(second)) < _SAME_AZIMUTH

    def simplest(self, azimuth: float) -> float:
        """An equivalent azimuth along an axis, where the solver can use mirrors; or else that in the sector."""
        on_axes = (axis for axis in (0.0, 90.0, 180.0, 270.0) if self.are_alike(axis, azimuth))
        return next(on_axes, round(self.folded(azimuth), 2))

    def azimuths(self, step: float) -> list[float]:
        """Distinct ones, evenly spread over the sector and at most ``step`` apart. Its mirror planes are among them."""
        if not self.turn:
            return [0.0]
        intervals = math.ceil(self.width / step)
        count = intervals if self.mirror is None else intervals + 1
        return [self.simplest(self.start + self.width * n / intervals) for n in range(count)]


def symmetry_of(cell: Cell) -> Symmetry:
    """Of the lattice, the metal of every sheet, the vias and the lumped parts together."""
    pattern = _Features(cell)
    if not pattern.shapes:
        return Symmetry(turn=0)
    turn, mirrors = 360, []
    for operation in _lattice_operations(cell):
        if pattern.is_unchanged_by(operation):
            angle = math.degrees(math.atan2(operation[1, 0], operation[0, 0]))
            if np.linalg.det(operation) > 0:
                turn = math.gcd(turn, round(angle))
            else:
                mirrors.append(_tidy(angle / 2) % 180)
    return Symmetry(turn, min(mirrors, default=None))


def coupling_azimuths(cell: Cell, frequency: float, angle: float) -> list[float]:
    """The azimuths at which a grating lobe or a guided wave comes in first, for waves up to this frequency and angle.

    These are the directions of the shortest reciprocal vectors. There are none if the cell is too small for either.
    """
    k = wavenumber(frequency)
    vectors = _reciprocal_vectors(cell, _harmonics(1))
    # An order's transverse wavenumber is least when the wave runs against its vector. The metal slows a guided wave.
    least = (np.linalg.norm(vectors, axis=1) - k * math.sin(math.radians(angle))) / METAL_SLOWING
    is_within_reach = least <= k
    for guide in guides(cell):
        is_within_reach |= guide.slower_modes(np.full_like(least, k), least.clip(k)) > 0
    return sorted({_tidy(math.degrees(math.atan2(y, x))) % 360 for x, y in vectors[is_within_reach]})


class _Features:
    """Everything in a cell that varies along the board, as ``shapes`` that must each be their own image."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.shapes: list[MultiPolygon] = []
        self.outlines: list[geometry.Outline] = []
        for shape in _shapes(cell):
            outline = geometry.outline(shape, cell.period)
            if len(outline.start):
                self.shapes.append(shape)
                self.outlines.append(outline)
        features = [min(geometry.narrowest(sheet.metal, cell.period)) for _, sheet in cell.sheets]
        narrowest = min(features, default=math.inf)
        self.tolerance = min(_EDGE_TOLERANCE * min(cell.pitch), _SHARE_OF_FEATURE * narrowest)

    def is_unchanged_by(self, operation: Array) -> bool:
        """Whether this turn or mirror, followed by some shift, lays every shape on itself."""
        coefficients = [*operation.ravel(), *self._likeliest_shift(operation)]
        for shape in self.shapes:
            image = geometry.repeated(affine_transform(shape, coefficients), self.cell.period, self.cell.copies)
            difference = shapely.symmetric_difference(shape, image, grid_size=geometry.GRID)
            if not is_thin(geometry.polygons(difference), self.tolerance):
                return False
        return True

    def _likeliest_shift(self, operation: Array) -> Array:
        """A shift t turns the Fourier coefficient at g by g·t, so two strong coefficients leave few candidates."""
        harmonics = _harmonics(_HIGHEST_HARMONIC)
        vectors = _reciprocal_vectors(self.cell, harmonics)
        own, image = self._spectrum(vectors), self._spectrum(vectors @ operation)

        first = np.abs(own).argmax()
        areas = np.abs(harmonics[:, 0] * harmonics[first, 1] - harmonics[:, 1] * harmonics[first, 0])
        second = np.where(areas > 0, np.abs(own), -1).argmax()
        strongest = [first, second]

        phases = np.angle(image[strongest] * own[strongest].conj())
        whole_turns = np.array(list(product(range(areas[second]), repeat=2)))
        shifts = np.linalg.solve(vectors[strongest], (phases + 2 * np.pi * whole_turns).T).T
        misfits = np.abs(image * np.exp(-1j * shifts @ vectors.T) - own).sum(axis=1)
        return geometry.centred(shifts[misfits.argmin()], np.array(self.cell.period))

    def _spectrum(self, vectors: Array) -> NDArray[np.complex128]:
        """Fourier coefficients, from the edges by the divergence theorem. Unlike weights keep the shapes apart."""
        spectrum = np.zeros(len(vectors), complex)
        for n, edges in enumerate(self.outlines):
            flux = vectors @ edges.normal.T * edges.length
            along = np.sinc(vectors @ (edges.end - edges.start).T / (2 * np.pi))
            phase = np.exp(-0.5j * vectors @ (edges.start + edges.end).T)
            spectrum += math.sqrt(n + 1) * (flux * along * phase).sum(axis=1)
        return 1j * spectrum / (vectors**2).sum(axis=1)


def _shapes(cell: Cell) -> list[MultiPolygon]:
    """Each sheet's metal, each set of vias that are alike, and each set of a sheet's parts that are."""
    groups = []
    for kind in dict.fromkeys(replace(via, at=(0, 0)) for via in cell.vias):
        vias = [via for via in cell.vias if replace(via, at=(0, 0)) == kind]
        groups.append([geometry.disc(via.at, via.diameter) for via in vias])
    for _, sheet in cell.sheets:
        for circuit in dict.fromkeys(part.circuit for part in sheet.lumped):
            groups.append([_arrow(part) for part in sheet.lumped if part.circuit == circuit])
            groups.append([_body(part) for part in sheet.lumped if part.circuit == circuit])
    placed = [geometry.repeated(shapely.union_all(group), cell.period, cell.copies) for group in groups]
    return [sheet.metal for _, sheet in cell.sheets] + placed


def _body(part: Part) -> shapely.Polygon:
    x0, x1, y0, y1 = part.rect
    return shapely.box(x0, y0, x1, y1)


def _arrow(part: Part) -> shapely.Polygon:
    """The middle third of its body along the current, so that even a square part shows which way it conducts."""
    return scale(_body(part), *((1 / 3, 1) if part.along else (1, 1 / 3)))


def _basis(cell: Cell) -> Array:
    """The two steps from an element to its neighbours, as columns."""
    along_row, between_rows = cell.pitch
    stagger = along_row / 2 if cell.lattice == "triangular" else 0.0
    return np.array([[along_row, stagger], [0.0, between_rows]])


def _harmonics(highest: int) -> NDArray[np.int_]:
    return np.array([pair for pair in product(range(-highest, highest + 1), repeat=2) if any(pair)])


def _reciprocal_vectors(cell: Cell, harmonics: NDArray[np.int_]) -> Array:
    return 2 * np.pi * harmonics @ np.linalg.inv(_basis(cell))


def _lattice_operations(cell: Cell) -> list[Array]:
    """The turns and mirrors that lay the lattice on itself, but for the identity.

    In the lattice's own basis each is a matrix of whole numbers, which are small for any ordinary cell.
    """
    basis = _basis(cell)
    whole = np.array(list(product(range(-3, 4), repeat=4))).reshape(-1, 2, 2)
    operations = basis @ whole @ np.linalg.inv(basis)
    strain = np.abs(operations.swapaxes(1, 2) @ operations - np.eye(2)).max(axis=(1, 2)) / 2
    is_identity = (whole == np.eye(2)).all(axis=(1, 2))
    return list(operations[(strain <= _LATTICE_TOLERANCE) & ~is_identity])


def _tidy(azimuth: float) -> float:
    """The nearest whole degree, if the difference comes only from the rounding of the periods."""
    return float(round(azimuth)) if abs(azimuth - round(azimuth)) < _SAME_AZIMUTH else round(azimuth, 2)
