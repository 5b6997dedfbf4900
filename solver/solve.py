"""Solve a cell: refine the mesh and add Bloch vectors until the answer is as good as was asked."""

from collections.abc import Callable

import numpy as np

from solver.fields.engine import load_meep
from solver.mesh.lines import Counts
from solver.parallel import processor_seconds
from solver.plan import make_plan
from solver.refinement import Refinement
from solver.resonances.resonance import Watch
from solver.settings import Accuracy, Settings, settings_for
from solver.shortcomings import shortcomings
from solver.solution import Level, Solution, software_versions
from unitcells.cell import Cell, Incidence


def solve(
    cell: Cell,
    incidence: Incidence,
    accuracy: Accuracy | Settings = "normal",
    *,
    like: Counts | None = None,
    watch: Watch | None = None,
    cores: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> Solution:
    """S parameters of ``cell`` for every wave of ``incidence``, each with an estimate of its error.

    ``like`` keeps the cell counts of another mesh, so that a small change of geometry gives a smooth change of S.
    ``watch`` asks for more about narrow resonances than the list that is always made.
    Independent runs share ``cores``, which changes no result.
    Raises InputError, before solving, if the mesh or the number of Floquet orders is too large. A solve that
    misses its tolerance still returns, with the reason in ``warnings``.
    """
    plan = make_plan(cell, incidence, settings_for(accuracy), like)
    load_meep()  # once, before any fork
    meshes, began = Refinement(plan, cores, progress, watch), processor_seconds()
    history: list[Level] = []
    allowed, excess = plan.allowed, np.inf
    while level := plan.next_level(meshes.levels, excess <= 1, meshes.needed):
        meshes.add_level(level)
        history.append(meshes.estimate(processor_seconds() - began))
        excess = (history[-1].error / allowed).max()

    resonances = meshes.resonances()
    x, y, z = (points[::2] for points in plan.mesh.points(1))
    return Solution(
        cell=cell,
        incidence=incidence,
        settings=plan.settings,
        polarizations=plan.polarizations,
        levels=tuple(history),
        mesh_lines=(x, y, z),
        runs=tuple(r for level_runs in meshes.runs for r in level_runs),
        warnings=tuple(shortcomings(meshes, history[-1].error, resonances)),
        versions=software_versions(),
        orders=plan.orders.radiating[1:],
        resonances=resonances,
    )
