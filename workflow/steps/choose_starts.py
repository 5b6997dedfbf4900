"""The points that a search explores: spread evenly over those that can be made."""

from workflow.design.records import Polish, Starts, tables_made, was_tuned
from workflow.design.searched import SearchedDesign
from workflow.store import log


def run(design: SearchedDesign) -> None:
    points = design.space.spread(design.explored_points, design.can_be_made) if design.file.free else []
    points = [design.in_order(values) for values in points] or [design.example]
    if was_tuned(tables_made(design)):
        points.append(design.in_order(Polish.of(design).widths))
    refusals = [reason.removeprefix(f"{design.path}: ") for reason in design.refusals.values() if reason]
    for reason in refusals:
        log.info("skipped: %s", reason)
    Starts(values=points, skipped=len(refusals), reason=refusals[0] if refusals else "").write(design)
