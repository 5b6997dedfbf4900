"""Make a batch of the solves that complete an element table: its other azimuths, and its tolerances."""

from itertools import zip_longest

from workflow.beam.records import ElementKinds, SolvedKinds
from workflow.design.beam import BeamDesign


def run(design: BeamDesign, batch: str) -> None:
    kinds = ElementKinds.of(design).kinds
    by_kind = [
        [(request, kind) for request in (*design.table_requests(kind), *design.tolerance_requests(kind).values())]
        for kind in kinds
    ]
    share = slice(int(batch), None, design.batches)
    if design.is_one_pattern(kinds):
        # These share their time stepping, so a batch takes all the kinds, for some of the waves.
        solves = [solve for alike in list(zip_longest(*by_kind))[share] for solve in alike if solve]
    else:
        solves = [solve for own in by_kind[share] for solve in own]
    for request, kind in solves:
        request.solution(kind.board)
    SolvedKinds(solves=len(solves)).write(design, batch)
