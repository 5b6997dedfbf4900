"""EdgeScales the edge corrections, so that a long copper edge on the mesh acts as the real one does.

The wedge formulas hold when cells are much smaller than the copper is thick, or when it has no thickness. In
between, and on a dielectric, they leave an error of first order. So the cross-section of an edge is solved twice,
on the mesh's own spacing and exactly, and the corrections are scaled until energy and loss agree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver.arrays import Floats
from solver.materials.cross_section import Box, Media, exact_energy, lattice_energy
from solver.materials.cut_edges import REACH, Rim
from solver.materials.wedges import EdgeScales, Spacing, Wedges

_CELLS = 10
_AIR = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Edge:
    """The mesh at a sheet's edges: cell sizes across the edge, in front and behind, and the cells in its thickness."""

    across: float
    front: float
    back: float
    thickness: float
    layers: int
    media: Media
    impedance: complex

    def canonical(self) -> "Edge":
        """Rounded, and turned the same way up as its mirror image, so that like edges are solved once."""
        across, front, back, thickness = (
            float(f"{v:.9g}") for v in (self.across, self.front, self.back, self.thickness)
        )
        (front, first), (back, last) = sorted([(front, self.media[0]), (back, self.media[2])])
        return Edge(across, front, back, thickness, self.layers, (first, self.media[1], last), self.impedance)


@lru_cache(maxsize=64)
def tune_wedges(edge: Edge) -> EdgeScales:
    """For edges that lie on mesh lines."""
    lattice = _Lattice(edge)
    wedge, crowding = lattice.wedge_factors()

    def corrected(scale: float, media: Media, loss: float | None = None) -> complex:
        factors = [np.where(factor != 1, scale * factor, 1) for factor in wedge]
        walls = None if loss is None else [np.where(c != 1, loss * c, 1) for c in crowding]
        return lattice.energy(media, factors, walls)

    def matched(media: Media) -> float:
        return _solve(lambda scale: corrected(scale, media).real, exact_energy(lattice.box, media).real)

    magnetic = matched(_AIR)
    electric = matched(edge.media) if edge.layers and len(set(edge.media)) > 1 else magnetic
    if not edge.impedance:
        return EdgeScales(electric, magnetic)
    loss = exact_energy(lattice.box, impedance=edge.impedance).imag
    return EdgeScales(electric, magnetic, _solve(lambda scale: corrected(magnetic, _AIR, scale).imag, loss))


@lru_cache(maxsize=64)
def tune_cuts(edge: Edge) -> EdgeScales:
    """For edges that cut through cells, on average over where the cut falls.

    Their own corrections are exact in air. This scales the cut edges for a dielectric beside thick copper, and the loss
    of the cut faces.
    """
    lattice, offsets = _Lattice(edge), (-0.375, -0.125, 0.125, 0.375)
    factors = {offset: lattice.rim_factors(offset) for offset in offsets}

    def cut(media: Media, scale: float = 1.0, loss: float | None = None) -> complex:
        return sum(lattice.cut_energy(media, at, factors[at], scale, loss) for at in offsets) / len(offsets)

    electric = 1.0
    if edge.layers and len(set(edge.media)) > 1:
        electric = _solve(lambda scale: cut(edge.media, scale).real, exact_energy(lattice.box, edge.media).real)
    if not edge.impedance:
        return EdgeScales(electric)
    exact = exact_energy(lattice.box, impedance=edge.impedance).imag
    return EdgeScales(electric, loss=_solve(lambda loss: cut(_AIR, loss=loss).imag, exact))


def _solve(function: Callable[[float], float], target: float) -> float:
    """Secant steps from 1 on a nearly linear function of a positive scale."""
    (a, fa), b = (1.0, function(1.0)), 0.85
    for _ in range(3):
        fb = function(b)
        if abs(fb - fa) <= 1e-12 * abs(fa):
            break
        a, fa, b = b, fb, float(np.clip(b + (target - fb) * (b - a) / (fb - fa), 0.1, 10))
    return b


