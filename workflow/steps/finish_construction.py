"""Finish one candidate on fine meshes, and find its yield and its verdict, by the steps of an ordinary design."""

from unitcells.errors import InputError, StorageError
from workflow.constructions.choice import to_finish
from workflow.constructions.records import FinishedCandidate
from workflow.design.build import BuildDesign
from workflow.jobs import load_step


def run(design: BuildDesign, place: str) -> None:
    number, reason = to_finish(design, place), ""
    if number is not None:
        candidate = design.candidate(number)
        try:
            load_step("finish").run(candidate)
            for case in candidate.tolerance_cases:
                load_step("solve_tolerance_case").run(candidate, case)
            load_step("assess_tolerances").run(candidate)
            load_step("summarise").run(candidate)
        except StorageError:
            raise
        except InputError as problem:
            reason = str(problem).removeprefix(f"{design.path}: ")
    FinishedCandidate(number=number, problem=reason).write(design, place)
