"""Whether a board meets its goal, and where it comes nearest to missing it."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Response
from analysis.goals.limit import Check, Responses
from analysis.metrics import Result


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

    @property
    def value(self) -> str:
        return f"{self.measure} {self.worst:.3g}{_spaced(self.unit)}"

    @property
    def in_doubt(self) -> bool:
        """Whether twice the estimated error could change the outcome."""
        return abs(self.worst - self.limit) <= 2 * abs(self.worst_with_error - self.worst)


def judge(checks: Sequence[Check], responses: Responses) -> Verdict:
    """That of the check with the least margin, unless it is met and the error leaves another one in doubt."""
    verdicts = judge_each(checks, responses)
    return min(verdicts, key=lambda verdict: (verdict.met, verdict.met_with_error, verdict.margin))


def judge_each(checks: Sequence[Check], responses: Responses) -> list[Verdict]:
    return [_judged(check, response) for check, response in zip(checks, responses, strict=True)]


def _judged(check: Check, response: Response) -> Verdict:
    limit = check.limit
    excess = limit.excess(response)
    most, with_error = excess.max(), (excess + limit.error(response)).max()
    f, a = np.unravel_index(excess.argmax(), excess.shape)
    frequency, angle = response.frequencies[f], response.angles[a]
    worst, at_most, bound = (float(f"{limit.shown(value):.12g}") for value in (most, with_error, 0.0))
    if most > 0:
        outcome = "missed"
    elif with_error > 0:
        outcome = "met, though not beyond the numerical error"
    else:
        outcome = "met"
    unit = _spaced(limit.unit)
    azimuth = f", azimuth {check.azimuth:g}°" if check.azimuth else ""
    return Verdict(
        met=bool(most <= 0),
        met_with_error=bool(with_error <= 0),
        measure=limit.measure,
        unit=limit.unit,
        worst=worst,
        worst_with_error=at_most,
        limit=bound,
        text=f"goal {outcome}: {limit.measure} {worst:.3g}{unit} ({at_most:.3g}{unit} with the error added), against "
        f"a limit of {bound:.3g}{unit}, at {frequency:.5g} GHz, {angle:.4g}°, {check.polarization}{azimuth}",
        margin=-most,
        freq_ghz=frequency,
        theta_deg=angle,
        polarization=check.polarization,
        azimuth_deg=check.azimuth,
    )


def _spaced(unit: str) -> str:
    return unit if unit in ("", "°") else f" {unit}"
