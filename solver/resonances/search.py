"""Where in frequency and angle a solve looks for narrow resonances, and what it finds there on all its meshes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from solver.arrays import Floats
from solver.error_budget import LARGEST_ERROR
from solver.extrapolation import Richardson
from solver.plan import Plan, spans
from solver.reduced import ReducedLevel, Variant
from solver.resonances.following import Coarser, Followed, follow
from solver.resonances.quality_factors import ACCIDENTAL_Q, FOLLOWED_Q, NARROW_Q, SHARP_Q
from solver.resonances.rational import Pole
from solver.resonances.resonance import Resonance, Watch
from solver.resonances.scan import AngleLine, FrequencyLine, Line, Scan
from solver.safety_factors import SafetyFactors

_SCAN_STEP = 10.01
"""In degrees. The first mesh is scanned at angles this far apart, and at those between only beside a resonance. A wider
gap between the angles asked for is looked into only for a goal. It is just over 10, so that steps of 10° pass despite
rounding."""

_ANGLE_MARGIN = 5.0
"""In degrees. Scans go on this far past the angles asked for, since a mesh may misplace a resonance."""

_STEEPEST_MARGIN = 88.0
"""In degrees. That margin ends here, short of grazing, where the renormalisation is singular."""

_SAME_FLANK = 0.01
"""Two models agree on a resonance if S on its flanks differs by less. For a deep one, that is 1% of its width."""


class ResonanceSearch:
    """The first mesh is scanned widely. Finer meshes are scanned only along the lines where it found something."""

    def __init__(self, plan: Plan, watch: Watch) -> None:
        self.plan = plan
        self.watch = watch
        self.scans: list[dict[Line, Scan]] = []
        """For each level, along the lines on or beside which the first has a narrow resonance."""

    def add(self, level: ReducedLevel) -> None:
        if self.scans:
            scans = [Scan(level, line) for line in self.scans[0]]
        else:
            scans = [scan for low, high in self.plan.scanned_bands for scan in self._first_scans(level, low, high)]
        self.scans.append({scan.line: scan for scan in scans})

    @property
    def needs_probes(self) -> bool:
        """Whether finer meshes must be made to hold dark resonances."""
        return any(_has_q_above(SHARP_Q, scan.internal_poles, line) for line, scan in self.scans[0].items())

    def runs_needed(self, level: ReducedLevel) -> int:
        """The fewest of the last level's runs that put its sharp resonances where all of them do.

        Finer meshes must repeat so many, or their resonances could not be compared with this level's.
        """
        least = NARROW_Q if self.watch.traced else SHARP_Q
        flanks = [
            line.waves(pole.centre + pole.half_width * np.array([-1.0, 1.0]))
            for line, scan in self.scans[-1].items()
            for pole in scan.poles
            if line.quality(pole) > least
        ]
        if self.needs_probes or not all(scan.is_fitted for scan in self.scans[-1].values()):
            return level.runs
        if not flanks:
            return 1
        k, angles = np.hstack(flanks)
        responses = level.scattering(k, angles, [Variant(runs) for runs in range(1, level.runs + 1)])
        in_air = np.array([self.plan.renormalised(response, (k, angles)) for response in responses])
        is_displaced = np.abs(in_air - in_air[-1]).max(axis=(1, 2, 3)) > _SAME_FLANK
        return int(np.flatnonzero(is_displaced).max(initial=-1)) + 2

    @property
    def misfitted(self) -> list[Line]:
        """The lines along which the finest level's response could not be fitted, so that poles may be missing."""
        return [line for line, scan in self.scans[-1].items() if not scan.is_fitted]

    def _first_scans(self, level: ReducedLevel, low: float, high: float) -> list[Scan]:
        """The scans of the first mesh, in the band from ``low`` to ``high``, that finer meshes must repeat.

        A resonance is a curve in frequency and angle. So it crosses one of a few coarsely spaced angles, or an end of
        the band. The other angles are fitted only between two coarse ones near which something was found.
        """
        angles = np.unique(self.plan.incidence.angles)
        coarse_angles = _thinned(angles, _SCAN_STEP)
        asked = [k for k in self.plan.wavenumbers.tolist() if low < k < high]
        ends = min(asked), max(asked)
        at_angle = {angle: Scan(level, FrequencyLine(low, high, ends, angle)) for angle in angles.tolist()}
        along_angle = [Scan(level, line) for line in self._angle_lines(ends, low, high)]

        found = [angle for angle in coarse_angles if _is_followed(at_angle[angle])]
        found += [pole.centre for scan in along_angle for pole in _followed_poles(scan)]

        kept = []
        intervals = list(pairwise(coarse_angles)) or [(coarse_angles[0], coarse_angles[0])]
        for start, stop in intervals:
            if any(start - _ANGLE_MARGIN <= angle <= stop + _ANGLE_MARGIN for angle in found):
                kept += [scan for angle, scan in at_angle.items() if start <= angle <= stop and _is_followed(scan)]
        # On a finer mesh, a resonance may cross an end of the band that it only comes near on this one.
        return kept + [scan for scan in along_angle if found or not scan.is_fitted]

    def _angle_lines(self, ends: tuple[float, float], low: float, high: float) -> Iterator[Line]:
        """At the ``ends`` of the frequencies that were asked for within a band, and at any edges there."""
        edges = [k for k in self.watch.edge_wavenumbers if low < k < high]
        for first, last in spans(np.array(self.plan.incidence.angles), np.inf if edges else _SCAN_STEP):
            start = first if first == 0 else min(first, max(first - _ANGLE_MARGIN, -_STEEPEST_MARGIN))
            stop = last if last == 0 else max(last, min(last + _ANGLE_MARGIN, _STEEPEST_MARGIN))
            if first < last:
                yield from (AngleLine(start, stop, (first, last), k) for k in sorted({*ends, *edges}))

    def _followed(self, rule: Richardson | None, factors: SafetyFactors) -> Iterator[Followed]:
        # If the first mesh's probe found no sharp resonance, any that a finer mesh adds is the reduced model's own.
        accidental_q = ACCIDENTAL_Q if self.needs_probes else SHARP_Q
        for line, scan in self.scans[-1].items():
            coarser = Coarser(self.scans[rule.coarse][line], rule, factors) if rule else None
            yield from follow(scan, coarser, accidental_q)

    def position_errors(self, rule: Richardson, factors: SafetyFactors, placed_within: float = np.inf) -> Floats:
        """[wave, incoming port]: the most that S changes if each resonance moves by its uncertainty.

        Only those count that are ``placed_within`` this share of their frequency.
        """
        k, angles = self.plan.wavenumbers, np.array(self.plan.incidence.angles)
        errors = np.zeros((len(k), len(angles), self.plan.sides * len(self.plan.polarizations)))
        for followed in self._followed(rule, factors):
            line = followed.scan.line
            if isinstance(line, FrequencyLine) and followed.uncertainty <= placed_within * followed.centre:
                errors[:, angles == line.angle] += followed.position_error(k)[:, None]
        return errors.clip(max=LARGEST_ERROR).reshape(-1, errors.shape[-1])

    def resonances(self, rule: Richardson | None, factors: SafetyFactors, error_floor: float) -> tuple[Resonance, ...]:
        """Those that may lie among the waves asked for or, if they are traced, beside them."""
        found = [
            followed.resonance(followed.trace(error_floor) if self.watch.traced else None)
            for followed in self._followed(rule, factors)
            if self.watch.traced or followed.is_near_request
        ]
        return tuple(sorted(found, key=lambda resonance: (resonance.angle, resonance.frequency)))


def _has_q_above(least: float, poles: list[Pole], line: Line) -> bool:
    return any(line.quality(pole) > least for pole in poles)


def _followed_poles(scan: Scan) -> list[Pole]:
    return [pole for pole in scan.poles + scan.internal_poles if scan.line.quality(pole) > FOLLOWED_Q]


def _is_followed(scan: Scan) -> bool:
    return bool(_followed_poles(scan)) or not scan.is_fitted


def _thinned(angles: Floats, step: float) -> list[float]:
    """The first and the last, and as few between them as leave no wider ``step``, where the angles allow."""
    kept = [float(angles[0])]
    for angle, following in pairwise([*angles[1:].tolist(), np.inf]):
        if following - kept[-1] > step:
            kept.append(angle)
    return kept
