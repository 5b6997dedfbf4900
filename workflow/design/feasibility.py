"""Which values of a design's variables give a board that can be made and solved."""

from dataclasses import dataclass, field
from functools import cached_property

from solver.floquet import onsets
from solver.surface_waves.setting_up import check_board
from unitcells.cell import Cell
from unitcells.errors import InputError, within
from unitcells.variables import Values, described, names_in
from unitcells.waves.azimuths import coupling_azimuths
from workflow.design.goal_design import GoalDesign
from workflow.design.orders import check_orders
from workflow.design.waves import SPARSE, waves_of

_AT_ONSET = 0.998
"""A frequency above this share of a grating lobe's onset counts as having the lobe. The onset is a branch point, round
which r and t change too fast to design for."""

_GRAZING = 90.0


@dataclass(frozen=True)
class Feasibility:
    design: GoalDesign
    _known: dict[tuple[float, ...], str] = field(default_factory=dict)

    def refusal(self, values: Values) -> str:
        """Why the board cannot be made or solved: its pattern, the design rules, a grating lobe. Empty if it can."""
        _ = self.design.checks  # a fault in the goal is raised here, so that it is not taken for one of this board
        key = tuple(self.design.in_order(values).values())
        if key not in self._known:
            try:
                self._check(values)
            except InputError as problem:
                self._known[key] = str(problem)
            else:
                self._known[key] = ""
        return self._known[key]

    @property
    def refusals(self) -> list[str]:
        """The refusals of all the boards that have been tried, in order."""
        return [refusal for refusal in self._known.values() if refusal]

    def _check(self, values: Values) -> None:
        """Draw the board, mesh it, and apply its tolerances."""
        design = self.design
        requests = design.requests(values, SPARSE, "draft")
        cells = design.cells(values)
        with within(f"{design.path}: with {described(values)}" if values else design.path):
            check_orders(design.checks, cells, self._has_free_period)
            for request in requests:
                request.plan()
            for check in design.checks:
                if check.limit.needs_surface_waves:
                    check_board(cells[check.state], check.limit.reach.frequencies)
            for cell in cells.values():
                if self.avoids_lobes:
                    self._check_lobes(cell)
                design.varied(cell, design.tolerance_cases.get("corner", {}))

    def _check_lobes(self, cell: Cell) -> None:
        """Raise InputError if a higher Floquet order propagates for any of the goal's waves."""
        design = self.design
        checks = design.checks
        if design.file.has_all_azimuths:
            highest = max(max(limit.reach.frequencies) for limit in design.limits)
            checks = checks + design.checks_at(coupling_azimuths(cell, highest, _GRAZING))
        for check in checks:
            waves = waves_of(check, SPARSE)
            onset = onsets(cell, waves).min()
            if max(waves.frequencies) > _AT_ONSET * onset:
                raise InputError(
                    f"period: a higher Floquet order starts at {onset:.4g} GHz, within the goal's waves. "
                    "Use a smaller period, or set `grating_lobes: allow`"
                )

    @cached_property
    def avoids_lobes(self) -> bool:
        """Whether a board with a grating lobe is refused.

        A lobe takes power from r and t, and so meets limits on them too easily. But if a limit asks for an order, or
        every board of a specification has one, it is taken to be meant.
        """
        design, file = self.design, self.design.file
        if file.grating_lobes:
            return file.grating_lobes == "avoid"
        if any(limit.wants_order for limit in design.limits):
            return False
        if not file.has_specification or self._has_no_lobe(design.typical):
            return True
        return bool(self._has_free_period and design.spread(1, self._has_no_lobe))

    @cached_property
    def _has_free_period(self) -> bool:
        file = self.design.file
        in_states = [state[name] for state in file.states.values() for name in names_in(file.period, state)]
        return bool(names_in([file.period, in_states], file.free))

    def _has_no_lobe(self, values: Values) -> bool:
        try:
            for cell in self.design.cells(values).values():
                self._check_lobes(cell)
        except InputError:
            return False
        return True
