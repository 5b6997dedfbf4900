"""Reading and writing cell files: YAML files that describe one unit cell and its incident waves (docs/cells.md).

A *document* is the content of such a file as plain dictionaries, lists, text and numbers.
"""

from collections.abc import Iterator, Mapping, Sized
from pathlib import Path, PurePath
from typing import Annotated, Any

import numpy as np
import yaml

from unitcells.cell import USUAL_EDGE_CLEARANCE, Cell, Incidence, Side
from unitcells.errors import InputError, within
from unitcells.files.schema import Angles, Frequencies, Polarizations, Rotation, Schema, check, choice
from unitcells.files.text import read_yaml, write_text
from unitcells.merging import merged
from unitcells.serialisation import to_document
from unitcells.stack import BoardEntry
from unitcells.states import NO_STATE, State, States, check_known, check_names, filled_in_state

MAX_WAVES = 100_000
"""The most pairs of a frequency and an angle in one solve. It bounds the size of the results."""
_LINE_WIDTH = 110
"""The column at which long lists are wrapped in a written file."""


class CellFile(BoardEntry):
    """The keys of a cell file: those of the board, and those of the incident waves."""

    frequencies: Frequencies
    angles: Angles = (0.0,)
    polarizations: Polarizations = ("TE",)
    azimuth: Rotation = 0.0
    side: Annotated[Side, choice("front", "back")] = "front"
    states: States = {}

    @property
    def incidence(self) -> Incidence:
        return Incidence(self.frequencies, self.angles, self.polarizations, self.azimuth, self.side)


class _StatesKey(Schema):
    """The one key of a cell file that is read before the others, since its names may stand anywhere in the board."""

    states: States = {}


def make_cell(*, state: str | None = None, **keys: Any) -> tuple[Cell, Incidence]:
    """Build a unit cell and its incident waves, without a file.

    Args:
        state: The name of the state to build, if the keys have several `states`.
        **keys: Those of a cell file, such as `period`, `stack`, `frequencies` and `angles`. A bare number is in mm, GHz
            or degrees, and text such as "30 mil" may give another unit. Arrays of NumPy or pandas, ranges and paths
            are accepted. Files are looked for in the current folder.

    Returns:
        The cell and its waves, which are the first two arguments of `solve`.

    Raises:
        InputError: For any fault. The message names the key, what came and what is wanted.

    Examples:
        >>> cell, waves = allangle.make_cell(
        ...     period=[4, 4],
        ...     stack=[
        ...         {"kind": "sheet", "pattern": "strip", "params": {"width": 1}, "material": "1 oz copper"},
        ...         {"kind": "dielectric", "material": "RO3003", "thickness": "30 mil"},
        ...     ],
        ...     frequencies=np.linspace(10, 20, 3),
        ...     angles=[0, 45],
        ... )
        >>> cell.height, waves.frequencies
        (0.762, (10.0, 15.0, 20.0))
    """
    return from_document(_plain(keys), state=state)


def _plain(value: Any) -> Any:
    """The same data in the types that a file can hold."""
    if isinstance(value, np.floating):
        return float(value)
    if hasattr(value, "tolist"):  # the arrays and numbers of NumPy and pandas
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | Iterator):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value


def read_cell(path: Path | str, state: str | None = None) -> tuple[Cell, Incidence]:
    """Read a unit cell and its incident waves from a cell file.

    Args:
        path: The file. Drawings and patterns that it names are looked for beside it.
        state: The name of the state to read, if the file has several `states`. `read_states` reads them all.

    Returns:
        The cell and its waves, which are the first two arguments of `solve`.

    Raises:
        InputError: For any fault in the file, or if it has several states and none is chosen.

    Examples:
        >>> cell, waves = allangle.read_cell("strips.yaml")
        >>> cell.period, waves.angles
        ((4.0, 4.0), (0.0, 45.0))
    """
    document = _read_document(Path(path))
    with within(path):
        return from_document(document, Path(path).parent, state)


def read_states(path: Path | str) -> tuple[dict[str, Cell], Incidence]:
    """Read the unit cell in each of its `states`, and its incident waves, from a cell file.

    Args:
        path: The file. Drawings and patterns that it names are looked for beside it.

    Returns:
        The cells by the names of their states, in the order of the file, and the waves. A file without `states` gives
        one cell, whose name is empty.

    Raises:
        InputError: For any fault in the file.

    Examples:
        >>> cells, waves = allangle.read_states("strips.yaml")
        >>> list(cells)
        ['']
    """
    document = _read_document(Path(path))
    with within(path):
        return states_from_document(document, Path(path).parent)


def read_own_states(path: Path) -> dict[str, State]:
    """The key ``states`` of a cell file, with the names that its author gave. It is empty if there is none."""
    document = _read_document(path)
    with within(path):
        return _states_of(document)


def _read_document(path: Path) -> dict[str, Any]:
    document = read_yaml(path)
    if "free" in document:
        raise InputError(f"{path}: got a design file, which `allangle run` takes; wanted a cell file, like final.yaml")
    return document


def write_cell(path: Path | str, cell: Cell, incidence: Incidence, comment: str = "") -> None:
    """Write a cell file that refers to no other file. `allangle solve` and `allangle export` take it.

    Args:
        path: The file to write.
        cell: The unit cell.
        incidence: Its incident waves.
        comment: Text for the top of the file.

    Examples:
        >>> allangle.write_cell("copy.yaml", cell, waves)
        >>> allangle.read_cell("copy.yaml") == (cell, waves)
        True
    """
    write_states(path, {NO_STATE: cell}, incidence, comment)


