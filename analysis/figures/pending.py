"""A figure that is still to be drawn. This file needs no matplotlib, which is slow to import."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from analysis.data.text.writer import Columns


@dataclass(frozen=True)
class PendingFigure:
    """The numbers, and the function that makes a matplotlib figure of them. Without one, only the table is kept."""

    name: str
    table: Columns
    draw: Callable[[Columns], Any] | None = None
