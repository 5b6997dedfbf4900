"""Physical bounds: what no passive board can do, whatever its pattern. docs/constructions.md states their assumptions.

Over a ground plane, r is an analytic function of frequency that tends to -1 + 2 j k d at long wavelengths, where d is
the board's depth. Two sum rules follow. Rozanov's (IEEE Trans. Antennas Propag. 48, 1230, 2000) bounds the absorption:

    ∫ |ln |r|| dλ ≤ 2π² d

That of Gustafsson and Sjöberg (ibid. 59, 2196, 2011) bounds the band over which the surface admittance is below Δ:

    λmax - λmin ≤ 2π d Δ for a lossless board, and twice that for any passive one

A phase within ±Φ means Δ = tan(Φ / 2) without loss. With loss, |r| may fall to 0, so Δ is at least 1. Power that leaves
in a grating lobe or in the other polarization counts as loss.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from analysis.arrays import Response
from analysis.decibels import to_decibels
from analysis.goals.limit import Check, Limit, Reach
from analysis.limits import AbsorptionLimit, MagnitudeLimit, OneSidedLimit, OrderLimit, PhaseLimit
from analysis.metrics import Result
from unitcells.cell import LIGHT_SPEED, Polarization
from unitcells.waves.polarization import LINEAR

_DECIBEL_WAVELENGTHS_PER_DEPTH = 2 * math.pi**2 * 20 / math.log(10)
"""Rozanov's constant, 171.45, for a level in dB."""

_SHEET_ABSORPTION = 0.5

ONE_SHEET = "The bound on one sheet"

_SLACK = 1.02
"""A bound counts as broken only by more than this factor, which covers the field in the metal and on its thickness."""

_ROUNDING = 1e-6


@dataclass(frozen=True)
class BoardFacts:
    """What is true of every board that a design allows.

    Attributes:
        depth: The most, in mm, from the front of a non-magnetic board to its ground plane. None for any other board.
        is_lossless: Whether nothing in it absorbs.
        is_one_sheet: Whether it is one flat sheet in air.
        is_grounded: Whether it transmits nothing.
        has_lobes: Whether power may leave in grating lobes.
        converts: Whether power may leave in the other polarization.
    """

    depth: float | None
    is_lossless: bool
    is_one_sheet: bool
    is_grounded: bool
    has_lobes: bool
    converts: bool = True


class Bound(Result):
    """How some limits stand against one bound. ``share`` is how much of it they use: above 1, it is broken."""

    name: str
    share: float
    needed_mm: float | None = None
    text: str
    """What the bound says of the limits, with its assumptions."""
    is_certain: bool = True
    """False if the board lies outside those assumptions, so that a broken bound is only a warning."""

    @property
    def is_broken(self) -> bool:
        return self.share > (_SLACK if self.needed_mm else 1 + _ROUNDING)


def physical_bounds(checks: Sequence[Check], board: BoardFacts) -> list[Bound]:
    """For each bound that applies, how it stands for the wave that strains it most."""
    by_wave: dict[tuple[Polarization, float, str], list[Limit]] = {}
    for check in checks:
        if not check.limit.joins_states:
            by_wave.setdefault((check.polarization, check.azimuth, check.state), []).append(check.limit)
    worst: dict[str, Bound] = {}
    for (polarization, _, _), limits in by_wave.items():
        for bound in (*_on_depth(limits, polarization, board), *_on_power(limits, board)):
            if bound.name not in worst or bound.share > worst[bound.name].share:
                worst[bound.name] = bound
    return list(worst.values())


def as_achieved(check: Check, response: Response) -> Check:
    """The check, with its bound moved to the worst value that a board has."""
    limit = check.limit
    if limit.joins_states or limit.needs_surface_waves or not isinstance(limit, OneSidedLimit):
        return check
    if isinstance(limit, PhaseLimit):
        widest = float(np.abs(np.angle(getattr(response, limit.wave), deg=True)).max())
        return replace(check, limit=replace(limit, window=(-widest, widest)))
    values = limit.value(response).clip(0, 1)
    return replace(check, limit=replace(limit, bound=float(values.max() if limit.is_upper else values.min())))


# The sum rules.


