"""Reading and writing cell files: YAML files that describe one unit cell and its incident waves (docs/cells.md).

A *document* is the content of such a file as plain dictionaries, lists, text and numbers.
"""

from collections.abc import Iterator, Mapping, Sized
from pathlib import Path, PurePath
from typing import Annotated, Any

import numpy as np
import yaml

from unitcells.cell import Cell, Incidence, Side
from unitcells.errors import InputError, within
from unitcells.files.schema import Angles, Frequencies, Polarizations, Rotation, check, choice
from unitcells.files.text import read_yaml, write_text
from unitcells.serialisation import to_document
from unitcells.stack import BoardEntry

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

    @property
    def incidence(self) -> Incidence:
        return Incidence(self.frequencies, self.angles, self.polarizations, self.azimuth, self.side)


def make_cell(**keys: Any) -> tuple[Cell, Incidence]:
    """Build a unit cell and its incident waves, without a file.

    Args:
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
    return from_document(_plain(keys))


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


def read_cell(path: Path | str) -> tuple[Cell, Incidence]:
    """Read a unit cell and its incident waves from a cell file.

    Args:
        path: The file. Drawings and patterns that it names are looked for beside it.

    Returns:
        The cell and its waves, which are the first two arguments of `solve`.

    Raises:
        InputError: For any fault in the file.

    Examples:
        >>> cell, waves = allangle.read_cell("strips.yaml")
        >>> cell.period, waves.angles
        ((4.0, 4.0), (0.0, 45.0))
    """
    document = read_yaml(Path(path))
    with within(path):
        if "free" in document:
            raise InputError("got a design file, which `allangle run` takes; wanted a cell file, like final.yaml")
        return from_document(document, Path(path).parent)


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
    write_text(Path(path), cell_text(cell, incidence, comment))


def cell_text(cell: Cell, incidence: Incidence, comment: str = "") -> str:
    """The content of the file that ``write_cell`` writes."""
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    document = to_document(cell, incidence)
    body = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=_LINE_WIDTH)
    return header + body


def from_document(document: dict[str, Any], folder: Path = Path()) -> tuple[Cell, Incidence]:
    """Validate a document and build its cell. Any drawings and pattern files are looked for in ``folder``."""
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
