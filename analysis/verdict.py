"""Whether a board meets its goal, and where it comes nearest to missing it."""

from collections.abc import Sequence

from analysis.arrays import Response
from analysis.goals.limit import Check, Responses
from analysis.metrics import Result
from analysis.resonances import Tested, tested

_USUAL_DIGITS, _MOST_DIGITS = 3, 6


class Verdict(Result):
    met: bool
    met_with_error: bool
    measure: str
    unit: str
    worst: float
    worst_with_error: float
    limit: float
    text: str
    margin: float | None = None
    """The share of the limit's own scale that is to spare; below 0 if it is missed."""
    freq_ghz: float | None = None
    theta_deg: float | None = None
    polarization: str | None = None
    azimuth_deg: float | None = None
    in_doubt: bool = False
    """Whether twice the estimated error could change the outcome."""
    missed_with_error: bool = False
    """Whether it is missed even with the numerical error taken off."""
    missed_at_normal: bool = False
    """Whether that is so at normal incidence."""
    resonance: str = ""
    """The narrow resonance that the worst value lies on, or that puts a pass in doubt."""
    state: str = ""
    """That of the board, if it has states. A limit that joins several names them in its measure."""

    @property
    def outcome(self) -> str:
        if not self.met:
            return "missed"
        return "met" if self.met_with_error else "met, though not beyond the numerical error"

    @property
    def details(self) -> str:
        """The worst value, its limit, and the wave that gives it."""
        azimuth = f", azimuth {self.azimuth_deg:g}°" if self.azimuth_deg else ""
        state = f", in the state {self.state}" if self.state else ""
        with_error = with_unit(self.worst_with_error, self.unit, self.digits)
        wave = f", at {self.freq_ghz:.5g} GHz, {self.theta_deg:.4g}°, {self.polarization}{azimuth}"
        return (
            f"{self.value} ({with_error} with the error added), against a limit of "
            f"{with_unit(self.limit, self.unit)}{wave if self.polarization else ''}{state}"
        ) + (f", because of {self.resonance}" if self.resonance else "")

    @property
    def digits(self) -> int:
        """The figures to which its values are given: enough to show on which side of the limit each lies."""
        for digits in range(_USUAL_DIGITS, _MOST_DIGITS):
            values = (self.worst, self.worst_with_error)
            if all((float(f"{value:.{digits}g}") - self.limit) * (value - self.limit) > 0 for value in values):
                return digits
        return _MOST_DIGITS

    @property
    def value(self) -> str:
        return f"{self.measure} {with_unit(self.worst, self.unit, self.digits)}"


def judge(checks: Sequence[Check], responses: Responses) -> Verdict:
    return deciding(judge_each(checks, responses))


def deciding(verdicts: Sequence[Verdict]) -> Verdict:
    """That with the least margin, unless it is met and the error leaves another one in doubt."""
    return min(verdicts, key=lambda verdict: (verdict.met, verdict.met_with_error, verdict.margin))


def judge_each(checks: Sequence[Check], responses: Responses) -> list[Verdict]:
    return [_judged(check, response) for check, response in zip(checks, responses, strict=True)]


def _judged(check: Check, response: Response) -> Verdict:
    limit = check.limit
    parts = tested(limit, response)
    decisive = max(parts, key=lambda part: part.most)
    most, with_error = decisive.most, max(part.at_most() for part in parts)
    worst, at_most, bound = (float(f"{limit.shown(value):.12g}") for value in (most, with_error, 0.0))
    verdict = Verdict(
        met=bool(most <= 0),
        met_with_error=bool(with_error <= 0),
        measure=limit.measure,
        unit=limit.unit,
        worst=worst,
        worst_with_error=at_most,
        limit=bound,
        text="",
        margin=-most,
        freq_ghz=decisive.frequencies[decisive.worst],
        theta_deg=decisive.angles[decisive.worst],
        polarization=None if limit.needs_surface_waves else check.polarization,
        azimuth_deg=check.azimuth,
        in_doubt=max(part.at_least(2) for part in parts) <= 0 < max(part.at_most(2) for part in parts),
        missed_with_error=any(part.at_least() > 0 for part in parts),
        missed_at_normal=any(part.at_least(at_normal=True) > 0 for part in parts),
        resonance=_cause(parts, decisive),
        state=check.state,
    )
    return verdict.model_copy(update={"text": f"goal {verdict.outcome}: {verdict.details}"})


def _cause(parts: Sequence[Tested], decisive: Tested) -> str:
    """The resonance on which the worst value lies, or else one that could break the limit by more."""
    if decisive.resonance:
        return decisive.resonance.description
    frequency, angle = decisive.frequencies[decisive.worst], decisive.angles[decisive.worst]
    for part in sorted(parts[1:], key=Tested.at_most, reverse=True):
        if part.resonance and (part.at_most() > max(0.0, decisive.most) or part.spans(frequency, angle)):
            return part.resonance.description
    return ""


def with_unit(value: float, unit: str, digits: int = _MOST_DIGITS) -> str:
    return f"{value:.{digits}g}{unit}" if unit in ("", "°") else f"{value:.{digits}g} {unit}"