def _on_depth(limits: Sequence[Limit], polarization: Polarization, board: BoardFacts) -> Iterator[Bound]:
    """At an angle θ, a depth counts times cos θ for TE, and at most times 1 / cos θ for TM.

    A circular wave at normal incidence has the mean of two linear waves' r among its reflections, so limits on all of
    its reflected power are bound too.
    """
    if not board.depth:
        return
    is_linear = polarization in LINEAR
    if not is_linear:
        limits = [limit for limit in limits if getattr(limit, "wave", "") not in ("r", "rx")]
    is_total = board.is_lossless and not board.has_lobes and not board.converts
    bands = [limit for limit in limits if limit.reach.is_continuous and len(limit.reach.frequencies) > 1]
    for angle in sorted({angle for limit in bands for angle in limit.reach.angles if is_linear or not angle}):
        own = [limit for limit in bands if limit.reach.angles[0] <= angle <= limit.reach.angles[-1]]
        cosine = math.cos(math.radians(angle))
        obliquity = cosine if polarization == "TE" else 1 / cosine
        wave = f" for {polarization} at {angle:g}°" if angle else ""
        if area := _decibel_wavelengths(own):
            needed = area / _DECIBEL_WAVELENGTHS_PER_DEPTH / obliquity
            claim = f"so little reflection over this band{wave}"
            yield _depth_bound("Rozanov's bound", claim, needed, board.depth, "a passive, non-magnetic board")
        for limit in own:
            if isinstance(limit, PhaseLimit) and limit.wave == "r":
                yield from _on_phase(limit, obliquity, wave, board.depth, is_total)


def _decibel_wavelengths(limits: Sequence[Limit]) -> float:
    """The integral over wavelength of the least return loss that the limits ask for."""
    spans = [(limit, *_wavelengths(limit.reach)) for limit in limits]
    area = 0.0
    for start, stop in pairwise(sorted({edge for _, short, long in spans for edge in (short, long)})):
        own = [limit for limit, short, long in spans if short <= start and stop <= long]
        in_both_hands = math.hypot(*(_most(own, MagnitudeLimit, wave) for wave in ("r_rhcp", "r_lhcp")))
        area -= (stop - start) * float(to_decibels(min([1.0, in_both_hands, *map(_most_reflection, own)])))
    return area


def _most_reflection(limit: Limit) -> float:
    """The largest co-polarized |r| that a limit allows."""
    if isinstance(limit, MagnitudeLimit) and limit.is_upper and limit.wave in ("r", "r_total"):
        return limit.bound
    if isinstance(limit, AbsorptionLimit) and not limit.is_upper:
        return math.sqrt(1 - limit.bound)
    if isinstance(limit, MagnitudeLimit) and not limit.is_upper and limit.wave == "rx":
        return math.sqrt(1 - limit.bound**2)
    return 1.0


def _on_phase(limit: PhaseLimit, obliquity: float, wave: str, depth: float, is_total: bool) -> Iterator[Bound]:
    """``is_total`` says that all the power comes back in the specular wave of the same polarization."""
    low, high = np.array(limit.window) - 360 * round(sum(limit.window) / 720)
    widest = float(max(-low, high))
    if not 0 < widest < 180:
        return
    short, long = _wavelengths(limit.reach)
    admittance, per_admittance = math.tan(math.radians(widest) / 2), (long - short) / (2 * math.pi * obliquity)
    claim = f"a phase within ±{widest:.3g}° over this band{wave}"
    without_loss = _depth_bound(
        "The bound on phase", claim, per_admittance / admittance, depth, "a lossless, non-magnetic board"
    )
    yield without_loss.model_copy(update={"is_certain": is_total})
    with_loss = _depth_bound(
        "The bound on phase with loss",
        claim,
        per_admittance / (2 * max(1, admittance)),
        depth,
        "a passive, non-magnetic board",
    )
    if with_loss.is_broken and not is_total:
        yield with_loss


def _depth_bound(name: str, claim: str, needed: float, depth: float, assumptions: str) -> Bound:
    text = f"{name}: on a ground plane, {assumptions} needs at least {needed:.3g} mm for {claim}"
    return Bound(name=name, share=needed / depth, needed_mm=needed, text=text)


def _wavelengths(reach: Reach) -> tuple[float, float]:
    return LIGHT_SPEED / reach.frequencies[-1], LIGHT_SPEED / reach.frequencies[0]


# The balance of power.


