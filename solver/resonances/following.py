"""Following a narrow resonance from mesh to mesh: pole tracking, with Richardson extrapolation.

Near a pole with the centre x₀ and the half-width w, a response is

    S(x) ≈ background + residue / (x - x₀ - j w)

which traces a circle as x passes. The resonance's poles on two levels are matched. Richardson's rule is then applied
to x₀, to log w, and to S at equal values of (x - x₀)/w.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.error_budget import LARGEST_ERROR
from solver.extrapolation import CayleyTransform, Richardson
from solver.fields.model import DETUNING
from solver.resonances.quality_factors import NARROW_Q
from solver.resonances.rational import Pole
from solver.resonances.resonance import Resonance, Trace, frequency_of
from solver.resonances.scan import AngleLine, FrequencyLine, Scan, is_same, match
from solver.safety_factors import SafetyFactors

_FAINT_DEPTH = 0.02
"""A resonance that only one mesh has is left out if it is shallower. With less, noise would raise warnings."""

_OFFSETS = np.tan(np.linspace(-1, 1, 49) * np.radians(86))
"""The points of a trace, in half-widths from the centre. They lie 7° apart round the resonance's circle."""

_FREQUENCY_DECIMALS = 10
"""Frequencies in GHz are rounded to so many decimals, so that one that was asked for comes back as it was given."""

_LEAST_STEP_SHARE = 0.5
"""Against the method of moments, extrapolated resonances were off by up to this share of their step."""

_GUIDED_ON_MESH = 0.2
"""The share of a guided mode's energy that is taken to lie on the mesh, beside the metal. The rest is exact."""

_UNMATCHED_SHARE = 1 / 3
"""A pole that only one mesh has is uncertain by this share of the largest shift between meshes."""

_OVERLAP = 4
"""In half-widths. Out to here, the points of a trace still lie at most two half-widths apart."""


@dataclass(frozen=True)
class Coarser:
    """The scan of the coarser of two levels, and how it is extrapolated with the finer."""

    scan: Scan
    rule: Richardson
    factors: SafetyFactors

    @property
    def step_share(self) -> float:
        """The part of a resonance's own extrapolation step that is uncertain."""
        return max(self.factors.step, _LEAST_STEP_SHARE)


