"""The base of the goals that the paper's method can design for, because they know their ideal sheets.

The method has four steps, and asks this of the goal in each:

    1. ideal sheets     ``find_sheets`` gives the admittance that each sheet should have
    2. look-up tables   nothing: each sheet is swept, and given the width that has its admittance
    3. tuning           ``residuals`` says what each width must bring to zero, from a solve at the angles ``probes``
    4. polish           ``deviation`` is the distance from the goal, whose largest value is minimised

A subclass must write ``deviation`` and ``find_sheets``; all else has a default. If its deviation is not a distance in r
or t, it must also set ``measure``, ``unit``, ``resolution`` and ``deviation_error`` to match.

The goal's one limit is deviation ≤ ``limit``, at the design's frequencies and angles. Its constraint violation is
deviation / limit - 1, so a board with no deviation has a margin of 100%.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from analysis import synthesis
from analysis.arrays import Complexes, Floats, Numbers, Response
from analysis.equivalence import Admittances, Substrate
from analysis.extraction import fit_admittances
from analysis.figures.pending import PendingFigure
from analysis.goals.base import Goal
from analysis.goals.limit import Limit, Reach
from analysis.goals.problem import Problem
from analysis.metrics import Curve, Metrics
from analysis.phases import calibrated_phase, phase_error
from unitcells.files import units

STRONGEST_SHEET = 1000.0
"""The largest normalised susceptance or conductance that a goal may have. It is as good as solid metal: alone, such a
sheet transmits -54 dB."""

_SLOPE_STEP = 1e-3
"""The step in susceptance of a central difference. The cascade is exact, so the step need only be well below 1."""

SUSCEPTANCE = units.number(-STRONGEST_SHEET, STRONGEST_SHEET, "a normalised susceptance")
"""Reads a susceptance from a design file."""

Error = Annotated[float, BeforeValidator(units.number(1e-4, 2, "an error in r or t"))]
"""The type of a key such as ``max_error``. No two passive coefficients are more than 2 apart."""


@dataclass(frozen=True)
class Wanted:
    """A response to draw beside the board's. If it is not ``phased``, only its magnitudes mean anything."""

    response: Response
    phased: bool = True


