"""Exporting boards for the command and for the workflow alike: their files, their pictures, and the cells they show.

States that are one board give one set of files. Different boards each get a sub-folder, and nothing lies beside them
that could pass for the whole design.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.figures.panel import draw_panel
from analysis.figures.style import png_of
from unitcells.board.export import panel_files
from unitcells.board.file_set import listed_files, replace_files
from unitcells.board.inspection import checked_panel
from unitcells.board.panel import Panel
from unitcells.board.read_back import read_archive
from unitcells.board.states import separate_boards
from unitcells.cell import Cell, Incidence
from unitcells.cellfile import cell_text, states_text
from unitcells.states import State, in_state


@dataclass(frozen=True)
class ExportedBoard:
    """The files of one board that a person looks at and uploads."""

    label: str
    """The name of its sub-folder, which is that of its first state. It is empty if the export has only this board."""
    picture: Path
    archive: Path


def export_boards(
    folder: Path,
    name: str,
    cells: Mapping[str, Cell],
    waves: Incidence,
    size: tuple[float, float],
    comment: str = "",
    names: Mapping[str, State] = {},
) -> dict[ExportedBoard, Panel]:
    """Export every board that the ``cells`` of the states need, in place of the last export of this ``name``.

    The cell is written too, with any ``comment`` and the states' own ``names``, so that the board that was ordered can
    be solved again.
    """
    boards = separate_boards(cells)
    files: dict[str, bytes] = {}
    panels = {}
    for states in boards:
        first_state, cell = next(iter(states.items()))
        label = first_state if len(boards) > 1 else ""
        stem = f"{name}-{label}" if label else name
        with in_state(label):
            panel = replace(checked_panel(cell, size), states=states)
        own = board_files(stem, panel)
        own[f"{stem}-cell.yaml"] = _cell_file(states, waves, comment, names).encode()
        files |= {Path(label, file).as_posix(): content for file, content in own.items()}
        panels[_exported(folder, Path(label, f"{stem}.zip"))] = panel
    replace_files(folder, name, files)
    return panels


def exported_boards(folder: Path, name: str) -> list[ExportedBoard]:
    """The boards of the last export of this ``name``, in the order of their states, if their files are still there."""
    boards = [_exported(folder, Path(file)) for file in listed_files(folder, name) if file.endswith(".zip")]
    return [board for board in boards if board.archive.is_file() and board.picture.is_file()]


def _exported(folder: Path, archive: Path) -> ExportedBoard:
    """``archive`` is its path from the ``folder``."""
    picture = archive.with_name(f"{archive.stem}-panel.png")
    return ExportedBoard(archive.parent.name, folder / picture, folder / archive)


def board_files(name: str, panel: Panel) -> dict[str, bytes]:
    """Those of one panel, with the picture that is drawn from them."""
    files = panel_files(name, panel)
    board = read_archive(files[f"{name}.zip"])
    first_x, first_y = panel.sites[0]
    files[f"{name}-panel.png"] = png_of(lambda: draw_panel(board, panel.cell.pitch, (first_x, first_y)))
    return files


def _cell_file(states: Mapping[str, Cell], waves: Incidence, comment: str, names: Mapping[str, State]) -> str:
    """A board with only one state is an ordinary cell."""
    if len(states) > 1:
        return states_text(states, waves, comment, names)
    ((state, cell),) = states.items()
    return cell_text(cell, waves, f"{comment}\nThe state {state}".strip() if state else comment)
