"""Conformal (cut) cells, along the metal edges that no mesh line follows.

In Dey and Mittra's conformal FDTD, a mesh edge or a face that is partly metal keeps only its free length or area. That
takes the field to be uniform in the cell, whereas at a metal edge it is singular. So near such an edge the free shares
are replaced by effective ones, which make the exact field of a straight edge (``edge_field``) solve the mesh's
equations. Each place is treated as if the nearest metal edge were straight and alone.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy
import shapely

from solver.arrays import Floats
from solver.materials.coverage import Coverage, is_cut
from solver.materials.edge_field import REACH, EdgeField
from solver.materials.spacing import Indices
from unitcells.cell import Sheet
from unitcells.shapes.geometry import Outline, Period, centred, outline

_MOST_STIFFNESS = 7.0
"""The most that the effective lengths round a face may add up to, over its effective area. A whole face has 4. The
time step goes roughly as the inverse square root of this."""

_MOST_DONATED = 0.5
"""The share of their spare energy that the neighbours of one widened face may be asked for. A face may be asked by
several."""

_SAMPLES_PER_CELL = 4
"""The outline is sampled this often in the width of a cell. The nearest sample stands for the nearest metal edge."""

_ON_EDGE = 0.01
"""In cells. From a point that is this near to a metal edge, the direction to the edge is mostly rounding error, so the
edge's own normal is used."""

_SIZE_SAMPLES = np.linspace(0.1, 0.9, 5)
"""The fractions along each metal edge at which the size of the cut cells is looked up."""

_TINY = 1e-30
"""Added to a divisor that is zero where there is no field."""

_NODES = (0, 0)
_FACE_CENTRES = (1, 1)
_EDGE_MIDDLES = ((1, 0), (0, 1))
"""Places in a plane, in half cells from a node along x and y. The last are for the mesh edges along x and along y."""


@dataclass(frozen=True)
class _NearEdge:
    """Places near a metal edge: their (x, y) ``indices`` and their ``distance`` out of the metal.

    ``spans`` holds how much that distance changes over their cells, along x and along y.
    """

    indices: Indices
    distance: Floats
    spans: list[Floats]


class CutCells:
    """The cells that one sheet's ``cut_edges`` pass through, on the mesh and dual lines ``x`` and ``y``."""

    def __init__(self, sheet: Sheet, period: Period, cut_edges: Outline, x: Floats, y: Floats) -> None:
        self.sheet = sheet
        self.period = np.array(period)
        self.lines = (x, y)
        self.size = _mean_cell_size(cut_edges, (x[::2], y[::2]), period)

        # The whole outline is sampled, since a place that is nearer to an aligned edge is left to ``wedges``.
        edges = outline(sheet.metal, period)
        counts = np.ceil(_SAMPLES_PER_CELL * edges.length / self.size).astype(int)
        edge_of_sample = np.repeat(np.arange(len(edges)), counts)
        self.sample_fractions = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        self.sample_vectors = edges.vector[edge_of_sample]
        self.sample_normals = edges.normal[edge_of_sample]
        self.samples = edges.start[edge_of_sample] + self.sample_fractions[:, None] * self.sample_vectors
        self.is_sample_cut = np.isin(_as_complex(edges.start), _as_complex(cut_edges.start))[edge_of_sample]
        self.tree = scipy.spatial.cKDTree(self._wrapped(self.samples), boxsize=self.period)

    def correct(self, lengths: Floats, areas: Floats, coverage: Coverage, z: Floats, electric_scale: float) -> None:
        """Change the effective ``lengths`` and ``areas``, which divide the permittivity and the reluctance, in place.

        Both are indexed [component, x, y, plane], over the sheet's planes and one more on each side. ``z`` holds those
        planes and the dual planes round them. The permittivity of the mesh edges that are cut is also multiplied by
        ``electric_scale``.
        """
        front_face, back_face = z[3], z[-4]
        field = EdgeField(z - (front_face + back_face) / 2, self.sheet.thickness, self.size)
        sheet_planes = slice(1, -1)
        layers = slice(None, -1)
        # The current in a resistive film does not crowd, so its magnetic field has no singularity.
        is_metal = self.sheet.resistance is None

        for axis, other in ((0, 1), (1, 0)):
            near = self._near_cut_edges(_EDGE_MIDDLES[axis])
            i, j = near.indices
            is_partly_metal = is_cut(coverage.free_length[axis][i, j])
            lengths[axis, i, j, sheet_planes] = np.where(is_partly_metal, 1 / electric_scale, 1)[:, None]
            lengths[axis, i, j] /= field.horizontal_edges(near.distance, near.spans[axis], near.spans[other])
            if is_metal:
                areas[other, i, j, layers] /= field.vertical_faces(near.distance, near.spans[other], near.spans[axis])

        near = self._near_cut_edges(_NODES)
        i, j = near.indices
        lengths[2, i, j, layers] /= field.vertical_edges(near.distance, *near.spans)

        if is_metal:
            near = self._near_cut_edges(_FACE_CENTRES)
            i, j = near.indices
            areas[2, i, j, sheet_planes] = 1
            areas[2, i, j] /= field.horizontal_faces(near.distance, *near.spans)

            hz = np.zeros_like(areas[2])
            hz[i, j] = field.normal_magnetic_field(near.distance)
            is_free = np.array(coverage.free_length)[..., None] > 0
            free_lengths = lengths[:2, ..., sheet_planes] * is_free
            _enlarge_small_faces(areas[2, ..., sheet_planes], free_lengths, hz[..., sheet_planes])

    def _near_cut_edges(self, half_steps: tuple[int, int]) -> _NearEdge:
        """Of the places so many half cells on from the nodes, those within reach whose nearest edge cuts cells."""
        x = self.lines[0][half_steps[0] : -1 : 2]
        y = self.lines[1][half_steps[1] : -1 : 2]
        places = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
        to_sample, nearest = self.tree.query(self._wrapped(places), distance_upper_bound=REACH * self.size)
        is_near = np.isfinite(to_sample)
        is_near[is_near] = self.is_sample_cut[nearest[is_near]]
        indices = np.nonzero(is_near)
        places, nearest = places[indices], nearest[indices]

        offset = self._offset_from_edge(places, nearest)
        distance = np.hypot(*offset.T)
        direction = self.sample_normals[nearest]
        is_off_edge = distance > _ON_EDGE * self.size
        direction[is_off_edge] = offset[is_off_edge] / distance[is_off_edge, None]

        spans = []
        for axis in (0, 1):
            widths = _widths_about(self.lines[axis], half_steps[axis])
            spans.append(np.abs(direction[:, axis]) * widths[indices[axis]])

        shapely.prepare(self.sheet.metal)
        is_in_metal = shapely.intersects_xy(self.sheet.metal, *centred(places, self.period).T)
        return _NearEdge(indices, np.where(is_in_metal, -distance, distance), spans)

    def _offset_from_edge(self, places: Floats, samples: np.ndarray) -> Floats:
        """The vector to each place from the nearest point of the metal edge that holds its sample."""
        from_sample = centred(places - self.samples[samples], self.period)
        vector = self.sample_vectors[samples]
        fraction = self.sample_fractions[samples]
        along_edge = (from_sample * vector).sum(axis=1) / (vector**2).sum(axis=1)
        return from_sample - along_edge.clip(-fraction, 1 - fraction)[:, None] * vector

    def _wrapped(self, points: Floats) -> Floats:
        """Moved into the range from 0 to just under the period, as the periodic k-d tree requires."""
        return points % self.period % self.period  # The first remainder can round up to the period itself.


