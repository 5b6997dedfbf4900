"""A panel of the final board, as the files to order it from."""

from unitcells.cellfile import read_own_states, read_states
from unitcells.errors import within
from workflow.boards import export_boards
from workflow.design.design import Design


def run(design: Design) -> None:
    """From ``final.yaml``, which holds the metal that was solved, whatever has become of its pattern since."""
    assert design.file.panel
    final = design.folder / "final.yaml"
    cells, waves = read_states(final)
    with within(design.path):
        export_boards(
            design.folder / "board", design.name, cells, waves, design.file.panel, names=read_own_states(final)
        )
