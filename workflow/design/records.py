"""The small files that pass between jobs, as JSON in a design's folder."""

import json
import math
from abc import abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self

from pydantic import ConfigDict, Field

from analysis.bounds import Bound
from analysis.metrics import Comparison, Metrics, Result
from analysis.outcome import Standing
from analysis.search.lookup import Row
from analysis.search.objectives import Evaluation
from analysis.search.polish import Trial
from analysis.search.samples import Added
from analysis.search.survey import AtAzimuth
from analysis.search.tuning import Step
from analysis.search.yields import Assessment
from analysis.verdict import Verdict
from unitcells.errors import InputError, StorageError
from unitcells.files.text import write_text
from unitcells.variables import Values, described

FORMAT_VERSION = 1


class HasFolder(Protocol):
    """All that a record needs to know of its design."""

    @property
    def folder(self) -> Path: ...


class Record(Result):
    """A result that one job writes and others read. Its fields are the keys of the stored file."""

    file: ClassVar[str]
    """Its path in the design's folder. Where there are several, {} stands for the name of one."""

    @classmethod
    def path(cls, design: HasFolder, name: str = "") -> Path:
        return design.folder / cls.file.format(name)

    @classmethod
    def of(cls, design: HasFolder, name: str = "") -> Self:
        """Read the record of this design."""
        return cls.read(cls.path(design, name))

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            content = json.loads(path.read_bytes())
            version = content.pop("format_version")
            if version == FORMAT_VERSION:
                return cls.model_validate(content)
        except (OSError, ValueError, KeyError, AttributeError, TypeError) as problem:
            reason = str(problem).partition("\n")[0]
            raise StorageError(f"{path}: is damaged ({reason}). Delete it and run again; no solve is lost") from None
        raise InputError(
            f"{path}: has format version {version}, but this allangle reads up to {FORMAT_VERSION}; upgrade it"
        )

    def text(self) -> str:
        content = {"format_version": FORMAT_VERSION, **self.model_dump(by_alias=True, exclude_unset=True)}
        return json.dumps(content, indent=1) + "\n"

    def write(self, design: HasFolder, name: str = "") -> None:
        write_text(self.path(design, name), self.text())


class Goals(Record):
    """The ideal sheets. The goal's other closed-form results stand beside them, each under its own name."""

    file = "goals.json"
    model_config = ConfigDict(extra="allow")

    susceptances: dict[str, float]
    notes: list[str]


class LookUp(Record):
    """A sheet's look-up table at one ``angle``.

    ``goal`` is the susceptance wanted, ``width`` the width that gives it, and ``slope`` the table's slope there.
    """

    file = "lookup/{}.json"

    goal: float
    angle: float
    width: float
    slope: float
    rows: list[Row]
    problem: str = ""
    """Why the table does not reach its goal, if it does not. ``width`` is then that which comes nearest."""

    @property
    def chosen(self) -> float | None:
        return None if self.problem else self.width


class Tuning(Record):
    """The widths after the paper's tuning, and the steps that led to them."""

    file = "tuning.json"

    widths: Values
    converged: bool
    notes: list[str]
    history: list[Step]


class Polish(Record):
    """The widths after the polish, and the boards that it solved. It was still ``improving`` if it was cut short."""

    file = "polish.json"

    widths: Values
    trials: list[Trial]
    improving: bool = False
    problem: str = ""
    """Why a search must follow, if one must."""
    anchor: Values | None = None
    """The widths of the board on whose fields the last one was solved, if it was not time-stepped itself."""


class Starts(Record):
    """The points to explore, and how many others were skipped, with the reason for one of them."""

    file = "search/starts.json"

    values: list[Values]
    skipped: int
    reason: str


class Explored(Record):
    """One batch of the points that a search explored."""

    file = "search/explored-{}.json"

    points: list[Evaluation]


