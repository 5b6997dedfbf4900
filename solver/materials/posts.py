"""Round vias on the mesh.

The nodes in a via, and those just outside it, are metal. Round a post of radius r the static potential is ln(ρ/r), and
the flux through a segment is the angle that it subtends. Each link from a metal node to a free one is scaled by that
exact ratio of flux to potential, so the post has its true inductance and capacitance wherever the mesh's lines fall.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Mask
from unitcells.shapes.geometry import Period, centred

_SNAP = 0.3
"""A free node nearer the wall than this share of a cell would cut the time step."""

_LEAST_LINK, _LEAST_AREA = 0.3, 0.4


@dataclass(frozen=True)
class Post:
    """Arrays over (x, y, z), with one of each list for the links along x and one for those along y.

    ``solid`` marks the nodes and ``buried`` the links in metal. ``factors`` scale a link's permittivity and the
    reluctance of the upright face on it, whose ``walls`` are the weight of its loss for a unit height. ``area`` is the
    free share of each level face.
    """

    solid: Mask
    buried: list[Mask]
    factors: list[Floats]
    walls: list[Floats]
    area: Floats


def lay_post(centre: Floats, radius: float, period: Period, x: Floats, y: Floats) -> Post:
    """``x`` and ``y`` hold the mesh and dual lines, with a column for each plane."""
    nodes, ahead, behind, lengths = zip(
        *(_along(a, own, centre[a], period[a]) for a, own in enumerate((x, y))), strict=True
    )
    widths = [a + b for a, b in zip(ahead, behind, strict=True)]
    distance = np.hypot(*nodes)
    solid = distance < radius + _SNAP * np.minimum(*widths)
    potential = np.where(solid, 0, np.log(distance.clip(radius) / radius))

    buried, factors, walls = [], [], []
    for a, b in ((0, 1), (1, 0)):
        following, rise = np.roll(solid, -1, a), np.roll(potential, -1, a) - potential
        low, high = (nodes[a] + ahead[a] + 1j * (nodes[b] + side) for side in (-behind[b], ahead[b]))
        is_cut, plain = solid ^ following, widths[b] / lengths[a]
        rise = np.where(is_cut, rise, 1)
        ratio = np.maximum(np.angle(high * low.conj()) / rise, _LEAST_LINK * plain)
        buried.append(solid & following)
        factors.append(np.where(is_cut, ratio / plain, 1))
        walls.append(np.where(is_cut, 1 / (radius * ratio * np.abs(rise)), 0))

    shares = (np.arange(6) + 0.5) / 6
    outside = sum(
        np.hypot(nodes[0] + s * lengths[0], nodes[1] + t * lengths[1]) > radius for s in shares for t in shares
    )
    return Post(solid, buried, factors, walls, np.maximum(outside / len(shares) ** 2, _LEAST_AREA))


def _along(axis: int, points: Floats, centre: float, period: float) -> list[Floats]:
    """For each node: its offset from the centre, the way to the dual lines ahead and behind, and to the next node."""
    halves = np.diff(points, axis=0)
    first, second = halves[::2], halves[1::2]
    values = centred(points[:-1:2] - centre, period), first, np.roll(second, 1, 0), first + second
    return [np.expand_dims(own, 1 - axis) for own in values]
