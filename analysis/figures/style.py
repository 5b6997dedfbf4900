"""The look that all figures share."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from analysis.data.tables import Columns
from unitcells.files.text import atomic

BLUE, RED, GREEN, ORANGE, PURPLE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#555555"
COPPER = "#C9793A"
COLUMN, PAGE = 3.6, 7.2
"""Widths in inches."""
ANGLE = "Angle of incidence (°)"
STAGE_NAMES = {"tuned": "full-wave, tuned", "final": "full-wave, final"}


def saved(
    stem: Path,
    draw: Callable[[], Figure],
    dpi: int = 200,
    font_size: float = 9,
    formats: tuple[str, ...] = ("png", "pdf"),
) -> None:
    """Draw a figure in the house style and write it in each format."""
    style: Any = {
        "font.size": font_size,
        "axes.titlesize": font_size,
        "legend.fontsize": font_size - 1,
        "legend.framealpha": 0.9,
        "legend.edgecolor": "none",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.prop_cycle": matplotlib.rcsetup.cycler("color", [BLUE, RED, GREEN, ORANGE, PURPLE, GREY]),
        "grid.color": "#e6e6e6",
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "errorbar.capsize": 1.5,
        "pdf.fonttype": 42,
    }
    with matplotlib.rc_context(style):
        figure = draw()
        for suffix in formats:
            with atomic(Path(f"{stem}.{suffix}")) as partial:
                figure.savefig(
                    partial, dpi=dpi, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else None
                )
            figure.set_layout_engine("none")  # the layout is done


def panels(width: float, height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def literal(text: object) -> str:
    """A user's text, which must not be read as mathematics."""
    return str(text).replace("$", r"\$")


def groups(table: Columns, key: str) -> Iterator[tuple[Any, Columns]]:
    """The rows that share each value of a column, in order of first appearance."""
    for value in dict.fromkeys(table[key].tolist()):
        yield value, {name: np.asarray(column)[table[key] == value] for name, column in table.items()}