class Refined(Record):
    """The boards of the descent from one start. There are none if this start was not needed."""

    file = "search/refined-{}.json"

    points: list[Evaluation]
    improving: bool


class Search(Result):
    """How a search ended. ``stages`` holds the boards that it solved, in order."""

    stages: dict[str, list[Evaluation]]
    improving: bool
    added: Added
    """The samples that were added to the regular ones."""
    worst: Added
    """Where the final board comes nearest to each limit."""
    stored_rung: int | None = Field(default=None, alias="rung")
    thorough: bool = False
    """An older record has this in place of a rung, from a ladder that had only two."""

    @property
    def rung(self) -> int:
        """The place of the final solve's settings in their ladder."""
        return int(self.thorough) if self.stored_rung is None else self.stored_rung


class Final(Record):
    """The final board. ``tables`` are the look-up tables that were made, and ``tuned`` says that tuning followed."""

    file = "final.json"

    values: Values
    notes: list[str]
    tables: list[str]
    tuned: bool
    search: Search | None
    azimuths: list[AtAzimuth] = []
    """The results at the azimuths that the design itself did not solve."""
    anchor: Values | None = None
    """That of the polish, if the polish gave this board."""


class SweptBatch(Record):
    """The points that were solved, and why the others were skipped."""

    file = "sweep/{}.json"

    values: list[Values]
    refusals: list[str]


class RunSummary(Record):
    """What the summary of every kind of design has."""

    file = "summary.json"

    design: str
    accuracy: str
    notes: list[str]

    @property
    @abstractmethod
    def outcome(self) -> str:
        """The line with which the run ends."""

    @property
    def remarks(self) -> list[str]:
        """Lines before that one, which are no cause for doubt."""
        return []


class SweptPoint(Result):
    """One coefficient at one point of a sweep, in one state. ``error`` is that of the complex coefficient."""

    values: Values
    state: str
    phase_deg: float
    loss_db: float
    error: float

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [described(self.values), self.state and f"state {self.state}"]))


class BestBits(Result):
    """The best points for a number of bits, and the gain that an aperture loses with them."""

    bits: int
    loss_db: float
    loss_error_db: float
    points: list[SweptPoint]

    @property
    def name(self) -> str:
        return "1 bit" if self.bits == 1 else f"{self.bits} bits"

    @property
    def mixes_boards(self) -> bool:
        """Whether the points have states, but are not all states of one board."""
        return any(point.state and point.values != self.points[0].values for point in self.points)


class PhaseRange(Result):
    """The phases that a sweep's points cover for one incident wave. docs/designs.md describes its keys."""

    coefficient: str
    freq_ghz: float
    theta_deg: float
    azimuth_deg: float
    pol: str
    common: Values
    """The values of the variables that all the elements of an aperture must share."""
    range_deg: float
    range_error_deg: float
    worst_loss_db: float
    worst_loss_error_db: float
    too_coarse_between: list[SweptPoint]
    """Two neighbours, or none. With them, the range and the worst loss are only the least that they can be."""
    best: list[BestBits]
    """For each number of bits for which there are enough points."""

    def best_for(self, bits: int) -> BestBits | None:
        return next((best for best in self.best if best.bits == bits), None)

    @property
    def conditions(self) -> str:
        azimuth = f"azimuth {self.azimuth_deg:g}°" if self.azimuth_deg else ""
        words = [f"{self.freq_ghz:g} GHz", self.pol, f"{self.theta_deg:g}°", azimuth, described(self.common)]
        return ", ".join(filter(None, words))

    @property
    def text(self) -> str:
        if self.too_coarse_between:
            covered = (
                f"the sweep is too coarse to tell the range of the phase of {self.coefficient}, "
                f"which is at least {self.range_deg:.0f}°"
            )
        else:
            covered = (
                f"the phase of {self.coefficient} covers {self.range_deg:.0f}° ± {math.ceil(self.range_error_deg)}°, "
                f"with a loss of up to {max(self.worst_loss_db, 0):.1f} dB"
            )
        losses = ", ".join(f"{best.loss_db:.2f} ± {best.loss_error_db:.2f} dB with {best.name}" for best in self.best)
        remark = " (from states of different boards)" if any(best.mixes_boards for best in self.best) else ""
        return f"At {self.conditions}, {covered}; the best points cost an aperture {losses}{remark}"


