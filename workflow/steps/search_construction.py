"""Search one candidate on the coarse mesh, by the steps of an ordinary design."""

import shutil

from analysis.search.objectives import least_cost
from unitcells.errors import InputError, StorageError
from unitcells.files.text import write_text
from workflow.constructions.choice import is_search_needed
from workflow.constructions.records import CoarseResult
from workflow.design.build import BuildDesign, candidate_subfolder
from workflow.design.records import Refined
from workflow.design.searched import FIRST_STARTS, LATER_STARTS, SearchedDesign
from workflow.jobs import load_step

_WORTH_MORE_STARTS = 0.5
"""A candidate whose first starts miss by more than this is given up."""


def run(design: BuildDesign, slot: str) -> None:
    shutil.rmtree(design.folder / candidate_subfolder(int(slot)), ignore_errors=True)
    result = CoarseResult(violation=None)
    if is_search_needed(design, slot):
        candidate = design.candidate(int(slot))
        write_text(candidate.folder / "design.yaml", design.design_text(design.shortlist.candidates[int(slot) - 1]))
        try:
            result = CoarseResult(violation=_searched(candidate))
        except StorageError:
            raise
        except InputError as problem:
            result = CoarseResult(violation=None, problem=str(problem).removeprefix(f"{design.path}: "))
    result.write(design, slot)


def _searched(candidate: SearchedDesign) -> float:
    """The violation of its best board."""

    def best_of(starts: tuple[str, ...]) -> float:
        return least_cost([board for start in starts for board in Refined.of(candidate, start).points]).violation

    load_step("choose_starts").run(candidate)
    for batch in range(candidate.batches):
        load_step("explore").run(candidate, str(batch))
    for start in FIRST_STARTS:
        load_step("refine").run(candidate, start)
    is_promising = best_of(FIRST_STARTS) < _WORTH_MORE_STARTS
    for start in LATER_STARTS:
        if is_promising:
            load_step("refine").run(candidate, start)
        else:
            Refined(points=[], improving=False).write(candidate, start)
    return best_of(FIRST_STARTS + LATER_STARTS)
