"""The surface current on each sheet, for pictures.

By Ampère's law, the current along each edge in the metal has the size |Cᴴ reluctance C e - k² permittivity e| / k.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.excitations import mirror_copies
from solver.fields.projection import GalerkinProjection
from solver.materials.yee import Yee
from solver.mesh.lines import Mesh


@dataclass(frozen=True)
class SheetCurrent:
    """|J| over the incident |H| at normal incidence, between the lines ``x`` and ``y``, which span a period."""

    x: Floats
    y: Floats
    magnitude: Floats


def sheet_currents(
    mesh: Mesh, level: int, projection: GalerkinProjection, amplitudes: Complexes
) -> tuple[SheetCurrent, ...]:
    """The currents of the field with these ``amplitudes``, summed through the copper's thickness."""
    yee = projection.yee
    current = _edge_currents(projection, projection.field(amplitudes))
    x, y, _ = mesh.points(level)
    area = np.prod(mesh.cell.period) / mirror_copies(yee.walls)

    pictures = []
    for plane, sheet in mesh.cell.sheets:
        first, last = mesh.planes(level, plane, sheet)
        lines = x[::2, first], y[::2, first]
        squared_density = 0.0
        for component, across in ((0, 1), (1, 0)):
            on_edges = np.abs(current[component, ..., first : last + 1].sum(axis=-1))
            in_cells = (on_edges + np.roll(on_edges, -1, across)) / 2
            widths = np.expand_dims(np.diff(lines[across]), component)
            squared_density += (_over_whole_period(in_cells, yee, lines) / widths) ** 2
        pictures.append(SheetCurrent(*lines, np.sqrt(squared_density * area)))
    return tuple(pictures)


def _edge_currents(projection: GalerkinProjection, field: Complexes) -> Complexes:
    """[component, x, y, z]."""
    yee, k, curl = projection.yee, projection.centre, projection.envelope_curl()
    magnetic = yee.reluctance.ravel() * (curl @ field.ravel())
    circulation = (curl.T @ magnetic.conj()).conj().reshape(field.shape)
    current = (circulation - k**2 * yee.permittivity * field) / k
    for axis, wall in enumerate(yee.walls):
        along_wall = np.moveaxis(current[1 - axis], axis, 0)
        if wall == "magnetic":
            along_wall[[0, -1]] *= 2  # the other half flows in the mirror image
        elif wall == "electric":
            along_wall[0] = 0  # this is the wall's own current, and not the sheet's
    return current


def _over_whole_period(values: Floats, yee: Yee, lines: tuple[Floats, Floats]) -> Floats:
    """The ``values`` [x, y] in the cells between the walls, with their mirror images."""
    for axis, wall in enumerate(yee.walls):
        if wall:
            half = values.take(range(len(lines[axis]) // 2), axis)
            values = np.concatenate([half, np.flip(half, axis)], axis)
    return values
