"""The models of a design file and of the run's options. docs/designs.md describes each key."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from analysis.goals import read_goal
from solver.settings import FIRST_MESH, Accuracy, Settings
from unitcells.board.rules import DesignRules, EdgeClearance
from unitcells.cell import USUAL_EDGE_CLEARANCE
from unitcells.errors import InputError
from unitcells.files import units
from unitcells.files.schema import Angles, Frequencies, Polarizations, Schema, choice, listed, pair, series
from unitcells.states import States
from unitcells.tolerances import Offsets, Tolerances
from unitcells.variables import Variable
from workflow.constructions.keys import BuildEntry

PAPER_DESIGNS = tuple(Path(__file__).parents[1] / "designs" / f"{name}.yaml" for name in ("radome", "pmc"))

Target = Literal["all", "lookup", "boards", "convergence"]
"""The Snakefile's rules that a user asks for by name."""

FEWEST_TABLE_POINTS = 3
"""In a look-up table. With fewer, a step across a resonance could not be told from the table's trend."""

_MOST_AZIMUTHS = 73
"""A whole turn in steps of 5°, with both its ends."""

PANEL_SIDE = units.length(1, 2000)
"""The accepted range, in mm."""

_WIDTH = units.length(0.002, 1000)


class DataFile(Schema):
    """An entry that names a table or a Touchstone file of r and t, and says how to read it."""

    file: str
    width: Annotated[float, BeforeValidator(_WIDTH)] | None = None
    angle: Annotated[float, BeforeValidator(units.ANGLE)] | None = None
    renormalize: bool | None = None
    ports: Annotated[list[int], BeforeValidator(listed)] | None = None
    columns: dict[str, str] = {}
    select: dict[str, str] = {}
    label: str = ""


def _data_entries(value: Any) -> list[Any]:
    """A bare name stands for an entry with no other key."""
    return [{"file": entry} if isinstance(entry, str) else entry for entry in listed(value)]


DataFiles = Annotated[list[DataFile], BeforeValidator(_data_entries)]


class FreeVariable(Variable):
    """An entry of ``free``. Its values may also be the widths in the ``data`` files of a look-up table."""

    data: DataFiles = []

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if sum(map(bool, (self.range, self.choices, self.sweep, self.data))) != 1:
            raise InputError("wanted one of `range: [least, most]`, `choices`, `sweep` or `data`")
        if self.range and self.range[0] >= self.range[1]:
            raise InputError(f"range: got {list(self.range)}, wanted [least, most]; for one value, use `choices`")
        return self


class Plots(Schema):
    dpi: int = Field(default=200, ge=50, le=1200)
    font_size: float = Field(default=9, ge=5, le=20)
    angles: Angles = (0.0, 20.0, 40.0, 60.0, 80.0, 85.0)


_AZIMUTHS = series(units.ROTATION, _MOST_AZIMUTHS)


def _azimuths(value: Any) -> tuple[float, ...] | Literal["all"]:
    """Read the key ``azimuth``. For ``all``, the board's symmetry later says which azimuths are solved."""
    words = [item.strip().lower() for item in listed(value) if isinstance(item, str) and item.strip().isalpha()]
    if words == ["all"] and len(listed(value)) == 1:
        return "all"
    if words:
        raise InputError(f"got {value!r}, wanted `all` by itself, or degrees: one value, a list or a range")
    return _AZIMUTHS.func(value)  # type: ignore[call-arg]


class DesignFile(Schema):
    """The keys of a design file.

    The board's own keys may hold variables, so they are checked as a ``BoardEntry`` only once those have values.
    """

    format_version: int = 1
    title: str = ""
    period: Any = None
    stack: list[dict[str, Any]] = []
    build: BuildEntry | None = None
    construction: Any = None
    """It makes the file an entry of the catalogue too, and changes nothing in its own run."""
    lattice: Any = "rectangular"
    vias: Any = []
    materials: dict[str, dict[str, Any]] = {}
    frequency: Annotated[float, BeforeValidator(units.FREQUENCY)] | None = None
    goal: Annotated[Any, BeforeValidator(read_goal)] = None
    free: dict[str, FreeVariable] = {}
    states: States = {}
    angles: Angles = ()
    frequencies: Frequencies = ()
    polarization: Annotated[Polarizations, Field(min_length=1)] = ("TE",)
    azimuth: Annotated[Any, BeforeValidator(_azimuths)] = (0.0,)
    """A tuple of degrees, or "all"."""
    method: Annotated[Literal["auto", "paper", "search"], choice("auto", "paper", "search")] = "auto"
    rules: DesignRules = DesignRules(min_trace=0.1, min_gap=0.1, min_drill=0.15)
    grating_lobes: Annotated[str, choice("avoid", "allow")] | None = None
    physical_bounds: Annotated[str, choice("stop", "warn")] = "stop"
    polish: bool = True
    tolerances: Tolerances = Tolerances()
    offsets: Offsets = Offsets()
    panel: Annotated[tuple[float, float], pair(PANEL_SIDE)] | None = None
    edge_clearance: EdgeClearance = USUAL_EDGE_CLEARANCE
    plots: Plots = Plots()
    overlays: DataFiles = []
    published: str = ""

    @property
    def has_specification(self) -> bool:
        """Whether the goal's limits name their own waves, and do not go by ``frequency`` and ``angles``."""
        return bool(self.goal.frequencies)

    @property
    def names_azimuth(self) -> bool:
        return "azimuth" in self.model_fields_set

    @property
    def has_all_azimuths(self) -> bool:
        return self.azimuth == "all"

    @field_serializer("azimuth")
    def _azimuth_as_given(self, azimuth: tuple[float, ...] | str) -> tuple[float, ...] | str | None:
        """A file that names no azimuth has others checked, so its digest must differ from that of ``azimuth: 0``."""
        return azimuth if self.names_azimuth else None


def _paths(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class RunConfig(Schema):
    """What ``--config`` takes."""

    accuracy: Annotated[Accuracy, choice("draft", "normal", "fine")] = "normal"
    memory: Annotated[float, BeforeValidator(units.MEMORY)] | None = None
    designs: Annotated[tuple[Path, ...], BeforeValidator(_paths), Field(min_length=1)] = PAPER_DESIGNS


Purpose = Literal["slope", "sweep", "check", "finish"]
"""What a solve is for: a finite difference, one of many like boards, the tuned board, or the polished one."""

SOLVER_ACCURACY: dict[Accuracy, dict[Purpose, Accuracy | Settings]] = {
    "draft": {"slope": "draft", "sweep": "draft", "check": "draft", "finish": "draft"},
    "normal": {"slope": FIRST_MESH, "sweep": "draft", "check": "normal", "finish": "fine"},
    "fine": {"slope": "draft", "sweep": "normal", "check": "fine", "finish": "fine"},
}
"""Sweeps and slopes use coarse meshes; the tuned and the polished designs are corrected and reported on finer ones."""
