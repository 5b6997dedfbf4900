"""The look-up tables' figures on their own, for a run that goes no further."""

from workflow.design.tabulated import TabulatedDesign
from workflow.figures import figure_set, look_up_figures


def run(design: TabulatedDesign) -> None:
    figure_set(design, "lookup").add(*look_up_figures(design))
