"""Solutions as files for the user: the table of r and t, and Touchstone files."""

from collections.abc import Container
from pathlib import Path

import numpy as np

from analysis.data.tables import flattened, write_csv
from solver.solution import Solution
from unitcells.cellfile import write_cell
from workflow.store import Request


def write_coefficients(path: Path, solution: Solution) -> None:
    write_csv(path, coefficients(solution))


def coefficients(solution: Solution) -> dict[str, np.ndarray]:
    """A row for each frequency, angle and incident polarization."""
    waves = solution.incidence
    parts = {}
    polar: dict[str, np.ndarray] = {}
    for name, of, cross in (
        ("r", solution.r, False),
        ("t", solution.t, False),
        ("rx", solution.r, True),
        ("tx", solution.t, True),
    ):
        values = np.stack([of(p, cross=cross) for p in waves.polarizations], axis=-1)
        parts[name] = {f"{name}_re": values.real, f"{name}_im": values.imag}
        present = np.where(values == 0, np.nan, values)  # nothing has no level and no phase
        polar |= {f"{name}_db": 20 * np.log10(np.abs(present)), f"{name}_deg": np.angle(present, deg=True)}
    return flattened(
        freq_ghz=np.array(waves.frequencies)[:, None, None],
        theta_deg=np.array(waves.angles)[:, None],
        pol=np.array(waves.polarizations),
        **parts["r"],
        **parts["t"],
        error=np.stack([solution.error(p) for p in waves.polarizations], axis=-1),
        **parts["rx"],
        **parts["tx"],
        **polar,
    )


def write_touchstones(folder: Path, name: str, solution: Solution, angles: Container[float] | None = None) -> None:
    """A file for each angle of the solution, or for those of them in ``angles``."""
    from analysis.data.writing import write_touchstone  # scikit-rf is slow to import

    sides = ["front"] if solution.cell.ground else ["front", "back"]
    ports = [(side, polarization) for side in sides for polarization in solution.polarizations]
    for n, angle in enumerate(solution.incidence.angles):
        if angles is not None and angle not in angles:
            continue
        stem = folder / f"{name}_{'_'.join(solution.polarizations)}_{angle:g}deg"
        write_touchstone(stem, np.array(solution.incidence.frequencies), angle, solution.scattering[:, n], ports)


def keep(stem: Path, request: Request, label: str) -> None:
    """Solve a request, and leave its cell file and its table of r and t."""
    solution = request.solution(label)
    write_cell(Path(f"{stem}.yaml"), request.cell, request.incidence, f"Raw results: {request.path}")
    write_coefficients(Path(f"{stem}.csv"), solution)
