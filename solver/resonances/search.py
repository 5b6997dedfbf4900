"""Finding the narrow resonances on each level of the mesh, and extrapolating them.

Each mesh puts a resonance in a slightly different place. If that difference is more than its width, extrapolating S at
a fixed frequency leaves a ghost where each mesh put it, and nothing where it belongs. So the poles are matched from
level to level, and Richardson's rule is applied to their positions, and to S at corresponding points across them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.arrays import Complexes, Floats
from solver.error_budget import SafetyFactors
from solver.extrapolation import Forms, Richardson
from solver.fields.model import DETUNING
from solver.plan import WINDOW, Excitation, Plan, spans
from solver.reduced import ReducedLevel
from solver.resonances.rational import Pole
from solver.resonances.resonance import Resonance, Trace, Watch
from solver.resonances.scan import AngleLine, FrequencyLine, Line, Scan, is_same, match
from unitcells.cell import wavenumber

# Half-widths, as shares of a line's scale, which along frequency is the frequency itself.
NARROW = 0.005
"""A specification's samples are this far apart, so they show any resonance that is broader."""

_FOLLOWED = 0.01
"""On the first mesh, whose widths are rough, resonances up to this are followed to the finer ones."""

_SHARP = 0.001
"""Below this, a resonance may be too weakly coupled for plane waves alone to bring it into the model."""

_ACCIDENTAL = 1e-6
"""A pole that is narrower, and that the mesh before lacks, is a mode that only the mesh's own asymmetry lets in. If the
first mesh's probe found no sharp resonance, then any sharp one that a finer mesh adds is spurious."""

_SCAN_STEP = 10.01
"""In degrees. The first mesh is scanned at angles this far apart, and at those between only beside a resonance. Between
angles that were asked for and lie further apart, the model has not been checked."""

_LARGEST_ANGLE_SHIFT = 10.0
"""In degrees, between two meshes."""

_FAINT = 0.02
"""The depth below which a resonance that is not confirmed is left out."""

_OFFSETS = np.tan(np.linspace(-1, 1, 49) * np.radians(86))
"""In half-widths, points that lie 7° apart round a resonance's circle. They find its extremes within 0.1% of its
depth."""

_LEAST_STEP_SHARE = 0.5
"""Against the method of moments, extrapolated resonances were off by up to this share of their step."""

_GUIDED_ON_MESH = 0.2
"""The share of a guided mode's energy that is taken to lie on the mesh, beside the metal. The rest is exact."""

_WARP_REACH = 3.0
"""The frequency axis is bent over this many times the distance by which a resonance has to be moved."""


@dataclass(frozen=True)
class _Followed:
    """One resonance: its pole on the coarser of the two levels that are extrapolated, if it has one, and on the
    finer."""

    line: Line
    coarse: Pole | None
    fine: Pole
    position: complex
    uncertainty: float


