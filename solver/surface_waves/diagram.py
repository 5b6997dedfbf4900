"""The dispersion diagram round the irreducible Brillouin zone, and the gaps between its bands.

At each wave vector, the n-th lowest bound wave belongs to band n, since a band can only come or go at the light line or
at the top of the diagram. A *gap* lies between two bands. Leaky waves, which are faster than light, do not close it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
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

_BESIDE_THE_LIGHT_LINE = np.geomspace(0.3, 1.5 * LEAST_DECAY, 10)
"""Rates of decay over k. Near the light line, a step in frequency would pass all of them."""

_SAMPLES_ON_LIGHT_LINE, _SAMPLES_BEYOND = 20, 14
"""The wave vectors on a ray: as far as the light line is in the diagram, and from there to the zone's edge."""

_LEAST_ERROR = 0.003
"""As a share of a gap's edge: what the sampling of the zone and the reduced model add to the mesh's error."""

_LARGEST_SHIFT = 0.06
"""As a share. Two meshes' waves that lie further apart may not be the same wave, and are not extrapolated."""

AZIMUTH_STEP = 15.0
"""In degrees, between the rays of a whole diagram. A gap's edge may lie in any direction."""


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
    """The ``rays`` run from Γ to each of the points on the zone's ``boundary``."""

    highest: float
    boundary: list[Point]
    rays: list[list[Sample]]
    steps: list[BandGap]
    """From the top of each band to the bottom of the next. Where the two overlap, ``upper`` is below ``lower``."""
    lowest: float = 0.0
    """The frequency below which the board's materials or parts are not known."""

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


def diagram(solver: RaySolver, levels: Sequence[int], azimuth_step: float = AZIMUTH_STEP) -> Diagram:
    """Extrapolated from two mesh levels; or on one, with no error of the mesh."""
    found = [_on_level(solver, level, azimuth_step) for level in levels]
    rays, steps = found[-1].rays, found[-1].steps
    if len(found) > 1:
        coarse, order = found[0], solver.plan(0.0).convergence_order
        rays = [_extrapolated_ray(*pair, levels, order) for pair in zip(coarse.rays, rays, strict=True)]
        steps = [_extrapolated_gap(*pair, levels, order) for pair in zip(coarse.steps, steps, strict=False)]

    # Below a table its first row was used, which keeps the bands in order. Nothing is said of those frequencies.
    known = solver.mesh.cell.known_band[0]
    steps = [gap._replace(lower=max(gap.lower, known)) for gap in steps if gap.upper > known]
    return Diagram(solver.band[1], found[-1].boundary, rays, steps, known)


def _on_level(solver: RaySolver, level: int, azimuth_step: float) -> Diagram:
    lowest, highest = wavenumber(np.array(solver.band)).tolist()
    boundary = Zone(solver.mesh.cell, highest).boundary(azimuth_step)
    wanted = [(point.azimuth, run_wavenumbers(_FIRST_RUN_SHARE * highest, point.k_t)) for point in boundary]
    solved = zip(solver.rays(level, wanted), boundary, strict=True)
    rays = [_along(ray, point.k_t, lowest, highest) for ray, point in solved]
    return Diagram(solver.band[1], boundary, rays, _steps(rays, solver.band[1]))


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


def _steps(rays: Sequence[Sequence[Sample]], highest: float) -> list[BandGap]:
    """A band that is missing where the light line is above the diagram has left through its top."""
    beyond = [sample for ray in rays for sample in ray if sample.k_t >= wavenumber(highest)]
    steps = []
    for band in range(min(len(sample.frequencies) for sample in beyond)):
        tops = np.array([max(_band(ray, band)) for ray in rays])
        bottoms = np.array([min(_band(ray, band + 1), default=highest) for ray in rays])
        errors = _missed_between(tops), _missed_between(-bottoms)
        steps.append(BandGap(float(tops.max()), float(bottoms.min()), *errors, is_open=bool(bottoms.min() == highest)))
    return steps


def _band(ray: Sequence[Sample], band: int) -> list[float]:
    return [sample.frequencies[band] for sample in ray if len(sample.frequencies) > band]


def _missed_between(by_ray: Floats) -> float:
    """How much higher a parabola through the highest of these and its neighbours may rise between two rays.

    Its peak lies within half a step of a ray, and so at most an eighth of its second difference above that.
    """
    if len(by_ray) < 3:
        return 0.0
    middle = int(np.clip(by_ray.argmax(), 1, len(by_ray) - 2))
    return float(abs(np.diff(by_ray[middle - 1 : middle + 2], 2)[0]) / 8)


def _extrapolated_ray(coarse: list[Sample], fine: list[Sample], levels: Sequence[int], order: float) -> list[Sample]:
    at = {sample.k_t: sample for sample in coarse}
    return [_extrapolated_sample(at.get(sample.k_t), sample, levels, order) for sample in fine]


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
    """Where the meshes disagree on an edge, that which leaves the narrower gap is taken."""
    before, after = np.array(coarse[:2]), np.array(fine[:2])
    edges, errors = extrapolated(before, after, levels, order)
    narrower = max(coarse.lower, fine.lower), min(coarse.upper, fine.upper)
    edges = np.where(np.abs(before / after - 1) < _LARGEST_SHIFT, edges, narrower)
    lower_error, upper_error = (errors + _LEAST_ERROR * edges + (fine.lower_error, fine.upper_error)).tolist()
    return BandGap(float(edges[0]), float(edges[1]), lower_error, upper_error, coarse.is_open and fine.is_open)
