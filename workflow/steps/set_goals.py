"""The susceptances of the ideal sheets that meet the goal, which the look-up tables then turn into widths."""

from unitcells.variables import described
from workflow.design.records import Goals
from workflow.design.tabulated import TabulatedDesign
from workflow.events import log


def run(design: TabulatedDesign) -> None:
    goal = design.goal
    log.info("goal susceptances: %s", described(goal.susceptances))
    for note in goal.notes():
        log.warning("%s", note)
    Goals(susceptances=goal.susceptances, notes=goal.notes(), **goal.facts).write(design)
