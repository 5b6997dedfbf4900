"""The results of a design, as a script sees them."""

import csv
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from solver.solution import Solution
from solver.storage import read_solution
from unitcells.cell import Cell
from unitcells.cellfile import read_states
from unitcells.errors import InputError, suggest, within
from unitcells.states import check_known
from workflow.beam.records import BeamSummary
from workflow.design.records import RunSummary, Summary, SweepSummary

_STATE_COLUMN = re.compile(r"state|beam_\d+")


@dataclass(frozen=True)
class Results:
    """What a finished run left for one design. `run_design` and `open_results` return it.

    Attributes:
        folder: The design's folder of results.
        outcome: The line with which the run ended: the verdict, or the number of points of a sweep.
        summary: The content of `summary.json`.

    Examples:
        >>> results = allangle.open_results("results/wall")
        >>> print(results.outcome[:8], results.report.name)
        goal met report.html
    """

    folder: Path
    outcome: str
    summary: dict[str, Any] = field(repr=False)

    @property
    def report(self) -> Path:
        """The path of the report."""
        return self.folder / "report.html"

    @property
    def passed(self) -> bool:
        """Whether the final board meets every limit with its numerical error added: the verdict's `met_with_error`.

        `outcome` gives any reservation, such as a low yield, or a miss at an azimuth that the design did not name.
        """
        passed = self._of_the_final_board("verdict")["final"]["met_with_error"]
        if passed is None:
            raise InputError(f"{self.folder}: has no goal to pass, since no beam has a `min_gain`")
        return bool(passed)

    @property
    def values(self) -> dict[str, float]:
        """The final board's variables, in mm, degrees, ohms, nH or pF."""
        return dict(self._of_the_final_board("widths_mm")["final"])  # the oldest summaries have no `values`

    @property
    def states(self) -> list[str]:
        """The names of the states in which the final board was solved. A design without `states` has none."""
        return [state for state in dict.fromkeys(self.summary.get("final_states", [])) if state]

    def cells(self) -> dict[str, Cell]:
        """The final board as it is drawn, by the name of each state. Without `states`, its one name is empty.

        Examples:
            >>> (cell,) = allangle.open_results("results/wall").cells().values()
            >>> len(cell.stack)
            1
        """
        self._of_the_final_board("widths_mm")
        self._check_current("cells")
        return read_states(self.folder / "final.yaml")[0]

    def solutions(self, state: str | None = None) -> list[Solution]:
        """The solves behind the verdict: one for each azimuth of the design, or more if its bands lie far apart.

        Args:
            state: One of `states`. It is needed if the design has several.

        Examples:
            >>> (solution,) = allangle.open_results("results/wall").solutions()
            >>> print(abs(solution.t()).max().round(3))
            1.0
        """
        first = self._of_the_final_board("raw_results")["final"]  # an older summary names only this one
        # The paths begin at the folder in which the design was run, and the store lies beside this design's folder.
        stored = [Path(path) for path in self.summary.get("final_solves", [first])]
        if state:
            with within(self.folder), within("state"):
                check_known(state, self.states)
            stored = [path for path, own in zip(stored, self.summary["final_states"], strict=True) if own == state]
        elif len(self.states) > 1:
            raise InputError(
                f"{self.folder}: has the states {', '.join(self.states)}; wanted the name of one of them, as in "
                f'solutions("{self.states[0]}")'
            )
        paths = [self.folder.parent / path.parent.name / path.name for path in stored]
        for path in paths:
            if not path.exists():
                raise InputError(f"{path}: is missing; copy results/store/ together with a design's folder")
        return [read_solution(path) for path in paths]

    def table(self, name: str) -> dict[str, np.ndarray]:
        """One of the tables, as an array for each heading. `pandas.DataFrame` accepts it as it is.

        Args:
            name: That of a file in `tables/`, such as "final_coefficients" or "sweep". A blank number becomes NaN.

        Examples:
            >>> table = allangle.open_results("results/wall").table("final_coefficients")
            >>> print(table["freq_ghz"][np.nanargmin(table["r_db"])], table["pol"][0])
            10.0 TE
        """
        self._check_current("tables")
        paths = {path.stem: path for path in sorted((self.folder / "tables").glob("*.csv"))}
        path = paths.get(name.removesuffix(".csv"))
        if path is None:
            raise InputError(f"{self.folder}: has no table {name!r}; {suggest(name, paths)}")
        return read_table(path, has_states=bool(self.states or self.summary.get("states")))

    def _check_current(self, what: str) -> None:
        if open_results(self.folder).summary != self.summary:
            raise InputError(
                f"{self.folder}: a later run has replaced these results; read each run's {what} before the next, or "
                "give each design a name of its own"
            )

    def _of_the_final_board(self, key: str) -> Any:
        if key not in self.summary and "beams" in self.summary:
            raise InputError(f'{self.folder}: is of an aperture, which has no one cell; use table("elements")')
        if key not in self.summary:
            raise InputError(f'{self.folder}: is of a sweep, which has no final board; use table("sweep")')
        return self.summary[key]


def open_results(folder: Path | str) -> Results:
    """Open the results that a run has left. They are those of that run, whatever has become of the design file.

    Args:
        folder: The design's folder, such as "results/radome".

    Raises:
        InputError: If it holds no summary, or a damaged one.

    Examples:
        >>> sorted(allangle.open_results("results/wall").values)
        ['height']
    """
    path = Path(folder, RunSummary.file)
    if not path.is_file():
        raise InputError(f"{folder}: has no {path.name}; wanted the folder of a finished design, such as results/NAME")
    try:
        summary = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        summary = {}  # reading it as a record says how it is damaged
    kind = SweepSummary if "points" in summary else BeamSummary if "beams" in summary else Summary
    return Results(Path(folder).absolute(), kind.read(path).outcome, summary)


def read_table(path: Path, has_states: bool = False) -> dict[str, np.ndarray]:
    """A CSV table that a run wrote. A column is of numbers, unless it holds any other text or names the states."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        headings, *rows = list(csv.reader(file)) or [[]]
    columns = {heading: [row[n] for row in rows] for n, heading in enumerate(headings)}
    # A state's name such as 01 is no number. Without states, a sweep may have a variable called `state`.
    of_states = [key for key in columns if has_states and _STATE_COLUMN.fullmatch(key)]
    return {key: np.array(cells) if key in of_states else _column(cells) for key, cells in columns.items()}


def _column(cells: list[str]) -> np.ndarray:
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)
