"""The final board: the polished one if that will do, or else the search's best, corrected on finer meshes.

It is also solved here at any other azimuths and between its bands, since the jobs that report it solve nothing.
"""

from dataclasses import dataclass
from functools import partial
from typing import cast

from analysis.goals.limit import Responses
from analysis.search.correction import Corrected, correct
from analysis.search.objectives import Evaluation, least_cost
from analysis.search.samples import Added, Sampling
from analysis.search.survey import AtAzimuth, verdicts_of
from analysis.search.trust_region import TrustRegion
from analysis.verdict import deciding, judge_each
from solver.settings import Accuracy, Settings
from unitcells.cellfile import write_states
from unitcells.tolerances import Offsets
from unitcells.variables import Values, described
from workflow.design.attempt import PaperAttempt
from workflow.design.azimuths import OtherAzimuths
from workflow.design.final import LABEL, FinalBoard
from workflow.design.ladder import final_ladder
from workflow.design.records import Final, Polish, Refined, Search, Starts, Summary
from workflow.design.searched import STARTS, SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.design.waves import DENSE, SPARSE
from workflow.events import Fineness, log

_MOST_ROUNDS = 3
"""With ``azimuth: all``, the most times that the board is corrected and then solved at the other azimuths. Each round
adds an azimuth to every solve of the next."""


def run(design: SearchedDesign) -> None:
    attempt = PaperAttempt.of(design)
    if attempt.polish and not attempt.problems:
        final = _from_the_polish(design, attempt, attempt.polish)
    else:
        final = _from_the_search(design, attempt)
    log.info("final values: %s", described(final.values))
    # Should a later job fail, the verdict on the board before must not stand beside this one.
    for stale in (Summary.path(design), design.folder / "report.html"):
        stale.unlink(missing_ok=True)
    _write_cell_files(design, final.values)
    final.write(design)
    for span in FinalBoard.of(design).spans:
        span.solve()


def _write_cell_files(design: SearchedDesign, values: Values) -> None:
    """``final.yaml`` is the board as drawn. If the design has offsets, ``expected.yaml`` is the board as built."""
    waves = design.requests(values, SPARSE, "draft")[0].incidence
    title = f"{design.name}: {described(values)}"
    write_states(design.folder / "final.yaml", design.drawn_cells(values), waves, title, design.file.states)
    as_built = design.folder / "expected.yaml"
    as_built.unlink(missing_ok=True)
    if design.file.offsets != Offsets():
        comment = f"{title}\nAs built, with the design's offsets"
        write_states(as_built, design.cells(values), waves, comment, design.file.states)


def _from_the_polish(design: SearchedDesign, attempt: PaperAttempt, polish: Polish) -> Final:
    values = design.in_order(polish.widths)
    request = cast(TabulatedDesign, design).validation_request(values, "finish", polish.anchor)
    responses = design.responses([request], DENSE, LABEL)
    verdicts = judge_each(design.checks, responses)
    notes = ["the polish reached its limit of solves while it was still improving"] if polish.improving else []
    return Final(
        values=values,
        notes=notes,
        tables=list(attempt.tables),
        tuned=True,
        search=None,
        azimuths=OtherAzimuths(design, values, responses).results(verdicts),
        anchor=polish.anchor,
    )


def _from_the_search(design: SearchedDesign, attempt: PaperAttempt) -> Final:
    refined = [board for start in STARTS for board in Refined.of(design, start).points]
    rounds = _rounds(design, least_cost(refined).values)
    last = rounds[-1]
    return Final(
        values=design.in_order(last.corrected.values),
        notes=_search_notes(design, attempt),
        tables=list(attempt.tables),
        tuned=bool(attempt.polish),
        search=_search_record(design, refined, rounds),
        azimuths=sorted(last.others, key=lambda result: result.azimuth),
    )


