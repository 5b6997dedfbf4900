"""Which candidates are searched and finished, and which of them wins.

The first few are searched on the coarse mesh, and the two most promising are finished and judged. Only if neither is
good do the rest follow, with two more finished. Each job works this out from the records of those before it.
"""

from collections.abc import Sequence

from analysis.outcome import is_low_yield
from workflow.constructions.records import CoarseResult, FinishedCandidate
from workflow.design.build import FIRST_PLACES, FIRST_SLOTS, LATER_PLACES, SLOTS, BuildDesign
from workflow.design.records import Contender, Summary

_LIKELY, _POSSIBLE = -0.02, 0.2
"""With a violation below the first on the coarse mesh, a candidate is likely to meet its goal on finer ones. Above the
second it hardly can."""


def finished(design: BuildDesign, places: Sequence[str]) -> dict[int, Summary]:
    """The summary of each candidate that these jobs have judged, by its number."""
    records = [FinishedCandidate.of(design, place) for place in places]
    numbers = [record.number for record in records if record.number is not None and not record.problem]
    return {number: Summary.of(design.candidate(number)) for number in numbers}


def is_good(summary: Summary) -> bool:
    return summary.verdict["final"].met_with_error and not is_low_yield(summary.tolerance.passing)


def is_search_needed(design: BuildDesign, slot: str) -> bool:
    is_listed = int(slot) <= len(design.shortlist.candidates)
    return is_listed and (slot in FIRST_SLOTS or not any(map(is_good, finished(design, FIRST_PLACES).values())))


def to_finish(design: BuildDesign, place: str) -> int | None:
    """The number of the candidate for this job, if one is worth finishing."""
    if place in FIRST_PLACES:
        ranked = [number for number, violation in _ranked(design, FIRST_SLOTS) if violation < _POSSIBLE]
        return dict(zip(FIRST_PLACES, ranked, strict=False)).get(place)
    earlier = finished(design, FIRST_PLACES)
    if any(map(is_good, earlier.values())):
        return None
    tried = {FinishedCandidate.of(design, own).number for own in FIRST_PLACES}
    rest = [(number, violation) for number, violation in _ranked(design, SLOTS) if number not in tried]
    ranked = [number for number, violation in rest if violation < _POSSIBLE]
    if rest and not ranked and not earlier:
        ranked = [rest[0][0]]  # a goal that is missed still gets its best board
    return dict(zip(LATER_PLACES, ranked, strict=False)).get(place)


def _ranked(design: BuildDesign, slots: Sequence[str]) -> list[tuple[int, float]]:
    """The searched candidates with their violations: the likely ones by simplicity, and then the others by margin."""
    results = {int(slot): CoarseResult.of(design, slot).violation for slot in slots}
    searched = [(number, violation) for number, violation in results.items() if violation is not None]
    likely = [own for own in searched if own[1] < _LIKELY]
    likely.sort(key=lambda own: (design.shortlist.candidates[own[0] - 1].complexity, own[1]))
    return likely + sorted((own for own in searched if own not in likely), key=lambda own: own[1])


def in_order_of_merit(design: BuildDesign, summaries: dict[int, Summary]) -> list[int]:
    """The good ones by simplicity; then those that pass, by yield; and then the rest by margin."""

    def merit(number: int) -> tuple[object, ...]:
        summary = summaries[number]
        verdict, passing = summary.verdict["final"], summary.tolerance.passing
        margin = verdict.margin or 0.0
        if is_good(summary):
            candidate = design.shortlist.candidates[number - 1]
            return 0, candidate.complexity, summary.standing != "good", len(candidate.keys["free"]), -margin
        return (1, -(passing or 0.0), -margin) if verdict.met_with_error else (2, -margin)

    return sorted(summaries, key=merit)


def contenders(design: BuildDesign, summaries: dict[int, Summary]) -> list[Contender]:
    """Every candidate of the shortlist, with the winner first."""
    judged = in_order_of_merit(design, summaries)
    searched = [number for number, _ in _ranked(design, SLOTS)]
    problems = {
        own.number: own.problem
        for own in (FinishedCandidate.of(design, place) for place in FIRST_PLACES + LATER_PLACES)
    }
    rows = []
    for number in dict.fromkeys([*judged, *searched, *range(1, len(design.shortlist.candidates) + 1)]):
        coarse, summary = CoarseResult.of(design, str(number)), summaries.get(number)
        margin = None if coarse.violation is None else -coarse.violation
        outcome = problems.get(number) or coarse.problem or ("not needed" if margin is None else "coarse mesh only")
        rows.append(
            Contender(
                number=number,
                **design.shortlist.candidates[number - 1].model_dump(exclude={"keys"}),
                outcome=summary.verdict["final"].outcome if summary else outcome,
                margin=summary.verdict["final"].margin if summary else margin,
                passing=summary.tolerance.passing if summary else None,
            )
        )
    return rows