class SheetGoal(Goal):
    """A goal with ideal sheets. A board meets it if its ``deviation`` is nowhere more than ``limit``."""

    measure = "largest error in r or t"
    """What the verdict calls the worst deviation: one word for the extreme, and then the quantity."""
    unit = ""
    """The unit of ``shown``."""
    resolution = 0.002
    """The least fall in the deviation that is worth another solve of the polish."""
    width_tolerance = 2e-4
    """Tuning ends when no width would move by more than this share of itself."""
    depends_on_r_alone = False
    """Whether the deviation depends only on the co-polarized r. Opposite azimuths then need only one solve."""

    def __init__(self, problem: Problem, limit: float) -> None:
        super().__init__(problem)
        self.limit = limit
        """The largest deviation that is allowed. It must be positive."""
        self.susceptances: dict[str, float] = {}
        """Im Y of each ideal sheet, by name. It stays empty in a search, which never calls ``find_sheets``."""
        self.conductances: dict[str, float] = {}
        """Re Y of the ideal sheets that have loss."""
        self.facts: dict[str, float] = {}
        """Any other results of ``find_sheets``. They are reported as metrics of the stage "ideal"."""
        self.board: Substrate | None = None
        """The spacers of the paper's closed forms, if the goal has used those."""

    # The limit.

    @abstractmethod
    def deviation(self, response: Response) -> Floats:
        """The distance from the goal, [..., frequency, angle]: 0 for a perfect board, and larger for a worse one.

        The yield passes many boards at once, on leading axes of ``response.s``, so index that from the end.
        """

    def deviation_error(self, response: Response) -> Floats:
        """How far the response's numerical error could move the deviation. The default suits a distance in r or t."""
        return response.error

    def deviation_as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """``deviation`` for manufactured copies of the design whose response is ``nominal``; see ``Limit.as_built``."""
        return self.deviation

    def shown(self, deviation: Numbers) -> Numbers:
        """A deviation as it is reported, in ``unit``."""
        return deviation

    def limits(self) -> list[Limit]:
        return [_DeviationLimit(self, self.deviation)]

    # The ideal sheets.

    def why_no_sheets(self) -> str:
        """Why ``find_sheets`` cannot serve this board, or "" if it can. Given a reason, the design is searched."""
        return ""

    @abstractmethod
    def find_sheets(self) -> None:
        """Set ``susceptances`` for every name in ``problem.model.names``, and any ``conductances`` and ``facts``.

        It is called only if ``why_no_sheets`` has no objection. ``fit_sheets`` can do the work for any deviation.
        """

    def fit_sheets(self, start: Mapping[str, float] | None = None) -> None:
        """Set ``susceptances`` to those of the lossless sheets with the least squared deviation on the cascade."""

        def misfit(susceptances: Mapping[str, float]) -> Floats:
            return self.deviation(self.problem.response(susceptances))[0]

        bounds = dict.fromkeys(self.problem.model.names, (-STRONGEST_SHEET, STRONGEST_SHEET))
        self.susceptances = synthesis.fit_susceptances(misfit, bounds, start)

    def adopt_closed_form(self, y: Admittances, refit: bool = False) -> None:
        """Set the ideal sheets from one of the paper's closed forms, and note its constants among the ``facts``.

        If the spacers are unequal, or with ``refit``, they are only the start of a fit on the exact cascade.
        """
        board = self.board = self.problem.substrate
        self.facts |= {"p": board.p, "q": board.q, "u": board.u, "xi": board.xi, "thinness": max(board.thinness)}
        self.susceptances = {name: value.imag for name, value in zip(self.problem.roles, y, strict=True) if name}
        if refit or not self.problem.has_equal_spacers:
            self.fit_sheets(start=self.susceptances)

    @property
    def admittances(self) -> dict[str, complex]:
        """Y of each ideal sheet, by name."""
        return {name: complex(self.conductances.get(name, 0.0), b) for name, b in self.susceptances.items()}

    def ideal(self, angles: Any = None, lossy: bool = False) -> Response:
        """The response of the cascade with the ideal sheets. Its dielectrics are lossless, unless ``lossy``."""
        return self.problem.response(self.susceptances, angles, lossy, self.conductances)

    def notes(self) -> list[str]:
        """What the user should know before trusting the ideal sheets."""
        notes = [self.problem.bondply_note, self.board.thickness_warning if self.board else ""]
        return [note for note in notes if note]

    # Tuning.

    @property
    def probes(self) -> tuple[float, ...]:
        """The angles at which tuning solves the board. By default they are 0° and the steepest."""
        return tuple(dict.fromkeys((0.0, self.problem.probe_angle)))

    def residuals(self, response: Response) -> dict[str, float]:
        """For each sheet, the quantity that its width must bring to zero, from a response that includes ``probes``.

        By default it is the sheet's extracted susceptance less its ideal one.
        """
        frequency = self.problem.frequency
        probed = response.select([frequency], self.probes)
        extracted = fit_admittances(self.problem.model, probed.s[0], frequency, probed.angles, self.admittances)
        return {name: extracted[name].imag - ideal for name, ideal in self.susceptances.items()}

    def residual_slope(self, name: str) -> float:
        """The derivative of a sheet's residual by its susceptance, on the cascade."""

        def residual_after(step: float) -> float:
            moved = self.susceptances | {name: self.susceptances[name] + step}
            response = self.problem.response(moved, self.probes, conductances=self.conductances)
            return self.residuals(response)[name]

        return (residual_after(_SLOPE_STEP) - residual_after(-_SLOPE_STEP)) / (2 * _SLOPE_STEP)

    # The report and its figures.

    def phases(self, response: Response) -> dict[str, Curve]:
        """The phases to report and draw, by the name of their column. The first must be "phase_deg"."""
        if self.problem.model.grounded:
            phase = np.angle(response.r, deg=True)
            return {"phase_deg": Curve("Reflection phase (°)", phase, phase_error(response.r, response.error))}
        phase = calibrated_phase(response.t, response.frequencies[:, None], response.angles, self.problem.height)
        return {"phase_deg": Curve("Calibrated phase of t (°)", phase, phase_error(response.t, response.error))}

    def probe_metrics(self, probed: Callable[[], Response]) -> Metrics:
        """Figures of merit from the response at ``probes``. That is solved only if ``probed`` is called."""
        return {}

    def wanted(self, angles: Floats) -> list[Wanted]:
        """The response that the user asked for, to be drawn at ``angles`` if it differs from the ideal sheets'."""
        return []

    @property
    def reflectance_limit_db(self) -> float | None:
        """A limit on the reflectance. If there is one, the reflectance is drawn in dB, with a line at this level."""
        return None

    @property
    def swept(self) -> str | None:
        """The name of a width to sweep again with the others as tuned, for ``sweep_figures``."""
        return None

    def sweep_figures(self, sweep: Mapping[float, Response], tuned: float) -> list[PendingFigure]:
        """Figures from the response at ``probes`` for each value of the width ``swept``, of which one is ``tuned``."""
        return []


class _DeviationLimit(Limit):
    """The limit deviation ≤ ``goal.limit``."""

    def __init__(self, goal: SheetGoal, deviation: Callable[[Response], Floats]) -> None:
        self.goal = goal
        self.deviation = deviation
        self.unit = goal.unit
        self.reach = Reach(goal.problem.frequencies, tuple(goal.problem.angles.tolist()))

    @property
    def measure(self) -> str:
        return self.goal.measure

    @property
    def is_reciprocal(self) -> bool:
        return self.goal.depends_on_r_alone

    def violation(self, response: Response) -> Floats:
        return self.deviation(response) / self.goal.limit - 1

    def error(self, response: Response) -> Floats:
        return self.goal.deviation_error(response) / self.goal.limit

    def shown(self, violation: Numbers) -> Numbers:
        return self.goal.shown((1 + violation) * self.goal.limit)

    def as_built(self, nominal: Response) -> Limit:
        return _DeviationLimit(self.goal, self.goal.deviation_as_built(nominal))


def distance_from(wanted: Complexes, response: Response) -> Floats:
    """The larger of |r - r_wanted| and |t - t_wanted|, [..., frequency, angle], for ``wanted`` S matrices."""
    from_the_front = np.abs(response.s - wanted)[..., 0]
    return from_the_front.max(axis=-1)
