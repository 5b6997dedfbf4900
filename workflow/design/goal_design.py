"""A design with a goal: the checks that its board must pass, and the solves that test them.

A *check* is one limit of the goal, for one polarization, one azimuth and one state, or for the states that it joins.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Self

import numpy as np

from analysis.arrays import Response
from analysis.cascade import Cascade
from analysis.goals.base import Goal
from analysis.goals.limit import Check, Limit, checks_of, shared_symmetry
from analysis.goals.problem import Problem
from analysis.joined_states import joined_states
from analysis.search.samples import Sampling
from analysis.search.yields import Cases, cases
from analysis.verdict import with_unit
from solver.resonances.resonance import Watch
from solver.settings import Accuracy, Settings
from solver.solution import Solution
from unitcells.cell import Cell, Ground, Incidence, Sheet
from unitcells.errors import InputError, within
from unitcells.stack import kind_of
from unitcells.tolerances import OF_MATERIALS
from unitcells.variables import Values, names_in
from unitcells.waves.azimuths import Symmetry, symmetry_of
from workflow.design.design import Design
from workflow.design.keys import SOLVER_ACCURACY, Target
from workflow.design.records import Summary
from workflow.design.switch import least_switch_loss
from workflow.design.waves import covers, frequencies_around, joined, shared_waves, waves_of
from workflow.dispersion import diagram_for, with_gap
from workflow.store import Request, response_of

STEEPEST_ANGLE = 85.0
"""In degrees. It is the steepest angle of the paper's results, and the end of the default angles."""

_DEFAULT_ANGLES = tuple(np.arange(0.0, STEEPEST_ANGLE + 1, 5).tolist())

_AZIMUTH_STEP = 45.0
"""In degrees, between the design's own azimuths under ``azimuth: all``. It gives a square or a hexagonal cell its two
mirror planes."""

_BOARDS_FOR_SYMMETRY = 2
"""So many boards besides the typical one are looked at, since one alone may be square by chance."""


