"""Solving a cell in each of its states, in an order that spares as much time stepping as can be spared."""

from collections.abc import Callable, Hashable, Mapping

from solver import cache
from solver.plan import Plan, make_plan
from solver.settings import Settings
from solver.solution import Solution
from solver.solve import solve
from unitcells.cell import Cell, Incidence
from unitcells.states import in_state


def sharing_runs(plans: Mapping[str, Plan]) -> list[list[str]]:
    """The states, in groups whose solves share their time stepping if they follow one another.

    Those of a group differ only in their parts' circuits, and have the same mirror planes. Only the runs of a board
    with parts are kept.
    """
    groups: dict[Hashable, list[str]] = {}
    for state, plan in plans.items():
        groups.setdefault(cache.identity(plan) if plan.mesh.cell.parts else state, []).append(state)
    return list(groups.values())


def solve_states(
    cells: Mapping[str, Cell], incidence: Incidence, settings: Settings, cores: int, progress: Callable[[str], None]
) -> dict[str, Solution]:
    """The solution in each state, in the order of ``cells``. A state that cannot be solved is found before any is."""
    plans = {}
    for state, cell in cells.items():
        with in_state(state):
            plans[state] = make_plan(cell, incidence, settings)

    solutions = {}
    for group in sharing_runs(plans):
        for state in group:
            if state:
                progress(f"state {state}")
            with in_state(state):
                solutions[state] = solve(cells[state], incidence, settings, cores=cores, progress=progress)
    return {state: solutions[state] for state in cells}