def _as_complex(points: Floats) -> np.ndarray:
    return points[:, 0] + 1j * points[:, 1]


def _widths_about(points: Floats, half_step: int) -> Floats:
    """The width of the dual cell round each mesh line (``half_step`` 0), or of the cell round each dual line (1)."""
    halves = np.roll(np.diff(points), 1 - half_step)
    return halves[::2] + halves[1::2]


def _enlarge_small_faces(areas: Floats, lengths: Floats, hz: Floats) -> None:
    """Enlarge the horizontal faces that would cut the time step, in place, as in the enlarged-cell technique.

    A face stores the magnetic energy area × Hz². What an enlarged face gains is taken from the neighbours with which it
    shares a free mesh edge, so that the inductance stays the same. ``lengths`` is 0 for a mesh edge in metal.
    """
    # For each side of a face: the axis and the step to its neighbour, and the length of the mesh edge between them.
    sides = []
    for component, step in product((0, 1), (-1, 1)):
        axis = 1 - component
        length = lengths[component] if step < 0 else np.roll(lengths[component], -1, axis)
        sides.append((axis, step, length))
    least_area = sum(length for _, _, length in sides) / _MOST_STIFFNESS
    spare_area = (areas - least_area).clip(0)
    energy_gained = (least_area - areas).clip(0) * hz**2
    spare_energy = spare_area * hz**2

    energy_offered = np.zeros_like(areas)
    for axis, step, length in sides:
        energy_offered += np.roll(spare_energy, -step, axis) * (length > 0)
    share_asked = energy_gained / np.maximum(energy_offered, energy_gained / _MOST_DONATED + _TINY)

    share_given = np.zeros_like(areas)
    for axis, step, length in sides:
        share_given += np.roll(share_asked * (length > 0), step, axis)
    enlarged = least_area + spare_area * (1 - np.minimum(share_given, 1))
    is_corrected = hz != 0
    areas[is_corrected] = enlarged[is_corrected]


def _mean_cell_size(edges: Outline, mesh_lines: tuple[Floats, Floats], period: Period) -> float:
    """The geometric mean size of the cells that the ``edges`` cut, measured along the edges' normals."""
    points = edges.start + _SIZE_SAMPLES[:, None, None] * edges.vector
    log_sizes = []
    for axis, lines in enumerate(mesh_lines):
        middles = (lines[1:] + lines[:-1]) / 2
        at_points = np.interp(points[..., axis], middles, np.log(np.diff(lines)), period=period[axis])
        log_sizes.append(at_points.mean(axis=0))
    along_normal = (edges.normal.T**2 * log_sizes).sum(axis=0)
    return float(np.exp(np.average(along_normal, weights=edges.length)))
