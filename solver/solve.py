"""Solve a cell: refine the mesh until the estimated error is within the tolerance.

The method is FDTD with Galerkin model-order reduction, followed by Richardson extrapolation:

1. ``plan`` meshes the cell, and chooses the Floquet ports and the symmetries.
2. On each mesh ``level``, Meep makes short runs at a few Bloch wavenumbers. The mesh's equations are projected on
   snapshots of their fields, and the reduced model gives S at every frequency and angle.
3. ``refinement`` extrapolates the levels to an infinitely fine mesh, and estimates the error.
4. ``resonances`` finds the poles of the reduced models, which show what lies between the samples.
"""

from collections.abc import Callable

from solver import cache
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
from unitcells.errors import InputError


def solve(
    cell: Cell,
    incidence: Incidence,
    accuracy: Accuracy | Settings = "normal",
    *,
    like: Counts | None = None,
    watch: Watch | None = None,
    anchor: Cell | None = None,
    cores: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> Solution:
    """Find the S parameters of a cell for every incident wave, each with an estimate of its numerical error.

    A solve that misses its tolerance still returns, with the reason in `Solution.warnings`.

    Args:
        cell: The unit cell, from `make_cell` or `read_cell`.
        incidence: The incident waves, from the same.
        accuracy: "draft", "normal" or "fine", for an error in r and t of at most 0.05, 0.008 or 0.003 over cos θ.
        cores: How many cores independent runs may share. It changes no result.
        progress: A function that is given a line of text as each run starts, such as `print`.
        like: For the workflow: the cell counts of another mesh, so that a small change of geometry changes S smoothly.
        watch: For the workflow: where to trace narrow resonances.
        anchor: For the workflow: a board that is nearly the same, whose fields are used in place of this one's.

    Raises:
        InputError: Before solving, if the mesh or the number of Floquet orders is too large.

    Examples:
        >>> solution = allangle.solve(cell, waves, "draft")
        >>> solution.converged, solution.r().shape
        (True, (3, 2))
    """
    if not isinstance(cell, Cell) or not isinstance(incidence, Incidence):
        raise InputError("solve: wanted a cell and then its waves, as in solve(*read_cell(path))")
    plan = make_plan(cell, incidence, settings_for(accuracy), like)
    load_meep()  # once, before any fork
    anchor_plan = make_plan(anchor, incidence, plan.settings, plan.mesh.counts) if anchor else None
    refinement = Refinement(plan, cores, progress, watch, anchor_plan)
    began = processor_seconds()
    history: list[Level] = []
    is_finished = False
    while level := plan.next_level(refinement.levels, is_finished, refinement.expected_lengths):
        refinement.add_level(level)
        history.append(_level_record(refinement, processor_seconds() - began))
        is_finished = plan.error_ratio(history[-1].error) <= 1 or refinement.is_held_up_by_flanks

    cache.trim(plan)
    resonances = refinement.resonances()
    x, y, z = (points[::2] for points in plan.mesh.points(1))
    return Solution(
        cell=cell,
        incidence=incidence,
        settings=plan.settings,
        polarizations=plan.polarizations,
        levels=tuple(history),
        mesh_lines=(x, y, z),
        runs=tuple(run for solved in refinement.solved for run in solved.runs),
        warnings=tuple(shortcomings(refinement, resonances)),
        versions=software_versions(),
        orders=plan.orders.radiating[1:],
        resonances=resonances,
    )


def _level_record(refinement: Refinement, seconds: float) -> Level:
    """The latest estimate, by frequency and angle, with the higher orders apart from the specular waves."""
    plan, estimate, level = refinement.plan, refinement.estimate, refinement.levels[-1]
    ports = estimate.best.shape[-1]
    higher = estimate.best[:, ports:]
    return Level(
        level=level,
        shape=plan.mesh.shape(level),
        seconds=seconds,
        raw=plan.on_grid(estimate.raw[:, :ports]),
        scattering=plan.on_grid(estimate.best[:, :ports]),
        error=plan.on_grid(estimate.error.coefficient),
        absorbed_error=plan.on_grid(estimate.error.absorbed),
        higher=plan.on_grid(higher) if higher.size else None,
    )