def _on_power(limits: Sequence[Limit], board: BoardFacts) -> Iterator[Bound]:
    """Where several limits overlap, one of their ends lies in all of them."""
    frequencies = sorted({frequency for limit in limits for frequency in limit.reach.frequencies})
    angles = sorted({angle for limit in limits for angle in limit.reach.angles})
    for frequency, angle in product(frequencies, angles):
        own = [limit for limit in limits if _holds_at(limit.reach, frequency, angle)]
        where = f"at {frequency:g} GHz and {angle:g}°"
        yield from _contradictions(own, where)
        absorbed = _least(own, AbsorptionLimit)
        if absorbed and board.is_one_sheet:
            text = (
                f"One flat sheet in air absorbs at most half of the power, and {absorbed:.3g} is wanted {where}. More "
                "needs a ground plane, or a second sheet at some distance"
            )
            yield Bound(name=ONE_SHEET, share=absorbed / _SHEET_ABSORPTION, text=text)
        if absorbed and board.is_lossless:
            text = f"Nothing in the board absorbs, and {absorbed:.3g} is wanted {where}. That needs a film or some loss"
            yield Bound(name="The absence of loss", share=1 + absorbed, text=text)
        if (least := absorbed + _least_leaving(own, "r") + _least_leaving(own, "t")) > 1:
            yield _balance(least, f"the limits ask for at least {least:.4g} together {where}")
        if not board.has_lobes and (most := _most_power(own, board)) < 1:
            yield _balance(2 - most, f"the limits allow at most {most:.4g} together {where}")


def _contradictions(limits: Sequence[Limit], where: str) -> Iterator[Bound]:
    """A wave that must be larger than it, or the total of which it is a part, may be."""
    for limit in limits:
        if isinstance(limit, MagnitudeLimit | AbsorptionLimit) and not limit.is_upper:
            wave = getattr(limit, "wave", "")
            most = min(_most(limits, type(limit), own) for own in (wave, f"{wave[:1]}_total"))
            if limit.bound > most:
                text = f"The limits contradict each other: they ask for both more and less {limit.name} {where}"
                yield Bound(name="A contradiction", share=1 + limit.bound - most, text=text)


def _balance(share: float, demand: str) -> Bound:
    text = f"Reflected, transmitted and absorbed power add to one, but {demand}. One of them has to give"
    return Bound(name="The balance of power", share=share, text=text)


def _holds_at(reach: Reach, frequency: float, angle: float) -> bool:
    if not reach.is_continuous:
        return frequency in reach.frequencies and angle in reach.angles
    return reach.frequencies[0] <= frequency <= reach.frequencies[-1] and reach.angles[0] <= angle <= reach.angles[-1]


def _bounds(limits: Sequence[Limit], kind: type[OneSidedLimit], is_upper: bool, wave: str = "") -> list[float]:
    return [
        limit.bound
        for limit in limits
        if isinstance(limit, kind) and limit.is_upper == is_upper and getattr(limit, "wave", "") == wave
    ]


def _least(limits: Sequence[Limit], kind: type[OneSidedLimit], wave: str = "") -> float:
    return max(_bounds(limits, kind, is_upper=False, wave=wave), default=0.0)


def _most(limits: Sequence[Limit], kind: type[OneSidedLimit], wave: str = "") -> float:
    return min(_bounds(limits, kind, is_upper=True, wave=wave), default=1.0)


def _splits(side: str) -> list[tuple[str, ...]]:
    """The ways to divide the specular power on the side "r" or "t" among waves that a limit may name."""
    return [(side, f"{side}x"), (f"{side}_rhcp", f"{side}_lhcp"), (f"{side}_total",)]


def _least_leaving(limits: Sequence[Limit], side: str) -> float:
    specular = max(sum(_least(limits, MagnitudeLimit, wave) ** 2 for wave in waves) for waves in _splits(side))
    orders = {limit.reach.order for limit in limits if isinstance(limit, OrderLimit)}
    in_orders = [[limit for limit in limits if limit.reach.order == order] for order in orders]
    return specular + sum(_least(own, OrderLimit, side) ** 2 for own in in_orders)


def _most_power(limits: Sequence[Limit], board: BoardFacts) -> float:
    sides = ("r",) if board.is_grounded else ("r", "t")
    leaving = [
        min(sum(_most(limits, MagnitudeLimit, wave) ** 2 for wave in waves) for waves in _splits(side))
        for side in sides
    ]
    return sum(leaving) + (0.0 if board.is_lossless else _most(limits, AbsorptionLimit))
