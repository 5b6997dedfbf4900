"""A limit on a board's response, in the one form that the search, the verdict and the yield all use.

A limit is an inequality constraint. It turns a response into a *constraint violation* at each frequency and angle:

    above 0     the limit is missed
    0           it is exactly met
    below 0     it is met, and the margin is minus the violation

The violation has no unit: it is the distance from the bound, divided by a scale that the limit chooses. The search
lowers the largest violation of all limits, so the scales decide how one limit is traded against another. Choose the
scale so that the violation is -1 at the nearer end of the quantity's range. For |r| ≤ 0.1 the violation is
(|r| - 0.1) / 0.1, and a board with |r| = 0.07 has a margin of 30%. The search's own thresholds are shares of this
scale, so a violation on a very different scale would make it stop too early or too late.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

from analysis.arrays import Floats, Numbers, Response
from unitcells.cell import Polarization
from unitcells.states import NO_STATE
from unitcells.waves.azimuths import Symmetry
from unitcells.waves.polarization import CIRCULAR

_JUST_MET = -0.01
"""A violation slightly below zero. The value that has it lies on the side of the bound that is allowed."""


@dataclass(frozen=True)
class Reach:
    """The incident waves for which a limit holds."""

    frequencies: tuple[float, ...]
    """In GHz, in rising order."""
    angles: tuple[float, ...]
    """In degrees, in rising order."""
    is_continuous: bool = False
    """If False, the limit holds at exactly these frequencies and angles. If True, they are the ends of a band and of a
    range of angles. The search then chooses the samples, and narrow resonances between them count too."""
    polarizations: tuple[Polarization, ...] = ()
    """If this is empty, the limit holds for the design's own polarizations."""
    states: tuple[str, ...] = ()
    """If this is empty, the limit holds in every state of the board."""
    order: tuple[int, int] | None = None
    """The higher Floquet order whose waves the limit needs, as ``Response.in_order``."""

    @property
    def steepest(self) -> float:
        """The largest angle from the normal."""
        return max(map(abs, self.angles))

    def __str__(self) -> str:
        def span(values: tuple[float, ...]) -> str:
            return f"{values[0]:.5g}" + (f" to {values[-1]:.5g}" if len(values) > 1 else "")

        return ", ".join([f"{span(self.frequencies)} GHz", f"{span(self.angles)}°", *self.polarizations])

    @property
    def is_oblique(self) -> bool:
        return self.steepest > 0


class Limit(ABC):
    """One inequality that a board must meet.

    A subclass must give ``unit``, ``reach``, ``measure``, ``violation``, ``error`` and ``shown``. For a quantity with a
    constant bound, ``analysis.limits.OneSidedLimit`` does most of that.
    """

    unit: str
    """The unit of ``shown``, such as "dB" or "°", or "" if it has none."""
    reach: Reach
    joins_states: ClassVar[bool] = False
    """Whether it is one limit on the ``states`` of its reach together, and not a limit in each of them."""
    needs_surface_waves: ClassVar[bool] = False
    """Whether it is on the board's band gap. It then has one check in each state, since no incident wave matters."""

    @property
    @abstractmethod
    def measure(self) -> str:
        """What the verdict reports: one word for the extreme and then the quantity, as in "worst reflectance"."""

    @abstractmethod
    def violation(self, response: Response) -> Floats:
        """The constraint violation [..., frequency, angle], on the scale that is described above.

        The yield passes many boards at once, on leading axes of ``response.s``, so index that from the end.
        """

    @abstractmethod
    def error(self, response: Response) -> Floats:
        """How far the response's numerical error could move the violation, [frequency, angle], on the same scale."""

    @abstractmethod
    def shown(self, violation: Numbers) -> Numbers:
        """The quantity, in ``unit``, that has this violation. It must be monotonic, and ``shown(0)`` is the bound."""

    @property
    def quantity(self) -> str:
        """The label of a figure's axis, such as "Reflectance (dB)"."""
        name = self.measure.partition(" ")[2]
        label = name[0].upper() + name[1:]
        return f"{label} ({self.unit})" if self.unit else label

    @property
    def is_upper_bound(self) -> bool:
        """Whether it holds its quantity down, and not up."""
        return bool(self.shown(0.0) > self.shown(_JUST_MET))

    @property
    def is_reciprocal(self) -> bool:
        """Whether reciprocity makes the violation the same at opposite azimuths, on any board. This saves solves.

        That is so only of co-polarized reflection: no other path, run backwards, is of its own kind.
        """
        return False

    @property
    def is_handed(self) -> bool:
        """Whether it is a limit on one hand of circular polarization. The board's mirror planes then save no solves."""
        return False

    @property
    def wants_order(self) -> bool:
        """Whether it can be met only if the higher Floquet order of its reach carries power."""
        return bool(self.reach.order) and (self.joins_states or not self.is_upper_bound)

    def as_built(self, nominal: Response) -> "Limit":
        """The limit for the manufactured copies of the design whose response is ``nominal``.

        Override this if ``violation`` fits something to each response, such as a reference plane. That belongs to the
        design, and must not be fitted again to each copy.
        """
        return self


@dataclass(frozen=True)
class Check:
    """A limit, for one incident polarization and one azimuth. It has one of the ``states``, unless it joins them."""

    limit: Limit
    polarization: Polarization
    azimuth: float
    states: tuple[str, ...] = (NO_STATE,)

    @property
    def state(self) -> str:
        """The name of its state. It is empty if the limit joins several, whose names its measure has."""
        return NO_STATE if self.limit.joins_states else self.states[0]


Responses = Sequence[Response]
"""A response for each of a sequence of checks, sampled over the reach of its limit."""


def checks_of(
    limits: Sequence[Limit],
    polarizations: Sequence[Polarization],
    azimuths: Sequence[float],
    states: Sequence[str] = (NO_STATE,),
) -> list[Check]:
    """A check for each limit, state, azimuth and polarization.

    ``polarizations`` and ``states`` serve the limits that name none.
    """
    checks = []
    for limit in limits:
        own = limit.reach.states or tuple(states)
        groups = [own] if limit.joins_states else [(state,) for state in own]
        waves = list(product(azimuths, limit.reach.polarizations or polarizations))
        for group, (azimuth, polarization) in product(groups, waves[:1] if limit.needs_surface_waves else waves):
            checks.append(Check(limit, polarization, azimuth, group))
    return checks


def as_designed(checks: Sequence[Check], own: Sequence[Check], responses: Responses) -> list[Check]:
    """The ``checks``, with whatever each limit fits to a response held as it is for the design's first wave.

    ``own`` are the design's own checks, which have the same limits, and ``responses`` are for those.
    """
    held: dict[int, Limit] = {}
    for check, response in zip(own, responses, strict=True):
        if id(check.limit) not in held:
            held[id(check.limit)] = check.limit.as_built(response)
    return [replace(check, limit=held[id(check.limit)]) for check in checks]


def shared_symmetry(board: Symmetry, limits: Sequence[Limit], polarizations: Sequence[Polarization]) -> Symmetry:
    """The symmetry in azimuth that all these limits have, on a board of the given symmetry."""
    symmetry = board
    for limit in limits:
        # A mirror turns each hand into the other.
        incident_hands = set(limit.reach.polarizations or polarizations) & set(CIRCULAR)
        if limit.is_handed or len(incident_hands) == 1:
            symmetry = symmetry.without_mirrors()
    # At normal incidence, opposite azimuths are one wave.
    if all(limit.is_reciprocal or not limit.reach.is_oblique for limit in limits):
        symmetry = symmetry.with_reciprocity()
    return symmetry
