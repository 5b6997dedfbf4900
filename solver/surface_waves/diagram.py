"""The dispersion diagram round the irreducible Brillouin zone, and the gaps between its bands.

At each wave vector, the n-th lowest bound wave belongs to band n, since a band can only come or go at the light line or
at the top of the diagram. A *gap* lies between two bands. Leaky waves, which are faster than light, do not close it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.mesh.lines import Counts
from solver.settings import Settings
from solver.surface_waves.rays import LEAST_DECAY, Ray, RaySolver, extrapolated
from solver.surface_waves.setting_up import highest_frequency, ray_solver, run_wavenumbers
from solver.surface_waves.zone import Point, Zone
from unitcells.cell import Cell, Polarization, wavenumber

_LOWEST_SHARE = 0.08
"""Of its highest frequency: where the diagram starts."""

_FIRST_RUN_SHARE = 0.6
"""Of the highest wavenumber. A run there serves the whole light line below it."""

_FREQUENCY_SAMPLES = 90

_BESIDE_THE_LIGHT_LINE = np.array([0.3, 0.1, 0.03, 0.01, 0.003])
"""Rates of decay over k. Near the light line, a step in frequency would pass all of them."""

_SAMPLES_ON_LIGHT_LINE, _SAMPLES_BEYOND = 20, 14
"""The wave vectors on a ray: as far as the light line is in the diagram, and from there to the zone's edge."""

_LEAST_ERROR = 0.003
"""As a share of a gap's edge: what the sampling of the zone and the reduced model add to the mesh's error."""

_LARGEST_SHIFT = 0.15
"""As a share. Two meshes' waves that lie further apart are not the same wave."""


class Sample(NamedTuple):
    """The bound waves at one wave vector, with the lowest frequency first."""

    azimuth: float
    k_t: float
    frequencies: list[float]
    polarizations: list[Polarization]


class BandGap(NamedTuple):
    """In GHz. If it ``is_open``, it reaches beyond the diagram, and ``upper`` is only the top of that."""

    lower: float
    upper: float
    lower_error: float = 0.0
    upper_error: float = 0.0
    is_open: bool = False


@dataclass(frozen=True)
class Diagram:
    """The ``rays`` run from Γ to each of the ``corners``. The ``sides`` lie between those, and include them."""

    highest: float
    corners: list[Point]
    rays: list[list[Sample]]
    sides: list[list[Sample]]
    steps: list[BandGap]
    """From the top of each band to the bottom of the next. Where the two overlap, ``upper`` is below ``lower``."""

    @property
    def gaps(self) -> list[BandGap]:
        """Those that are wider than their errors."""
        return [gap for gap in self.steps if gap.upper - gap.lower > gap.lower_error + gap.upper_error]


