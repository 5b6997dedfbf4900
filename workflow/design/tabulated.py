"""A design by the paper's method: each sheet has one free width, which a look-up table gives and tuning improves."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

from analysis.arrays import Complexes, Response
from analysis.data.samples import Samples
from analysis.extraction import table_admittance
from analysis.goals.sheets import SheetGoal
from analysis.search.lookup import Row, extracted_row
from unitcells.cell import Cell, Incidence
from unitcells.errors import within
from unitcells.variables import Values, described, names_in
from workflow.design.keys import SOLVER_ACCURACY, DataFile, Purpose
from workflow.design.searched import SearchedDesign
from workflow.store import Request


class TabulatedDesign(SearchedDesign):
    @cached_property
    def goal(self) -> SheetGoal:
        """With its ideal sheets."""
        goal = cast(SheetGoal, super().goal)
        with within(self.path), within("goal"):
            goal.find_sheets()
        return goal

    @cached_property
    def order(self) -> list[str]:
        """The order of the look-up tables: outer sheets before the middle one; on other boards, from the back."""
        model, layout = self.problem.model, self.problem.model.three_sheets()
        if layout and not model.grounded:
            return sorted(model.names, key=lambda name: name == layout[2])
        return model.names[::-1]

    def before(self, name: str | None) -> list[str]:
        """The tables made before this one; for None, all of them."""
        return self.order[: self.order.index(name)] if name else self.order

    @property
    def table_angle(self) -> float:
        """Over a ground plane the table is made where the design is most sensitive."""
        if not self.grounded:
            return 0.0
        return min(85.0, max(map(abs, self.file.angles), default=85.0))

    def samples(self, source: DataFile, angle: float | None = None) -> Samples:
        """The rows of a data file at the design frequency."""
        samples = self.data(source, angle)
        with within(self.path.parent / source.file):
            return samples.at(cast(float, self.file.frequency))

    def listed(self, name: str) -> list[float]:
        sources = self.file.free[name].data
        given = {width for source in sources for width in self.samples(source, self.table_angle).width.tolist()}
        return sorted(given) or super().listed(name)

    def drawn(self, values: Mapping[str, float]) -> Cell:
        """A sheet whose width is not given is left out."""
        missing = self.file.free.keys() - values.keys()
        absent = [n for n, layer in enumerate(self.file.stack) if names_in(layer, missing)]
        with within(self.path), within(f"with {described(values)}"):
            return self.board(dict.fromkeys(missing, 1.0) | dict(values)).build(self.path.parent, absent)

    @cached_property
    def frequencies(self) -> list[float]:
        """Of the solves that are reported."""
        waves = Incidence((self.problem.frequency,), self._angles, azimuth=self.file.azimuth[0])
        shown = self.file.frequencies or self.shown_frequencies(self.cell(self.typical), waves)
        return sorted({*shown, *self.problem.frequencies})

    @property
    def _angles(self) -> tuple[float, ...]:
        return tuple(sorted({*self.problem.angles.tolist(), *self.goal.probes}))

    def request(self, widths: Values, purpose: Purpose, angles: Any, frequencies: Any = None) -> Request:
        incidence = Incidence(
            tuple(map(float, frequencies or [self.problem.frequency])),
            tuple(map(float, angles)),
            self.file.polarization,
            self.file.azimuth[0],
        )
        return Request(self.cell(widths), incidence, SOLVER_ACCURACY[self.accuracy][purpose])

    def table_request(self, widths: Values) -> Request:
        return self.request(widths, "sweep", [self.table_angle])

    def probe_request(self, widths: Values, purpose: Purpose = "sweep") -> Request:
        return self.request(widths, purpose, self.goal.probes)

    def goal_request(self, widths: Values) -> Request:
        return self.request(widths, "slope", self.problem.angles, self.problem.frequencies)

    def validation_request(self, widths: Values, purpose: Purpose) -> Request:
        return replace(self.request(widths, purpose, self._angles, self.frequencies), watch=self.watch)

    def validated(self, widths: Values, purpose: Purpose) -> Response:
        request = self.validation_request(widths, purpose)
        return request.response(f"{described(widths)} at all angles ({request.accuracy})")

    def over_goal(self, response: Response) -> Response:
        return response.select(self.problem.frequencies, self.problem.angles.tolist())

    def table_row(self, name: str, width: float, s: Complexes, error: float) -> Row:
        """The admittance of the sheet ``name``, from S of the board that its table is made on."""
        problem, known = self.problem, {other: self.goal.admittances[other] for other in self.before(name)}
        board = self.goal.board if problem.is_papers else None

        def extract(s: Complexes) -> complex:
            return table_admittance(problem.model, board, name, known, s, problem.frequency, self.table_angle)

        return extracted_row(width, extract, s, error)

    @property
    def both_sides(self) -> bool:
        return self.accuracy != "draft"
