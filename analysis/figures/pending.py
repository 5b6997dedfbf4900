"""A figure that is still to be drawn. This file needs no matplotlib, which is slow to import."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from unitcells.files.csv_text import Columns


@dataclass(frozen=True)
class PendingFigure:
    """A table of numbers, and the function that will make a matplotlib figure of it."""

    name: str
    """The name of the figure's files and of the table's, without their endings."""
    table: Columns
    draw: Callable[[Columns], Any] | None = None
    """It is given the columns as arrays. If it is None, only the table is saved."""
