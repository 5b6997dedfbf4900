"""A goal that ideal sheets can meet: look-up tables then give the widths, and tuning and polish improve them."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Complexes, Floats, Response
from analysis.equivalence import Admittances, Substrate
from analysis.extraction import fit_admittances
from analysis.figures.pending import PendingFigure
from analysis.goals.base import Goal
from analysis.goals.limit import Limit, Reach
from analysis.goals.problem import Problem
from analysis.metrics import Curve, Metrics
from analysis.phases import calibrated_phase, phase_error
from unitcells.files import units

SUSCEPTANCE = units.number(-1000, 1000, "a normalised susceptance")
Error = Annotated[float, BeforeValidator(units.number(1e-4, 2, "an error in r or t"))]


@dataclass(frozen=True)
class Wanted:
    """A response to draw beside the board's. If it is not ``phased``, only its magnitudes mean anything."""

    response: Response
    phased: bool = True


class SheetGoal(Goal):
    """``susceptances`` and any ``conductances`` are the ideal sheets'; ``facts`` are other closed-form results.

    The board meets its specification if ``deviation`` is at most ``limit`` at every angle.
    """

    measure = "largest error in r or t"
    unit = ""
    resolution = 0.002
    """A gain in ``deviation`` too small to be worth a solve."""
    width_tolerance = 2e-4
    is_of_reflection = False
    """Whether ``deviation`` depends on r alone."""

    def __init__(self, problem: Problem, limit: float) -> None:
        super().__init__(problem)
        self.limit = limit
        self.susceptances: dict[str, float] = {}
        self.conductances: dict[str, float] = {}
        self.facts: dict[str, float] = {}
        self.board: Substrate | None = None
        """The substrate of the closed forms, if the goal uses them."""

    # The measure.

    @abstractmethod
    def deviation(self, response: Response) -> Floats:
        """The distance from the goal, [..., frequency, angle]."""

    def limits(self) -> list[Limit]:
        return [_Deviation(self, self.deviation)]

    def deviation_error(self, response: Response) -> Floats:
        return response.error

    def as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """``deviation`` for boards made from the design whose response is ``nominal``."""
        return self.deviation

    def shown(self, deviation: Any) -> Any:
        """A deviation as ``measure`` in ``unit``."""
        return deviation

    # The ideal sheets, and tuning towards them.

    def why_no_sheets(self) -> str:
        return ""

    @abstractmethod
    def find_sheets(self) -> None:
        """Set ``susceptances``. It is called only if ``why_no_sheets`` has no objection."""

    @property
    def admittances(self) -> dict[str, complex]:
        return {name: complex(self.conductances.get(name, 0.0), b) for name, b in self.susceptances.items()}

    def ideal(self, angles: Any = None, lossy: bool = False) -> Response:
        """Of the analytical board with the ideal sheets. Its dielectrics are lossless, unless ``lossy``."""
        return self.problem.response(self.susceptances, angles, lossy, self.conductances)

    @property
    def probes(self) -> tuple[float, ...]:
        """The angles that tuning looks at."""
        return tuple(dict.fromkeys((0.0, self.problem.steepest)))

    def residuals(self, response: Response) -> dict[str, float]:
        """For each sheet, what its width must bring to zero."""
        probed = response.select([self.problem.frequency], self.probes)
        ideal = self.admittances
        found = fit_admittances(self.problem.model, probed.s[0], self.problem.frequency, probed.angles, ideal)
        return {name: found[name].imag - b for name, b in self.susceptances.items()}

    def residual_slope(self, name: str) -> float:
        """How a sheet's residual changes with its susceptance, on the analytical board."""

        def residual(step: float) -> float:
            moved = self.susceptances | {name: self.susceptances[name] + step}
            return self.residuals(self.problem.response(moved, self.probes, conductances=self.conductances))[name]

        return (residual(1e-3) - residual(-1e-3)) / 2e-3

    def notes(self) -> list[str]:
        """What the user should know before trusting the ideal sheets."""
        notes = [self.problem.bondply_note, self.board.thickness_warning if self.board else ""]
        return [note for note in notes if note]

    def _take(self, y: Admittances, adjust: bool = False) -> None:
        """Set the ideal sheets from a closed form, and adjust them on the exact cascade if asked or needed."""
        board = self.board = self.problem.substrate
        self.susceptances = {name: value.imag for name, value in zip(self.problem.roles, y, strict=True) if name}
        self.facts |= {"p": board.p, "q": board.q, "u": board.u, "xi": board.xi, "thinness": max(board.thinness)}
        if adjust or not self.problem.is_papers:
            self.susceptances = synthesis.fit_susceptances(
                lambda trial: self.deviation(self.problem.response(trial))[0],
                dict.fromkeys(self.susceptances, (-1e3, 1e3)),
                self.susceptances,
            )

    # What it reports and draws.

    @property
    def reflectance_limit_db(self) -> float | None:
        """If there is one, reflectance is drawn in decibels, with this line."""
        return None

    @property
    def swept(self) -> str | None:
        """A width to sweep again round the tuned design, for ``sweep_drawings``."""
        return None

    def phases(self, response: Response) -> dict[str, Curve]:
        """The phases that matter for this goal, by the name of their column. The first is ``phase_deg``."""
        if self.problem.model.grounded:
            phase = np.angle(response.r, deg=True)
            return {"phase_deg": Curve("Reflection phase (°)", phase, phase_error(response.r, response.error))}
        phase = calibrated_phase(response.t, response.frequencies[:, None], response.angles, self.problem.height)
        return {"phase_deg": Curve("Calibrated phase of t (°)", phase, phase_error(response.t, response.error))}

    def probe_metrics(self, probed: Callable[[], Response]) -> Metrics:
        """Those from the response at ``probes``, which is solved only if it is asked for."""
        return {}

    def wanted(self, angles: Floats) -> list[Wanted]:
        """What the user asked for, where that differs from the ideal sheets' response at ``angles``."""
        return []

    def sweep_drawings(self, sweep: Mapping[float, Response], tuned: float) -> list[PendingFigure]:
        """From the responses at ``probes`` for each value of the width ``swept``."""
        return []


class _Deviation(Limit):
    def __init__(self, goal: SheetGoal, deviation: Callable[[Response], Floats]) -> None:
        self.goal, self.deviation, self.unit = goal, deviation, goal.unit
        self.reach = Reach(goal.problem.frequencies, tuple(goal.problem.angles.tolist()))

    @property
    def measure(self) -> str:
        return self.goal.measure

    @property
    def is_reciprocal(self) -> bool:
        return self.goal.is_of_reflection

    def violation(self, response: Response) -> Floats:
        return self.deviation(response) / self.goal.limit - 1

    def error(self, response: Response) -> Floats:
        return self.goal.deviation_error(response) / self.goal.limit

    def shown(self, violation: Any) -> Any:
        return self.goal.shown((1 + violation) * self.goal.limit)

    def as_built(self, nominal: Response) -> Limit:
        return _Deviation(self.goal, self.goal.as_built(nominal))


def distance(response: Response, wanted: Complexes) -> Floats:
    """The larger of the distances in r and in t from the S matrices ``wanted``."""
    return np.abs(response.s - wanted)[..., 0].max(axis=-1)
