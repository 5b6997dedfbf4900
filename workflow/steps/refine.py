"""Descend on the coarse mesh from one of the best points explored."""

from functools import partial

from analysis.search.multistart import later_starts, refine, starts
from analysis.search.objectives import least_cost
from analysis.search.trust_region import TrustRegion
from workflow.design.records import Refined, explored
from workflow.design.searched import ROUNDS, SearchedDesign


def run(design: SearchedDesign, start: str) -> None:
    first, second = ROUNDS
    if start in first:
        chosen = starts(design.space, explored(design), [], len(first))[first.index(start) :]
    else:
        earlier = [Refined.of(design, name).points for name in first]
        chosen = later_starts(design.space, explored(design), earlier, design.can_be_made)[second.index(start) :]
    if not chosen:
        Refined(points=[], improving=False).write(design, start)
        return

    values, tell_best = chosen[0], partial(design.tell_best, fineness=0)
    for objective in design.objective.sequence:
        coarse = partial(design.coarse_for, objective)
        optimiser = TrustRegion(objective, design.space, coarse, design.can_be_made, tell_best)
        history = refine(optimiser, values)
        values = least_cost(history).values
    Refined(points=history, improving=optimiser.improving).write(design, start)
