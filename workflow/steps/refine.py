"""Descend on the coarse mesh from one of the best points explored."""

from functools import partial

from analysis.search.multistart import later_starts, refine, starts
from analysis.search.objectives import least_cost
from analysis.search.trust_region import TrustRegion
from unitcells.variables import Values
from workflow.design.records import Refined
from workflow.design.searched import FIRST_STARTS, LATER_STARTS, SearchedDesign
from workflow.events import Fineness


def run(design: SearchedDesign, start: str) -> None:
    values = _starting_values(design, start)
    if values is None:
        Refined(points=[], improving=False).write(design, start)
        return

    tell_best = partial(design.tell_best, fineness=Fineness.COARSE)
    for objective in design.objective.sequence:
        coarse = partial(design.coarse_for, objective)
        optimiser = TrustRegion(objective, design.space, coarse, design.can_be_made, tell_best)
        history = refine(optimiser, values)
        values = least_cost(history).values
    Refined(points=history, improving=optimiser.improving).write(design, start)


def _starting_values(design: SearchedDesign, start: str) -> Values | None:
    """The point for the start of this name, or None if the goal is met already or no point is left for it."""
    names: tuple[str, ...]
    if start in FIRST_STARTS:
        names = FIRST_STARTS
        points = starts(design.space, design.explored(), [], len(FIRST_STARTS))
    else:
        names = LATER_STARTS
        descents = [Refined.of(design, name).points for name in FIRST_STARTS]
        points = later_starts(design.space, design.explored(), descents, design.can_be_made)
    return dict(zip(names, points, strict=False)).get(start)
