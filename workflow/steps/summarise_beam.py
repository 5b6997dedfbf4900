"""The summary of a ``beam`` design, with its tables and figures."""

import numpy as np

from workflow.beam.laid_out import LaidOutAperture
from workflow.beam.records import BeamSummary
from workflow.beam.results import BeamFindings
from workflow.beam.tables import beam_figures
from workflow.beam.verdict import judge_beams
from workflow.design.beam import BeamDesign
from workflow.figures import figure_set


def run(design: BeamDesign) -> None:
    laid_out = LaidOutAperture(design)
    findings = BeamFindings(laid_out)
    verdict, standing, notes = judge_beams(findings)
    captions = {}
    for figure, caption in beam_figures(findings):
        figure_set(design).add(figure)
        if caption:
            captions[figure.name] = caption
    summary = BeamSummary(
        design=design.name,
        accuracy=design.accuracy,
        notes=notes,
        beams=findings.results,
        verdict={"final": verdict},
        standing=standing,
        passing=findings.passing(),
        elements=len(laid_out.aperture.points),
        kinds_solved=len(laid_out.sampled.kinds),
        kinds_used=len(np.unique(laid_out.layouts)),
        is_transmitted=not design.grounded,
        is_switched=design.is_switched,
        states=list(design.file.states),
        figures=captions,
        versions=laid_out.aperture.table.versions,
    )
    summary.write(design)
