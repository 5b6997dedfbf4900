"""One bound on a board's response, in the form that the search, the verdict and the yield all use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.arrays import Floats, Response
from unitcells.cell import Polarization
from unitcells.waves.azimuths import Symmetry
from unitcells.waves.polarization import CIRCULAR


@dataclass(frozen=True)
class Reach:
    """The waves for which a limit holds: at these frequencies and angles and, if ``between``, all between them."""

    frequencies: tuple[float, ...]
    angles: tuple[float, ...]
    between: bool = False
    polarizations: tuple[Polarization, ...] = ()
    """If none, the design's."""

    @property
    def steepest(self) -> float:
        return max(map(abs, self.angles))

    @property
    def is_oblique(self) -> bool:
        return self.steepest > 0


class Limit(ABC):
    unit: str
    reach: Reach

    @property
    @abstractmethod
    def measure(self) -> str:
        """Such as "worst reflectance": a word for the extreme, and then the quantity."""

    @abstractmethod
    def violation(self, response: Response) -> Floats:
        """[..., frequency, angle]: 0 at the limit, above 0 where it is missed, and about -1 at the best."""

    @abstractmethod
    def error(self, response: Response) -> Floats:
        """How far the response's numerical error could move ``violation``."""

    @abstractmethod
    def shown(self, violation: Any) -> Any:
        """A violation as the quantity itself, in ``unit``."""

    @property
    def is_reciprocal(self) -> bool:
        """Whether reciprocity makes it the same at opposite azimuths on any board.

        That is so only of reflection into the incident polarization: no other path, run backwards, is of its own kind.
        """
        return False

    @property
    def is_handed(self) -> bool:
        """Whether it is on one hand of circular polarization, which a mirror turns into the other."""
        return False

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


def as_designed(checks: Sequence[Check], own: Sequence[Check], responses: Responses) -> list[Check]:
    """``checks``, with whatever a limit fits to a board, such as a plane, held as it is for the design's first wave.

    ``responses`` are for the design's ``own`` checks, which have the same limits.
    """
    held: dict[int, Limit] = {}
    for check, response in zip(own, responses, strict=True):
        if id(check.limit) not in held:
            held[id(check.limit)] = check.limit.as_built(response)
    return [replace(check, limit=held[id(check.limit)]) for check in checks]


def shared_symmetry(board: Symmetry, limits: Sequence[Limit], polarizations: Sequence[Polarization]) -> Symmetry:
    """The symmetry in azimuth that all these limits have on a board."""
    symmetry = board
    for limit in limits:
        hands = set(limit.reach.polarizations or polarizations) & set(CIRCULAR)
        if limit.is_handed or len(hands) == 1:
            symmetry = symmetry.without_mirrors()
    # At normal incidence, opposite azimuths are one wave.
    if all(limit.is_reciprocal or not limit.reach.is_oblique for limit in limits):
        symmetry = symmetry.with_reciprocity()
    return symmetry
