"""A panel of the final board, as Gerber and DXF files."""

from unitcells.files.layout import write_panel
from workflow.design.design import Design
from workflow.design.records import Final


def run(design: Design) -> None:
    assert design.file.panel
    write_panel(design.folder / "board", design.name, design.drawn(Final.of(design).values), design.file.panel)