@dataclass(frozen=True)
class GoalDesign(Design):
    further_azimuths: tuple[float, ...] = ()
    """With ``azimuth: all``, the azimuths that were added to the design's own because its best board missed there."""
    subfolder: str = ""
    """Where in the results of a design with ``build`` those of this candidate lie."""

    summary_step = "summarise"
    report_template = "report.html"

    @property
    def folder(self) -> Path:
        return super().folder / self.subfolder

    def summary(self) -> Summary:
        return Summary.of(self)

    def outputs(self) -> dict[Target, list[str]]:
        return {
            "all": ["report.html", "touchstone"],
            "boards": ["board/.exported"] if self.file.panel else [],
            "convergence": ["convergence"],
        }

    @property
    def why_no_boards(self) -> str:
        return "" if self.file.panel else "it has no `panel`; add its size, as in `panel: [100 mm, 80 mm]`"

    # The goal.

    @cached_property
    def sheet_names(self) -> list[str]:
        """A sheet with one variable in its ``params`` goes by that name. Any other is L1, L2, ... from the front."""
        sheets = [layer for layer in self.file.stack if kind_of(layer) == "sheet"]
        variables = [names_in(sheet.get("params"), self.file.free) for sheet in sheets]
        return [min(names) if len(names) == 1 else f"L{n}" for n, names in enumerate(variables, 1)]

    @cached_property
    def problem(self) -> Problem:
        """The board as a cascade of ideal sheets and dielectrics, at typical values, with the goal's waves."""
        entry = self.file.goal
        frequency = self.file.frequency or math.sqrt(min(entry.frequencies) * max(entry.frequencies))
        cell = self.cell(self.typical).described_at(frequency)
        names = iter(self.sheet_names)
        stack = [layer for layer in cell.stack if not isinstance(layer, Ground)]
        layers = tuple(next(names) if isinstance(layer, Sheet) else layer for layer in stack)
        films = [name for name, (_, sheet) in zip(self.sheet_names, cell.sheets, strict=True) if sheet.resistance]
        dielectrics = [layer for layer in self.file.stack if kind_of(layer) == "dielectric"]
        return Problem(
            whole=Cascade(layers, self.grounded, self.file.polarization[0]),
            frequency=frequency,
            angles=np.array(sorted(self.file.angles or _DEFAULT_ANGLES)),
            band=entry.band,
            films=tuple(dict.fromkeys(films)),
            fixed=not names_in([dielectrics, self.file.materials], self.file.free),
            states=tuple(self.states),
        )

    @cached_property
    def plain_goal(self) -> Goal:
        """The goal as the file gives it, with no ideal sheets worked out."""
        problem = self.problem
        with within(self.path), within("goal"):
            return self.file.goal.goal(problem)

    @cached_property
    def goal(self) -> Goal:
        return self.plain_goal

    @cached_property
    def limits(self) -> list[Limit]:
        if limits := self.goal.limits():
            return limits
        raise InputError(f"{self.path}: goal: {self.file.goal.kind} gave no limits, wanted at least one")

    def outline(self) -> list[str]:
        lines = []
        for limit in self.limits:
            own_states = () if limit.joins_states else limit.reach.states
            where = "" if limit.needs_surface_waves else f", at {limit.reach}"
            where += f", in the state {' and '.join(own_states)}" if own_states else ""
            lines.append(f"Limit: {limit.measure} {with_unit(limit.shown(0.0), limit.unit)}{where}")
        if (loss := self.least_switch_loss(self.example)) is not None:
            lines.append(f"With 180° between its two states, the switch itself allows no less loss than {loss:.2f} dB.")
        return lines

    def least_switch_loss(self, values: Values) -> float | None:
        """In dB, in the middle of the goal's band. None unless the board is a reflector with a two-state switch."""
        return least_switch_loss(self.cells(values), self.problem.frequency)

    @cached_property
    def checks(self) -> list[Check]:
        """The checks at the design's own azimuths, without any that only repeat the first at normal incidence."""
        checks = self.checks_at(self.azimuths)
        if self.file.has_all_azimuths and self._usual_symmetry.is_isotropic_at_normal:
            return [check for check in checks if check.limit.reach.is_oblique or check.azimuth == self.azimuths[0]]
        return checks

    def checks_at(self, azimuths: Sequence[float]) -> list[Check]:
        return checks_of(self.limits, self.file.polarization, azimuths, self.states)

    # The azimuths.

    @cached_property
    def azimuths(self) -> tuple[float, ...]:
        """The design's own azimuths. For ``all`` they are few, and only the final board is solved at the rest."""
        if not self.file.has_all_azimuths:
            return self.file.azimuth
        if any(limit.reach.order for limit in self.limits):
            raise InputError(
                f"{self.path}: azimuth: got all, but a limit has an `order`, which belongs to one plane of incidence; "
                "wanted that azimuth, or a list"
            )
        symmetry = self._usual_symmetry
        if symmetry.is_isotropic_at_normal and not any(limit.reach.is_oblique for limit in self.limits):
            return (0.0,)
        return (*sorted(symmetry.azimuths(_AZIMUTH_STEP)), *self.further_azimuths)

    def with_azimuth(self, azimuth: float) -> Self:
        """The same design, with one more azimuth of its own."""
        return replace(self, further_azimuths=(*self.further_azimuths, azimuth))

    def symmetry(self, values: Values) -> Symmetry:
        """The symmetry in azimuth that the limits have on this board, in all its states."""
        of_board = reduce(Symmetry.shared_with, map(symmetry_of, self.cells(values).values()))
        return shared_symmetry(of_board, self.limits, self.file.polarization)

    @cached_property
    def _usual_symmetry(self) -> Symmetry:
        """The lowest symmetry of a few boards."""
        boards = [self.typical, *self.spread(_BOARDS_FOR_SYMMETRY, self.can_be_drawn)]
        return max(map(self.symmetry, boards), key=lambda symmetry: (symmetry.width, symmetry.turn))

    # The solves. Where ``checks`` are not given, they are the design's own.

    def requests(
        self,
        values: Values,
        sampling: Sampling,
        accuracy: Accuracy | Settings,
        for_figures: bool = False,
        checks: Sequence[Check] = (),
    ) -> list[Request]:
        """As few solves as cover all the checks. ``for_figures`` adds the frequencies and states that figures show.

        The states share their waves and follow each other, so that those with the same metal are time-stepped once.
        """
        cells, checks = self.cells(values), checks or self.checks
        requests = []
        for waves, needed in _solves(checks, sampling, cells):
            if for_figures:
                needed |= {state for state, cell in cells.items() if _is_known_at(cell, waves)}
                by_state = [set(self.figure_frequencies(cells[state], waves)) for state in needed]
                waves = joined(waves, replace(waves, frequencies=tuple(set.intersection(*by_state))))
            for state, cell in cells.items():
                if state in needed:
                    requests.append(Request(cell, waves, accuracy, watch=self.watch, state=state))
        return requests

    def figure_frequencies(self, cell: Cell, waves: Incidence) -> tuple[float, ...]:
        """The file's ``frequencies``, or else some that reach a little beyond those of ``waves``."""
        return self.file.frequencies or frequencies_around(cell, waves, self.goal.span)

    @cached_property
    def watch(self) -> Watch:
        """Where to look for narrow resonances. They are traced if a limit holds between its samples too."""
        band_edges = sorted({frequency for limit in self.limits for frequency in limit.reach.frequencies})
        return Watch(tuple(band_edges), traced=any(limit.reach.is_continuous for limit in self.limits))

    def whole_responses(
        self, requests: Sequence[Request], sampling: Sampling, label: str, checks: Sequence[Check] = ()
    ) -> list[Response]:
        """The response for each check, at all the frequencies and angles of the solve that covers it."""
        solved = [(request, request.solution(label)) for request in requests]
        responses = []
        for check in checks or self.checks:
            wanted = waves_of(check, sampling)
            covering = [(request, solution) for request, solution in solved if covers(request.incidence, wanted)]
            by_state = {request.state: solution for request, solution in reversed(covering)}  # the first of each
            response = response_for(check, by_state)
            if check.limit.needs_surface_waves:
                band = check.limit.reach.frequencies
                response = with_gap(response, diagram_for(request_for(check, requests, sampling), band, label), band)
            responses.append(response)
        return responses

    def responses(
        self, requests: Sequence[Request], sampling: Sampling, label: str, checks: Sequence[Check] = ()
    ) -> list[Response]:
        """The response for each check, at its own samples."""
        checks = checks or self.checks
        responses = []
        for check, whole in zip(checks, self.whole_responses(requests, sampling, label, checks), strict=True):
            reach = check.limit.reach
            responses.append(whole.select(sampling.frequencies(reach), sampling.angles(reach)))
        return responses

    # The tolerances.

    @cached_property
    def tolerance_quantities(self) -> list[str]:
        """The errors of manufacture that apply to this board and are not zero."""
        by_state = map(self.file.tolerances.quantities, self.cells(self.typical).values())
        return list(dict.fromkeys(name for names in by_state for name in names))

    @property
    def has_central_differences(self) -> bool:
        """Whether each sensitivity comes from both ends of its tolerance, at twice the cost of one."""
        return self.accuracy == "fine"

    @property
    def tolerance_cases(self) -> Cases:
        return cases(self.tolerance_quantities, self.has_central_differences)

    def is_projected(self, offsets: Mapping[str, float]) -> bool:
        """Whether a tolerance case is solved on the nominal board's fields. The corner is not, as it checks the rest.

        Nor is a case that moves the mesh. With 10% of thickness, the projected change in S was off by a quarter, and
        once by twice itself, at a spurious pole. That would do for a search's slope, but not for a yield.
        """
        is_corner = offsets == self.tolerance_cases["corner"]
        return bool(offsets) and not is_corner and offsets.keys() <= OF_MATERIALS

    def nominal_requests(self, values: Values, sampling: Sampling) -> list[Request]:
        """The solves of the board with no errors of manufacture, at the accuracy of the tolerance cases."""
        return self.requests(values, sampling, SOLVER_ACCURACY[self.accuracy]["sweep"])

    def tolerance_requests(self, values: Values, offsets: Mapping[str, float], sampling: Sampling) -> list[Request]:
        """The solves of one tolerance case, on the mesh of the nominal board."""
        nominal = self.nominal_requests(values, sampling)
        with within(self.path):
            return [self.tolerance_request(own, offsets, self.is_projected(offsets)) for own in nominal]


