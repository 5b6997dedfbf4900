"""The models of a design file and of the run's options. docs/designs.md describes each key."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from analysis import goals
from analysis.gstc import Susceptibilities
from analysis.synthesis import Branch
from solver.settings import Accuracy
from unitcells import units
from unitcells.cell import Polarization
from unitcells.errors import InputError, suggest
from unitcells.schema import Angles, Frequencies, Model, Rotation, check, choice, listed, pair, series
from unitcells.stack import Board, DesignRules

MAX_SWEEP = 200
PAPER_DESIGNS = tuple(Path(__file__).parent / "designs" / f"{name}.yaml" for name in ("radome", "pmc"))

_WIDTH = units.length(0.002, 1000)
_SUSCEPTANCE = units.number(-1000, 1000, "a normalised susceptance")
Number = Annotated[float, BeforeValidator(units.number(-1000, 1000))]
Error = Annotated[float, BeforeValidator(units.number(1e-4, 2, "an error in r or t"))]


class GoalEntry(Model):
    kind: str
    band: Frequencies = ()

    def goal(self, problem: goals.Problem) -> goals.Goal:
        raise NotImplementedError


class HuygensEntry(GoalEntry):
    branch: Annotated[Branch, choice("plus", "minus")] = "plus"
    max_reflectance_db: Annotated[
        float, BeforeValidator(units.Quantity("a level", "dB", {"db": 1.0}, -100, -0.01))
    ] = -20.0

    def goal(self, problem: goals.Problem) -> goals.Goal:
        return goals.HuygensGoal(problem, self.max_reflectance_db, self.branch)


class PmcEntry(GoalEntry):
    plane: Annotated[float, BeforeValidator(units.length(-200, 200))] | None = None
    max_phase: Annotated[float, BeforeValidator(units.Quantity("a phase", "degrees", units.ANGLES, 0.01, 180))] = 5.0

    def goal(self, problem: goals.Problem) -> goals.Goal:
        return goals.PmcGoal(problem, self.max_phase, self.plane)


class AdmittancesEntry(GoalEntry):
    susceptances: dict[str, Annotated[float, BeforeValidator(_SUSCEPTANCE)]]
    max_error: Error = 0.1

    def goal(self, problem: goals.Problem) -> goals.Goal:
        return goals.AdmittanceGoal(problem, self.max_error, self.susceptances)


class SusceptibilitiesEntry(GoalEntry):
    ee_yy: Number
    mm_xx: Number
    mm_zz: Number
    em_yx_im: Number = 0.0
    max_error: Error = 0.1

    def goal(self, problem: goals.Problem) -> goals.Goal:
        wanted = Susceptibilities(self.ee_yy, self.mm_xx, self.mm_zz, 1j * self.em_yx_im)
        return goals.SusceptibilityGoal(problem, self.max_error, wanted)


class ResponseEntry(GoalEntry):
    angles: Angles
    r: list[Annotated[float, BeforeValidator(units.number(0, 1, "a magnitude"))]] | None = None
    t: list[Annotated[float, BeforeValidator(units.number(0, 1, "a magnitude"))]] | None = None
    r_phase: list[Rotation] | None = None
    t_phase: list[Rotation] | None = None
    limits: dict[str, Annotated[tuple[float, float], pair(_SUSCEPTANCE)]] = {}
    max_error: Error = 0.1

    def goal(self, problem: goals.Problem) -> goals.Goal:
        order, curves = np.argsort(self.angles), []
        for row, (name, size, phase) in enumerate((("r", self.r, self.r_phase), ("t", self.t, self.t_phase))):
            if any(len(values) != len(order) for values in (size, phase) if values is not None) or (phase and not size):
                raise InputError(
                    f"{name}: wanted a magnitude (and, if any, a phase) for each of the {len(order)} angles"
                )
            if size:
                angles, magnitudes = np.array(self.angles)[order], np.array(size)[order]
                curves.append(goals.Curve(row, angles, magnitudes, np.array(phase)[order] if phase else None))
        if not curves or (self.t and problem.model.grounded):
            raise InputError("wanted `r`, or on a board without a ground plane `r` or `t`")
        if not ((problem.angles >= min(self.angles)) & (problem.angles <= max(self.angles))).any():
            raise InputError("angles: span none of the design's own `angles`")
        for name, (low, high) in self.limits.items():
            if name not in problem.model.names or low >= high:
                raise InputError(
                    f"limits: got {name}: {[low, high]}, wanted [least, most] for any of {problem.model.names}"
                )
        return goals.ResponseGoal(problem, self.max_error, curves, self.limits)


_GOALS: dict[str, type[GoalEntry]] = {
    "huygens": HuygensEntry,
    "pmc": PmcEntry,
    "admittances": AdmittancesEntry,
    "susceptibilities": SusceptibilitiesEntry,
    "response": ResponseEntry,
}


def _goal(data: Any) -> GoalEntry:
    data = data if isinstance(data, dict) else {"kind": data}
    if (kind := str(data.get("kind")).strip().lower()) not in _GOALS:
        raise InputError(f"kind: got {data.get('kind')!r}; {suggest(kind, _GOALS)}")
    return check(_GOALS[kind], data)


class DataFile(Model):
    """r and t from elsewhere: a table or a Touchstone file."""

    file: str
    width: Annotated[float, BeforeValidator(_WIDTH)] | None = None
    angle: Annotated[float, BeforeValidator(units.ANGLE)] | None = None
    renormalize: bool | None = None
    ports: Annotated[list[int], BeforeValidator(listed)] | None = None
    columns: dict[str, str] = {}
    select: dict[str, str] = {}
    label: str = ""


DataFiles = Annotated[
    list[DataFile], BeforeValidator(lambda files: [{"file": f} if isinstance(f, str) else f for f in listed(files)])
]


class Free(Model):
    sweep: Annotated[tuple[float, ...], series(_WIDTH, MAX_SWEEP), AfterValidator(lambda v: tuple(sorted(v)))] = ()
    data: DataFiles = []


class Spread(Model):
    """A tolerance, as a fraction of the value or in the value's own unit."""

    amount: float
    relative: bool = False

    def moved(self, value: float, offset: float) -> float:
        return value + offset * self.amount * (value if self.relative else 1)