@dataclass(frozen=True)
class Followed:
    """A resonance's ``pole`` on the finest level's ``scan``, and its ``partner`` on any ``coarser`` level."""

    scan: Scan
    pole: Pole
    coarser: Coarser | None = None
    partner: Pole | None = None

    @property
    def centre(self) -> float:
        if self.coarser and self.partner:
            return self.coarser.rule.limit(self.partner.centre, self.pole.centre)
        return self.pole.centre

    @property
    def half_width(self) -> float:
        """Widths are extrapolated in proportion, which keeps them positive."""
        if self.coarser and self.partner:
            return np.exp(self.coarser.rule.limit(np.log(self.partner.half_width), np.log(self.pole.half_width)))
        return self.pole.half_width

    @property
    def uncertainty(self) -> float:
        """Of its centre."""
        line = self.scan.line
        if not (self.coarser and self.partner):
            return _UNMATCHED_SHARE * line.largest_shift(self.pole.centre)
        from_step = self.coarser.step_share * abs(self.centre - self.pole.centre)
        if not isinstance(line, FrequencyLine):
            return from_step
        is_internal = any(is_same(self.pole, own) for own in self.scan.internal_poles)
        detuning = self.coarser.factors.detuning * DETUNING * (1.0 if is_internal else _GUIDED_ON_MESH)
        return float(np.hypot(from_step, detuning * self.centre))

    @property
    def depths(self) -> Floats:
        """For each incoming port, the most that it changes any coefficient."""
        return (np.abs(self.pole.residue).max(axis=0) / self.pole.half_width).clip(max=LARGEST_ERROR)

    @property
    def is_near_request(self) -> bool:
        """Whether it may show among the waves that were asked for, or between them."""
        first, last = self.scan.line.asked
        reach = self.uncertainty + self.half_width * _OFFSETS[-1]
        return first - reach <= self.centre <= last + reach

    def position_error(self, x: Floats) -> Floats:
        """[point, incoming port]: the most that S changes at ``x`` if the resonance moves by its uncertainty."""
        offsets = x - complex(self.centre, self.half_width)
        reach = self.uncertainty
        # The worst move is to either end of the range, or as near to the point as the range allows.
        moves = np.array([np.full_like(x, -reach), np.full_like(x, reach), offsets.real.clip(-reach, reach)])
        change = self.half_width * np.abs(1 / (offsets - moves) - 1 / offsets).max(axis=0)
        return np.outer(change, self.depths)

    def resonance(self, trace: Trace | None) -> Resonance:
        along_angle = isinstance(self.scan.line, AngleLine)
        unit = 1.0 if along_angle else frequency_of(1.0)
        k, angle = self.scan.line.waves(np.array(self.centre))
        return Resonance(
            frequency=round(frequency_of(float(k)), _FREQUENCY_DECIMALS),
            angle=float(angle),
            along_angle=along_angle,
            width=2 * self.half_width * unit,
            uncertainty=self.uncertainty * unit,
            depth=self.depths,
            unresolved=self.coarser is not None and self.partner is None and self.is_near_request,
            trace=trace,
        )

    def trace(self, error_floor: float) -> Trace:
        """The response across it. ``error_floor`` is the error that is left in any S, times cos θ."""
        line = self.scan.line
        poles = [self.partner or self.pole, self.pole]
        on_levels = np.array([pole.centre + pole.half_width * _OFFSETS for pole in poles])
        # Further out, the samples of a specification take over.
        is_kept = np.abs(_OFFSETS) * NARROW_Q <= 2 * line.quality(self.pole)
        is_kept &= ((on_levels >= line.low) & (on_levels <= line.high)).all(axis=0)
        on_coarse, on_fine = on_levels[:, is_kept]

        waves = self.scan.renormalised(on_fine)
        error = np.tile(self.depths, (len(waves), 1))
        if self.coarser and self.partner:
            best = _limit(self.coarser.scan.renormalised(on_coarse), waves, self.coarser.rule)
            cosines = np.cos(np.radians(line.waves(on_fine)[1]))
            error = self.coarser.step_share * np.abs(best - waves).max(axis=1) + error_floor / cosines[:, None]
            waves = best
        k, angles = line.waves(self.centre + self.half_width * _OFFSETS[is_kept])
        return Trace(frequency_of(k).round(_FREQUENCY_DECIMALS), angles, waves, error)


def follow(scan: Scan, coarser: Coarser | None, accidental_q: float) -> Iterator[Followed]:
    """The narrow resonances of the finest level's ``scan``.

    An internal one that the ``coarser`` level lacks is dropped if its Q is above ``accidental_q``. A guided mode is
    dropped only if it overlaps one that both levels have.
    """
    line = scan.line
    partners = match(scan.poles, coarser.scan.poles if coarser else [], line)
    accidental = [pole for pole in scan.internal_poles if line.quality(pole) > accidental_q]
    confirmed = [pole for pole, partner in zip(scan.poles, partners, strict=True) if partner]
    for pole, partner in zip(scan.poles, partners, strict=True):
        is_unconfirmed = coarser is not None and partner is None
        if is_unconfirmed and any(_is_covered_by(other, pole) for other in confirmed):
            continue
        may_be_spurious = pole.depth < _FAINT_DEPTH or any(is_same(pole, own) for own in accidental)
        if line.quality(pole) > NARROW_Q and not (is_unconfirmed and may_be_spurious):
            yield Followed(scan, pole, coarser, partner)


def _is_covered_by(confirmed: Pole, pole: Pole) -> bool:
    """Whether the trace across a confirmed pole shows another too. A fit splits overlapping modes in no certain way."""
    overlaps = abs(pole.centre - confirmed.centre) < _OVERLAP * confirmed.half_width
    return overlaps and pole.half_width > confirmed.half_width / _OVERLAP


def _limit(coarse: Complexes, fine: Complexes, rule: Richardson) -> Complexes:
    """Of S [point, outgoing wave, incoming port]. Its square, specular block is extrapolated as a Cayley transform."""
    ports = fine.shape[-1]
    specular = [coarse[:, :ports], fine[:, :ports]]
    cayley = CayleyTransform(specular)
    best = rule.limit(coarse, fine)
    best[:, :ports] = cayley.scattering(rule.limit(*map(cayley.admittance, specular)))
    return best
