"""The mesh and the runs for a board's surface waves."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from solver.fields.engine import load_meep
from solver.mesh.lines import Counts, make_mesh
from solver.plan import check_size
from solver.settings import Settings
from solver.surface_waves.hidden import check_nothing_is_hidden
from solver.surface_waves.lossless import without_loss
from solver.surface_waves.rays import RaySolver
from solver.surface_waves.zone import Zone
from unitcells.cell import Cell, wavenumber
from unitcells.errors import InputError

_BELOW_THE_EDGE = 0.95
"""Nearer to where the light line meets the zone's edge, the next harmonic reaches too far into the air to be meshed."""

_RUN_SPACING = 2.0
"""The largest ratio between the Bloch wavenumbers of neighbouring runs."""

_FEWEST_RUNS, _MOST_RUNS = 3, 6


def highest_frequency(cell: Cell) -> float:
    """The highest at which surface waves are looked for."""
    return min(_BELOW_THE_EDGE * Zone(cell, 1.0).nearest_edge / wavenumber(1.0), cell.known_band[1])


def check_board(cell: Cell, frequencies: Sequence[float]) -> None:
    """Raise InputError unless its surface waves can be looked for at these frequencies."""
    without_loss(cell, frequencies)
    check_nothing_is_hidden(cell)
    if max(frequencies) > (limit := highest_frequency(cell)):
        raise InputError(
            f"period: is so near to half a wavelength at {max(frequencies):g} GHz that the board radiates its surface "
            f"waves; wanted at most {limit:.4g} GHz, or a smaller period"
        )


def ray_solver(
    cell: Cell,
    asked: Sequence[float],
    band: tuple[float, float],
    settings: Settings,
    like: Counts | None = None,
    cores: int = 1,
    progress: Callable[[str], None] = lambda message: None,
) -> RaySolver:
    """For a ``band`` that holds the frequencies which were ``asked`` for. ``like`` fixes the lateral cell counts."""
    lossless = without_loss(cell, asked).described_at(math.sqrt(min(asked) * max(asked)))
    highest = wavenumber(band[1])
    decay = math.sqrt(Zone(lossless, highest).nearest_edge ** 2 - highest**2)
    mesh = make_mesh(lossless, highest, decay, settings)
    if like:
        mesh = make_mesh(lossless, highest, decay, settings, (*like[:2], mesh.counts[2]))
    solver = RaySolver(mesh, band, decay, settings, cores, progress)
    check_size(solver.plan(0.0))
    load_meep()  # once, before any fork
    return solver


def run_wavenumbers(lowest: float, edge: float) -> list[float]:
    """The Bloch wavenumbers of the runs that serve a ray from about the ``lowest`` to the zone's ``edge``."""
    lowest = min(lowest, edge / _RUN_SPACING)
    count = 1 + math.ceil(math.log(edge / lowest, _RUN_SPACING))
    return np.geomspace(lowest, edge, np.clip(count, _FEWEST_RUNS, _MOST_RUNS)).tolist()
