"""The probe: a random current, which enriches the basis with the resonances that a plane wave hardly excites.

A dark or trapped mode, such as that of two nearly equal dipoles swinging against each other, barely shows in the fields
of a plane-wave pulse. A run would stop before it held the mode, although on resonance the mode may reflect everything.
So a run may also be driven by a smooth, random current p on every sheet. It then goes on until the reaction pᴴ T⁻¹ p
has converged, where T is the reduced model's system matrix, with enough added loss for each of its resonances to show
at a few frequencies.
"""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats
from solver.floquet import Mode
from solver.materials.yee import Yee
from solver.mesh.lines import Mesh

DAMPING = 0.06
"""The loss tangent that is added. It gives every resonance a half-width of 3% or more."""

_HIGHEST_HARMONIC = 2
"""Along each axis of the cell. Sharp metal edges bring in all the higher ones."""


def probe_current(mesh: Mesh, level: int, yee: Yee, modes: Sequence[Mode]) -> Floats:
    """[component, x, y, z], on the front face of each sheet. It is the same function of position on every level."""
    random = np.random.default_rng(0)
    current = np.zeros(yee.free.shape)
    harmonics = np.arange(-_HIGHEST_HARMONIC, _HIGHEST_HARMONIC + 1)
    # The two elements of a triangular lattice are driven alike, since no wave can excite them differently.
    on_lattice = np.add.outer(harmonics, harmonics) % len(mesh.cell.copies) == 0
    for depth, sheet in mesh.cell.sheets:
        plane, _ = mesh.planes(level, depth, sheet)
        for component in _components(mesh, modes):
            amplitudes = random.standard_normal((len(harmonics), len(harmonics), 2)) @ [1, 1j]
            amplitudes *= on_lattice
            x, y = (_profiles(mesh, yee, axis, axis == component, plane, harmonics) for axis in (0, 1))
            current[component, :, :, plane] = (x @ amplitudes @ y.T).real
    # Its density then has the size of a unit plane wave's, so that neither drowns the other in the snapshots.
    return current * yee.free / (len(harmonics) * np.sqrt(np.prod(mesh.cell.period)))


def _components(mesh: Mesh, modes: Sequence[Mode]) -> list[int]:
    """The components of the current that share the symmetry of the run's ``modes``.

    Walls impose that symmetry on any current, but a uniform axis has none, so there the current must keep to it.
    """
    uniform = [axis.uniform for axis in mesh.lateral]
    if all(uniform):
        return []
    return sorted({mode.component for mode in modes}) if any(uniform) else [0, 1]


def _profiles(mesh: Mesh, yee: Yee, axis: int, is_along: bool, plane: int, harmonics: np.ndarray) -> np.ndarray:
    """[line, harmonic]. Across the current, each is multiplied by the width that its line stands for."""
    points = (yee.x, yee.y)[axis][:, plane]
    count = yee.shape[axis]
    positions = points[int(is_along) :: 2][:count]
    waves = np.exp(2j * np.pi * np.outer(positions - points[0], harmonics) / mesh.cell.period[axis])
    if wall := yee.walls[axis]:
        # The mesh starts on the wall. A current of the other parity would be mirrored into harmonics of every order.
        waves = waves.imag if is_along == (wall == "magnetic") else waves.real
    if is_along:
        return waves
    halves = np.diff(points)
    widths = halves[::2] + np.roll(halves[1::2], 1)
    return waves * widths[:count, None]