def write_states(
    path: Path | str,
    cells: Mapping[str, Cell],
    incidence: Incidence,
    comment: str = "",
    names: Mapping[str, State] = {},
) -> None:
    """Write a cell file with `states` that refers to no other file. A name stands wherever the cells differ.

    Args:
        path: The file to write.
        cells: The unit cell in each state, by the state's name. One cell with an empty name gives a file without
            `states`.
        incidence: Their incident waves.
        comment: Text for the top of the file.
        names: The `states` that the cells were made from, if any. A value keeps the name that it has there, where
            that is plain. Otherwise it is named after its key.

    Raises:
        InputError: If a state's name cannot be part of a file's name, or if the cells' lattices are of different kinds.

    Examples:
        >>> def slab(eps_r):
        ...     return allangle.make_cell(stack=[dict(kind="dielectric", eps_r=eps_r, thickness=1)], frequencies=10)[0]
        >>> cells = {"off": slab(2.5), "on": slab(3.2)}
        >>> allangle.write_states("crystal.yaml", cells, waves)
        >>> allangle.read_states("crystal.yaml") == (cells, waves)
        True
        >>> allangle.read_cell("crystal.yaml", state="on") == (cells["on"], waves)
        True
    """
    write_text(Path(path), states_text(cells, incidence, comment, names))


def cell_text(cell: Cell, incidence: Incidence, comment: str = "") -> str:
    """The content of the file that ``write_cell`` writes."""
    return states_text({NO_STATE: cell}, incidence, comment)


def states_text(
    cells: Mapping[str, Cell], incidence: Incidence, comment: str = "", names: Mapping[str, State] = {}
) -> str:
    """The content of the file that ``write_states`` writes."""
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    document = _states_document(cells, incidence, names)
    body = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=_LINE_WIDTH)
    return header + body


def _states_document(cells: Mapping[str, Cell], incidence: Incidence, names: Mapping[str, State]) -> dict[str, Any]:
    if not cells:
        raise InputError("cells: got none, wanted the cell in each state")
    documents = {state: to_document(cell, incidence) for state, cell in cells.items()}
    if list(cells) == [NO_STATE]:
        return documents[NO_STATE]

    # A key that only some of the states need is written for them all.
    for state, cell in cells.items():
        left_out = {
            "period": [float(length) for length in cell.pitch],
            "materials": {},
            "vias": [],
            "rules": {},
            "edge_clearance": USUAL_EDGE_CLEARANCE,
        }
        for key, value in left_out.items():
            if any(key in other for other in documents.values()):
                documents[state].setdefault(key, value)
    document = merged(documents, names)
    return document | {"states": _states_of(document)}


def states_from_document(document: dict[str, Any], folder: Path = Path()) -> tuple[dict[str, Cell], Incidence]:
    """Validate a document and build its cell in each state. Drawings and pattern files are looked for in ``folder``."""
    states = _states_of(document)
    keys = {key: value for key, value in document.items() if key != "states"}
    if not states:
        cell, incidence = _built(keys, folder)
        return {NO_STATE: cell}, incidence

    board = {key: value for key, value in keys.items() if key in BoardEntry.model_fields}
    check_names(states, board)
    cells = {}
    for name, state in states.items():
        with within(f"in the state {name}"):
            cells[name], incidence = _built(keys | _board_in_state(board, state), folder)
    return cells, incidence


def from_document(document: dict[str, Any], folder: Path = Path(), state: str | None = None) -> tuple[Cell, Incidence]:
    """The same in one ``state``, which need not be named if it is the only one."""
    cells, incidence = states_from_document(document, folder)
    if state:
        with within("state"):
            check_known(state, cells)
        return cells[state], incidence
    if len(cells) > 1:
        raise InputError(f"got a cell with the states {', '.join(cells)}; wanted the name of one of them as `state`")
    return next(iter(cells.values())), incidence


def _states_of(document: dict[str, Any]) -> dict[str, State]:
    return check(_StatesKey, {"states": document.get("states")}).states


def _board_in_state(board: dict[str, Any], state: State) -> dict[str, Any]:
    """The layers are filled one by one, so that a message says which is at fault."""
    if not isinstance(board.get("stack"), list):
        return filled_in_state(board, state, {})
    keys = filled_in_state(board | {"stack": []}, state, {})
    for number, layer in enumerate(board["stack"], 1):
        with within(f"stack[{number}]"):
            keys["stack"].append(filled_in_state(layer, state, {}))
    return keys


def _built(document: dict[str, Any], folder: Path) -> tuple[Cell, Incidence]:
    file = check(CellFile, document)
    if not file.polarizations:
        raise InputError("polarizations: got none, wanted some of TE, TM, RHCP and LHCP")
    check_wave_count(file.frequencies, file.angles)
    return file.build(folder), file.incidence


def from_stored(document: dict[str, Any]) -> tuple[Cell, Incidence]:
    """Build the cell of a stored solve, even if it has a part or a drawing that would be refused in a new cell."""
    file = check(CellFile, document)
    return file.assemble(Path(), check_sizes=False), file.incidence


def check_wave_count(frequencies: Sized, angles: Sized) -> None:
    """Refuse more pairs of a frequency and an angle than one solve may have."""
    waves = len(frequencies) * len(angles)
    if waves > MAX_WAVES:
        raise InputError(f"frequencies and angles: got {waves} pairs, wanted at most {MAX_WAVES}")
