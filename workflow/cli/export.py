"""``allangle export``: the files from which a board is made, for a cell file or for a design at chosen values."""

import argparse
import sys
from pathlib import Path

from unitcells.board.panel import Panel
from unitcells.board.questions import unsettled_in_states
from unitcells.cell import Cell, Incidence
from unitcells.cellfile import read_own_states, read_states
from unitcells.errors import InputError, suggest, within
from unitcells.files.schema import check
from unitcells.files.text import read_yaml
from unitcells.variables import Values, Variable, described
from workflow.boards import ExportedBoard, export_boards
from workflow.cli.options import add_state_option, chosen_states
from workflow.design.design import Design
from workflow.design.keys import PANEL_SIDE
from workflow.design.reading import is_design, read_design


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file, such as results/NAME/final.yaml; or a design, with --set")
    parser.add_argument(
        "--size", nargs=2, metavar=("X", "Y"), help="in mm, or with units: 12in 9in (default: a design's `panel`)"
    )
    parser.add_argument(
        "--set",
        nargs="+",
        action="extend",
        dest="settings",
        metavar="NAME=VALUE",
        help="the value of each of a design's variables, such as w=1.2 c=0.4pF",
    )
    add_state_option(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")


def run(file: Path, size: list[str] | None, settings: list[str] | None, output: Path, state: str | None = None) -> None:
    panel_size, comment = None, ""
    if is_design(read_yaml(file)):
        design = read_design(file)
        if design.why_not_exported:
            raise InputError(f"{file}: {design.why_not_exported}")
        values = _chosen_values(design, settings or [])
        cells, waves = _drawn(design, values)
        names = design.file.states
        panel_size, comment = design.file.panel, f"{design.name}: {described(values)}"
    elif settings:
        raise InputError(f"--set: is for the variables of a design, but {file} is a cell file")
    else:
        cells, waves = read_states(file)
        names = read_own_states(file)
    cells = chosen_states(cells, state)

    if size:
        with within("--size"):
            panel_size = PANEL_SIDE(size[0]), PANEL_SIDE(size[1])
    if panel_size is None:
        raise InputError("--size: is missing; wanted the panel's size, as in --size 100mm 80mm")
    name = f"{file.stem}-{state}" if state else file.stem
    with within(file):
        panels = export_boards(output, name, cells, waves, panel_size, comment, names)

    for question in unsettled_in_states(cells):
        print(f"To settle before ordering: {question}", file=sys.stderr)
    if len(panels) > 1:
        print(f"The states are {len(panels)} different boards. Each has a panel of its own; no panel mixes them.")
    for board, panel in panels.items():
        print(_what_was_written(board, panel))


def _what_was_written(board: ExportedBoard, panel: Panel) -> str:
    cells = f" of {panel.counts[0]} × {panel.counts[1]} cells" if panel.cell.has_period else ""
    states = ""
    if any(panel.states):
        states = f", for the state{'s' if len(panel.states) > 1 else ''} {', '.join(panel.states)},"
    advice = f"Look at {board.picture.name}, and upload {board.archive.name}"
    return f"Wrote a panel{cells}{states} to {board.archive.parent}. {advice}"


def _chosen_values(design: Design, settings: list[str]) -> Values:
    """A variable that has only one value need not be set."""
    values = {name: design.listed(name)[0] for name in design.file.free if len(set(design.listed(name))) == 1}
    given: Values = {}
    for setting in settings:
        name, has_value, text = (part.strip() for part in setting.partition("="))
        with within("--set"):
            if not has_value or name in given:
                raise InputError(f"got {setting!r}, wanted NAME=VALUE, once for each variable")
            if name not in design.file.free:
                raise InputError(f"got {name!r}, which is not in `free`; {suggest(name, design.file.free)}")
            with within(name):
                given[name] = _value_of(design, name, text)
    values |= given
    if missing := [name for name in design.file.free if name not in values]:
        final = f"; for the board that a run chose, export {design.folder / 'final.yaml'}" if design.file.goal else ""
        raise InputError(f"--set: wanted a value for {', '.join(missing)}, as in --set {missing[0]}=VALUE{final}")
    return design.in_order(values)


def _value_of(design: Design, name: str, text: str) -> float:
    """It is read as the file's own values are, and must lie among them."""
    variable, listed = check(Variable, {"choices": text}), design.listed(name)
    (value,), declared = variable.choices, design.file.free[name].dimension
    if variable.dimension:
        for state in design.states:
            design.filled_keys(design.typical | {name: value}, {name: variable.dimension}, state)
    if variable.dimension and declared and variable.dimension != declared:
        raise InputError(f"got {text}, which is not the kind of quantity that free.{name} is")
    if not listed[0] <= value <= listed[-1]:
        raise InputError(f"got {text}, wanted {listed[0]:g} to {listed[-1]:g}, which is the span of free.{name}")
    return value


def _drawn(design: Design, values: Values) -> tuple[dict[str, Cell], Incidence]:
    """The cell as it is drawn in each state, and the design's waves."""
    cells = design.drawn_cells(values)
    if design.file.goal:
        print(
            "Note: this board has not been judged against the goal here. `allangle run "
            f"{design.path} all boards` exports one that has.",
            file=sys.stderr,
        )
    return cells, design.final_requests(values)[0].incidence
