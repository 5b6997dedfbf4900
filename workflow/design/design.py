"""What every design has: a board with variables, the cell for any values of them, and what a run asks of it.

    Design
      SweptDesign          has no goal, and solves every combination of its variables
      BeamDesign           has the goal `beam`, and lays out an aperture whose elements differ
      BuildDesign          has no stack, and chooses among candidates that are each a SearchedDesign
      GoalDesign           has a goal, and so limits, tolerances and one final board
        SearchedDesign     finds that board by a search
          TabulatedDesign  finds it by the paper's method, and searches only if that misses

``reading.py`` chooses the class. The rest of the workflow calls the methods below, and never asks for the class.
"""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from analysis.search.space import Space
from solver.settings import Accuracy
from unitcells.board.questions import unsettled_in_states
from unitcells.cell import Cell, Incidence
from unitcells.cellfile import read_states, to_document
from unitcells.components.circuit_entries import touchstone_files
from unitcells.errors import InputError, within
from unitcells.files.dimensions import Dimension
from unitcells.files.schema import check
from unitcells.shapes.patterns import LIBRARY
from unitcells.stack import BoardEntry, kind_of, table_files
from unitcells.states import NO_STATE, filled_in_state, state_names, with_names_replaced
from unitcells.variables import Values, described
from workflow.design.keys import DesignFile, Target
from workflow.design.records import RunSummary
from workflow.design.workload import JobGroup
from workflow.events import RESULTS
from workflow.source_digest import files_digest
from workflow.store import Request, numerics

BOARD_KEYS = ("period", "lattice", "stack", "vias", "materials")

NARROW_KEYS = {
    *("title", "goal", "free", "frequencies", "rules", "polish", "tolerances"),
    *("panel", "edge_clearance", "plots", "overlays", "published"),
    *("physical_bounds", "construction"),
}
"""The keys of a design file that only some jobs depend on, which name them in their rules. All depend on any other."""

_DIGEST_LENGTH = 16
"""In hexadecimal digits. A digest is only compared with its own earlier value, so 64 bits are plenty."""

_CELLS_KEPT = 64
"""A search draws each board several times within a few steps: to check it, to mesh it and to solve it."""


