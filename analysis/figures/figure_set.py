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
    figures: Path
    tables: Path
    dpi: int
    font_size: float

    def add(self, *drawings: PendingFigure) -> None:
        for drawing in drawings:
            write_csv(self.tables / f"{drawing.name}.csv", drawing.table)
            if drawing.draw:
                columns = {name: np.asarray(values) for name, values in drawing.table.items()}
                saved(self.figures / drawing.name, partial(drawing.draw, columns), self.dpi, self.font_size)
