"""Solving a board on the fields of its *anchor*, which is nearly the same board, with no time stepping of its own.

If the two meshes have the same cells and the same edges in metal, a field on one is a trial field on the other. The
board's own equations are then projected on the anchor's POD bases. Galerkin's method is variational, so for a change δ
of the board

    S(δ) = S_exact(δ) + O(δ²)

The slope of S is therefore exact, as that of the adjoint method is, and one solve serves every variable. Unlike a
slope, the result also follows a resonance that moves by more than its width.
"""

import numpy as np

from solver import cache
from solver.arrays import Floats
from solver.fields.port_modes import PortModes
from solver.materials.yee import Yee
from solver.plan import Plan

_LARGEST_CHANGE = 0.15
"""The share by which the material of any edge or face may differ from the anchor's. Up to here, the change in S was
right to about a tenth for a change of the metal, and to a hundredth for a change of the dielectrics."""

_KEPT_PER_PEAK = 0.25
"""What is kept of a level is at most about this share of the memory that it takes while it is stepped."""


def serving_cache(anchor: Plan, plan: Plan, level: int, yee: Yee) -> cache.LevelCache | None:
    """The anchor's work on this level, if its fields fit the mesh ``yee`` of the ``plan``."""
    if not _has_same_ports(anchor, plan) or anchor.mesh.shape(level) != yee.shape:
        return None
    if _KEPT_PER_PEAK * anchor.cost(level).memory > cache.room(anchor):
        return None  # the anchor would be forgotten, and stepped again for each board
    of_anchor = cache.level_cache(anchor, level)
    return of_anchor if _has_same_metal(of_anchor.yee, yee) and _is_near(of_anchor.yee, yee) else None


def refit(fields: Floats, yee: Yee, plan: Plan) -> None:
    """Take this mesh's port modes out of the anchor's ``fields`` [field, component, x, y, z], in place.

    The modes stretch with the mesh, and what is left of one in a gap would be an error of first order.
    """
    port_modes = PortModes(yee, plan.orders.indices)
    for field in fields:
        port_modes.remove_from_gaps(field)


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
