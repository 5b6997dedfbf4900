"""Laying a rim's corrections on the mesh, beside the copper edges that no mesh line follows."""

from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from solver.arrays import Floats, Mask
from solver.materials.coverage import Coverage
from solver.materials.cut_edges import REACH, Rim
from unitcells.cell import Sheet
from unitcells.shapes.geometry import Outline, Period, centred, outline

_STIFFEST = 7.0
"""The most that a face's reluctance may be over the permittivity of its edges, where a whole face has 4."""


@dataclass(frozen=True)
class _Places:
    """Points ``at`` these (x, y) indices, their ``distance`` out of the metal, and its change across their cells."""

    at: tuple[np.ndarray, ...]
    distance: Floats
    spans: list[Floats]


class Cuts:
    """The loose edges of one sheet, on the mesh and dual lines ``x`` and ``y``, in cells of about ``size``."""

    def __init__(self, sheet: Sheet, period: Period, loose: Outline, x: Floats, y: Floats) -> None:
        self.sheet, self.period, self.lines = sheet, np.array(period), (x, y)
        self.size = _size_across(loose, (x[::2], y[::2]), period)
        self.edges = outline(sheet.metal, period)
        counts = np.ceil(4 * self.edges.length / self.size).astype(int)
        self.owner = np.repeat(np.arange(len(counts)), counts)
        self.share = (np.arange(counts.sum()) - (np.cumsum(counts) - counts)[self.owner] + 0.5) / counts[self.owner]
        self.steps = (self.edges.end - self.edges.start)[self.owner]
        self.samples = self.edges.start[self.owner] + self.share[:, None] * self.steps
        self.is_loose = np.isin(self.edges.start @ [1, 1j], loose.start @ [1, 1j])[self.owner]
        self.tree = scipy.spatial.cKDTree(self._wrapped(self.samples), boxsize=self.period)

    def correct(self, gap: Floats, face: Floats, coverage: Coverage, z: Floats, electric: float) -> None:
        """Change ``gap`` and ``face``, which divide the permittivity and the reluctance, in place.

        They span the sheet's planes and one more on each side, and ``z`` is their mesh and dual lines. The permittivity
        of the cut edges is also multiplied by ``electric``.
        """
        rim = Rim(z - (z[3] + z[-4]) / 2, self.sheet.thickness, self.size)
        own, layers, is_metal = slice(1, -1), slice(None, -1), self.sheet.resistance is None
        for a in (0, 1):
            near = self._beside((1 - a, a))
            gap[(a, *near.at, own)] = np.where(is_cut(coverage.edge[a][near.at]), 1 / electric, 1)[:, None]
            gap[(a, *near.at)] /= rim.level_edges(near.distance, near.spans[a], near.spans[1 - a])
            if is_metal:
                face[(1 - a, *near.at, layers)] /= rim.upright_faces(near.distance, near.spans[1 - a], near.spans[a])
        near = self._beside((0, 0))
        gap[(2, *near.at, layers)] /= rim.upright_edges(near.distance, *near.spans)
        if is_metal:
            near = self._beside((1, 1))
            face[(2, *near.at, own)] = 1
            face[(2, *near.at)] /= rim.level_faces(near.distance, *near.spans)
            fields = np.zeros_like(face[2])
            fields[near.at] = rim.normal_field(near.distance)
            is_free = np.array(coverage.edge)[..., None] > 0
            _widen_slivers(face[2, ..., own], gap[:2, ..., own] * is_free, fields[..., own])

    def _beside(self, halves: tuple[int, int]) -> _Places:
        """Of the points so many half cells on from the nodes, those within reach whose nearest edge is a loose one."""
        x, y = (lines[half:-1:2] for lines, half in zip(self.lines, halves, strict=True))
        points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
        found, nearest = self.tree.query(self._wrapped(points), distance_upper_bound=REACH * self.size)
        at = np.nonzero(np.isfinite(found) & self.is_loose[nearest % len(self.owner)])
        points, nearest = points[at], nearest[at]

        step, share = self.steps[nearest], self.share[nearest]
        offset = centred(points - self.samples[nearest], self.period)
        offset -= ((offset * step).sum(axis=1) / (step**2).sum(axis=1)).clip(-share, 1 - share)[:, None] * step
        distance = np.hypot(*offset.T)
        normal = self.edges.normal[self.owner[nearest]]
        apart = distance > self.size / 100
        normal[apart] = offset[apart] / distance[apart, None]
        spans = []
        for a, (lines, half) in enumerate(zip(self.lines, halves, strict=True)):
            parts = np.roll(np.diff(lines), 1 - half)
            spans.append(np.abs(normal[:, a]) * (parts[::2] + parts[1::2])[at[a]])
        shapely.prepare(self.sheet.metal)
        inside = shapely.intersects_xy(self.sheet.metal, *centred(points, self.period).T)
        return _Places(at, np.where(inside, -distance, distance), spans)

    def _wrapped(self, points: Floats) -> Floats:
        return points % self.period % self.period  # the first can round up to the period itself


def is_cut(free: Floats) -> Mask:
    return (free > 0) & (free < 1)


def _widen_slivers(face: Floats, gap: Floats, fields: Floats) -> None:
    """A sliver of a face would cut the time step. It is widened, and its neighbours give up what energy it gains."""
    sides = [(1 - a, -way, np.roll(gap[a], -(way > 0), 1 - a)) for a in (0, 1) for way in (-1, 1)]
    least = sum(edge for _, _, edge in sides) / _STIFFEST
    gained = (least - face).clip(0) * fields**2
    spare = (face - least).clip(0) * fields**2
    offered = [np.roll(spare, shift, axis) * (edge > 0) for axis, shift, edge in sides]
    share = gained / np.maximum(sum(offered), 2 * gained + 1e-30)
    taken = sum(np.roll(share * (edge > 0), -shift, axis) for axis, shift, edge in sides)
    widened = least + (face - least).clip(0) * (1 - np.minimum(taken, 1))
    face[fields != 0] = widened[fields != 0]


def _size_across(loose: Outline, lines: tuple[Floats, Floats], period: Period) -> float:
    """The geometric mean size of the cells that the loose edges cut."""
    points = loose.start + np.linspace(0.1, 0.9, 5)[:, None, None] * (loose.end - loose.start)
    logarithms = [
        np.interp(points[..., a], (axis[1:] + axis[:-1]) / 2, np.log(np.diff(axis)), period=period[a]).mean(axis=0)
        for a, axis in enumerate(lines)
    ]
    return float(np.exp(np.average((loose.normal.T**2 * logarithms).sum(axis=0), weights=loose.length)))
