"""Mirror symmetry: which fields can be time-stepped apart, each on a part of the cell.

If the cell and the incident wave share a mirror plane, the fields that are even about it never couple to those that are
odd. Each kind is then stepped on half of the cell, closed by an electric (PEC) or a magnetic (PMC) wall.
"""

from dataclasses import dataclass

from solver.floquet import Mode, Orders
from solver.materials.yee import Wall, Yee
from solver.mesh.lines import Mesh


@dataclass(frozen=True)
class Excitation:
    """Fields of one symmetry, which are stepped together."""

    components: tuple[int, ...]
    """Those of the incident wave's E: 0 for x and 1 for y."""
    walls: tuple[Wall, Wall]
    """On the mirror planes across x and across y."""
    modes: tuple[Mode, ...]
    """The port modes that have this symmetry."""


def shared_mirrors(mesh: Mesh, orders: Orders, k_t: float) -> list[int]:
    """The axes across which both the cell and a wave with this transverse wavenumber are symmetric."""
    wave_vector = k_t * orders.along
    return [n for n, axis in enumerate(mesh.lateral) if (axis.mirrored or axis.uniform) and not wave_vector[n]]


def find_excitations(mesh: Mesh, orders: Orders, components: tuple[int, ...], k_t: float) -> list[Excitation]:
    """One for each of the incident ``components`` if a mirror keeps them apart, and otherwise one for all."""
    mirrors = shared_mirrors(mesh, orders, k_t)
    modes = [Mode(m, n, component) for m, n in orders.indices for component in (0, 1)]
    if not mirrors:
        return [Excitation(components, (None, None), tuple(modes))]

    def wall(axis: int, incident: int) -> Wall:
        if axis not in mirrors or mesh.lateral[axis].uniform:
            return None
        return "electric" if axis == incident else "magnetic"

    excitations = []
    for incident in components:
        alike = [mode for mode in modes if all(_has_same_parity(mode, incident, axis) for axis in mirrors)]
        excitations.append(Excitation((incident,), (wall(0, incident), wall(1, incident)), tuple(alike)))
    return excitations


def within_walls(whole_cell: Yee, excitation: Excitation) -> Yee:
    """The part of the mesh on which an excitation is stepped."""
    return whole_cell.halved(0, excitation.walls[0]).halved(1, excitation.walls[1])


def mirror_copies(walls: tuple[Wall, Wall]) -> int:
    """How many copies of the part between these walls make up the whole cell."""
    return 2 ** sum(wall is not None for wall in walls)


def _has_same_parity(mode: Mode, incident: int, axis: int) -> bool:
    """Whether the mirror across ``axis`` treats a mode as it does a plane wave with the ``incident`` component of E.

    A mirror changes the sign of a sine, and that of the component along its axis.
    """
    is_sine = (mode.m, mode.n)[axis] < 0
    mode_changes_sign = is_sine != (mode.component == axis)
    return mode_changes_sign == (incident == axis)
