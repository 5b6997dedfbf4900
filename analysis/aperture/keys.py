"""The keys of the goal ``beam`` in a design file. docs/apertures.md describes each."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from unitcells.board.aperture import PanelOutline
from unitcells.cell import Polarization
from unitcells.errors import InputError
from unitcells.files import units
from unitcells.files.schema import Frequencies, Rotation, Schema, choice, listed, pair

STEEPEST_INCIDENCE = 85.0
"""In degrees. Nearer to grazing, an element is lit through its neighbours and the edge of the board, not on its own."""

_MOST_BEAMS = 64

_SIDE = units.length(1, 5000)
_COORDINATE = units.length(-1e5, 1e5)
_GAIN = units.Quantity("a gain", "dBi", {"dbi": 1.0, "db": 1.0}, -10, 80)


class ApertureEntry(Schema):
    size: Annotated[tuple[float, float], pair(_SIDE)] | None = None
    diameter: Annotated[float, BeforeValidator(_SIDE)] | None = None

    @model_validator(mode="after")
    def _of_one_shape(self) -> Self:
        if (self.size is None) == (self.diameter is None):
            raise InputError("wanted either `size: [x, y]` or `diameter`")
        return self

    @property
    def outline(self) -> PanelOutline:
        return (
            PanelOutline((self.diameter, self.diameter), is_round=True)
            if self.diameter
            else PanelOutline(self.size or (0, 0))
        )


def _position(value: Any) -> tuple[float, float, float]:
    if len(listed(value)) != 3:
        raise InputError(f"got {value}, wanted [x, y, z]")
    x, y, z = map(_COORDINATE, value)
    if z <= 0:
        raise InputError(
            f"got z = {z:g} mm, which is {'behind' if z else 'in the plane of'} the board; the feed lights the front, "
            "so wanted z above 0. For a transmitarray, list the stack from the feed's side"
        )
    return x, y, z


class FeedEntry(Schema):
    at: Annotated[tuple[float, float, float], BeforeValidator(_position)]
    q: Annotated[float, BeforeValidator(units.number(0, 200, "an exponent"))] | None = None
    pattern: str = ""

    @model_validator(mode="after")
    def _of_one_pattern(self) -> Self:
        if (self.q is None) == (not self.pattern):
            raise InputError("wanted either `q`, for the field cos^q, or `pattern`, the name of a table")
        return self


def _incidence(value: Any) -> float:
    angle = units.ROTATION(value)
    if abs(angle) > STEEPEST_INCIDENCE:
        raise InputError(f"got {angle:g}°, wanted a wave from the front, within {STEEPEST_INCIDENCE:g}° of the normal")
    return angle


class WaveEntry(Schema):
    angle: Annotated[float, BeforeValidator(_incidence)] = 0.0
    azimuth: Rotation = 0.0


def _short_of_the_horizon(value: Any) -> float:
    angle = units.ROTATION(value)
    if abs(angle) >= 90:
        raise InputError(
            f"got {angle:g}°, which is at or past the horizon; wanted under 90° from the normal. A board with no "
            "ground transmits, and its angles are counted from the normal at the back"
        )
    return angle


class BeamEntry(Schema):
    """One item of ``beams``."""

    angle: Annotated[float, BeforeValidator(_short_of_the_horizon)]
    azimuth: Rotation = 0.0
    min_gain: Annotated[float, BeforeValidator(_GAIN)] | None = None
    polarization: Annotated[Polarization, choice("TE", "TM", "RHCP", "LHCP")] | None = None


class BeamGoalEntry(Schema):
    kind: str
    aperture: ApertureEntry
    feed: FeedEntry | None = None
    wave: WaveEntry | None = None
    beams: Annotated[list[BeamEntry], BeforeValidator(listed), Field(min_length=1, max_length=_MOST_BEAMS)]
    band: Frequencies = ()
    """Frequencies at which, and between which, the gains must hold, beside the design's own."""

    @model_validator(mode="after")
    def _of_one_source(self) -> Self:
        if (self.feed is None) == (self.wave is None):
            raise InputError("wanted either a `feed: {at: [x, y, z], q: ...}` or a plane `wave: {angle: ...}`")
        return self
