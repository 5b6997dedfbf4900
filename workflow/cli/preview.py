"""``allangle preview``: a cell, its mesh and its cost."""

import argparse
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from analysis.figures.cells import MeshLines, draw_boards
from analysis.figures.style import saved
from solver.floquet import onsets
from solver.forecast import forecast
from solver.plan import Plan
from solver.settings import Accuracy
from unitcells.board.construction import plating_warnings
from unitcells.board.stackup import extra_rows
from unitcells.board.states import separate_boards
from unitcells.cell import Cell
from unitcells.cellfile import read_states
from unitcells.errors import InputError, within
from unitcells.files.text import read_yaml
from unitcells.states import in_state
from unitcells.variables import described
from workflow.cli.options import add_solver_options, add_state_option, chosen_states, gigabytes
from workflow.costs import JobCosts
from workflow.design.checks import check_design
from workflow.design.reading import is_design, read_design
from workflow.scripting.states import sharing_runs
from workflow.store import Request, cap_memory

_SHARED_COST = 0.03
"""The share of a solve's time that a further state takes if it shares the time stepping. This was measured on a cell
with one diode."""

_MOST_DRAWN = 4
"""Of different boards, in one figure. Each takes a page's height."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file or a design file")
    parser.add_argument("-o", "--output", type=Path, help="a .png, .pdf or .svg file (default: NAME-preview.png)")
    add_state_option(parser)
    add_solver_options(parser)


def run(file: Path, output: Path | None, accuracy: Accuracy, memory: str | None, state: str | None = None) -> None:
    cap_memory(gigabytes(memory))
    output = output or Path(f"{file.stem}-preview.png")
    if output.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"-o: got {output}, wanted a .png, .pdf or .svg file")
    plans_of = _plans_of_a_design if is_design(read_yaml(file)) else _plans_of_a_cell
    plans = plans_of(file, accuracy, state)
    boards = separate_boards({name: plan.mesh.cell for name, plan in plans.items()})
    _describe_states(list(plans), len(boards))
    _print_by_state({name: list(_facts(plan)) for name, plan in plans.items()})
    _describe_cost(plans)
    _draw(boards, plans, output)
    print(f"Wrote {output}")


def _plans_of_a_cell(file: Path, accuracy: Accuracy, state: str | None) -> dict[str, Plan]:
    cells, incidence = read_states(file)
    plans = {}
    for name, cell in chosen_states(cells, state).items():
        with within(file), in_state(name):
            plans[name] = Request(cell, incidence, accuracy).plan()
    return plans


def _plans_of_a_design(file: Path, accuracy: Accuracy, state: str | None) -> dict[str, Plan]:
    """Say how the design will be made, and return the plan of one of its costliest solves, in each state."""
    design = read_design(file, accuracy)
    check_design(design)
    shown = design.previewed()
    values = shown.example
    cells = chosen_states(shown.cells(values), state)
    for line in [*design.outline(), *(f"Warning: {warning}." for warning in design.warnings())]:
        print(line)
    minutes = sum(JobCosts(design).stage_seconds().values()) / 60
    what = "One final solve in each state" if len(cells) > 1 else "One final solve"
    where = f", at {described(values)}" if values else ""
    print(f"The whole run needs about {minutes:.1f} minutes of processor time. {what}{where}:")
    requests = shown.final_requests(values)
    plans = {}
    for name, cell in cells.items():
        # A state that no limit names may have no solve of its own.
        own = (request for request in requests if request.state == name)
        plans[name] = next(own, replace(requests[0], cell=cell)).plan()
    return plans


def _describe_states(states: Sequence[str], board_count: int) -> None:
    if len(states) > 1:
        boards = f"{board_count} different boards" if board_count > 1 else "one board"
        print(f"States: {', '.join(states)}, which are {boards}")
    elif any(states):
        print(f"State: {states[0]}")


def _print_by_state(lines: Mapping[str, Sequence[str]]) -> None:
    """Each line once. One that does not hold in every state says in which it does."""
    for line in dict.fromkeys(line for row in zip_longest(*lines.values()) for line in row if line):
        states = [state for state, own in lines.items() if line in own]
        print(line if len(states) == len(lines) else f"{line} (in {', '.join(states)})", flush=True)


def _facts(plan: Plan) -> Iterator[str]:
    mirrors = [name for name, axis in zip("xy", plan.mesh.lateral, strict=True) if axis.mirrored or axis.uniform]
    yield f"Mirror symmetry: {' and '.join(mirrors) or 'none'}"
    for name, text in extra_rows(plan.mesh.cell):
        yield f"{name[0].upper()}{name[1:]}: {text}"
    for warning in plating_warnings(plan.mesh.cell):
        yield f"Note: {warning}"
    onset = onsets(plan.mesh.cell, plan.incidence).min()
    if math.isfinite(onset):
        lobes = len(plan.orders.radiating) - 1
        yield f"First grating lobe: {onset:.4g} GHz" + (f"; {lobes} higher orders will be solved" if lobes else "")
    if plan.orders.guided:
        yield f"Guided-mode resonances may lie in or near the band; {plan.orders.guided} more orders will be solved"


def _describe_cost(plans: Mapping[str, Plan]) -> None:
    """Only the costliest state is tried. The others are taken to need the same levels, at their modelled cost."""
    groups = sharing_runs(plans)
    modelled = {group[0]: plans[group[0]].expected()[1].seconds for group in groups}
    costliest = max(modelled, key=modelled.__getitem__)
    expected = forecast(plans[costliest])
    where = f" (in {costliest})" if len(groups) > 1 else ""
    for level in expected.levels:
        print(f"Mesh level {level}: {' × '.join(map(str, plans[costliest].mesh.shape(level)))} cells{where}")

    for group in groups:
        if len(group) > 1:
            print(f"The states {', '.join(group)} share their time stepping")
    if len(groups) > 1:
        print(f"The time stepping is done {len(groups)} times")
    together = sum(modelled[group[0]] * (1 + _SHARED_COST * (len(group) - 1)) for group in groups)
    seconds = expected.seconds * (together / modelled[costliest])
    others = [plans[state].cost(expected.levels[-1]).memory for state in modelled if state != costliest]
    memory = max([expected.memory, *others])
    of_what = f" of the {len(plans)} states together" if len(plans) > 1 else ""
    basis = "judged by a trial on the coarsest meshes" if expected.is_tried else "for a typical cell and machine"
    print(f"Expected cost{of_what}: about {seconds:.0f} s on one core and {memory / 1e6:.0f} MB, {basis}")


def _draw(boards: Sequence[Mapping[str, Cell]], plans: Mapping[str, Plan], output: Path) -> None:
    shown = boards[:_MOST_DRAWN]
    if len(shown) < len(boards):
        print(f"The figure shows the first {len(shown)} of the {len(boards)} boards; --state draws any other")
    meshes = [_mesh_lines(plans[next(iter(states))]) for states in shown]
    saved(output.with_suffix(""), lambda: draw_boards(shown, (), meshes), formats=(output.suffix[1:],))


def _mesh_lines(plan: Plan) -> MeshLines:
    # The points of a Yee grid are its lines and its cells' centres by turns.
    x, y, z = (points[::2] for points in plan.mesh.points(1))
    return x, y, z
