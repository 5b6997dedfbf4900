"""The zeroth Floquet order on a port plane."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.materials.yee import Port, Wall, Yee


@dataclass(frozen=True)
class Mode:
    """One component of a plane wave over (x, y): its ``field`` on the edges, and the ``probe`` that measures it."""

    field: Complexes
    probe: Complexes


def plane_wave(yee: Yee, port: Port, component: int, tilt: tuple[float, float]) -> Mode:
    """The wave exp(-j tilt·r) with E along ``component``, normalised to unit power in a unit impedance.

    On an edge of length l at r, the field is its integral along the edge, f = l sinc(k l / 2) exp(-j tilt·r), with k
    the tilt along that edge. The probe is f l̃ / l, where l̃ is the width across it that the edge stands for, so that
    probeᴴ e is the overlap ∫ E* · E dS of the wave with the field e.
    """
    (fx, wx), (fy, wy) = (
        _profile(points, k, on_edges=a == component, wall=yee.walls[a], count=yee.shape[a])
        for a, (points, k) in enumerate(zip((port.x, port.y), tilt, strict=True))
    )
    field, weight = np.outer(fx, fy), np.outer(wx, wy)
    field = field / np.sqrt((np.abs(field) ** 2 * weight).sum() or 1)
    return Mode(field, field * weight)


def _profile(points: Floats, k: float, on_edges: bool, wall: Wall, count: int) -> tuple[Complexes, Floats]:
    lines, halves = points[::2], np.diff(points)
    if on_edges:
        size = np.diff(lines)
        field, weight = size * np.sinc(k * size / 2 / np.pi), 1 / size
        position = (lines[1:] + lines[:-1]) / 2
    else:
        position, weight = lines[:-1], halves[::2] + np.roll(halves[1::2], 1)
        field = np.ones_like(position)
    field, weight = (field * np.exp(-1j * k * position) if k else field)[:count], weight[:count].copy()
    if wall == "magnetic" and not on_edges:
        weight[[0, -1]] /= 2
    elif wall and on_edges == (wall == "magnetic"):
        # A uniform field of this component is of the other parity.
        field = np.zeros_like(field)
    return field, weight