class ResonanceSearch:
    def __init__(self, plan: Plan, watch: Watch) -> None:
        self.plan, self.watch = plan, watch
        self.lines: list[Line] = []
        """Those on which the first mesh has a narrow resonance, or may have."""
        self.scans: list[dict[Line, Scan]] = []
        """For each level."""

    def add(self, level: ReducedLevel) -> None:
        if self.scans:
            self.scans.append({line: Scan(level, line) for line in self.lines})
        else:
            self.scans.append(self._first_scans(level))
            self.lines = list(self.scans[0])

    @property
    def needs_probes(self) -> bool:
        """Whether finer meshes must be made to hold dark resonances."""
        return any(_narrower(scan.fixed_poles, scan.line, _SHARP) for scan in self.scans[0].values())

    @property
    def needs_every_run(self) -> bool:
        """Whether all meshes must have the same Bloch vectors, so that their resonances can be compared."""
        width = NARROW if self.watch.traced else _SHARP
        return self.needs_probes or any(_narrower(scan.poles, scan.line, width) for scan in self.scans[0].values())

    def _first_scans(self, level: ReducedLevel) -> dict[Line, Scan]:
        """A resonance is a curve in frequency and angle. It crosses one of a few angles, or an end of the band."""
        angles, kept = np.unique(self.plan.incidence.angles), {}
        anchors = _thinned(angles, _SCAN_STEP)
        for low, high in self.plan.windows:
            scans = {angle: Scan(level, FrequencyLine(low, high, angle)) for angle in angles.tolist()}
            found = [angle for angle in anchors if _followed_poles(scans[angle])]
            for line in self._angle_lines(low, high):
                scan = Scan(level, line)
                if poles := _followed_poles(scan):
                    found += [pole.centre for pole in poles]
                    kept[line] = scan
            for start, stop in list(pairwise(anchors)) or [(anchors[0], anchors[0])]:
                if any(start <= angle <= stop for angle in found):
                    near = [scan for angle, scan in scans.items() if start <= angle <= stop]
                    kept |= {scan.line: scan for scan in near if _followed_poles(scan)}
        return kept

    def _angle_lines(self, low: float, high: float) -> list[Line]:
        """At the ends of the frequencies within this window, and at any edges there."""
        asked = [k for k in self.plan.wavenumbers.tolist() if low < k < high]
        edges = [k for k in map(wavenumber, self.watch.edges) if low < k < high]
        return [
            AngleLine(first, last, k)
            for k in sorted({min(asked), max(asked), *edges})
            for first, last in spans(np.array(self.plan.incidence.angles), _SCAN_STEP)
            if first < last
        ]

    def warps(self, rule: Richardson) -> Iterator[tuple[float, list[dict[Excitation, Floats]]]]:
        """Each angle at which the levels' narrow poles of S in the fixed impedance lie apart.

        With it come, for each level and family, the wavenumbers at which to take S in place of those asked for. They
        bring each pole to its extrapolated position, and change nothing far from it. The change falls with the mesh's
        own error, so that extrapolation removes it, and S stays passive and reciprocal.
        """
        k, families = self.plan.wavenumbers, self.plan.families
        by_angle: dict[float, list[tuple[Pole, float, Floats]]] = {}
        for line in self.lines:
            if isinstance(line, FrequencyLine):
                by_angle.setdefault(line.angle, []).extend(self._misplaced(line, rule))
        for angle, poles in by_angle.items():
            if poles:
                on_levels: list[dict[Excitation, Floats]] = [{} for _ in self.scans]
                for family in families:
                    shifts = _warp(k, [own for own in poles if self._is_in(family, own[0])], len(self.scans))
                    for wavenumbers, shift in zip(on_levels, shifts, strict=True):
                        wavenumbers[family] = k + shift
                yield angle, on_levels

    def _misplaced(self, line: Line, rule: Richardson) -> Iterator[tuple[Pole, float, Floats]]:
        """Each such pole on the finest level, where it belongs, and how far from there it lies on each level."""
        poles = self.scans[-1][line].fixed_poles
        matches = [match(poles, scans[line].fixed_poles, _largest_shifts(line, poles)) for scans in self.scans]
        for pole, on_levels in zip(poles, zip(*matches, strict=True), strict=True):
            coarse = on_levels[rule.coarse]
            if coarse is None or pole.half_width > _FOLLOWED * pole.centre:
                continue
            centre = rule.limit(coarse.centre, pole.centre)
            expected = (pole.centre - centre) * rule.errors / rule.errors[-1]
            shifts = np.array(
                [own.centre - centre if own else guess for own, guess in zip(on_levels, expected, strict=True)]
            )
            if abs(shifts[rule.coarse]) > pole.half_width / 2:
                yield pole, centre, shifts

    def _is_in(self, family: Excitation, pole: Pole) -> bool:
        ports = self.plan.sides * len(family.modes)
        own = pole.residue * self.plan.embedded(np.ones((ports, ports), complex), family)
        return bool(np.abs(own).max() > 1e-3 * np.abs(pole.residue).max())

    def _followed(self, rule: Richardson | None, factors: SafetyFactors) -> Iterator[_Followed]:
        for line in self.lines:
            poles = self.scans[-1][line].poles
            narrow = _narrower(poles, line, NARROW)
            if rule is None:
                yield from (_Followed(line, None, pole, pole.position, _unknown(line, pole)) for pole in narrow)
                continue
            matches = match(poles, self.scans[rule.coarse][line].poles, _largest_shifts(line, poles))
            for pole, coarse in zip(poles, matches, strict=True):
                if not any(pole is own for own in narrow):
                    continue
                if coarse is not None:
                    yield self._extrapolated(line, coarse, pole, rule, factors)
                elif pole.depth > _FAINT and not self._is_accidental(pole, self.scans[-1][line]):
                    yield _Followed(line, None, pole, pole.position, _unknown(line, pole))

    def _is_accidental(self, pole: Pole, scan: Scan) -> bool:
        """Whether a pole that the coarser mesh lacks may be dropped. A guided mode, which the ports close, never is."""
        width = _ACCIDENTAL if self.needs_probes else _SHARP
        return any(is_same(pole, own) for own in _narrower(scan.fixed_poles, scan.line, width))

    def _extrapolated(
        self, line: Line, coarse: Pole, fine: Pole, rule: Richardson, factors: SafetyFactors
    ) -> _Followed:
        centre = rule.limit(coarse.centre, fine.centre)
        # Widths are extrapolated in proportion, which keeps them positive.
        half_width = np.exp(rule.limit(np.log(coarse.half_width), np.log(fine.half_width)))
        uncertainty = _step_share(factors) * abs(centre - fine.centre)
        if isinstance(line, FrequencyLine):
            uncertainty = np.hypot(uncertainty, factors.detuning * DETUNING * centre * self._on_mesh(fine, line))
        return _Followed(line, coarse, fine, complex(centre, np.copysign(half_width, fine.position.imag)), uncertainty)

    def _on_mesh(self, pole: Pole, line: Line) -> float:
        """How much of a resonance's frequency depends on the mesh."""
        is_of_metal = any(is_same(pole, own) for own in self.scans[-1][line].fixed_poles)
        return 1.0 if is_of_metal else _GUIDED_ON_MESH

    def position_errors(self, rule: Richardson, factors: SafetyFactors) -> Floats:
        """[frequency, angle, incoming port]: the most that S changes if each resonance moves by its uncertainty."""
        k, angles = self.plan.wavenumbers, np.array(self.plan.incidence.angles)
        errors = np.zeros((len(k), len(angles), self.plan.sides * len(self.plan.polarizations)))
        for own in self._followed(rule, factors):
            if isinstance(own.line, FrequencyLine):
                offsets, reach = k - own.position, own.uncertainty
                moves = [np.full_like(k, -reach), np.full_like(k, reach), offsets.real.clip(-reach, reach)]
                change = np.abs(1 / (offsets - np.array(moves)) - 1 / offsets).max(axis=0) * abs(own.position.imag)
                errors[:, angles == own.line.angle] += (change[:, None] * _depths(own.fine))[:, None]
        return errors.clip(None, 2)

    def resonances(self, rule: Richardson | None, factors: SafetyFactors, floor: float) -> tuple[Resonance, ...]:
        """Those that may lie among the waves asked for or, if they are traced, beside them.

        ``floor`` is the error that is left in any S, times cos θ.
        """
        found = []
        for own in self._followed(rule, factors):
            line, along_angle = own.line, isinstance(own.line, AngleLine)
            if not (self.watch.traced or self._is_near_request(own)):
                continue
            unit = 1.0 if along_angle else 1 / wavenumber(1.0)
            k, angle = line.waves(np.array(own.position.real))
            resonance = Resonance(
                frequency=round(float(k) / wavenumber(1.0), 10),
                angle=float(angle),
                along_angle=along_angle,
                width=2 * abs(own.position.imag) * unit,
                uncertainty=own.uncertainty * unit,
                depth=_depths(own.fine),
                confirmed=own.coarse is not None or rule is None or not self._is_near_request(own),
                trace=self._trace(own, rule, factors, floor) if self.watch.traced else None,
            )
            found.append(resonance)
        return tuple(sorted(found, key=lambda resonance: (resonance.angle, resonance.frequency)))

    def _is_near_request(self, own: _Followed) -> bool:
        if isinstance(own.line, AngleLine):
            return True
        reach = own.uncertainty + abs(own.position.imag) * _OFFSETS[-1]
        return own.line.low * (1 + WINDOW) - reach <= own.position.real <= own.line.high / (1 + WINDOW) + reach

    def _trace(self, own: _Followed, rule: Richardson | None, factors: SafetyFactors, floor: float) -> Trace:
        line = own.line
        poles = [own.fine] if own.coarse is None else [own.coarse, own.fine]
        on_levels = np.array([pole.centre + pole.half_width * _OFFSETS for pole in poles])
        # Further out, the samples of a specification take over.
        is_kept = np.abs(_OFFSETS) * own.fine.half_width <= 2 * NARROW * line.scale(own.fine.centre)
        is_kept &= ((on_levels >= line.low) & (on_levels <= line.high)).all(axis=0)
        k, angles = line.waves(own.position.real + abs(own.position.imag) * _OFFSETS[is_kept])

        waves = self.scans[-1][line].waves_in_air(on_levels[-1, is_kept])
        error = np.broadcast_to(_depths(own.fine), (len(k), waves.shape[-1]))
        if rule is not None and own.coarse is not None:
            best = _limit(self.scans[rule.coarse][line].waves_in_air(on_levels[0, is_kept]), waves, rule)
            cosines = np.cos(np.radians(line.waves(on_levels[-1, is_kept])[1]))
            waves, error = best, _step_share(factors) * np.abs(best - waves).max(axis=1) + floor / cosines[:, None]
        return Trace((k / wavenumber(1.0)).round(10), angles, waves, np.array(error))


