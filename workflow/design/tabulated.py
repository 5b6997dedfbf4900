"""A design by the paper's method: each sheet has one free width, which a look-up table gives and tuning improves.

If the tables or the polish miss the goal, it goes on as any ``SearchedDesign`` does.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from analysis.arrays import Complexes, Response
from analysis.data.samples import Samples
from analysis.extraction import table_admittance
from analysis.goals.sheets import SheetGoal
from analysis.search.lookup import Row, extracted_row
from unitcells.cell import Cell, Incidence
from unitcells.cellfile import check_wave_count
from unitcells.errors import InputError, within
from unitcells.variables import Values, described, names_in
from workflow.design.data import read_samples, tell_notes
from workflow.design.goal_design import STEEPEST_ANGLE
from workflow.design.keys import FEWEST_TABLE_POINTS, SOLVER_ACCURACY, DataFile, Purpose, Target
from workflow.design.records import LookUp
from workflow.design.searched import SearchedDesign
from workflow.design.workload import JobGroup, Solves
from workflow.store import Request

_ANY_WIDTH = 1.0
"""In mm. It stands in the keys of a sheet that is left out, and so is never drawn."""

# The boards that a job usually solves. These serve only the estimates of time.
_LOOK_UP_BOARDS = 2
_TUNING_BOARDS_PER_WIDTH, _TUNING_CHECKS = 6, 2
_POLISHED_BOARDS = 1.5


class TabulatedDesign(SearchedDesign):
    finishing_cores = 1
    """After a polish there is seldom a long solve left to make."""

    @cached_property
    def goal(self) -> SheetGoal:
        """The goal, with its ideal sheets worked out."""
        goal = cast(SheetGoal, self.plain_goal)
        with within(self.path), within("goal"):
            goal.find_sheets()
        return goal

    def outputs(self) -> dict[Target, list[str]]:
        return {**super().outputs(), "lookup": ["lookup/figures.done"]}

    def outline(self) -> list[str]:
        warnings = [f"Warning: {note}" for note in self.goal.notes()]
        return [f"The sheets need these susceptances (Im Y η0): {described(self.goal.susceptances)}", *warnings]

    def drawn(self, values: Mapping[str, float], state: str | None = None) -> Cell:
        """The cell as it is drawn, without any sheet whose width is not given."""
        missing = self.file.free.keys() - values.keys()
        left_out = [n for n, layer in enumerate(self.file.stack) if names_in(layer, missing)]
        with within(self.path), within(f"with {described(values)}"):
            board = self.board(dict.fromkeys(missing, _ANY_WIDTH) | dict(values))
            return board.build(self.path.parent, left_out)

    @property
    def has_central_differences(self) -> bool:
        return self.accuracy != "draft"

    # The look-up tables.

    @cached_property
    def table_order(self) -> list[str]:
        """The outer sheets go before the middle one. On any other kind of board, the tables are made from the back."""
        model = self.problem.model
        if model.three_sheets() and not model.grounded:
            _, middle, _ = self.problem.roles
            return sorted(model.names, key=lambda name: name == middle)
        return model.names[::-1]

    def tables_before(self, name: str | None) -> list[str]:
        """The names of the tables that are made before this one; for None, of all the tables."""
        return self.table_order[: self.table_order.index(name)] if name else self.table_order

    def looked_up(self, before: str | None = None) -> Values:
        """Read the widths that the tables chose: all of them, or those before the table of one name."""
        return {name: LookUp.of(self, name).width for name in self.tables_before(before)}

    @property
    def table_angle(self) -> float:
        """Normal incidence, or over a ground plane the steepest angle, where such a design is most sensitive."""
        if not self.grounded:
            return 0.0
        steepest = max(map(abs, self.file.angles), default=STEEPEST_ANGLE)
        return min(steepest, STEEPEST_ANGLE)

    def table_row(self, name: str, width: float, s: Complexes, error: float) -> Row:
        """The admittance of the sheet ``name``, from S of the board that its table is made on."""
        problem = self.problem
        known = {other: self.goal.admittances[other] for other in self.tables_before(name)}
        substrate = self.goal.board if problem.has_equal_spacers else None

        def extract(s: Complexes) -> complex:
            return table_admittance(problem.model, substrate, name, known, s, problem.frequency, self.table_angle)

        return extracted_row(width, extract, s, error)

    # Tables from data files.

    def samples(self, source: DataFile, angle: float | None = None) -> Samples:
        """The rows of a data file at the design frequency."""
        samples = read_samples(self, source, angle)
        with within(self.path.parent / source.file):
            return samples.at(cast(float, self.file.frequency))

    def listed(self, name: str) -> list[float]:
        sources = self.file.free[name].data
        in_data = {width for source in sources for width in self.samples(source, self.table_angle).width.tolist()}
        return sorted(in_data) or super().listed(name)

    def imported_rows(self, name: str) -> list[Row]:
        """The look-up table of the sheet ``name``, from its data files."""
        rows = []
        for source in self.file.free[name].data:
            samples = self.samples(source, self.table_angle)
            with within(self.path.parent / source.file):
                rows += self._rows_of(name, samples)
        widths = [row.width_mm for row in rows]
        if len(set(widths)) != len(widths) or len(widths) < FEWEST_TABLE_POINTS:
            raise InputError(f"{self.path}: free.{name}.data: got the widths {widths}, wanted three or more, once each")
        return rows

    def _rows_of(self, name: str, samples: Samples) -> list[Row]:
        at_angle = np.flatnonzero(np.isclose(samples.angle, self.table_angle))
        if not len(at_angle):
            raise InputError(f"has no data at {self.table_angle:g}°, the angle of this design's tables")
        if np.isnan(samples.width).any():
            raise InputError("names no width; add a width_mm column, or give `width` beside the file's name")
        needed = samples.s[:, 0, 0] if self.grounded else samples.s[:, :, 0]
        if not samples.phased or np.isnan(needed).any():
            raise InputError("a look-up table needs r, and t unless the board is grounded, each with its phase")
        return [self.table_row(name, samples.width[n], samples.s[n], samples.error[n]) for n in at_angle]

    # The solves.

    @cached_property
    def frequencies(self) -> list[float]:
        """The frequencies of the solves that are reported: the goal's, and those that the figures show."""
        waves = Incidence((self.problem.frequency,), self._angles, azimuth=self.file.azimuth[0])
        shown = self.figure_frequencies(self.cell(self.typical), waves)
        return sorted({*shown, *self.problem.frequencies})

    @property
    def _angles(self) -> tuple[float, ...]:
        return tuple(sorted({*self.problem.angles.tolist(), *self.goal.probes}))

    def table_request(self, widths: Values) -> Request:
        """The solve of one point of a look-up table."""
        return self._request(widths, "sweep", [self.table_angle], [self.problem.frequency])

    def probe_request(self, widths: Values, purpose: Purpose = "sweep") -> Request:
        """The solve at the few angles that tuning looks at."""
        return self._request(widths, purpose, self.goal.probes, [self.problem.frequency])

    def slope_request(self, widths: Values) -> Request:
        """The coarse solve over all the goal's waves, from which the polish takes its slopes."""
        return self._request(widths, "slope", self.problem.angles, self.problem.frequencies)

    def validation_request(self, widths: Values, purpose: Purpose, anchor: Values | None = None) -> Request:
        """The solve at all the angles and frequencies that are reported, on the fields of any ``anchor``'s widths."""
        request = replace(self._request(widths, purpose, self._angles, self.frequencies), watch=self.watch)
        if anchor:
            of_anchor = self.validation_request(anchor, purpose)
            return request.meshed_like(of_anchor).anchored_to(of_anchor.cell)
        return request

    def final_requests(self, values: Values) -> list[Request]:
        return [self.validation_request(values, "finish")]

    def _request(
        self, widths: Values, purpose: Purpose, angles: Iterable[float], frequencies: Iterable[float]
    ) -> Request:
        incidence = Incidence(
            tuple(map(float, frequencies)), tuple(map(float, angles)), self.file.polarization, self.file.azimuth[0]
        )
        return Request(self.cell(widths), incidence, SOLVER_ACCURACY[self.accuracy][purpose])

    def validation_response(self, widths: Values, purpose: Purpose, anchor: Values | None = None) -> Response:
        request = self.validation_request(widths, purpose, anchor)
        return request.response(f"{described(widths)} at all angles ({request.accuracy})")

    def checked_responses(self, widths: Values, purpose: Purpose, anchor: Values | None = None) -> list[Response]:
        """The response for the design's one check: that of the validation, at the goal's own waves."""
        whole = self.validation_response(widths, purpose, anchor)
        return [whole.select(self.problem.frequencies, self.problem.angles.tolist())]

    # Its checks before a run, and its expected work.

    def check_input(self) -> None:
        with within(self.path):
            check_wave_count(self.frequencies, self.problem.angles)
        for name in self.table_order:
            self._check_table(name)
        for source in self.file.overlays:
            self.samples(source)
        self._check_tolerances()
        self._check_extremes()
        super().check_input()

    def _check_table(self, name: str) -> None:
        """Read its data files, and draw each of its points against the design rules."""
        sources = self.file.free[name].data
        for source in sources:
            tell_notes(self, source, self.table_angle)
        if sources:
            self.imported_rows(name)
        for width in self.listed(name):
            self.cell({name: width})

    def _check_tolerances(self) -> None:
        cell = self.cell(self.typical)
        for offsets in self.tolerance_cases.values():
            with within(self.path):
                self.varied(cell, offsets)

    def _check_extremes(self) -> None:
        """Mesh the board with all its widths at their least, and with all at their most."""
        for extreme in (min, max):
            widths = {name: extreme(self.listed(name)) for name in self.table_order}
            request = self.validation_request(widths, "finish")
            with within(self.path):
                request.plan()

    def usual_jobs(self) -> list[JobGroup]:
        def table(widths: Values) -> list[Request]:
            return [self.table_request(widths)]

        def probe(widths: Values) -> list[Request]:
            return [self.probe_request(widths)]

        def slope(widths: Values) -> list[Request]:
            return [self.slope_request(widths)]

        def check(widths: Values) -> list[Request]:
            return [self.validation_request(widths, "check")]

        points = {name: len(free.sweep) for name, free in self.file.free.items()}
        tables = len(points)
        return [
            JobGroup("solve_table_point", sum(points.values()), [Solves(1, table)]),
            JobGroup("look_up", tables, [Solves(_LOOK_UP_BOARDS, table)]),
            JobGroup("tune", 1, [Solves(_TUNING_BOARDS_PER_WIDTH * tables, slope), Solves(_TUNING_CHECKS, check)]),
            JobGroup("polish", 1, [Solves(1 + tables, slope), Solves(_POLISHED_BOARDS, self.final_requests)]),
            JobGroup("solve_susceptibility_point", points.get(self.goal.swept or "", 0), [Solves(1, probe)]),
            JobGroup("finish", 1, [Solves(1, self._other_azimuth_requests)]),
            *self._jobs_of_the_final_board(),
        ]

    def fallback_jobs(self) -> list[JobGroup]:
        return super().usual_jobs()
