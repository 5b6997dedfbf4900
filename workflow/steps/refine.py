"""Descend on the coarse mesh from one of the best points explored."""

from functools import partial

from analysis.search.descent import Descent, least_cost
from analysis.search.objectives import Margin, Yield
from analysis.search.strategy import later_starts, refine, starts
from workflow.design.records import Refined, explored
from workflow.design.searched import ROUNDS, SearchedDesign


def run(design: SearchedDesign, start: str) -> None:
    first, second = ROUNDS
    if start in first:
        chosen = starts(design.space, explored(design), [], len(first))[first.index(start) :]
    else:
        earlier = [Refined.of(design, name).points for name in first]
        chosen = later_starts(design.space, explored(design), earlier, design.can_be_made)[second.index(start) :]
    tell = partial(design.tell_best, fineness=0)
    descent = Descent(Margin(design.checks), design.space, design.coarse, design.can_be_made, tell)
    points = refine(descent, chosen[0]) if chosen else []
    # The yield takes several solves a board, so it starts from the best margin.
    if points and isinstance(design.objective, Yield):
        descent = Descent(design.objective, design.space, design.coarse_for_objective, design.can_be_made, tell)
        points = refine(descent, least_cost(points).values)
    Refined(points=points, improving=descent.improving).write(design, start)
