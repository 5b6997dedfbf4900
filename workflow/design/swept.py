"""A design with no goal: every combination of its variables is solved, in every state."""

import itertools
import math
from functools import cached_property
from typing import Any

from analysis.search.space import Space
from unitcells.cell import Incidence
from unitcells.cellfile import check_wave_count
from unitcells.components.circuit_entries import BranchesEntry
from unitcells.errors import InputError, within
from unitcells.files.schema import listed
from unitcells.stack import kind_of
from unitcells.variables import Values, names_in
from workflow.design.design import Design, board_described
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
        settings = "".join(f" {name}=VALUE" for name in self.file.free)
        return (
            "a sweep has no one final board; choose a point with "
            f"`allangle export {self.path}{settings and ' --set'}{settings} --size X Y -o FOLDER`"
        )

    def check_input(self) -> None:
        waves = self.final_requests(self.example)[0].incidence
        with within(self.path):
            check_wave_count(waves.frequencies, waves.angles)

    def usual_jobs(self) -> list[JobGroup]:
        boards_per_job = len(self.boards) / self.batches
        return [JobGroup("solve_sweep_points", self.batches, [Solves(boards_per_job, self._stepped_requests)])]

    def _stepped_requests(self, values: Values) -> list[Request]:
        """Those of a point's solves that need time stepping of their own."""
        return [
            self.request(values, states[0], azimuth) for states in self.state_groups for azimuth in self.file.azimuth
        ]

    @cached_property
    def space(self) -> Space:
        return Space(ranges={}, choices={name: tuple(self.listed(name)) for name in self.file.free})

    @cached_property
    def points(self) -> list[Values]:
        """Every combination of the variables' values."""
        lists = [self.listed(name) for name in self.file.free]
        count = math.prod(map(len, lists))
        if count * len(self.states) > _MOST_POINTS:
            states = f" in each of {len(self.states)} states" if self.file.states else ""
            raise InputError(
                f"{self.path}: free: got {count} combinations{states}, wanted at most {_MOST_POINTS} in all"
            )
        return [dict(zip(self.file.free, values, strict=True)) for values in itertools.product(*lists)]

    @cached_property
    def boards(self) -> list[list[Values]]:
        """The points, in groups that differ only in the values of lumped parts, and so share their time stepping."""
        board_variables = self._variables_in(self._without_circuits)
        groups: dict[tuple[float, ...], list[Values]] = {}
        for values in self.points:
            board = tuple(values[name] for name in board_variables)
            groups.setdefault(board, []).append(values)
        return list(groups.values())

    @cached_property
    def state_groups(self) -> list[list[str]]:
        """The states, in groups that share their time stepping in the same way."""
        groups: dict[str, list[str]] = {}
        for state in self.states:
            groups.setdefault(repr(self._given_by(state, self._without_circuits)), []).append(state)
        return list(groups.values())

    @property
    def _without_circuits(self) -> list[Any]:
        """The keys on which the time stepping depends."""
        stack = [layer | {"lumped": _outlines(layer.get("lumped"))} for layer in self.file.stack]
        return [self.file.period, self.file.vias, self.file.materials, stack]

    def _given_by(self, state: str, keys: Any) -> list[Any]:
        """The values that a state gives to those of its names that these keys use."""
        own = self.file.states.get(state, {})
        return [own[name] for name in sorted(names_in(keys, own))]

    def _variables_in(self, keys: Any) -> list[str]:
        """The variables that these keys use, directly or through a state, in the order of the file."""
        used = names_in([keys, [self._given_by(state, keys) for state in self.states]], self.file.free)
        return [name for name in self.file.free if name in used]

    @cached_property
    def common_variables(self) -> list[str]:
        """Those that set the period or a laminate's thickness, which all the elements of a printed aperture share.

        There are none if nothing else varies, since the elements must then be meant to differ in them.
        """
        thicknesses = [layer.get("thickness") for layer in self.file.stack if kind_of(layer) == "dielectric"]
        common = self._variables_in([self.file.period, thicknesses])
        others_vary = any(len(self.listed(name)) > 1 for name in self.file.free if name not in common)
        return common if others_vary or len(self.states) > 1 else []

    @cached_property
    def element_variables(self) -> list[str]:
        """Those in which the elements of an aperture may differ."""
        return [name for name in self.file.free if name not in self.common_variables]

    @property
    def point_headings(self) -> list[str]:
        """The columns of the table that say which board a row is for."""
        return [*self.file.free, "state"] if self.file.states else list(self.file.free)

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
        raise InputError(f"{refusal} (no other point of the sweep does better)" if self.file.free else str(refusal))

    @property
    def middle_frequency(self) -> float:
        """That at which curves against the variables are drawn."""
        return self.file.frequency or self.frequencies[len(self.frequencies) // 2]

    def final_requests(self, values: Values) -> list[Request]:
        """A solve for each state and azimuth. Raises InputError if the board cannot be made or solved in any one."""
        requests = [self.request(values, state, azimuth) for state in self.states for azimuth in self.file.azimuth]
        for request in requests:
            with within(self.path), within(board_described(values, request.state)):
                request.plan()
        return requests

    def request(self, values: Values, state: str, azimuth: float) -> Request:
        waves = Incidence(self.frequencies, self.file.angles or (0.0,), self.file.polarization, azimuth)
        return Request(self.cell(values, state), waves, self.accuracy, state=state)


def _outlines(parts: Any) -> list[Any]:
    """A sheet's lumped parts, without their circuits."""
    no_circuit = dict.fromkeys(BranchesEntry.model_fields)
    return [part | no_circuit if isinstance(part, dict) else part for part in listed(parts)]
