"""Make a batch of the solves that complete an element table: its other azimuths, and its tolerances."""

from workflow.beam.records import ElementKinds, SolvedKinds
from workflow.design.beam import BeamDesign


def run(design: BeamDesign, batch: str) -> None:
    kinds = ElementKinds.of(design).kinds
    if design.is_one_pattern(kinds):
        # These share their time stepping, so a batch takes all the kinds, for some of the waves.
        by_kind = [[*design.table_requests(kind), *design.tolerance_requests(kind).values()] for kind in kinds]
        places = range(int(batch), max(map(len, by_kind)), design.batches)
        solves = [(own[n], kind) for n in places for own, kind in zip(by_kind, kinds, strict=True) if n < len(own)]
    else:
        solves = [
            (request, kind)
            for kind in kinds[int(batch) :: design.batches]
            for request in [*design.table_requests(kind), *design.tolerance_requests(kind).values()]
        ]
    for request, kind in solves:
        request.solution(kind.board)
    SolvedKinds(solves=len(solves)).write(design, batch)
