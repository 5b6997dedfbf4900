"""The points that a search explores: spread evenly over those that can be made, with any polished board among them."""

from workflow.design.attempt import PaperAttempt
from workflow.design.records import Starts
from workflow.design.searched import SearchedDesign
from workflow.events import log


def run(design: SearchedDesign) -> None:
    points = design.spread(design.points_to_explore, design.can_be_made) or [design.example]
    if polish := PaperAttempt.of(design).polish:
        points.append(design.in_order(polish.widths))
    refusals = [refusal.removeprefix(f"{design.path}: ") for refusal in design.feasibility.refusals]
    for refusal in refusals:
        log.info("skipped: %s", refusal)
    Starts(values=points, skipped=len(refusals), reason=refusals[0] if refusals else "").write(design)
