"""The final board: the polished one if that will do, or else the search's best, corrected on finer meshes.

It is also solved here at any other azimuths, since the jobs that follow solve nothing for the verdict.
"""

from dataclasses import replace
from functools import partial

from analysis.goals.limit import Responses
from analysis.search.correction import Corrected, correct
from analysis.search.objectives import least_cost
from analysis.search.samples import Added, Sampling
from analysis.search.survey import AtAzimuth, verdicts_of
from analysis.search.trust_region import TrustRegion
from analysis.verdict import deciding, judge_each
from solver.settings import Accuracy, Settings
from unitcells.cellfile import write_cell
from unitcells.tolerances import Offsets
from unitcells.variables import Values, described
from workflow.design.azimuths import OtherAzimuths
from workflow.design.final import final_ladder
from workflow.design.records import Final, Polish, Refined, Search, Starts, explored, tables_made, was_tuned
from workflow.design.searched import ROUNDS, SPARSE, SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.store import log

_AZIMUTH_ROUNDS = 3
"""With ``azimuth: all``, how often the board is corrected and then solved at the azimuths between the search's."""


def run(design: SearchedDesign) -> None:
    tables = tables_made(design)
    polish = Polish.of(design) if was_tuned(tables) else None
    if isinstance(design, TabulatedDesign) and polish and not polish.problem:
        values, search = polish.widths, None
        nominal = [design.over_goal(design.validated(values, "finish"))]
        others = OtherAzimuths(design, values, nominal).results(judge_each(design.checks, nominal))
        notes = ["the polish reached its limit of solves while it was still improving"] if polish.improving else []
    else:
        values, search, others = _searched(design)
        problems = [f"free.{name}: {table.problem.rstrip('.')}" for name, table in tables.items() if table.problem]
        problems += [polish.problem] if polish else []
        notes = [f"{problem}. A search of the same ranges followed" for problem in problems]
        starts = Starts.of(design)
        if starts.skipped > len(starts.values):
            notes.append(
                f"most of the ranges cannot be made, and were skipped; for example, {starts.reason.rstrip('.')}"
            )
    final = Final(
        values=design.in_order(values),
        notes=notes,
        tables=list(tables),
        tuned=bool(polish),
        search=search,
        azimuths=others,
    )
    log.info("final values: %s", described(final.values))

    waves = design.requests(values, SPARSE, "draft")[0].incidence
    title = f"{design.name}: {described(values)}"
    write_cell(design.folder / "final.yaml", design.drawn(values), waves, title)
    expected = design.folder / "expected.yaml"
    expected.unlink(missing_ok=True)
    if design.file.offsets != Offsets():
        write_cell(expected, design.cell(values), waves, f"{title}\nAs it will be made, with the design's offsets")
    final.write(design)


def _searched(design: SearchedDesign) -> tuple[Values, Search, list[AtAzimuth]]:
    refined = [Refined.of(design, start) for starts in ROUNDS for start in starts]
    stages = {"explored": explored(design), "refined": [point for record in refined for point in record.points]}
    values, searched = least_cost(stages["refined"]).values, design

    for rounds_left in reversed(range(_AZIMUTH_ROUNDS)):
        outcome = _corrected(searched, values)
        values = outcome.values
        for name, points in outcome.stages.items():
            stages[name] = stages.get(name, []) + points
        own = [verdict for verdict in outcome.verdicts if verdict.azimuth_deg in design.azimuths]
        rest = OtherAzimuths(searched, values, _final_responses(searched, outcome))
        others = rest.taken_up(outcome) + rest.results(outcome.verdicts, outcome.rung)
        missed = _azimuth_to_take_up(searched, outcome, others)
        if missed is None or not rounds_left:
            break
        log.info("the board misses at azimuth %g°, so the search goes on with that too", missed)
        searched = replace(searched, further_azimuths=(*searched.further_azimuths, missed), refusals={})

    search = Search(
        stages=stages,
        improving=outcome.improving or missed is not None,
        rung=outcome.rung,
        added=outcome.added,
        worst=Added(frequencies=[v.freq_ghz or 0 for v in own], angles=[v.theta_deg or 0 for v in own]),
    )
    return values, search, sorted(others, key=lambda result: result.azimuth)


def _corrected(design: SearchedDesign, start: Values) -> Corrected:
    def solve(accuracy: Accuracy | Settings, is_final: bool, sampling: Sampling, values: Values) -> Responses:
        requests = design.requests(values, sampling, accuracy, for_figures=is_final)
        responses = design.responses(requests, sampling, f"{described(values)} on finer meshes")
        design.tell_best(responses, fineness=2 if is_final else 1)
        return design.with_cases(responses, values, sampling)

    def optimiser(sampling: Sampling) -> TrustRegion:
        coarse = partial(design.coarse_for, design.objective, sampling=sampling)
        return TrustRegion(design.objective, design.space, coarse, design.can_be_made)

    draft = None if design.accuracy == "draft" else partial(solve, "draft", False)
    ladder = [partial(solve, settings, True) for settings in final_ladder(design.accuracy)]
    return correct(optimiser, start, draft, ladder)


def _final_responses(design: SearchedDesign, outcome: Corrected) -> Responses:
    """From the solves that the search ended with."""
    sampling, settings = Sampling(sparse=False, added=outcome.added), final_ladder(design.accuracy)[outcome.rung]
    requests = design.requests(outcome.values, sampling, settings, for_figures=True)
    return design.responses(requests, sampling, "the final board")


def _azimuth_to_take_up(design: SearchedDesign, outcome: Corrected, others: list[AtAzimuth]) -> float | None:
    """With ``azimuth: all``, the one at which the board misses most, if it passes at those that were searched."""
    if not design.file.has_all_azimuths or not design.space.ranges or not deciding(outcome.verdicts).met:
        return None
    misses = [v for v in verdicts_of(others) if not v.met and v.azimuth_deg not in design.azimuths]
    return deciding(misses).azimuth_deg if misses else None
