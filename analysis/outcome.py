"""The verdict line of a run: the verdict, and everything that keeps a pass from being a plain one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.search.survey import AtAzimuth, verdicts_of
from analysis.verdict import Verdict, deciding
from unitcells.errors import NOT_CONVERGED

Standing = Literal["good", "unsure", "bad"]

_LOW_YIELD = 90
"""In per cent. Below this, an order of a few boards is likely to hold one that fails."""

_LOBE = 1e-4
"""The least share of the power in grating lobes that is worth telling."""

_KEYS = "Add `azimuth: all` to design for every azimuth, or `azimuth: 0` if the board is meant for one plane"


@dataclass(frozen=True)
class Outcome:
    """``own`` are the verdicts at the azimuths of the search, and ``others`` the results at the rest."""

    own: Sequence[Verdict]
    others: Sequence[AtAzimuth] = ()
    all_azimuths: bool = False
    """Whether the design asked for them all. Only then do the ``others`` decide whether its goal is met."""
    passing: float | None = None
    """The yield, if there are tolerances."""
    warnings: Sequence[str] = ()
    """Of the solves behind ``own``."""
    is_yield_doubtful: bool = False
    conditions: Sequence[str] = ()
    """Sentences on what else must be so for the verdict to hold."""

    @property
    def verdicts(self) -> list[Verdict]:
        """Of the waves that the design asked for."""
        return [*self.own, *(verdicts_of(self.others) if self.all_azimuths else [])]

    @property
    def verdict(self) -> Verdict:
        """The one that decides, with the whole line as its text."""
        verdict = deciding(self.verdicts)
        text = f"goal {verdict.outcome}{self._scope}: {verdict.details}"
        text = ". ".join([text, *self._remarks])
        is_sure = verdict.met_with_error and not self._has_gaps
        return verdict.model_copy(update={"text": text, "met_with_error": is_sure})

    @property
    def elsewhere(self) -> Verdict | None:
        """The worst at the azimuths that were checked unasked. A sure miss goes before a doubtful one."""
        verdicts = [] if self.all_azimuths else verdicts_of(self.others)
        sure_misses = [verdict for verdict in verdicts if verdict.missed_with_error]
        return deciding(sure_misses or verdicts) if verdicts else None

    @property
    def standing(self) -> Standing:
        """Only a pass with no reservation is good."""
        verdict = deciding(self.verdicts)
        if not verdict.met:
            return "bad"
        holds_elsewhere = self.elsewhere is None or self.elsewhere.met_with_error
        return "good" if verdict.met_with_error and holds_elsewhere and not self._reservations else "unsure"

    @property
    def notes(self) -> list[str]:
        notes = [self._azimuth_note(self.elsewhere)] if self.elsewhere else []
        notes += [f"azimuth {result.azimuth:g}°: {text}" for result in self.others for text in result.warnings]
        if lobe := self._strongest_lobe:
            notes.append(
                f"at azimuth {lobe.azimuth:g}°, up to {lobe.diffracted:.2%} of the power goes into grating lobes"
            )
        return notes

    @property
    def _has_gaps(self) -> bool:
        """Whether an azimuth that the design asked for could not be solved."""
        return self.all_azimuths and not all(result.verdicts for result in self.others)

    @property
    def _scope(self) -> str:
        """The azimuths for which a pass holds, where that could be mistaken."""
        verdict = deciding(self.verdicts)
        if not verdict.met_with_error:
            return ""
        if self.all_azimuths:
            return " at the azimuths that could be solved" if self._has_gaps else " at every azimuth"
        if self.elsewhere is None or self.elsewhere.met_with_error:
            return ""
        return " at azimuth 0° only" if self.elsewhere.missed_with_error else " at azimuth 0°"

    @property
    def _remarks(self) -> list[str]:
        remarks = []
        if elsewhere := self.elsewhere:
            remarks.append(f"At other azimuths it is {_outcome_of(elsewhere)}: {elsewhere.details}")
            if not elsewhere.met_with_error:
                remarks.append(_KEYS)
        return remarks + self._reservations

    @property
    def _reservations(self) -> list[str]:
        reservations = list(self.conditions)
        warnings = [*self.warnings, *(text for result in self.others if result.verdicts for text in result.warnings)]
        if any(NOT_CONVERGED in text for text in warnings):
            reservations.append("A solve behind this verdict did not converge; see the notes")
        elif warnings:
            reservations.append("A solve behind this verdict gave a warning; see the notes")
        if unsolved := [f"{result.azimuth:g}°" for result in self.others if not result.verdicts]:
            reservations.append(f"It could not be checked at azimuth {', '.join(unsolved)}")
        if (lobe := self._strongest_lobe) and not self.all_azimuths:
            reservations.append(f"It has a grating lobe at azimuth {lobe.azimuth:g}°")
        if is_low_yield(self.passing) and deciding(self.verdicts).met:
            share, where = _share(self.passing or 0), " at azimuth 0°" if self.elsewhere else ""
            reservations.append(f"The yield is low: under the tolerances, {share} of boards meet the goal{where}")
        if self.is_yield_doubtful and deciding(self.verdicts).met:
            reservations.append("The yield is uncertain, since a direct solve contradicts its linear model")
        return reservations

    @property
    def _strongest_lobe(self) -> AtAzimuth | None:
        lobes = [result for result in self.others if result.diffracted > _LOBE]
        return max(lobes, key=lambda result: result.diffracted, default=None)

    def _azimuth_note(self, worst: Verdict) -> str:
        solved = ", ".join(f"{result.azimuth:g}°" for result in self.others if result.verdicts)
        note = (
            f"the file names no azimuth, so the board was designed for azimuth 0° and then checked at {solved}. "
            f"There the goal is {_outcome_of(worst)}: {worst.value} at azimuth {worst.azimuth_deg:g}°"
        )
        if worst.met_with_error:
            return f"{note}. Add `azimuth: all` to make that part of the goal, or `azimuth: 0` to skip the check"
        if any(verdict.missed_at_normal for verdict in verdicts_of(self.others)):
            note += (
                ". It is missed even at normal incidence, where the azimuth only turns the field: TE and TM turn with "
                "the plane of incidence, while the board's pattern does not. That is to be expected of a polarizer, or "
                "of any board for one direction of the field"
            )
        return f"{note}. {_KEYS}"


def is_low_yield(passing: float | None) -> bool:
    return passing is not None and round(100 * passing) < _LOW_YIELD


def _outcome_of(verdict: Verdict) -> str:
    if not verdict.met and not verdict.missed_with_error:
        return "missed, though not beyond the numerical error"
    return verdict.outcome


def _share(passing: float) -> str:
    return "fewer than 1%" if passing < 0.01 else f"{passing:.0%}"
