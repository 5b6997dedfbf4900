"""The work that a design expects its run to do. ``workflow/costs.py`` turns it into seconds and bytes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from unitcells.variables import Values
from workflow.store import Request

RequestMaker = Callable[[Values], Sequence[Request]]
"""Gives the solves of one board from the values of its variables."""


@dataclass(frozen=True)
class Solves:
    """So many ``boards``, each solved as ``requests`` says. The number is an average, and need not be whole."""

    boards: float
    requests: RequestMaker


@dataclass(frozen=True)
class JobGroup:
    """The ``count`` jobs of one step, and the solves that each of them usually makes.

    A step that runs only for a target of its own has a count of 0. It is listed so that a cluster can be told its cost.
    """

    step: str
    count: int
    solves: Sequence[Solves]
