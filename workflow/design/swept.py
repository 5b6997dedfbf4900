"""A design with no goal: every combination of its variables is solved."""

import itertools
import math
from functools import cached_property
from typing import Any

from analysis.search.space import Space
from unitcells.cell import Incidence
from unitcells.cellfile import check_wave_count
from unitcells.errors import InputError, within
from unitcells.files.schema import listed
from unitcells.variables import Values, described, names_in
from workflow.design.design import Design
from workflow.design.records import SweepSummary
from workflow.design.workload import JobGroup, Solves
from workflow.store import Request

_MOST_POINTS = 5000
"""At a few seconds each, this many take hours. A larger sweep is refused, as more likely a slip than meant."""

_MOST_JOBS = 100
"""As many as the Slurm profile submits at once. A larger sweep puts several boards into each job."""


class SweptDesign(Design):
    summary_step = "summarise_sweep"
    report_template = "sweep.html"

    def summary(self) -> SweepSummary:
        return SweepSummary.of(self)

    @property
    def why_no_boards(self) -> str:
        settings = " ".join(f"{name}=VALUE" for name in self.file.free)
        return (
            "a sweep has no one final board; choose a point with "
            f"`allangle export {self.path} --set {settings} --size X Y -o FOLDER`"
        )

    def check_input(self) -> None:
        waves = self.final_requests(self.example)[0].incidence
        with within(self.path):
            check_wave_count(waves.frequencies, waves.angles)

    def usual_jobs(self) -> list[JobGroup]:
        boards_per_job = len(self.boards) / self.batches
        return [JobGroup("solve_sweep_points", self.batches, [Solves(boards_per_job, self.final_requests)])]

    @cached_property
    def space(self) -> Space:
        return Space(ranges={}, choices={name: tuple(self.listed(name)) for name in self.file.free})

    @cached_property
    def points(self) -> list[Values]:
        """Every combination of the variables' values."""
        lists = [self.listed(name) for name in self.file.free]
        count = math.prod(map(len, lists))
        if count > _MOST_POINTS:
            raise InputError(f"{self.path}: free: got {count} combinations, wanted at most {_MOST_POINTS}")
        return [dict(zip(self.file.free, values, strict=True)) for values in itertools.product(*lists)]

    @cached_property
    def boards(self) -> list[list[Values]]:
        """The points, in groups that differ only in the values of lumped parts, and so share their time stepping."""
        file = self.file
        stack = [layer | {"lumped": _outlines(layer.get("lumped"))} for layer in file.stack]
        board_variables = sorted(names_in([file.period, file.vias, file.materials, stack], file.free))
        groups: dict[tuple[float, ...], list[Values]] = {}
        for values in self.points:
            board = tuple(values[name] for name in board_variables)
            groups.setdefault(board, []).append(values)
        return list(groups.values())

    @property
    def batches(self) -> int:
        """The number of jobs that solve."""
        return min(len(self.boards), _MOST_JOBS)

    def batch(self, number: int) -> list[Values]:
        """The points of one job."""
        return [values for board in self.boards[number :: self.batches] for values in board]

    @property
    def frequencies(self) -> tuple[float, ...]:
        frequencies = set(self.file.frequencies)
        if self.file.frequency:
            frequencies.add(self.file.frequency)
        return tuple(sorted(frequencies))

    @cached_property
    def example(self) -> Values:
        for values in [self.typical, *self.points]:
            try:
                self.final_requests(values)
            except InputError as problem:
                refusal = problem
            else:
                return values
        raise InputError(f"{refusal} (no other point of the sweep does better)")

    @property
    def middle_frequency(self) -> float:
        """That at which curves against the variables are drawn."""
        return self.file.frequency or self.frequencies[len(self.frequencies) // 2]

    def final_requests(self, values: Values) -> list[Request]:
        """A solve for each azimuth. Raises InputError if the board cannot be made or solved."""
        cell = self.cell(values)
        requests = []
        for azimuth in self.file.azimuth:
            waves = Incidence(self.frequencies, self.file.angles or (0.0,), self.file.polarization, azimuth)
            request = Request(cell, waves, self.accuracy)
            with within(self.path), within(f"with {described(values)}"):
                request.plan()
            requests.append(request)
        return requests


def _outlines(parts: Any) -> list[Any]:
    """A sheet's lumped parts, without their circuits."""
    return [part | {"series": None, "parallel": None} for part in listed(parts) if isinstance(part, dict)]