class _Lattice:
    """The cross-section on uniform cells. Lists of two arrays hold the links along x and along z."""

    def __init__(self, edge: Edge) -> None:
        self.edge = edge
        reach = _CELLS * max(edge.across, edge.front, edge.back)
        self.half, self.first, behind = (min(60, round(reach / h)) for h in (edge.across, edge.front, edge.back))
        self.last = self.first + edge.layers
        self.box = Box(self.half * edge.across, self.first * edge.front, edge.thickness, behind * edge.back)
        inside = edge.thickness / max(1, edge.layers)
        self.dx = np.full(2 * self.half, edge.across)
        self.dz = np.repeat([edge.front, inside, edge.back], [self.first, edge.layers, behind])

    def wedge_factors(self) -> tuple[list[Floats], list[Floats]]:
        shape = (len(self.dx) + 2, 1, len(self.dz) + 1)
        sizes = (self.edge.across, 1.0, np.append(self.dz, 1.0))
        wedges = Wedges(Spacing(tuple((np.broadcast_to(np.divide(size, 2), shape),) * 2 for size in sizes)))
        solid = np.zeros(shape, bool)
        solid[: self.half, :, self.first : max(self.last, self.first + 1)] = True
        (wedges.add_solid if self.edge.layers else wedges.add_flat)(solid, ~solid, EdgeScales())
        # The array wraps round, which gives the plate a second edge at its start.
        wedges.magnetic[:, 0], wedges.crowding[:, 0] = 1, 1
        along_x, along_z = (2, slice(None, -2), 0), (0, slice(None, -1), 0, slice(None, -1))
        return [wedges.magnetic[along_x], wedges.magnetic[along_z]], [
            wedges.crowding[along_x],
            wedges.crowding[along_z],
        ]

    def energy(self, media: Media, factors: list[Floats], walls: list[Floats] | None, end: int = 0) -> complex:
        """With ``factors`` on the links and, if lossy, ``walls`` on the loss of those that touch the plate."""
        medium = self.box.medium(np.concatenate([[0], np.cumsum(self.dz)]) - self.box.front, media)
        dual_x, dual_z = (np.convolve(cells, [0.5, 0.5]) for cells in (self.dx, medium * self.dz))
        links = [np.outer(1 / self.dx, dual_z) * factors[0], np.outer(dual_x, medium / self.dz) * factors[1]]
        plate = np.zeros((len(dual_x), len(dual_z)), bool)
        plate[: self.half + end + 1, self.first : self.last + 1] = True
        if walls is not None:
            weights = (plate[1:] ^ plate[:-1]) / dual_z, (plate[:, 1:] ^ plate[:, :-1]) / dual_x[:, None]
            links = [a / (1 + a * self.edge.impedance * w * c) for a, w, c in zip(links, weights, walls, strict=True)]
        return lattice_energy(links[0], links[1], plate)

    def rim_factors(self, offset: float) -> list[Floats]:
        """With the plate's edge ``offset`` cells from the line x = 0."""
        size, lines = self.edge.across, np.cumsum([0, *self.dz]) - self.box.front - self.edge.thickness / 2
        rim = Rim(np.interp(np.arange(0.5, len(lines) - 1, 0.5), range(len(lines)), lines), self.edge.thickness, size)
        nodes = (np.arange(len(self.dx) + 1) - self.half - offset) * size
        factors = []
        for distance, method in ((nodes[1:] - size / 2, rim.level_edges), (nodes, rim.upright_edges)):
            own = method(distance, np.full_like(distance, size), np.zeros_like(distance))
            own[np.abs(distance) > REACH * size] = 1
            factors.append(np.pad(own, [(0, 0), (1, 1)], constant_values=1))
        return factors

    def cut_energy(
        self, media: Media, offset: float, factors: list[Floats], scale: float, loss: float | None
    ) -> complex:
        end = int(np.floor(offset))
        along_x, wall = factors[0].copy(), np.ones_like(factors[0])
        cut = self.half + end, slice(self.first, self.last + 1)
        along_x[cut] *= scale
        wall[cut] = loss or 0
        return self.energy(media, [along_x, factors[1]], None if loss is None else [wall, np.ones(1)], end)
