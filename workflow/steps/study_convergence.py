"""Solve the final cell on every mesh within the budget, and measure each against the finest extrapolation."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.data.text.writer import from_rows
from analysis.figures.design_steps import draw_convergence
from analysis.figures.pending import PendingFigure
from solver.settings import PRESETS
from solver.solution import Level, Solution
from workflow.design.final import FinalBoard
from workflow.design.goal_design import STEEPEST_ANGLE
from workflow.design.searched import SearchedDesign
from workflow.events import log
from workflow.figures import figure_set
from workflow.store import Request

_LEVELS, _DRAFT_LEVELS = (1, 2, 3, 4, 6), (1, 2, 3)
"""The meshes of the study. A draft has the fewest that leave one extrapolation to measure against another."""


def run(design: SearchedDesign) -> None:
    solution = _request(design).solution("every mesh")
    angles = range(len(solution.incidence.angles))
    rows = [_row(solution, level, angle) for angle in angles for level in solution.levels]
    figure_set(design, "convergence").add(PendingFigure("convergence", from_rows(rows), draw_convergence))
    log.info("wrote %s", design.folder / "convergence" / "convergence.png")


def _request(design: SearchedDesign) -> Request:
    """The final cell for one frequency and polarization, at normal incidence and the first limit's steepest angle.

    It is in the first state of that limit.
    """
    final = next(own for own in FinalBoard.of(design).requests if own.state == design.checks[0].states[0])
    reach = design.checks[0].limit.reach
    waves = replace(
        final.incidence,
        frequencies=(design.file.frequency or reach.frequencies[-1],),
        angles=tuple(sorted({0.0, min(reach.steepest, STEEPEST_ANGLE)})),
        polarizations=final.incidence.polarizations[:1],
    )
    # Thin copper is split at every level here, so that each mesh is a whole refinement of the first.
    levels = _DRAFT_LEVELS if design.accuracy == "draft" else _LEVELS
    settings = replace(PRESETS["fine"], levels=levels, extra_levels=(), thin_layer=0.0)
    return replace(final, incidence=waves, accuracy=settings, anchor=None)


def _row(solution: Solution, level: Level, angle: int) -> dict[str, Any]:
    """The errors of one mesh, at the angle with this index, for a wave into the first port."""

    def distance(scattering: np.ndarray) -> float:
        return np.abs(scattering - solution.scattering)[0, angle, :, 0].max()

    # The first mesh has no extrapolation, and that of the last is the reference itself.
    is_first, is_last = level is solution.levels[0], level is solution.levels[-1]
    return {
        "theta_deg": solution.incidence.angles[angle],
        "level": level.level,
        "cells": int(np.prod(level.shape)),
        "seconds": level.seconds,
        "raw_error": distance(level.raw),
        "extrapolated_error": np.nan if is_first or is_last else distance(level.scattering),
        "estimated_error": np.nan if is_first else level.error[0, angle, 0],
    }
