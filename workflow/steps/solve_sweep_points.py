"""Solve a batch of a sweep's points. One that cannot be made or solved in every state is skipped."""

import itertools

from unitcells.errors import InputError
from unitcells.variables import described
from workflow.design.records import SweptBatch
from workflow.design.swept import SweptDesign
from workflow.events import log


def run(design: SweptDesign, batch: str) -> None:
    points, refusals = [], []
    for values in design.batch(int(batch)):
        try:
            design.final_requests(values)
        except InputError as problem:
            refusals.append(str(problem).removeprefix(f"{design.path}: "))
            log.warning("skipped: %s", refusals[-1])
        else:
            points.append(values)
    # In this order, the solves that differ only in their lumped parts follow each other.
    for azimuth, states, values in itertools.product(design.file.azimuth, design.state_groups, points):
        for state in states:
            design.request(values, state, azimuth).solution(described(values) or design.name)
    SweptBatch(values=points, refusals=refusals).write(design, batch)