class SweepSummary(RunSummary):
    """The summary of a sweep. ``figures`` holds the caption of each figure."""

    points: int
    skipped: list[str]
    largest_error: float
    figures: dict[str, str]
    versions: dict[str, str]
    states: list[str] = []
    """Each of the ``points`` was solved in all of them."""
    phase_range: PhaseRange | None = None
    """That of the first incident wave for which it means anything."""
    has_unequal_heights: bool = False
    """Whether the states of one point differ in height."""

    @property
    def outcome(self) -> str:
        points = "1 point" if self.points == 1 else f"{self.points} points"
        states = f" in {len(self.states)} states" if len(self.states) > 1 else ""
        skipped = f", and {len(self.skipped)} skipped" if self.skipped else ""
        solved = f"{points} solved{states}{skipped}; the largest estimated error is {self.largest_error:.2g}"
        sentences = [solved, self.phase_range.text] if self.phase_range else [solved]
        if self.has_unequal_heights:
            sentences.append("The states differ in height, so their phases compare only with their front faces flush")
        return ". ".join(sentences)


class Tolerance(Record, Assessment):
    """The sensitivities, spread and yield of the final board."""

    file = "tolerance.json"


class LevelSummary(Result):
    level: int
    shape: list[int]
    seconds: float


class Contender(Result):
    """One candidate for a design's construction, and how it fared. docs/constructions.md describes its keys."""

    number: int
    construction: str
    name: str
    laminates: str
    layers: int
    plies: int
    has_vias: bool
    thickness_mm: float
    ideal_margin: float | None
    admittances: list[str]
    outcome: str
    margin: float | None
    passing: float | None = Field(validation_alias="yield", serialization_alias="yield")


class Summary(RunSummary):
    """The summary of a design with a goal. docs/results.md describes its keys."""

    widths_mm: dict[str, Values]
    """The values of the variables at each stage, whether or not they are widths."""
    verdict: dict[str, Verdict]
    metrics: dict[str, Metrics]
    tolerance: Assessment
    comparison: list[Comparison]
    mesh: list[LevelSummary]
    settings: dict[str, Any]
    versions: dict[str, str]
    raw_results: dict[str, str]
    values: Values = {}
    limits: list[Verdict] = []
    """For each limit, polarization and azimuth."""
    at_bounds: dict[str, str] = {}
    improving: bool = False
    method: str = ""
    """How the final values were found: ``paper`` or ``search``."""
    azimuths: list[Verdict] = []
    """The deciding verdict at each azimuth that was solved for the final board alone."""
    standing: Standing | None = None
    """``good`` only for a pass with no reservation."""
    final_solves: list[str] = []
    """The paths of all the solves behind the verdict. ``raw_results`` has the first."""
    final_states: list[str] = []
    """The state of each of those solves. It is empty for a design without states."""
    least_switch_loss_db: float | None = None
    """The least loss that the switch of a two-state reflector allows, with 180° between its states."""
    bounds: list[Bound] = []
    """How near the final board comes to each physical bound that applies."""
    constructions: list[Contender] = []
    """For a design with ``build``: the winner, and then the runners-up."""
    left_out: list[str] = []
    """Why each other construction was not searched."""

    @property
    def outcome(self) -> str:
        return self.verdict["final"].text

    @property
    def remarks(self) -> list[str]:
        chosen = [f"the construction is: {own.name}, on {own.laminates} mm" for own in self.constructions[:1]]
        return chosen + [bound.text for bound in self.bounds]
