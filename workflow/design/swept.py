"""A design with no goal: every combination of its variables is solved."""

import itertools
import math
from functools import cached_property
from typing import Any

from analysis.search.space import Space
from unitcells.cell import Incidence
from unitcells.errors import InputError, within
from unitcells.files.schema import listed
from unitcells.variables import Values, described, names_in
from workflow.design.design import Design
from workflow.store import Request

MAX_POINTS = 5000
_MOST_JOBS = 100


class SweptDesign(Design):
    @cached_property
    def space(self) -> Space:
        return Space({}, {name: tuple(self.listed(name)) for name in self.file.free})

    @cached_property
    def points(self) -> list[Values]:
        lists = [self.listed(name) for name in self.file.free]
        if (count := math.prod(map(len, lists))) > MAX_POINTS:
            raise InputError(f"{self.path}: free: got {count} combinations, wanted at most {MAX_POINTS}")
        return [dict(zip(self.file.free, values, strict=True)) for values in itertools.product(*lists)]

    @cached_property
    def boards(self) -> list[list[Values]]:
        """The points, in groups that differ only in the values of lumped parts, and so share their time stepping."""
        stack = [layer | {"lumped": _without_circuits(layer.get("lumped"))} for layer in self.file.stack]
        shaping = sorted(names_in([self.file.period, self.file.vias, self.file.materials, stack], self.file.free))
        groups: dict[tuple[float, ...], list[Values]] = {}
        for values in self.points:
            groups.setdefault(tuple(values[name] for name in shaping), []).append(values)
        return list(groups.values())

    @property
    def batches(self) -> int:
        return min(len(self.boards), _MOST_JOBS)

    def batch(self, number: int) -> list[Values]:
        return [values for board in self.boards[number :: self.batches] for values in board]

    @property
    def frequencies(self) -> tuple[float, ...]:
        return tuple(sorted({*self.file.frequencies, *([self.file.frequency] if self.file.frequency else [])}))

    @cached_property
    def example(self) -> Values:
        """A point that can be solved."""
        for values in [self.typical, *self.points]:
            try:
                self.requests(values)
            except InputError as problem:
                refusal = problem
            else:
                return values
        raise InputError(f"{refusal} (no other point of the sweep does better)")

    def requests(self, values: Values) -> list[Request]:
        """One for each azimuth. Raises InputError if the board cannot be made or solved."""
        cell, angles = self.cell(values), self.file.angles or (0.0,)
        waves = (Incidence(self.frequencies, angles, self.file.polarization, a) for a in self.file.azimuth)
        requests = [Request(cell, incidence, self.accuracy) for incidence in waves]
        with within(self.path), within(f"with {described(values)}"):
            for request in requests:
                request.plan()
        return requests


def _without_circuits(parts: Any) -> list[Any]:
    return [part.get("rect") for part in listed(parts) if isinstance(part, dict)]
