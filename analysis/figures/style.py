"""The look that all figures share."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from analysis.data.text.writer import Columns
from unitcells.files.text import atomic

BLUE, RED, GREEN, ORANGE, PURPLE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#555555"
COPPER = "#C9793A"
COLUMN, PAGE = 3.6, 7.2
"""Widths in inches."""
ANGLE = "Angle of incidence (°)"
FREQUENCY = "Frequency (GHz)"
LINES = ("-", "--", ":", "-.")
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


def few(values: Any, most: int) -> list[Any]:
    """At most this many of the distinct ``values``, evenly spread. One is the middle one."""
    distinct = np.unique(values)
    places = np.linspace(0, len(distinct) - 1, most) if most > 1 else np.array([len(distinct) // 2])
    return distinct[np.unique(places.round().astype(int))].tolist()


def shades(count: int) -> list[Any]:
    """Colours for curves that have an order."""
    if count <= 4:
        return [BLUE, GREEN, PURPLE, GREY][:count]
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.92, count)))


def broken(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A curve with a gap wherever a phase wraps round."""
    jumps = np.flatnonzero(np.abs(np.diff(y)) > 200) + 1
    return np.insert(x.astype(float), jumps, np.nan), np.insert(y, jumps, np.nan)


def legend_above(figure: Figure, sources: Any, title: str) -> None:
    """With each label once, from one axes or several."""
    entries: dict[str, Any] = {}
    for axes in np.ravel(sources):
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    columns = min(len(entries), 4 if max(map(len, entries)) < 24 else 3)
    figure.legend(entries.values(), entries, loc="upper center", ncols=columns, title=title or None)
    height = (0.3 if title else 0.15) + 0.19 * math.ceil(len(entries) / columns)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, 1 - height / figure.get_figheight()))
