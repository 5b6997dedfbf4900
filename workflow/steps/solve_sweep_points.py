"""A batch of a sweep's points. One that cannot be made or solved is skipped."""

from analysis.search.tuning import described
from unitcells.errors import InputError
from workflow.design.records import SweptBatch
from workflow.design.swept import SweptDesign
from workflow.store import log


def run(design: SweptDesign, batch: str) -> None:
    solved, refusals = [], []
    for values in design.batch(int(batch)):
        try:
            requests = design.requests(values)
        except InputError as problem:
            refusals.append(str(problem).removeprefix(f"{design.path}: "))
            log.warning("skipped: %s", refusals[-1])
            continue
        for request in requests:
            request.solution(described(values))
        solved.append(values)
    SweptBatch(values=solved, refusals=refusals).write(design, batch)
