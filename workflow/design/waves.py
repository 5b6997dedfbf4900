"""The incident waves that a design solves for: those of each check, and how few solves can cover them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.goals.limit import Check
from analysis.search.samples import Sampling
from solver.floquet import onsets
from unitcells.cell import Cell, Incidence

SPARSE = Sampling(sparse=True)
DENSE = Sampling(sparse=False)

WIDEST_SHARED_BAND = 4
"""The ratio of frequencies, two octaves, up to which a solve is extended downwards to serve another check. A lower
frequency is slow to settle at the Bloch wavenumbers of the higher ones."""

_NARROW_SPAN = 0.1
_NARROW_POINTS, _WIDE_POINTS = 41, 101
"""A figure that spans up to ±10% round one frequency has the first number of points, which puts them 0.5% apart or
less. Any other has the second."""

SHORT_OF_ONSET = 0.93
"""A figure stops at this share of the first grating lobe's onset. An order that nearly propagates has to be solved
for too, which would make the solve costlier for the sake of a figure."""

DECIMALS = 9
"""Frequencies are rounded as the checks' samples are, so that one which both have is solved once."""


def waves_of(check: Check, sampling: Sampling) -> Incidence:
    """The waves at which a check is tested."""
    frequencies = sampling.frequencies(check.limit.reach)
    angles = sampling.angles(check.limit.reach)
    return Incidence(tuple(frequencies), tuple(angles), (check.polarization,), check.azimuth)


def shared_waves(checks: Sequence[Check], sampling: Sampling) -> list[Incidence]:
    """The waves of as few solves as cover all the checks. A solve has one azimuth."""
    solves = []
    for azimuth in dict.fromkeys(check.azimuth for check in checks):
        solves += _merged([waves_of(check, sampling) for check in checks if check.azimuth == azimuth])
    return solves


def _merged(wanted: Sequence[Incidence]) -> list[Incidence]:
    """From the steepest on, each set of waves joins the first solve that may serve it, or else starts a new one."""
    solves: list[Incidence] = []
    for waves in sorted(wanted, key=_steepness, reverse=True):
        for n, solve in enumerate(solves):
            if _may_serve(solve, waves):
                solves[n] = joined(solve, waves)
                break
        else:
            solves.append(waves)
    return solves


def _steepness(waves: Incidence) -> tuple[float, float]:
    return max(map(abs, waves.angles)), max(waves.frequencies)


def _may_serve(steeper: Incidence, wanted: Incidence) -> bool:
    """A higher frequency is never added, since it might have a grating lobe at the steeper angles."""
    highest = max(steeper.frequencies)
    lowest = min(*steeper.frequencies, highest / WIDEST_SHARED_BAND)
    return lowest <= min(wanted.frequencies) and max(wanted.frequencies) <= highest


def joined(first: Incidence, second: Incidence) -> Incidence:
    """The waves of one solve that covers both. They must have the same azimuth."""
    return replace(
        first,
        frequencies=tuple(sorted({*first.frequencies, *second.frequencies})),
        angles=tuple(sorted({*first.angles, *second.angles})),
        polarizations=tuple(sorted({*first.polarizations, *second.polarizations})),
    )


def covers(solved: Incidence, wanted: Incidence) -> bool:
    return (
        solved.azimuth == wanted.azimuth
        and set(solved.frequencies) >= set(wanted.frequencies)
        and set(solved.angles) >= set(wanted.angles)
        and set(solved.polarizations) >= set(wanted.polarizations)
    )


def frequencies_around(cell: Cell, waves: Incidence, span: float) -> tuple[float, ...]:
    """Frequencies for a figure, to the share ``span`` beyond each end of the band.

    They bring in no grating lobe, and stay within any Touchstone files of the parts.
    """
    low, high = min(waves.frequencies), max(waves.frequencies)
    count = _NARROW_POINTS if low == high and span <= _NARROW_SPAN else _WIDE_POINTS
    frequencies = np.linspace(low * (1 - span), high * (1 + span), count).round(DECIMALS)
    onset = onsets(cell, waves).min()
    end = SHORT_OF_ONSET * onset if high < onset else high
    first, last = cell.known_band
    return tuple(frequencies[(frequencies < end) & (first <= frequencies) & (frequencies <= last)].tolist())
