"""One bound on a board's response, in the form that the search, the verdict and the yield all use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from analysis.arrays import Floats, Response
from unitcells.cell import Polarization


@dataclass(frozen=True)
class Reach:
    """The waves for which a limit holds: at these frequencies and angles and, if ``between``, all between them."""

    frequencies: tuple[float, ...]
    angles: tuple[float, ...]
    between: bool = False
    polarizations: tuple[Polarization, ...] = ()
    """If none, the design's."""


class Limit(ABC):
    unit: str
    reach: Reach

    @property
    @abstractmethod
    def measure(self) -> str:
        """Such as "worst reflectance": a word for the extreme, and then the quantity."""

    @abstractmethod
    def excess(self, response: Response) -> Floats:
        """[..., frequency, angle]: 0 at the limit, above 0 where it is missed, and about -1 at the best."""

    @abstractmethod
    def error(self, response: Response) -> Floats:
        """How far the response's numerical error could move ``excess``."""

    @abstractmethod
    def shown(self, excess: Any) -> Any:
        """An excess as the quantity itself, in ``unit``."""

    def as_built(self, nominal: Response) -> "Limit":
        """The limit for boards made from the design whose response is ``nominal``."""
        return self

    @property
    def quantity(self) -> str:
        """For the axis of a figure."""
        name = self.measure.partition(" ")[2]
        return name[0].upper() + name[1:] + (f" ({self.unit})" if self.unit else "")


@dataclass(frozen=True)
class Check:
    """A limit, for one incident wave."""

    limit: Limit
    polarization: Polarization
    azimuth: float


Responses = Sequence[Response]
"""One for each check, over its reach."""


def checks_of(limits: Sequence[Limit], polarizations: Sequence[Polarization], azimuths: Sequence[float]) -> list[Check]:
    return [
        Check(limit, polarization, azimuth)
        for limit in limits
        for azimuth in azimuths
        for polarization in limit.reach.polarizations or polarizations
    ]
