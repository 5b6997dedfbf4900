"""Solve a batch of the points to explore, on the coarse mesh."""

from analysis.search.objectives import Margin
from workflow.design.records import Explored, Starts
from workflow.design.searched import SearchedDesign
from workflow.events import Fineness


def run(design: SearchedDesign, batch: str) -> None:
    points = []
    for values in Starts.of(design).values[int(batch) :: design.batches]:
        responses = design.coarse(values, like=values)
        design.tell_best(responses, Fineness.COARSE)
        points.append(Margin(design.checks).evaluate(values, responses))
    Explored(points=points).write(design, batch)