def diagram_solver(
    cell: Cell,
    asked: Sequence[float],
    highest: float,
    settings: Settings,
    like: Counts | None = None,
    cores: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> RaySolver:
    """For a diagram up to the frequency ``highest``, or as near to that as the period allows."""
    highest = min(highest, highest_frequency(cell))
    return ray_solver(cell, asked, (_LOWEST_SHARE * highest, highest), settings, like, cores, progress)


def diagram(solver: RaySolver, levels: Sequence[int], points_per_side: int) -> Diagram:
    """On one mesh level, with no errors; or extrapolated from two."""
    found = [_on_level(solver, level, points_per_side) for level in levels]
    if len(found) == 1:
        return found[0]
    coarse, fine = found
    order = solver.plan(0.0).convergence_order

    def joined(before: list[Sample], after: list[Sample]) -> list[Sample]:
        at = {sample.k_t: sample for sample in before}
        return [_extrapolated_sample(at.get(sample.k_t), sample, levels, order) for sample in after]

    rays = [joined(*pair) for pair in zip(coarse.rays, fine.rays, strict=True)]
    sides = [joined(*pair) for pair in zip(coarse.sides, fine.sides, strict=True)]
    steps = [_extrapolated_gap(*pair, levels, order) for pair in zip(coarse.steps, fine.steps, strict=False)]
    return Diagram(fine.highest, fine.corners, rays, sides, steps)


def _on_level(solver: RaySolver, level: int, points_per_side: int) -> Diagram:
    lowest, highest = wavenumber(np.array(solver.band)).tolist()
    zone = Zone(solver.mesh.cell, highest)
    between = [zone.between(first, second, points_per_side) for first, second in pairwise(zone.corners)]
    wanted = [(corner.azimuth, run_wavenumbers(_FIRST_RUN_SHARE * highest, corner.k_t)) for corner in zone.corners]
    wanted += [(point.azimuth, [point.k_t]) for points in between for point in points]
    solved = iter(solver.rays(level, wanted))

    rays = [_along(next(solved), corner.k_t, lowest, highest) for corner in zone.corners]
    sides = [
        [first[-1], *(_sample(next(solved), point.k_t, lowest, highest) for point in points), second[-1]]
        for (first, second), points in zip(pairwise(rays), between, strict=True)
    ]
    samples = [sample for own in rays + sides for sample in own]
    return Diagram(solver.band[1], zone.corners, rays, sides, _steps(samples, solver.band[1]))


def _along(ray: Ray, edge: float, lowest: float, highest: float) -> list[Sample]:
    """Evenly spread, and with one wherever a band leaves the light line."""
    index = math.hypot(1, 2 * LEAST_DECAY)
    on_light_line = ray.roots(lambda k: (k, index * k), np.linspace(lowest, highest, _FREQUENCY_SAMPLES))
    near = np.linspace(2 * lowest, highest, _SAMPLES_ON_LIGHT_LINE, endpoint=False)
    beyond = np.geomspace(highest, edge, _SAMPLES_BEYOND)
    k_t = np.unique([*near, *beyond, *(index * k for k, _ in on_light_line)])
    return [_sample(ray, own, lowest, highest) for own in k_t.tolist()]


def _sample(ray: Ray, k_t: float, lowest: float, highest: float) -> Sample:
    top = min(highest, k_t / math.hypot(1, LEAST_DECAY))
    near_the_top = k_t / np.hypot(1, _BESIDE_THE_LIGHT_LINE)
    evenly = np.linspace(lowest, top, 2 + int(_FREQUENCY_SAMPLES * top / highest))
    samples = np.union1d(evenly, near_the_top[(lowest < near_the_top) & (near_the_top < top)])
    roots = ray.roots(lambda k: (k, np.full(len(k), k_t)), samples)
    frequencies = [k / wavenumber(1.0) for k, _ in roots]
    return Sample(ray.plan.incidence.azimuth, k_t, frequencies, [polarization for _, polarization in roots])


def _steps(samples: Sequence[Sample], highest: float) -> list[BandGap]:
    """A band that is missing where the light line is above the diagram has left through its top."""
    beyond = [sample for sample in samples if sample.k_t >= wavenumber(highest)]
    steps = []
    for band in range(min(len(sample.frequencies) for sample in beyond)):
        lower = max(sample.frequencies[band] for sample in samples if len(sample.frequencies) > band)
        above = [sample.frequencies[band + 1] for sample in samples if len(sample.frequencies) > band + 1]
        steps.append(BandGap(lower, min(above, default=highest), is_open=not above))
    return steps


def _extrapolated_sample(coarse: Sample | None, fine: Sample, levels: Sequence[int], order: float) -> Sample:
    if not coarse:
        return fine
    frequencies: Floats = np.array(fine.frequencies)
    both = min(len(coarse.frequencies), len(frequencies))
    best, _ = extrapolated(np.array(coarse.frequencies[:both]), frequencies[:both], levels, order)
    is_same = np.abs(best / frequencies[:both] - 1) < _LARGEST_SHIFT
    frequencies[:both] = np.where(is_same, best.clip(None, fine.k_t / wavenumber(1.0)), frequencies[:both])
    return fine._replace(frequencies=frequencies.tolist())


def _extrapolated_gap(coarse: BandGap, fine: BandGap, levels: Sequence[int], order: float) -> BandGap:
    edges, errors = extrapolated(np.array(coarse[:2]), np.array(fine[:2]), levels, order)
    lower_error, upper_error = (errors + _LEAST_ERROR * edges).tolist()
    return BandGap(float(edges[0]), float(edges[1]), lower_error, upper_error, coarse.is_open and fine.is_open)