def _spread(absolute: units.Quantity) -> BeforeValidator:
    def read(value: Any) -> Spread:
        relative = str(value).strip().endswith("%")
        return Spread(amount=(units.FRACTION if relative else absolute)(value), relative=relative)

    return BeforeValidator(read)


class Tolerances(Model):
    etch: Annotated[float, BeforeValidator(units.length(1e-4, 0.5, zero=True))] = 0.01
    eps_r: Annotated[Spread, _spread(units.number(0, 2))] = Spread(amount=0.015, relative=True)
    thickness: Annotated[Spread, _spread(units.length(1e-4, 1, zero=True))] = Spread(amount=0.03, relative=True)


class Plots(Model):
    dpi: int = Field(default=200, ge=50, le=1200)
    font_size: float = Field(default=9, ge=5, le=20)
    angles: Angles = (0.0, 20.0, 40.0, 60.0, 80.0, 85.0)


class DesignFile(Board):
    title: str = ""
    frequency: Annotated[float, BeforeValidator(units.FREQUENCY)]
    goal: Annotated[Any, BeforeValidator(_goal)]
    free: dict[str, Free]
    angles: Angles = tuple(np.arange(0.0, 86, 5).tolist())
    frequencies: Frequencies = ()
    polarization: Annotated[Polarization, choice("TE", "TM")] = "TE"
    azimuth: Rotation = 0.0
    rules: DesignRules = DesignRules(min_trace=0.1, min_gap=0.1)
    polish: bool = True
    tolerances: Tolerances = Tolerances()
    panel: Annotated[tuple[float, float], pair(units.length(1, 2000))] | None = None
    plots: Plots = Plots()
    overlays: DataFiles = []
    published: str = ""


def _paths(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class RunConfig(Model):
    """What ``--config`` takes."""

    accuracy: Annotated[Accuracy, choice("draft", "normal", "fine")] = "normal"
    designs: Annotated[tuple[Path, ...], BeforeValidator(_paths), Field(min_length=1)] = PAPER_DESIGNS


Purpose = Literal["sweep", "check", "finish"]
SOLVER_ACCURACY: dict[Accuracy, dict[Purpose, Accuracy]] = {
    "draft": {"sweep": "draft", "check": "draft", "finish": "draft"},
    "normal": {"sweep": "draft", "check": "normal", "finish": "fine"},
    "fine": {"sweep": "normal", "check": "fine", "finish": "fine"},
}
"""Sweeps and slopes use a coarse mesh; the tuned and the polished designs are corrected and reported on finer ones."""

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
