"""The stacks that can be built from a stock of laminates.

A construction fixes the order of its sheets, and leaves a *slot* between them that one or more *plies* fill.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, product

import numpy as np

from unitcells.board.questions import is_spacer
from unitcells.cell import Dielectric

Filling = tuple[tuple[Dielectric, ...], ...]
"""The plies of each slot, from the front."""

_MOST_TRIED = 3000
"""Of the fillings with one number of plies in each slot. If there are more, a seeded sample of them is tried."""

_MOST_UNPAIRED_PLIES = 3
"""A symmetric slot with more plies than this is built from its front half alone."""

_ALIKE_THICKNESS_SHARE = 0.06

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Stock:
    """The laminates at hand, and the bounds on their thickness together. Some may be bondplies."""

    laminates: Sequence[Dielectric]
    least: float
    most: float

    @property
    def cores(self) -> list[Dielectric]:
        return [ply for ply in self.laminates if not ply.bondply] or list(self.laminates)

    @property
    def bondply(self) -> Dielectric | None:
        """The thinnest, if there are both bondplies and other laminates."""
        bondplies = [ply for ply in self.laminates if ply.bondply and ply not in self.cores]
        return min(bondplies, key=lambda ply: ply.thickness, default=None)


@dataclass(frozen=True)
class Skeleton:
    """A construction's layers from the front: True for a sheet, and False for a slot. A ground may follow them."""

    layers: tuple[bool, ...]
    is_grounded: bool
    most_plies: int
    is_symmetric: bool

    @property
    def slots(self) -> int:
        return self.layers.count(False)

    def flat(self, filling: Filling) -> list[Dielectric | None]:
        """Every layer, with None for a sheet."""
        slots = iter(filling)
        return [layer for is_sheet in self.layers for layer in ([None] if is_sheet else next(slots))]


def thickness_of(filling: Filling) -> float:
    return sum(ply.thickness for slot in filling for ply in slot)


def plies_of(filling: Filling) -> int:
    """Without the bondplies, which follow from the others."""
    return sum(not ply.bondply for slot in filling for ply in slot)


def fillings(skeleton: Skeleton, stock: Stock) -> Iterator[list[Filling]]:
    """Those that can be built, in groups of rising numbers of plies, each in order of thickness."""
    free_slots = math.ceil(skeleton.slots / 2) if skeleton.is_symmetric else skeleton.slots
    for counts in sorted(product(range(1, skeleton.most_plies + 1), repeat=free_slots), key=sum):
        bonded = (_bonded(filling, stock.bondply) for filling in _unbonded(skeleton, stock.cores, counts))
        fitting = [
            filling
            for filling in bonded
            if stock.least - _ROUNDING <= thickness_of(filling) <= stock.most + _ROUNDING and _holds(skeleton, filling)
        ]
        if fitting:
            yield sorted(fitting, key=thickness_of)


def _unbonded(skeleton: Skeleton, cores: Sequence[Dielectric], counts: Sequence[int]) -> Iterator[Filling]:
    """With these numbers of plies in the slots, or in the front half of them if the construction is symmetric."""
    has_middle = skeleton.is_symmetric and skeleton.slots % 2 == 1
    is_middle_mirrored = has_middle and counts[-1] > _MOST_UNPAIRED_PLIES
    lengths = [*counts[:-1], math.ceil(counts[-1] / 2) if is_middle_mirrored else counts[-1]]
    for picks in _picks(len(cores), sum(lengths)):
        plies = iter(picks)
        slots = [tuple(cores[next(plies)] for _ in range(length)) for length in lengths]
        if not all(map(_is_in_order, slots)):
            continue
        if is_middle_mirrored:
            slots[-1] += slots[-1][: counts[-1] // 2][::-1]
        if has_middle and not _is_palindrome(slots[-1]):
            continue
        if skeleton.is_symmetric:
            slots += [slot[::-1] for slot in slots[: skeleton.slots // 2][::-1]]
        yield tuple(slots)


def _picks(options: int, count: int) -> list[tuple[int, ...]]:
    if options**count <= _MOST_TRIED:
        return list(product(range(options), repeat=count))
    return sorted(set(map(tuple, np.random.default_rng(0).integers(options, size=(_MOST_TRIED, count)).tolist())))


def _is_in_order(slot: Sequence[Dielectric]) -> bool:
    """Neighbouring plies of one material make the same board in any order, so only the rising one is kept."""
    return all(
        first.material != second.material or first.thickness <= second.thickness for first, second in pairwise(slot)
    )


def _runs(slot: Sequence[Dielectric]) -> list[tuple[str, float]]:
    """Each run of plies of one material, with its thickness."""
    by_material = groupby(slot, lambda ply: ply.material)
    return [(material, round(sum(ply.thickness for ply in run), 6)) for material, run in by_material]


def _is_palindrome(slot: Sequence[Dielectric]) -> bool:
    return _runs(slot) == _runs(slot)[::-1]


def are_alike(first: Filling, second: Filling) -> bool:
    """Whether they have the same materials in the same places, to within a few per cent of thickness."""
    return all(
        len(own) == len(other)
        and all(
            a[0] == b[0] and math.isclose(a[1], b[1], rel_tol=_ALIKE_THICKNESS_SHARE)
            for a, b in zip(own, other, strict=True)
        )
        for own, other in zip(map(_runs, first), map(_runs, second), strict=True)
    )


def _bonded(filling: Filling, bondply: Dielectric | None) -> Filling:
    """With the ``bondply`` between each two solid plies. Where a sheet lies between them, it goes behind the sheet."""
    if bondply is None:
        return tuple(tuple(replace(ply, bondply=False) for ply in slot) for slot in filling)
    slots, before = [], None
    for slot in filling:
        plies = []
        for ply in slot:
            plies += [bondply, ply] if before and not is_spacer(before) and not is_spacer(ply) else [ply]
            before = ply
        slots.append(tuple(plies))
    return tuple(slots)


def _holds(skeleton: Skeleton, filling: Filling) -> bool:
    """Whether each sheet lies on a solid ply, and no foam is bare."""
    layers = skeleton.flat(filling)
    is_solid = [layer is not None and not is_spacer(layer) for layer in layers]
    faces = [0] if skeleton.is_grounded else [0, -1]
    if any(layers[face] is not None and not is_solid[face] for face in faces):
        return False
    return all(any(is_solid[max(n - 1, 0) : n + 2]) for n, layer in enumerate(layers) if layer is None)
