"""Saving each figure beside the table of its numbers."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from analysis.data.text.writer import write_csv
from analysis.figures.pending import PendingFigure
from analysis.figures.style import saved


@dataclass(frozen=True)
class FigureSet:
    """The folders for the ``figures`` and the ``tables`` of one design, and the settings that its figures share."""

    figures: Path
    tables: Path
    dpi: int
    font_size: float

    def add(self, *pending: PendingFigure) -> None:
        """Write each one's table as CSV, and its figure as PNG and PDF."""
        for figure in pending:
            write_csv(self.tables / f"{figure.name}.csv", figure.table)
            if figure.draw:
                columns = {heading: np.asarray(values) for heading, values in figure.table.items()}
                saved(self.figures / figure.name, partial(figure.draw, columns), self.dpi, self.font_size)
