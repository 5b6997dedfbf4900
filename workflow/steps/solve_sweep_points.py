"""Solve a batch of a sweep's points. One that cannot be made or solved is skipped."""

from unitcells.errors import InputError
from unitcells.variables import described
from workflow.design.records import SweptBatch
from workflow.design.swept import SweptDesign
from workflow.events import log


def run(design: SweptDesign, batch: str) -> None:
    points, refusals = [], []
    for values in design.batch(int(batch)):
        try:
            points.append((values, design.final_requests(values)))
        except InputError as problem:
            refusals.append(str(problem).removeprefix(f"{design.path}: "))
            log.warning("skipped: %s", refusals[-1])
    # An azimuth at a time, so that points which differ only in their lumped parts follow each other.
    for n in range(len(design.file.azimuth)):
        for values, requests in points:
            requests[n].solution(described(values))
    SweptBatch(values=[values for values, _ in points], refusals=refusals).write(design, batch)