def _solves(checks: Sequence[Check], sampling: Sampling, cells: Mapping[str, Cell]) -> list[tuple[Incidence, set[str]]]:
    """The waves of each solve, and the states that need it.

    If a part's file does not cover the waves that its state would share, each set of states gets solves of its own.
    """

    def shared_by(group: Sequence[Check]) -> list[tuple[Incidence, set[str]]]:
        return [
            (waves, {state for check in group if covers(waves, waves_of(check, sampling)) for state in check.states})
            for waves in shared_waves(group, sampling)
        ]

    solves = shared_by(checks)
    if all(_is_known_at(cells[state], waves) for waves, states in solves for state in states):
        return solves
    sets_of_states = dict.fromkeys(check.states for check in checks)
    return [solve for own in sets_of_states for solve in shared_by([check for check in checks if check.states == own])]


def _is_known_at(cell: Cell, waves: Incidence) -> bool:
    """Whether any files of its parts and tables of its materials cover these waves."""
    first, last = cell.known_band
    return first <= min(waves.frequencies) and max(waves.frequencies) <= last


def request_for(check: Check, requests: Sequence[Request], sampling: Sampling) -> Request:
    """The first that covers a check of one state."""
    wanted = waves_of(check, sampling)
    return next(own for own in requests if own.state == check.state and covers(own.incidence, wanted))


def response_for(check: Check, by_state: Mapping[str, Solution]) -> Response:
    """A check's response, from the solution in each state."""
    responses = [response_of(by_state[state], check.polarization, check.limit.reach.order) for state in check.states]
    return joined_states(responses, check.states) if check.limit.joins_states else responses[0]
