"""Calibration of the edge-singularity corrections, so that a long metal edge on the mesh acts as the real one does.

The formulas in ``wedges`` hold when the cells are much smaller than the metal is thick, or when it has no thickness. In
between, and on a dielectric, they leave an error of first order. So the static field in the cross-section of an edge is
solved twice: on cells of the mesh's own size (``network``), and exactly (``cross_section``). The secant method then
finds the scales on the corrections for which

    Re U_mesh = Re U_exact    in the dielectrics, for the capacitance (the electric scale)
    Re U_mesh = Re U_exact    in air, for the inductance (the magnetic scale)
    Im U_mesh = Im U_exact    in air and with the surface impedance, for the conductor loss (the loss scale)
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from solver.arrays import Floats, Mask
from solver.materials.cross_section import AIR, CrossSection, Media, exact_energy
from solver.materials.edge_field import REACH, EdgeField
from solver.materials.network import Branches, ScaledNetwork
from solver.materials.spacing import Spacing
from solver.materials.wedges import EdgeScales, WedgeFactors

_REACH_IN_CELLS = 10
"""The cross-section reaches this many of its largest cells each way, so that its boundaries hardly affect the edge."""

_MOST_CELLS = 60
"""It has no more cells than this in any direction from the edge, which bounds the cost where cells are very oblong."""

_CUT_OFFSETS = (-0.375, -0.125, 0.125, 0.375)
"""Where a cut edge is placed, in cells from a mesh line: the midpoint rule with four points across one cell."""

_SECOND_GUESS = 0.85
"""The secant method starts from a scale of 1, and from this. Any value near 1 would do."""

_SECANT_STEPS = 3
"""The energy is nearly linear in a scale, so a few steps are enough."""

_SCALE_BOUNDS = (0.1, 10)
"""A scale must stay positive, and a secant step could overshoot."""

_NO_CHANGE = 1e-12
"""If the energy changes by less than this share, the next secant would be rounding error."""

_SIGNIFICANT_DIGITS = 9
"""Sizes are rounded to this many digits, so that edges which differ only by rounding error share one calibration."""

_CACHED_EDGES = 64
"""How many calibrations of each kind are kept. A solve needs one for each sheet and level."""


@dataclass(frozen=True)
class MeshedEdge:
    """The edge of a sheet, and the cells round it.

    ``across`` is the width of the cells across the edge, and ``front`` and ``back`` are the heights of those on each
    face of the sheet. The sheet's ``thickness`` is split into so many ``layers`` of cells, which is 0 if it has none.
    """

    across: float
    front: float
    back: float
    thickness: float
    layers: int
    media: Media
    impedance_length: complex

    @property
    def is_thick_beside_dielectric(self) -> bool:
        """Only then does E differ in shape from the field in air. A sheet of no thickness lies on a field line."""
        return self.layers > 0 and len(set(self.media)) > 1

    def canonical(self) -> "MeshedEdge":
        """Rounded, and the same way up as its mirror image, so that like edges are solved once."""
        in_front, beside, behind = self.media
        sides = [(_rounded(self.front), in_front), (_rounded(self.back), behind)]
        (front, in_front), (back, behind) = sorted(sides)
        media = (in_front, beside, behind)
        return MeshedEdge(
            _rounded(self.across), front, back, _rounded(self.thickness), self.layers, media, self.impedance_length
        )


def aligned_edge_scales(edge: MeshedEdge) -> EdgeScales:
    """The scales for metal edges that lie on mesh lines."""
    return _calibrate_aligned(edge.canonical())


def cut_edge_scales(edge: MeshedEdge) -> EdgeScales:
    """The scales for metal edges that cut through cells, on average over where the cut falls.

    Their own corrections are exact in air, so the magnetic scale is 1. The electric scale is for the mesh edges that
    are cut, and the loss scale for the faces that are.
    """
    return _calibrate_cut(edge.canonical())


@lru_cache(maxsize=_CACHED_EDGES)
def _calibrate_aligned(edge: MeshedEdge) -> EdgeScales:
    network = _EdgeNetwork(edge)
    model = _AlignedEdgeModel(network)

    electric = magnetic = _matching_scale([model.lossless(AIR)], exact_energy(network.section, AIR), np.real)
    if edge.is_thick_beside_dielectric:
        electric = _matching_scale([model.lossless(edge.media)], exact_energy(network.section, edge.media), np.real)
    loss = 1.0
    if edge.impedance_length:
        exact = exact_energy(network.section, AIR, edge.impedance_length)
        loss = _matching_scale([model.lossy(magnetic)], exact, np.imag)
    return EdgeScales(electric, magnetic, loss)


@lru_cache(maxsize=_CACHED_EDGES)
def _calibrate_cut(edge: MeshedEdge) -> EdgeScales:
    network = _EdgeNetwork(edge)
    model = _CutEdgeModel(network)

    electric = 1.0
    if edge.is_thick_beside_dielectric:
        networks = [model.lossless(edge.media, offset) for offset in _CUT_OFFSETS]
        electric = _matching_scale(networks, exact_energy(network.section, edge.media), np.real)
    loss = 1.0
    if edge.impedance_length:
        networks = [model.lossy(offset) for offset in _CUT_OFFSETS]
        loss = _matching_scale(networks, exact_energy(network.section, AIR, edge.impedance_length), np.imag)
    return EdgeScales(electric=electric, loss=loss)


def _matching_scale(networks: Sequence[ScaledNetwork], exact: complex, part: Callable[[complex], float]) -> float:
    """The scale at which the real or the imaginary ``part`` of the mean U of the ``networks`` is the ``exact`` one."""
    return _secant(lambda scale: part(sum(own.energy(scale) for own in networks) / len(networks)), part(exact))


def _secant(energy: Callable[[float], float], target: float) -> float:
    """The scale at which ``energy`` reaches ``target``."""
    last_scale, scale = 1.0, _SECOND_GUESS
    last_value = energy(last_scale)
    for _ in range(_SECANT_STEPS):
        value = energy(scale)
        if abs(value - last_value) <= _NO_CHANGE * abs(last_value):
            break
        step = (target - value) * (scale - last_scale) / (value - last_value)
        last_scale, last_value = scale, value
        scale = float(np.clip(scale + step, *_SCALE_BOUNDS))
    return scale


def _rounded(size: float) -> float:
    return float(f"{size:.{_SIGNIFICANT_DIGITS}g}")


class _EdgeNetwork:
    """The cross-section of an edge on Yee cells of uniform size, as a network of capacitances between nodes [x, z].

    The plate's edge is at or near the node ``edge_node`` along x. Its faces are the planes ``first`` and ``last``.
    """

    def __init__(self, edge: MeshedEdge) -> None:
        self.edge = edge
        reach = _REACH_IN_CELLS * max(edge.across, edge.front, edge.back)
        cells_beside = min(_MOST_CELLS, round(reach / edge.across))
        cells_in_front = min(_MOST_CELLS, round(reach / edge.front))
        cells_behind = min(_MOST_CELLS, round(reach / edge.back))

        self.edge_node = cells_beside
        self.first = cells_in_front
        self.last = cells_in_front + edge.layers
        self.section = CrossSection(
            cells_beside * edge.across, cells_in_front * edge.front, edge.thickness, cells_behind * edge.back
        )
        layer_in_plate = edge.thickness / max(1, edge.layers)
        self.dx = np.full(2 * cells_beside, edge.across)
        self.dz = np.repeat([edge.front, layer_in_plate, edge.back], [cells_in_front, edge.layers, cells_behind])
        self.z = np.concatenate([[0], np.cumsum(self.dz)]) - self.section.front

    def capacitances(self, media: Media) -> Branches:
        """Those of the mesh edges, without any correction."""
        permittivity = self.section.permittivities(self.z, media)
        return np.outer(1 / self.dx, _dual(permittivity * self.dz)), np.outer(_dual(self.dx), permittivity / self.dz)

    def plate(self, last_node: int) -> Mask:
        """The nodes of a plate that reaches up to ``last_node`` along x."""
        is_plate = np.zeros((len(self.dx) + 1, len(self.dz) + 1), bool)
        is_plate[: last_node + 1, self.first : self.last + 1] = True
        return is_plate

    def lossless(self, media: Media, factors: Callable[[float], Branches], last_node: int) -> ScaledNetwork:
        """The network with ``factors`` on its capacitances, which depend on the scale."""
        plain = self.capacitances(media)
        return ScaledNetwork(lambda scale: _product(plain, factors(scale)), self.plate(last_node))

    def lossy(self, factors: Branches, crowding: Callable[[float], Branches], last_node: int) -> ScaledNetwork:
        """The network in air round a lossy plate. ``crowding`` multiplies the loss, and depends on the scale."""
        is_plate = self.plate(last_node)
        along_x, along_z = _product(self.capacitances(AIR), factors)
        # The surface impedance lies in series with each mesh edge that leaves the plate.
        wall_x = self.edge.impedance_length * (is_plate[1:] ^ is_plate[:-1]) / _dual(self.dz)
        wall_z = self.edge.impedance_length * (is_plate[:, 1:] ^ is_plate[:, :-1]) / _dual(self.dx)[:, None]

        def capacitances(scale: float) -> Branches:
            in_series_x, in_series_z = _product((wall_x, wall_z), crowding(scale))
            return along_x / (1 + along_x * in_series_x), along_z / (1 + along_z * in_series_z)

        return ScaledNetwork(capacitances, is_plate)


def _dual(sizes: Floats) -> Floats:
    """For each node, half of the cell on each side of it."""
    return np.convolve(sizes, [0.5, 0.5])


def _product(first: Branches, second: Branches) -> Branches:
    return first[0] * second[0], first[1] * second[1]


class _AlignedEdgeModel:
    """The network with the plate's edge on a mesh line, and with the corrections of ``wedges``."""

    def __init__(self, network: _EdgeNetwork) -> None:
        self.network = network
        # The corrections are made on a mesh that is one cell long in y. It wraps round, so it gets spare cells.
        shape = (len(network.dx) + 2, 1, len(network.dz) + 1)
        halves = []
        for size in (network.edge.across, 1.0, np.append(network.dz, 1.0)):
            half = np.broadcast_to(np.divide(size, 2), shape)
            halves.append((half, half))
        wedges = WedgeFactors(Spacing(tuple(halves)))

        solid = np.zeros(shape, bool)
        if network.edge.layers:
            solid[: network.edge_node, :, network.first : network.last] = True
            wedges.add_right_angles(solid, ~solid, EdgeScales())
        else:
            solid[: network.edge_node, :, network.first] = True
            wedges.add_knife_edges(solid, ~solid, EdgeScales())
        self.factors = self._in_cross_section(wedges.magnetic)
        self.crowding = self._in_cross_section(wedges.crowding)

    def lossless(self, media: Media) -> ScaledNetwork:
        """The scale acts on the corrections."""
        return self.network.lossless(media, partial(self._scaled, self.factors), self.network.edge_node)

    def lossy(self, magnetic_scale: float) -> ScaledNetwork:
        """The scale acts on the loss that crowds into the edge."""
        factors = self._scaled(self.factors, magnetic_scale)
        return self.network.lossy(factors, partial(self._scaled, self.crowding), self.network.edge_node)

    @staticmethod
    def _in_cross_section(on_faces: Floats) -> Branches:
        """Seen along y, a face normal to z is a mesh edge along x, and a face normal to x is one along z."""
        along_x = on_faces[2, :-2, 0].copy()
        along_z = on_faces[0, :-1, 0, :-1].copy()
        # Wrapping round gives the plate a second edge at its start, which is not wanted.
        along_x[0] = along_z[0] = 1
        return along_x, along_z

    @staticmethod
    def _scaled(corrections: Branches, scale: float) -> Branches:
        """Only the mesh edges that have a correction are scaled."""
        along_x, along_z = (np.where(values != 1, scale * values, 1) for values in corrections)
        return along_x, along_z


