"""The final board: the polished one if that will do, or else the search's best, corrected on finer meshes."""

from functools import partial

from analysis.goals.limit import Responses
from analysis.search.descent import Descent, least_cost
from analysis.search.samples import Added, Sampling
from analysis.search.strategy import correct
from analysis.search.tuning import Widths, described
from analysis.verdict import judge, judge_each
from solver.settings import Accuracy, Settings
from unitcells.cellfile import write_cell
from unitcells.tolerances import Offsets
from workflow.design.final import final_settings
from workflow.design.records import Final, Polish, Refined, Search, Starts, explored, tables_made, was_tuned
from workflow.design.searched import ROUNDS, SPARSE, SearchedDesign
from workflow.store import log


def run(design: SearchedDesign) -> None:
    tables = tables_made(design)
    polish = Polish.of(design) if was_tuned(tables) else None
    if polish and not polish.problem:
        values, search = polish.widths, None
        notes = ["the polish reached its limit of solves while it was still improving"] if polish.improving else []
    else:
        values, search = _searched(design)
        problems = [f"free.{name}: {table.problem.rstrip('.')}" for name, table in tables.items() if table.problem]
        problems += [polish.problem] if polish else []
        notes = [f"{problem}. A search of the same ranges followed" for problem in problems]
        starts = Starts.of(design)
        if starts.skipped > len(starts.values):
            notes.append(
                f"most of the ranges cannot be made, and were skipped; for example, {starts.reason.rstrip('.')}"
            )
    final = Final(values=design.in_order(values), notes=notes, tables=list(tables), tuned=bool(polish), search=search)
    log.info("final values: %s", described(final.values))

    waves = design.requests(values, SPARSE, "draft")[0].incidence
    title = f"{design.name}: {described(values)}"
    write_cell(design.folder / "final.yaml", design.drawn(values), waves, title)
    expected = design.folder / "expected.yaml"
    expected.unlink(missing_ok=True)
    if design.file.offsets != Offsets():
        write_cell(expected, design.cell(values), waves, f"{title}\nAs it will be made, with the design's offsets")
    final.write(design)


def _searched(design: SearchedDesign) -> tuple[Widths, Search]:
    refined = [Refined.of(design, start) for starts in ROUNDS for start in starts]
    stages = {"explored": explored(design), "refined": [point for record in refined for point in record.points]}
    best = least_cost(stages["refined"])
    improving = any(record.improving for record in refined if best in record.points)

    def solve(accuracy: Accuracy | Settings, is_last: bool, sampling: Sampling, values: Widths) -> Responses:
        requests = design.requests(values, sampling, accuracy, for_figures=is_last)
        responses = design.responses(requests, sampling, f"{described(values)} on finer meshes")
        design.tell_best(responses, fineness=2 if is_last else 1)
        return design.for_aim(responses, values, sampling)

    def descent(sampling: Sampling) -> Descent:
        return Descent(design.aim, design.space, partial(design.coarse_for_aim, sampling=sampling), design.can_be_made)

    solvers = {"final": partial(solve, final_settings(design, thorough=False), True)}
    if design.accuracy != "draft":
        solvers = {"corrected": partial(solve, "draft", False)} | solvers
    outcome = correct(descent, best.values, solvers)
    values, sampling = least_cost(outcome.stages["final"]).values, Sampling(sparse=False, added=outcome.added)

    count = len(design.checks)
    responses = solvers["final"](sampling, values)[:count]
    thorough = design.accuracy != "draft" and judge(design.checks, responses).in_doubt
    if thorough:
        responses = solve(final_settings(design, thorough=True), True, sampling, values)[:count]
    worst = judge_each(design.checks, responses)
    return values, Search(
        stages=stages | outcome.stages,
        improving=improving or outcome.improving,
        thorough=thorough,
        added=outcome.added,
        worst=Added(frequencies=[v.freq_ghz or 0 for v in worst], angles=[v.theta_deg or 0 for v in worst]),
    )
