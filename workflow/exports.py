"""Solutions as files for the user: the table of r and t, and Touchstone files."""

from collections.abc import Container
from pathlib import Path

import numpy as np

from analysis.data.text.writer import Columns, flattened, from_rows, write_csv
from solver.floquet import Orders, direction, on_lattice, onsets
from solver.solution import Solution
from unitcells.cell import wavenumber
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
    ratios = {}
    for name, through in (("r", False), ("t", True)):
        ratio = np.stack([solution.axial_ratio(p, through=through) for p in waves.polarizations], axis=-1)
        ratios[f"{name}_axial_ratio"] = np.where(
            np.isnan(polar[f"{name}_db"]) & np.isnan(polar[f"{name}x_db"]), np.nan, ratio
        )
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
        diffracted=np.stack([solution.diffracted(p) for p in waves.polarizations], axis=-1),
        onset_ghz=np.where(np.isinf(first := onsets(solution.cell, waves)), np.nan, first)[:, None],
        **ratios,
    )


def order_table(solution: Solution) -> dict[str, np.ndarray]:
    """A row for each higher order that propagates, for each side that it leaves from and each row of r and t."""
    cell, waves = solution.cell, solution.incidence
    k = wavenumber(np.array(waves.frequencies))[:, None]
    orders = Orders(solution.orders, 0.0, cell.period, direction(waves.azimuth))
    x, y = np.moveaxis(orders.vectors(k * np.sin(np.radians(waves.angles))) / k[..., None, None], -1, 0)[
        :, :, :, None, None
    ]
    sine, names = np.hypot(x, y), ["reflected", "transmitted"][:: -1 if waves.side == "back" else 1]
    m, n = np.transpose([on_lattice(order, cell) for order in solution.orders])
    table = flattened(
        freq_ghz=np.reshape(waves.frequencies, (-1, 1, 1, 1, 1)),
        theta_deg=np.reshape(waves.angles, (-1, 1, 1, 1)),
        azimuth_deg=waves.azimuth,
        pol=np.reshape(waves.polarizations, (-1, 1, 1)),
        wave=np.reshape(names[: 1 if cell.ground else 2], (-1, 1)),
        m=m,
        n=n,
        theta_out_deg=np.degrees(np.arcsin(np.where(sine < 1, sine, np.nan))),
        azimuth_out_deg=np.degrees(np.arctan2(y, x)),
        power=np.stack([solution.order_powers(p) for p in waves.polarizations], axis=2),
    )
    return {name: column[np.isfinite(table["theta_out_deg"])] for name, column in table.items()}


def resonance_table(solution: Solution) -> Columns:
    """A row for each narrow resonance. Its width and uncertainty are in the unit of the axis ``along`` which it was
    found."""
    rows = [
        {
            "freq_ghz": own.frequency,
            "theta_deg": own.angle,
            "along": "angle" if own.along_angle else "frequency",
            "width": own.width,
            "uncertainty": own.uncertainty,
            "depth": float(own.depth.max()),
            "resolved": "no" if own.unresolved else "yes",
        }
        for own in solution.resonances
    ]
    return from_rows(rows)


def write_touchstones(folder: Path, name: str, solution: Solution, angles: Container[float] | None = None) -> None:
    """A file for each angle of the solution, or for those of them in ``angles``."""
    from analysis.data.touchstone.writer import write_touchstone  # scikit-rf is slow to import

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