class _CutEdgeModel:
    """The network with the plate's edge at each of ``_CUT_OFFSETS``, and with the corrections of ``edge_field``."""

    def __init__(self, network: _EdgeNetwork) -> None:
        self.network = network
        planes = network.z - network.edge.thickness / 2
        half_steps = np.arange(0.5, len(planes) - 1, 0.5)
        dual_and_mesh_lines = np.interp(half_steps, range(len(planes)), planes)
        field = EdgeField(dual_and_mesh_lines, network.edge.thickness, network.edge.across)
        self.factors = {offset: self._factors(field, offset) for offset in _CUT_OFFSETS}

    def lossless(self, media: Media, offset: float) -> ScaledNetwork:
        """The scale acts on the mesh edges that are cut."""
        last_node = self.network.edge_node + math.floor(offset)
        return self.network.lossless(media, partial(self._scaled, self.factors[offset], last_node), last_node)

    def lossy(self, offset: float) -> ScaledNetwork:
        """The scale acts on the loss of the mesh edges that are cut."""
        last_node = self.network.edge_node + math.floor(offset)
        along_x, along_z = self.factors[offset]
        even = np.ones_like(along_x), np.ones_like(along_z)
        return self.network.lossy(self.factors[offset], partial(self._scaled, even, last_node), last_node)

    def _scaled(self, values: Branches, last_node: int, scale: float) -> Branches:
        """Only the mesh edges that leave the plate's end are scaled."""
        along_x = values[0].copy()
        along_x[last_node, self.network.first : self.network.last + 1] *= scale
        return along_x, values[1]

    def _factors(self, field: EdgeField, offset: float) -> Branches:
        """The corrections with the plate's edge ``offset`` cells past the node ``edge_node``."""
        size = self.network.edge.across
        nodes = (np.arange(len(self.network.dx) + 1) - self.network.edge_node - offset) * size
        middles = nodes[1:] - size / 2
        # The distance from the metal edge changes by a whole cell along x, and not at all along y.
        along_x = field.horizontal_edges(middles, np.full_like(middles, size), np.zeros_like(middles))
        along_z = field.vertical_edges(nodes, np.full_like(nodes, size), np.zeros_like(nodes))
        along_x[np.abs(middles) > REACH * size] = 1
        along_z[np.abs(nodes) > REACH * size] = 1
        # The field does not cover the mesh edges on the electrodes or next to them.
        padding = [(0, 0), (1, 1)]
        return np.pad(along_x, padding, constant_values=1), np.pad(along_z, padding, constant_values=1)
