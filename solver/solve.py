"""Solve a cell: refine the mesh and add Bloch vectors until the answer is as good as was asked."""

from collections.abc import Callable

import numpy as np

from solver.fields.engine import load_meep
from solver.mesh.lines import Counts
from solver.parallel import processor_seconds
from solver.plan import make_plan
from solver.refinement import Refinement
from solver.settings import Accuracy, Settings, settings_for
from solver.solution import Level, Solution, software_versions
from unitcells.cell import Cell, Incidence


def solve(
    cell: Cell,
    incidence: Incidence,
    accuracy: Accuracy | Settings = "normal",
    *,
    like: Counts | None = None,
    cores: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> Solution:
    """S parameters of ``cell`` for every wave of ``incidence``, each with an estimate of its error.

    ``like`` keeps the cell counts of another mesh, so that a small change of geometry gives a smooth change of S.
    Independent runs share ``cores``, which changes no result.
    Raises InputError, before solving, if the mesh or the number of Floquet orders is too large. A solve that
    misses its tolerance still returns, with the reason in ``warnings``.
    """
    plan = make_plan(cell, incidence, settings_for(accuracy), like)
    load_meep()  # once, before any fork
    meshes, began = Refinement(plan, cores, progress), processor_seconds()
    history: list[Level] = []
    allowed, excess = plan.allowed, np.inf
    while level := plan.next_level(meshes.levels, excess <= 1, meshes.needed):
        meshes.add_level(level)
        history.append(meshes.estimate(processor_seconds() - began))
        error = history[-1].error
        excess = (error / allowed).max()

    warnings = []
    if excess > 1:
        f, a, _ = np.unravel_index((error / allowed).argmax(), error.shape)
        warnings.append(
            f"not converged: the error at {incidence.frequencies[f]:g} GHz and {incidence.angles[a]:g}° is about "
            f"{error[f, a].max():.2g}, above the {allowed[a, 0]:.2g} aimed for, after mesh level {meshes.levels[-1]}"
        )
        finer = plan.cost(meshes.levels[-1] + 1, meshes.needed)
        if finer.memory > plan.settings.memory and finer.updates <= plan.settings.budget:
            warnings[0] += f"; the next needs about {finer.memory / 1e9:.2g} GB, more than `memory` allows"
    if max(r.drift.max() for r in meshes.runs[-1]) > plan.settings.time_tolerance:
        warnings.append("not converged: the fields were still ringing when a run reached its limit")
    x, y, z = (points[::2] for points in plan.mesh.points(1))
    return Solution(
        cell=cell,
        incidence=incidence,
        settings=plan.settings,
        polarizations=plan.polarizations,
        levels=tuple(history),
        mesh_lines=(x, y, z),
        runs=tuple(r for level_runs in meshes.runs for r in level_runs),
        warnings=tuple(warnings),
        versions=software_versions(),
        orders=plan.orders.radiating[1:],
    )