@dataclass(frozen=True)
class _Round:
    """A board that was corrected at the azimuths of ``design``, and its results at the ``others``."""

    design: SearchedDesign
    corrected: Corrected
    others: list[AtAzimuth]

    @property
    def missed_azimuth(self) -> float | None:
        """With ``azimuth: all``, the azimuth at which the board misses most, if a further round could mend that."""
        design = self.design
        can_be_mended = design.file.has_all_azimuths and design.space.ranges and deciding(self.corrected.verdicts).met
        if not can_be_mended:
            return None
        elsewhere = [verdict for verdict in verdicts_of(self.others) if verdict.azimuth_deg not in design.azimuths]
        misses = [verdict for verdict in elsewhere if not verdict.met]
        return deciding(misses).azimuth_deg if misses else None


def _rounds(design: SearchedDesign, start: Values) -> list[_Round]:
    """Correct the board. If it then misses at another azimuth, add that one to the design's own and go on."""
    rounds = [_round(design, start)]
    while len(rounds) < _MOST_ROUNDS:
        last = rounds[-1]
        missed = last.missed_azimuth
        if missed is None:
            break
        log.info("the board misses at azimuth %g°, so the search goes on with that too", missed)
        rounds.append(_round(last.design.with_azimuth(missed), last.corrected.values))
    return rounds


def _round(design: SearchedDesign, start: Values) -> _Round:
    corrected = _corrected(design, start)
    sampling = Sampling(sparse=False, added=corrected.added)
    requests = design.ladder_requests(corrected.values, sampling, corrected.rung)
    azimuths = OtherAzimuths(design, corrected.values, design.responses(requests, sampling, LABEL))
    further = azimuths.further_results(sampling, corrected.rung)
    rest = azimuths.results(corrected.verdicts, corrected.rung)
    return _Round(design, corrected, further + rest)


def _corrected(design: SearchedDesign, start: Values) -> Corrected:
    """Descend from ``start`` with draft solves, and then with those of the ladder."""

    def optimiser(sampling: Sampling) -> TrustRegion:
        coarse = partial(design.coarse_for, design.objective, sampling=sampling)
        return TrustRegion(design.objective, design.space, coarse, design.can_be_made)

    def solve(accuracy: Accuracy | Settings, fineness: Fineness, sampling: Sampling, values: Values) -> Responses:
        # Any board of the ladder may turn out to be the final one, whose figures then need no further solve.
        requests = design.requests(values, sampling, accuracy, for_figures=fineness is Fineness.FINAL)
        responses = design.responses(requests, sampling, f"{described(values)} on finer meshes")
        design.tell_best(responses, fineness)
        return design.with_cases(responses, values, sampling)

    draft = None if design.accuracy == "draft" else partial(solve, "draft", Fineness.INTERMEDIATE)
    ladder = [partial(solve, settings, Fineness.FINAL) for settings in final_ladder(design.accuracy)]
    return correct(optimiser, start, draft, ladder)


def _search_record(design: SearchedDesign, refined: list[Evaluation], rounds: list[_Round]) -> Search:
    stages = {"explored": design.explored(), "refined": refined}
    for each in rounds:
        for stage, boards in each.corrected.stages.items():
            stages.setdefault(stage, []).extend(boards)

    last = rounds[-1]
    verdicts = [verdict for verdict in last.corrected.verdicts if verdict.azimuth_deg in design.azimuths]
    worst = Added(
        frequencies=[verdict.freq_ghz or 0 for verdict in verdicts],
        angles=[verdict.theta_deg or 0 for verdict in verdicts],
    )
    return Search(
        stages=stages,
        improving=last.corrected.improving or last.missed_azimuth is not None,
        rung=last.corrected.rung,
        added=last.corrected.added,
        worst=worst,
    )


def _search_notes(design: SearchedDesign, attempt: PaperAttempt) -> list[str]:
    notes = [f"{problem}. A search of the same ranges followed" for problem in attempt.problems]
    starts = Starts.of(design)
    if starts.skipped > len(starts.values):
        notes.append(f"most of the ranges cannot be made, and were skipped; for example, {starts.reason.rstrip('.')}")
    return notes
