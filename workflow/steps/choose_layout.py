"""Choose each element of an aperture, and make sure that the result can be made."""

from workflow.beam.laid_out import LaidOutAperture, best_layout
from workflow.design.beam import BeamDesign


def run(design: BeamDesign) -> None:
    best_layout(design).write(design)
    LaidOutAperture(design).panel()  # no gain is reported for a board that breaks a design rule
