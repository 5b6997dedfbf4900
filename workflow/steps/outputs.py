"""What leaves the pipeline besides figures: Touchstone files, board files and the convergence study."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from solver.settings import PRESETS
from solver.solution import Solution
from unitcells.layout import write_panel
from workflow.design import Design
from workflow.steps.tune import validated, widths_of
from workflow.store import log


def export_touchstone(design: Design) -> None:
    write_touchstones(design.folder / "touchstone", design.name, validated(design, "final").solution())


def write_touchstones(folder: Path, name: str, solution: Solution) -> None:
    from analysis.data.writing import write_touchstone

    ports = [
        (side, p) for side in ("front", "back")[: 1 if solution.cell.ground else 2] for p in solution.polarizations
    ]
    for n, angle in enumerate(solution.incidence.angles):
        stem = folder / f"{name}_{'_'.join(solution.polarizations)}_{angle:g}deg"
        write_touchstone(stem, np.array(solution.incidence.frequencies), angle, solution.scattering[:, n], ports)


def export_board(design: Design) -> None:
    assert design.file.panel
    write_panel(design.folder / "board", design.name, design.cell(widths_of(design, "final")), design.file.panel)


def study_convergence(design: Design) -> None:
    """Solve the final cell on every mesh within the budget, and measure each against the finest extrapolation."""
    from analysis.figures.design_steps import draw_convergence
    from analysis.tables import from_rows
    from workflow.steps.figures import Album

    request = design.request(widths_of(design, "final"), "finish", dict.fromkeys((0.0, design.problem.steepest)))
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
    Album(design, folder, folder).add("convergence", from_rows(rows), draw_convergence)
    log.info("wrote %s", folder / "convergence.png")
