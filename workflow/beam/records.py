"""The files that pass between the jobs of a ``beam`` design, and its summary."""

from pydantic import Field

from analysis.aperture.budget import GainBudget
from analysis.metrics import Result
from analysis.outcome import Standing
from unitcells.cell import Polarization
from unitcells.states import NO_STATE
from unitcells.variables import Values, described
from workflow.design.records import Record, RunSummary


class ElementKind(Result):
    """One row of the element table."""

    values: Values
    state: str = NO_STATE

    @property
    def label(self) -> str:
        return self.state or described(self.values)

    @property
    def board(self) -> str:
        """Its name in the log, to which a solve adds any state."""
        return described(self.values) or "the element"


class ElementKinds(Record):
    """The kinds that go into the table, and why any other values were left out."""

    file = "beam/kinds.json"

    kinds: list[ElementKind]
    refusals: list[str]
    is_finished: bool
    """False if the sampling of the ranges stopped at its most points."""


class SolvedKinds(Record):
    """That a batch of the table's solves is in the store."""

    file = "beam/solved-{}.json"

    solves: int


class Layout(Record):
    """The kind of each element."""

    file = "beam/layout.json"

    omitted: list[int]
    """The indices of any sites on the rim at which no kind keeps the edge clearance."""
    kinds: list[list[int]]
    """For the other sites. A board that is switched has a list for each beam, and any other has one for all."""
    polarizations: list[list[Polarization]]
    """Of each beam, for each polarization of the source."""


class BeamResult(Result):
    """What is found of one beam. docs/apertures.md describes its keys."""

    angle: float
    azimuth: float
    min_gain: float | None
    gain_dbi: float
    gain_error_db: float
    least_gain_dbi: float
    least_gain_ghz: float
    assured_gain_dbi: float
    excess_db: float
    source_polarization: Polarization
    polarization: Polarization
    cross_polar_db: float
    peak_dbi: float
    peak_angle: float
    peak_azimuth: float
    beamwidth_deg: tuple[float | None, float | None]
    side_lobe_db: float | None
    band_1db_ghz: tuple[float | None, float | None]
    aperture_efficiency: float
    budget: GainBudget
    phase_step_deg: float
    as_built_dbi: tuple[float, float, float] | None
    rcs_dbsm: float | None
    plate_rcs_dbsm: float | None
    plate_peak_rcs_dbsm: float | None

    @property
    def direction(self) -> str:
        return f"{self.angle:g}°" + (f", azimuth {self.azimuth:g}°" if self.angle or self.azimuth else "")


class BeamVerdict(Result):
    """``met`` and ``met_with_error`` are None if no beam has a ``min_gain``."""

    met: bool | None
    met_with_error: bool | None
    text: str


class BeamSummary(RunSummary):
    """The summary of a ``beam`` design. ``figures`` holds the caption of each figure."""

    beams: list[BeamResult]
    verdict: dict[str, BeamVerdict]
    standing: Standing
    passing: float | None = Field(validation_alias="yield", serialization_alias="yield")
    """The share of boards that meet every ``min_gain`` under the tolerances."""
    elements: int
    kinds_solved: int
    kinds_used: int
    is_transmitted: bool
    is_switched: bool
    states: list[str]
    figures: dict[str, str]
    versions: dict[str, str]

    @property
    def outcome(self) -> str:
        return self.verdict["final"].text
