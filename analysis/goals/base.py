"""What every goal provides: its keys, its ideal sheets, its measure, and what it adds to the report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Complexes, Floats, Response
from analysis.equivalence import Admittances, Substrate
from analysis.extraction import fit_admittances
from analysis.figures.drawing import Drawing
from analysis.goals.problem import Problem
from analysis.metrics import Curve, Metrics, Section
from analysis.phases import calibrated_phase, phase_error
from unitcells.files import units
from unitcells.files.schema import Frequencies, Model

SUSCEPTANCE = units.number(-1000, 1000, "a normalised susceptance")
Error = Annotated[float, BeforeValidator(units.number(1e-4, 2, "an error in r or t"))]


@dataclass(frozen=True)
class Wanted:
    """A response to draw beside the board's. If it is not ``phased``, only its magnitudes mean anything."""

    response: Response
    phased: bool = True


class Goal(ABC):
    """``susceptances`` are the ideal sheets'; ``facts`` are other closed-form results, for the report.

    The board meets its specification if ``deviation`` is at most ``limit`` at every angle.
    """

    measure = "largest error in r or t"
    unit = ""
    resolution = 0.002
    """A gain in ``deviation`` too small to be worth a solve."""
    width_tolerance = 2e-4

    def __init__(self, problem: Problem, limit: float) -> None:
        self.problem, self.limit = problem, limit
        self.susceptances: dict[str, float] = {}
        self.facts: dict[str, float] = {}
        self.board: Substrate | None = None
        """The substrate of the closed forms, if the goal uses them."""

    # The measure.

    @abstractmethod
    def deviation(self, response: Response) -> Floats:
        """The distance from the goal, [..., frequency, angle]."""

    def deviation_error(self, response: Response) -> Floats:
        return response.error

    def as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """``deviation`` for boards made from the design whose response is ``nominal``."""
        return self.deviation

    def shown(self, deviation: Any) -> Any:
        """A deviation as ``measure`` in ``unit``."""
        return deviation

    # The ideal sheets, and tuning towards them.

    @property
    def probes(self) -> tuple[float, ...]:
        """The angles that tuning looks at."""
        return tuple(dict.fromkeys((0.0, self.problem.steepest)))

    def residuals(self, response: Response) -> dict[str, float]:
        """For each sheet, what its width must bring to zero."""
        probed = response.select([self.problem.frequency], self.probes)
        ideal = {name: 1j * b for name, b in self.susceptances.items()}
        found = fit_admittances(self.problem.model, probed.s[0], self.problem.frequency, probed.angles, ideal)
        return {name: found[name].imag - b for name, b in self.susceptances.items()}

    def residual_slope(self, name: str) -> float:
        """How a sheet's residual changes with its susceptance, on the analytical board."""

        def residual(step: float) -> float:
            moved = self.susceptances | {name: self.susceptances[name] + step}
            return self.residuals(self.problem.response(moved, self.probes))[name]

        return (residual(1e-3) - residual(-1e-3)) / 2e-3

    def notes(self) -> list[str]:
        """What the user should know before trusting the ideal sheets."""
        return [self.board.thickness_warning] if self.board and self.board.thickness_warning else []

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

    def metrics(self, response: Response) -> Metrics:
        """Its own figures of merit, from the response over all angles."""
        return {}

    def probe_metrics(self, probed: Callable[[], Response]) -> Metrics:
        """Those from the response at ``probes``, which is solved only if it is asked for."""
        return {}

    def wanted(self, angles: Floats) -> list[Wanted]:
        """What the user asked for, where that differs from the ideal sheets' response at ``angles``."""
        return []

    def sweep_drawings(self, sweep: Mapping[float, Response], tuned: float) -> list[Drawing]:
        """From the responses at ``probes`` for each value of the width ``swept``."""
        return []

    def sections(self, metrics: Mapping[str, Metrics]) -> list[Section]:
        """Its own part of the report, from the metrics of each stage."""
        return []


class GoalEntry(Model):
    """A goal's keys in a design file."""

    kind: str
    band: Frequencies = ()

    @abstractmethod
    def goal(self, problem: Problem) -> Goal: ...


def distance(response: Response, wanted: Complexes) -> Floats:
    """The larger of the distances in r and in t from the S matrices ``wanted``."""
    return np.abs(response.s - wanted)[..., 0].max(axis=-1)
