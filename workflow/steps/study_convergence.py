"""Solve the final cell on every mesh within the budget, and measure each against the finest extrapolation."""

from dataclasses import replace

import numpy as np

from analysis.data.text.writer import from_rows
from analysis.figures.design_steps import draw_convergence
from analysis.figures.figure_set import FigureSet
from analysis.figures.pending import PendingFigure
from solver.settings import PRESETS
from workflow.design.final import FinalBoard
from workflow.design.searched import SearchedDesign
from workflow.store import log


def run(design: SearchedDesign) -> None:
    final, reach = FinalBoard.of(design).requests[0], design.checks[0].limit.reach
    frequency = design.file.frequency or reach.frequencies[-1]
    angles = tuple(dict.fromkeys((0.0, min(85.0, max(map(abs, reach.angles))))))
    waves = replace(
        final.incidence, frequencies=(frequency,), angles=angles, polarizations=final.incidence.polarizations[:1]
    )
    request = replace(final, incidence=waves)
    levels = (1, 2, 3) if design.accuracy == "draft" else (1, 2, 3, 4, 6)
    solution = replace(
        request, accuracy=replace(PRESETS["fine"], levels=levels, extra_levels=(), thin_layer=0.0)
    ).solution("every mesh")
    rows = [
        {
            "theta_deg": angle,
            "level": level.level,
            "cells": int(np.prod(level.shape)),
            "seconds": level.seconds,
            "raw_error": np.abs(level.raw - solution.scattering)[0, n, :, 0].max(),
            "extrapolated_error": np.abs(level.scattering - solution.scattering)[0, n, :, 0].max()
            if 1 < level.level < solution.levels[-1].level
            else np.nan,
            "estimated_error": level.error[0, n, 0] if level.level > 1 else np.nan,
        }
        for n, angle in enumerate(request.incidence.angles)
        for level in solution.levels
    ]
    folder = design.folder / "convergence"
    plots = design.file.plots
    FigureSet(folder, folder, plots.dpi, plots.font_size).add(
        PendingFigure("convergence", from_rows(rows), draw_convergence)
    )
    log.info("wrote %s", folder / "convergence.png")
