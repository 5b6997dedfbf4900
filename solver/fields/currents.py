"""Surface current on each sheet, for pictures."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields.projection import Projection
from solver.mesh.lines import Mesh


@dataclass(frozen=True)
class SheetCurrent:
    """|J| over the incident |H| at normal incidence, between the lines ``x`` and ``y``, which span a period."""

    x: Floats
    y: Floats
    magnitude: Floats


def sheet_currents(mesh: Mesh, level: int, projection: Projection, amplitudes: Complexes) -> tuple[SheetCurrent, ...]:
    """The currents of the field with these ``amplitudes``, summed through the copper's thickness.

    By Ampère's law, the current along each edge in the metal has the size |Cᴴ reluctance C e - k² permittivity e| / k.
    """
    yee, k, curl = projection.yee, projection.wavenumber, projection.curl
    field = projection.field(amplitudes)
    circulation = (curl.T @ (yee.reluctance.ravel() * (curl @ field.ravel())).conj()).conj().reshape(field.shape)
    current = (circulation - k**2 * yee.permittivity * field) / k
    for axis, wall in enumerate(yee.walls):
        along_wall = np.moveaxis(current[1 - axis], axis, 0)
        along_wall[[0, -1] if wall == "magnetic" else [0]] *= {"magnetic": 2, "electric": 0, None: 1}[wall]
    x, y, _ = mesh.points(level)
    area = np.prod(mesh.cell.period) / 2 ** sum(map(bool, yee.walls))

    pictures = []
    for plane, sheet in mesh.cell.sheets:
        first, last = mesh.planes(level, plane, sheet)
        lines = x[::2, first], y[::2, first]
        squares = 0.0
        for a in (0, 1):
            strength = np.abs(current[a, ..., first : last + 1].sum(axis=-1))
            strength = (strength + np.roll(strength, -1, 1 - a)) / 2
            for axis, wall in enumerate(yee.walls):
                if wall:
                    half = strength.take(range(len(lines[axis]) // 2), axis)
                    strength = np.concatenate([half, np.flip(half, axis)], axis)
            squares += (strength / np.expand_dims(np.diff(lines[1 - a]), a)) ** 2
        pictures.append(SheetCurrent(*lines, np.sqrt(squares * area)))
    return tuple(pictures)
