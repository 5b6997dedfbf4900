"""The look that all figures share, and the helpers for drawing curves from tables."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from unitcells.cell import Sheet
from unitcells.files.csv_text import Columns
from unitcells.files.text import atomic

# The colours of curves, grey aside, are from the Okabe–Ito palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
GREY = "#555555"
COPPER = "#C9793A"
FILM = "#3B4A5A"
LAMINATE = "#F1EDE0"

COLUMN = 3.6
"""The width in inches of one column of a two-column paper."""

PAGE = 7.2
"""The width of both columns."""

ANGLE = "Angle of incidence (°)"
FREQUENCY = "Frequency (GHz)"
LINES = ("-", "--", ":", "-.")

_PHASE_WRAP = 200
"""In degrees. A step of more than this between two points is a wrap at ±180°, and not a part of the curve."""

_LONG_LABEL = 24
"""In characters. Four legend entries of this length no longer fit across a page."""

_PNG_COMPRESSION = 3
"""The highest of zlib's quick levels. It takes about half the time of the usual one, for a slightly larger file."""


def saved(
    stem: Path,
    draw: Callable[[], Figure],
    dpi: int = 200,
    font_size: float = 9,
    formats: tuple[str, ...] = ("png", "pdf"),
) -> None:
    """Draw a figure in the shared style, and write it to ``stem`` with the ending of each format."""
    with shared_style(font_size):
        figure = _laid_out(draw(), dpi)
        for suffix in formats:
            with atomic(Path(f"{stem}.{suffix}")) as temporary:
                figure.savefig(temporary, dpi=dpi, format=suffix, **_options_of(suffix))


def png_of(draw: Callable[[], Figure], dpi: int = 150, font_size: float = 9) -> bytes:
    """Draw a figure in the shared style, for a caller that writes it."""
    image = io.BytesIO()
    with shared_style(font_size):
        _laid_out(draw(), dpi).savefig(image, dpi=dpi, format="png", **_options_of("png"))
    return image.getvalue()


def _laid_out(figure: Figure, dpi: int) -> Figure:
    """The figure with its layout settled. While it has a layout engine, matplotlib draws it twice for each file."""
    if engine := figure.get_layout_engine():
        figure.set_dpi(dpi)
        FigureCanvasAgg(figure)  # it attaches itself, and measures the text
        engine.execute(figure)
        figure.set_layout_engine(None)  # this takes the shared style's, which is none; "none" leaves a placeholder
    return figure


def _options_of(suffix: str) -> dict[str, Any]:
    if suffix == "pdf":
        return {"metadata": {"CreationDate": None}}  # without a date, the same figure is always the same file
    return {"pil_kwargs": {"compress_level": _PNG_COMPRESSION}} if suffix == "png" else {}


def shared_style(font_size: float = 9) -> AbstractContextManager[None]:
    settings: Any = {
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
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
        "pdf.fonttype": 42,  # TrueType, so that the text can be edited
    }
    return matplotlib.rc_context(settings)


def panels(
    width: float,
    height: float,
    rows: int = 1,
    columns: int = 1,
    new_figure: Callable[..., Figure] = Figure,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure of this size in inches, and its axes. ``options`` are those of ``Figure.subplots``."""
    figure = new_figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def legend_above(figure: Figure, sources: Any, title: str) -> None:
    """Put one legend above all the panels, with each label of the axes ``sources`` once."""
    entries: dict[str, Any] = {}
    for axes in np.ravel(sources):
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    most_columns = 4 if max(map(len, entries)) < _LONG_LABEL else 3
    columns = min(len(entries), most_columns)
    figure.legend(entries.values(), entries, loc="upper center", ncols=columns, title=title or None)
    height = (0.3 if title else 0.15) + 0.19 * math.ceil(len(entries) / columns)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, 1 - height / figure.get_figheight()))


def colour_of(sheet: Sheet) -> str:
    return COPPER if sheet.resistance is None else FILM


def literal(text: object) -> str:
    """A user's text, escaped so that matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


def shades(count: int) -> list[Any]:
    """Colours for curves that have an order. Red is left for the limits."""
    distinct = [BLUE, GREEN, PURPLE, GREY]
    if count <= len(distinct):
        return distinct[:count]
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.92, count)))


def rows_of(table: Columns, which: Any) -> dict[str, np.ndarray]:
    """The rows of a table that a mask, or an array of indices, picks."""
    return {heading: np.asarray(column)[which] for heading, column in table.items()}


def groups(table: Columns, heading: str) -> Iterator[tuple[Any, Columns]]:
    """Each value of a column, in order of first appearance, with the rows that have it."""
    for value in dict.fromkeys(table[heading].tolist()):
        yield value, rows_of(table, table[heading] == value)


def evenly_picked(values: Any, most: int) -> list[Any]:
    """At most this many of the distinct ``values``, evenly spread over them. A single one is the middle one."""
    distinct = np.unique(values)
    if most <= 1:
        return [distinct.tolist()[len(distinct) // 2]]
    indices = np.linspace(0, len(distinct) - 1, most).round().astype(int)
    return distinct[np.unique(indices)].tolist()


def with_gaps_at_wraps(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A curve with a NaN wherever a phase wraps round, so that no line is drawn across the jump."""
    wraps = np.flatnonzero(np.abs(np.diff(y)) > _PHASE_WRAP) + 1
    return np.insert(x.astype(float), wraps, np.nan), np.insert(y, wraps, np.nan)