@dataclass(frozen=True)
class Design(ABC):
    path: Path
    file: DesignFile
    accuracy: Accuracy

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def folder(self) -> Path:
        return RESULTS / self.name

    # What each kind of design tells the run.

    summary_step: ClassVar[str]
    """The step that writes its ``summary.json``."""

    report_template: ClassVar[str]

    @property
    @abstractmethod
    def example(self) -> Values:
        """Values that can be made and solved. Raises InputError if none are found."""

    @abstractmethod
    def check_input(self) -> None:
        """Raise InputError for any fault that can be found without a solve."""

    @abstractmethod
    def final_requests(self, values: Values) -> list[Request]:
        """The solves from which the results of one board are usually reported."""

    @abstractmethod
    def usual_jobs(self) -> list[JobGroup]:
        """The jobs that solve, if all goes well."""

    def fallback_jobs(self) -> list[JobGroup]:
        """The jobs that take over if the usual ones miss the goal."""
        return []

    @abstractmethod
    def summary(self) -> RunSummary:
        """Read the summary that a finished run left."""

    def outputs(self) -> dict[Target, list[str]]:
        """For each target that applies to it, the files and folders that are made in its ``folder``."""
        return {"all": ["report.html"]}

    @property
    def why_no_boards(self) -> str:
        """Why the target `boards` makes nothing for it, and what to do. Empty if it makes something."""
        return ""

    @property
    def why_not_exported(self) -> str:
        """Why ``allangle export`` cannot draw its panel from chosen values. Empty if it can."""
        return ""

    def unsettled(self) -> list[str]:
        """What is left to settle before the board that a run has chosen is ordered."""
        return unsettled_in_states(read_states(self.folder / "final.yaml")[0])

    @property
    def goal_files(self) -> list[str]:
        """The names of any files that its goal reads."""
        return []

    def warnings(self) -> list[str]:
        """What a run and a preview say at once, although it does not stop them."""
        return []

    def for_step(self, step: str) -> "Design":
        """The design that this step of the workflow is to work on."""
        return self

    def previewed(self) -> "Design":
        """The design whose cell a preview shows."""
        return self

    def outline(self) -> list[str]:
        """The lines in which ``allangle preview`` says how the values will be found."""
        return []

    @property
    def table_order(self) -> list[str]:
        """The variables that have look-up tables, in the order in which those are made."""
        return []

    # The board.

    @cached_property
    def states(self) -> list[str]:
        """Their names. A design without ``states`` has one, whose name is empty."""
        return state_names(self.file.states)

    def cells(self, values: Mapping[str, float]) -> dict[str, Cell]:
        """The cell as built, in each state."""
        return {state: self.cell(values, state) for state in self.states}

    def cell(self, values: Mapping[str, float], state: str | None = None) -> Cell:
        """The cell as built: as it is drawn, with any ``offsets`` of the design file applied.

        Here and below, the ``state`` is by default the first.
        """
        if self._has_own_patterns and _key(values) not in self.fingerprints:
            drawn = self._drawn_with_fingerprint(values)[state or self.states[0]]
        else:
            drawn = self.drawn(values, state)
        with within(self.path), within("offsets"):
            return self.file.offsets.applied(drawn)

    def drawn_cells(self, values: Mapping[str, float]) -> dict[str, Cell]:
        """The cell as it is drawn, in each state."""
        return {state: self.drawn(values, state) for state in self.states}

    def drawn(self, values: Mapping[str, float], state: str | None = None) -> Cell:
        """The cell as it is drawn for the board house."""
        state = state or self.states[0]
        if self._has_own_patterns:
            return self._draw(values, state)  # the files behind such a pattern may have changed
        key = _key(values), state
        if key not in self._last_drawn:
            if len(self._last_drawn) == _CELLS_KEPT * len(self.states):
                self._last_drawn.clear()
            self._last_drawn[key] = self._draw(values, state)
        return self._last_drawn[key]

    def _draw(self, values: Mapping[str, float], state: str) -> Cell:
        with within(self.path), within(board_described(values, state)):
            return self.board(values, state).build(self.path.parent)

    @cached_property
    def _last_drawn(self) -> dict[tuple[str, str], Cell]:
        """Some recent cells, by their values as JSON and their state."""
        return {}

    def board(self, values: Mapping[str, float], state: str | None = None) -> BoardEntry:
        """The board's keys, checked, with these values in place of the variables."""
        keys: dict[str, Any] = {"format_version": self.file.format_version, "rules": self.file.rules}
        keys["edge_clearance"] = self.file.edge_clearance
        return check(BoardEntry, keys | self.filled_keys(values, state=state))

    def filled_keys(
        self, values: Mapping[str, float], dimensions: Mapping[str, Dimension] | None = None, state: str | None = None
    ) -> dict[str, Any]:
        """The board's keys with their arithmetic done. With the variables' ``dimensions``, its units are checked."""
        own = self.file.states.get(state or self.states[0], {})
        others = {key: getattr(self.file, key) for key in BOARD_KEYS if key != "stack"}
        keys = filled_in_state(others, own, values, dimensions)
        keys["stack"] = []
        for n, layer in enumerate(self.file.stack, 1):
            with within(f"stack[{n}]"):
                keys["stack"].append(filled_in_state(layer, own, values, dimensions))
        return keys

    def can_be_drawn(self, values: Values) -> bool:
        try:
            self.cells(values)
        except InputError:
            return False
        return True

    @property
    def grounded(self) -> bool:
        return kind_of(self.file.stack[-1]) == "ground"

    # Errors of manufacture.

    def varied(self, cell: Cell, offsets: Mapping[str, float]) -> Cell:
        """The cell with errors of manufacture, each in units of its tolerance."""
        try:
            return self.file.tolerances.varied(cell, offsets)
        except InputError as problem:
            raise InputError(f"tolerances.{problem}") from None

    def tolerance_request(self, nominal: Request, offsets: Mapping[str, float], is_projected: bool) -> Request:
        """The solve of one tolerance case on the ``nominal`` board's mesh, and perhaps on its fields too."""
        request = replace(nominal, cell=self.varied(nominal.cell, offsets)).meshed_like(nominal)
        return request.anchored_to(nominal.cell) if is_projected else request

    # The variables.

    def listed(self, name: str) -> list[float]:
        """The values that the file gives for a variable, in order; for a range, its ends."""
        free = self.file.free[name]
        return list(free.range or free.choices or free.sweep)

    def in_order(self, values: Values) -> Values:
        """The same values, in the order of the design file."""
        return {name: values[name] for name in self.file.free}

    @cached_property
    def space(self) -> Space:
        """The values to choose among. A variable's ``sweep`` stands for the range that it spans."""
        ranges, choices = {}, {}
        for name, free in self.file.free.items():
            listed = self.listed(name)
            if free.choices or len(listed) == 1:
                choices[name] = tuple(listed)
            else:
                ranges[name] = (listed[0], listed[-1])
        return Space(ranges, choices)

    @cached_property
    def typical(self) -> Values:
        """Values that can be drawn, for checks and estimates of cost. They are those in the middle, if possible."""
        middle_choices = {name: options[len(options) // 2] for name, options in self.space.choices.items()}
        middle_of_ranges = np.full(len(self.space.ranges), 0.5)
        middle = self.in_order(self.space.moved(middle_choices, middle_of_ranges))
        try:
            self.cells(middle)
        except InputError as problem:
            return self.instead_of_refused(str(problem), self.can_be_drawn)
        return middle

    def spread(self, count: int, is_allowed: Callable[[Values], bool]) -> list[Values]:
        """Up to ``count`` allowed sets of values, spread evenly. There are none if nothing is free."""
        if not self.file.free:
            return []
        return [self.in_order(values) for values in self.space.spread(count, is_allowed)]

    def instead_of_refused(self, refusal: str, is_allowed: Callable[[Values], bool]) -> Values:
        """Allowed values, where the first choice met this ``refusal``. It is raised as InputError if there are none."""
        if others := self.spread(1, is_allowed):
            return others[0]
        remark = " (no other values in `free` were found to do better)" if self.file.free else ""
        raise InputError(refusal + remark) from None

    # What makes its results out of date.

    def digest(self, *keys: str) -> str:
        """A digest of our code, and of the design file without those ``NARROW_KEYS`` that are not among ``keys``.

        It covers the parts' files, and the data files that those keys name.
        The files behind a pattern are covered by ``fingerprint``.
        """
        states = list(self.file.states.values()) or [{}]
        names = [name for state in states for name in touchstone_files(with_names_replaced(self.file.stack, state))]
        board = [self.file.stack, self.file.materials]
        names += [name for state in states for name in table_files(with_names_replaced(board, state))]
        if "free" in keys:
            names += [source.file for free in self.file.free.values() for source in free.data]
        if "goal" in keys:
            names += self.goal_files
        if "overlays" in keys:
            names += [source.file for source in self.file.overlays]
        if "published" in keys:
            names.append(self.file.published)
        paths = [self.path.parent / name for name in names]
        data_files = [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths if path.is_file()]
        content = self.file.model_dump(exclude=NARROW_KEYS - set(keys))
        return _digest([content, self.accuracy, numerics(), _our_code(), data_files])

    def fingerprint(self, values: Mapping[str, float]) -> str:
        """A digest of the board at these values, or of the reason why it cannot be drawn."""
        key = _key(values)
        if key not in self.fingerprints:
            # An earlier run may have had variables that this one has not.
            if not self._has_own_patterns or not values.keys() <= self.file.free.keys():
                return ""
            self.can_be_drawn(dict(values))  # drawing a board notes its fingerprint
        return self.fingerprints[key]

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        """The fingerprint of each board that this process has drawn, by its values as JSON.

        It stays empty if all patterns are from the library, since the ``digest`` then settles every board.
        """
        return {}

    def _drawn_with_fingerprint(self, values: Mapping[str, float]) -> dict[str, Cell]:
        """Draw the board in every state, and note the fingerprint of that or of its refusal."""
        try:
            cells = self.drawn_cells(values)
        except InputError as problem:
            self.fingerprints[_key(values)] = _digest(str(problem))
            raise
        documents = [to_document(cell, Incidence(()), labels=False) for cell in cells.values()]
        self.fingerprints[_key(values)] = _digest(documents)
        return cells

    @cached_property
    def _has_own_patterns(self) -> bool:
        return any(str(layer["pattern"]) not in LIBRARY for layer in self.file.stack if "pattern" in layer)


def board_described(values: Mapping[str, float], state: str = NO_STATE) -> str:
    """Which board a message is about, such as "with w = 1.2, in the state on"."""
    parts = [f"with {described(values)}" if values else "", f"in the state {state}" if state else ""]
    return ", ".join(filter(None, parts)) or "as it stands"


@cache
def _our_code() -> str:
    """A digest of all our code. A change runs the jobs again, but their solves still come from the store."""
    return files_digest(Path(__file__).parents[2])


def _key(values: Mapping[str, float]) -> str:
    return json.dumps({name: float(value) for name, value in values.items()})


def _digest(content: object) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]