def _step_share(factors: SafetyFactors) -> float:
    """The part of a resonance's own extrapolation step that is uncertain. No change between steps is known for it."""
    return max(factors.step, _LEAST_STEP_SHARE)


def _limit(coarse: Complexes, fine: Complexes, rule: Richardson) -> Complexes:
    """Of waves [point, outgoing wave, incoming port]. Those among the ports are extrapolated in their lossless form."""
    ports, best = fine.shape[-1], rule.limit(coarse, fine)
    forms = Forms(np.array([coarse[:, :ports], fine[:, :ports]]))
    best[:, :ports] = forms.scattering(rule.limit(forms.form(coarse[:, :ports]), forms.form(fine[:, :ports])))
    return best


def _warp(k: Floats, poles: list[tuple[Pole, float, Floats]], levels: int) -> Floats:
    """[level, point], by Shepard's interpolation: each pole's own shift at that pole, and none far from all of them."""
    moved, total = np.zeros((levels, len(k))), np.ones_like(k)
    for _, centre, shifts in poles:
        weight = 1 / (((k - centre) / (_WARP_REACH * np.abs(shifts).max())) ** 4 + 1e-60)
        moved, total = moved + np.outer(shifts, weight), total + weight
    return moved / total


def _depths(pole: Pole) -> Floats:
    """For each incoming port."""
    return (np.abs(pole.residue).max(axis=0) / pole.half_width).clip(None, 2)


def _narrower(poles: list[Pole], line: Line, half_width: float) -> list[Pole]:
    return [pole for pole in poles if pole.half_width < half_width * line.scale(pole.centre)]


def _followed_poles(scan: Scan) -> list[Pole]:
    return _narrower(scan.poles + scan.fixed_poles, scan.line, _FOLLOWED)


def _largest_shifts(line: Line, poles: list[Pole]) -> Floats:
    if isinstance(line, AngleLine):
        return np.full(len(poles), _LARGEST_ANGLE_SHIFT)
    return WINDOW * np.array([pole.centre for pole in poles])


def _unknown(line: Line, pole: Pole) -> float:
    """The uncertainty of a pole that only one mesh has."""
    return float(_largest_shifts(line, [pole])[0]) / 3


def _thinned(angles: Floats, step: float) -> list[float]:
    """The first and the last, and as few between them as leave no wider ``step``, where the angles allow."""
    kept = [float(angles[0])]
    for angle, following in pairwise([*angles[1:].tolist(), np.inf]):
        if following - kept[-1] > step:
            kept.append(angle)
    return kept
