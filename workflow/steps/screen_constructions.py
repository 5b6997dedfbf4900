"""Screen the catalogue with ideal sheets, and write the shortlist."""

from workflow.design.build import BuildDesign
from workflow.events import log


def run(design: BuildDesign) -> None:
    for line in design.fresh_shortlist.left_out:
        log.info("left out: %s", line)
    design.fresh_shortlist.write(design)
