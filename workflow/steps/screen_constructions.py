"""Screen the catalogue with ideal sheets, and write the shortlist."""

from workflow.design.build import BuildDesign
from workflow.events import log


def run(design: BuildDesign) -> None:
    for line in design.screened.left_out:
        log.info("left out: %s", line)
    design.screened.write(design)
