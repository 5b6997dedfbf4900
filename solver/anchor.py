"""Solving a board on the fields of its *anchor*, which is nearly the same board, with no time stepping of its own.

If the two meshes have the same cells and the same edges in metal, a field on one is a trial field on the other. The
board's own equations are then projected on the anchor's POD bases. Galerkin's method is variational, so for a change δ
of the board

    S(δ) = S_exact(δ) + O(δ²)

The slope of S is therefore exact, as that of the adjoint method is, and one solve serves every variable. Unlike a
slope, the result also follows a resonance that moves by more than its width.
"""

from collections.abc import Sequence

import numpy as np

from solver import cache
from solver.arrays import Floats
from solver.fields.port_modes import PortModes
from solver.floquet import Mode, Orders
from solver.materials.yee import Yee
from solver.plan import Plan

_LARGEST_CHANGE = 0.15
"""The share by which the material of any edge or face may differ from the anchor's. Near this bound, the change in S
may be off by a quarter. Over a search's finite difference it is right to about 3%."""

_KEPT_PER_PEAK = 0.25
"""What is kept of a level is at most about this share of the memory that it takes while it is stepped."""


def serving_cache(anchor: Plan, plan: Plan, level: int, yee: Yee) -> cache.LevelCache | None:
    """The anchor's work on this level, if its fields fit the mesh ``yee`` of the ``plan``."""
    if not _has_same_ports(anchor, plan) or anchor.mesh.shape(level) != yee.shape:
        return None
    needed = anchor.cost(level).memory
    if _KEPT_PER_PEAK * needed > cache.room(anchor.settings):
        return None  # the anchor would be forgotten, and stepped again for each board
    of_anchor = cache.level_cache(anchor, level, needed)
    return of_anchor if _has_same_metal(of_anchor.yee, yee) and _is_near(of_anchor.yee, yee) else None


def refitted(bases: Sequence[Floats], anchor: Yee, yee: Yee, orders: Orders, modes: Sequence[Mode]) -> Floats:
    """The anchor's ``bases`` as trial fields [field, component, x, y, z] on the mesh ``yee``, after a few more.

    A port mode stretches with the mesh. So the new one is taken out of the gaps, where any of it would be an error of
    first order. The further fields are what is then left of the old one. Without them the field would have a step at
    each end of a gap, whose error grows as the mesh is refined.
    """
    fields = np.concatenate([_modes_across_gaps(anchor, orders, modes), *bases])
    port_modes = PortModes(yee, orders.indices)
    for field in fields:
        port_modes.remove_from_gaps(field)
    return fields


def _modes_across_gaps(yee: Yee, orders: Orders, modes: Sequence[Mode]) -> Floats:
    """Each mode within each gap, from its full size next to one end down to zero at the other side."""
    on_ends = PortModes(yee, orders.indices).basis_fields(modes, is_oblique=False)[: len(yee.ends) * len(modes)]
    profiles = on_ends.toarray().reshape(len(yee.ends), len(modes), *yee.free.shape).sum(axis=-1, keepdims=True)
    planes = np.arange(yee.shape[2])
    slopes = []
    for gap in yee.gaps:
        first = gap.front.plane + 1 if gap.front else 0
        last = gap.back.plane - 1 if gap.back else len(planes)
        if gap.front:
            slopes.append(np.interp(planes, [first, last], [1, 0], left=0, right=0))
        if gap.back:
            slopes.append(np.interp(planes, [first, last], [0, 1], left=0, right=0))
    fields = profiles * np.reshape(slopes, (len(slopes), 1, 1, 1, 1, -1)) * yee.free
    return fields.reshape(-1, *yee.free.shape)


def _has_same_ports(anchor: Plan, plan: Plan) -> bool:
    return (
        anchor.orders.indices == plan.orders.indices
        and anchor.symmetry_classes == plan.symmetry_classes
        and anchor.excitations(0) == plan.excitations(0)
    )


def _has_same_metal(first: Yee, second: Yee) -> bool:
    return (
        np.array_equal(first.free, second.free)
        and [end.plane for end in first.ends] == [end.plane for end in second.ends]
        and len(first.parts) == len(second.parts)
    )


def _is_near(first: Yee, second: Yee) -> bool:
    pairs = (
        (first.permittivity * first.free, second.permittivity * second.free),
        (first.reluctance, second.reluctance),
        (first.conductance, second.conductance),
    )
    return all(np.allclose(own, of_anchor, rtol=_LARGEST_CHANGE, atol=0) for of_anchor, own in pairs)
