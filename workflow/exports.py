"""Solutions as files for the user: the table of r and t, and Touchstone files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis.data.text.writer import flattened, from_rows, write_csv
from solver.floquet import Orders, direction, on_lattice, onsets
from solver.solution import Solution
from unitcells.cell import Polarization, wavenumber
from unitcells.cellfile import write_cell
from unitcells.files.csv_text import Columns
from workflow.store import Request

_ROUNDING = 1e-13


def write_coefficients(path: Path, solution: Solution) -> None:
    write_csv(path, coefficients(solution))


def coefficients(solution: Solution) -> dict[str, np.ndarray]:
    """The table of r and t, with a row for each frequency, angle and incident polarization."""
    waves = solution.incidence

    def each_polarization(quantity: Callable[..., np.ndarray], **options: bool) -> np.ndarray:
        """[frequency, angle, incident polarization]"""
        return np.stack([quantity(polarization, **options) for polarization in waves.polarizations], axis=-1)

    r, rx = each_polarization(solution.r), each_polarization(solution.r, cross=True)
    t, tx = each_polarization(solution.t), each_polarization(solution.t, cross=True)
    onset = onsets(solution.cell, waves)
    # A wave that does not exist has no axial ratio.
    r_ratio = np.where((r == 0) & (rx == 0), np.nan, each_polarization(solution.axial_ratio, through=False))
    t_ratio = np.where((t == 0) & (tx == 0), np.nan, each_polarization(solution.axial_ratio, through=True))
    return flattened(
        freq_ghz=np.array(waves.frequencies)[:, None, None],
        theta_deg=np.array(waves.angles)[:, None],
        pol=np.array(waves.polarizations),
        **_cartesian("r", r),
        **_cartesian("t", t),
        error=each_polarization(solution.error),
        **_cartesian("rx", rx),
        **_cartesian("tx", tx),
        **_polar("r", r),
        **_polar("t", t),
        **_polar("rx", rx),
        **_polar("tx", tx),
        diffracted=each_polarization(solution.diffracted),
        onset_ghz=np.where(np.isinf(onset), np.nan, onset)[:, None],
        r_axial_ratio=r_ratio,
        t_axial_ratio=t_ratio,
    )


def without_repeats(table: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Such a table from several solves, in order, with the first of any rows that are for the same wave."""
    _, polarization = np.unique(table["pol"], return_inverse=True)
    keys = [table[heading] for heading in ("azimuth_deg", "freq_ghz", "theta_deg") if heading in table]
    if "state" in table:
        first_rows, numbers = np.unique(table["state"], return_index=True, return_inverse=True)[1:]
        keys.insert(0, first_rows[numbers])
    _, rows = np.unique(np.column_stack([*keys, polarization]), axis=0, return_index=True)
    return {heading: column[rows] for heading, column in table.items()}


def _cartesian(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{name}_re": values.real, f"{name}_im": values.imag}


def _polar(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """A coefficient that is zero, but for rounding, has no level and no phase."""
    present = np.where(np.abs(values) < _ROUNDING, np.nan, values)
    return {f"{name}_db": 20 * np.log10(np.abs(present)), f"{name}_deg": np.angle(present, deg=True)}


def order_table(solution: Solution) -> dict[str, np.ndarray]:
    """A row for each higher order that propagates, for each side that it leaves from and each row of r and t."""
    cell, waves = solution.cell, solution.incidence
    polar_angle, azimuth = _directions_of_orders(solution)
    m, n = np.transpose([on_lattice(order, cell) for order in solution.orders])
    sides = ["transmitted", "reflected"] if waves.side == "back" else ["reflected", "transmitted"]
    if cell.ground:
        sides = sides[:1]
    # The axes are [frequency, angle, incident polarization, side, order].
    table = flattened(
        freq_ghz=np.reshape(waves.frequencies, (-1, 1, 1, 1, 1)),
        theta_deg=np.reshape(waves.angles, (-1, 1, 1, 1)),
        azimuth_deg=waves.azimuth,
        pol=np.reshape(waves.polarizations, (-1, 1, 1)),
        wave=np.reshape(sides, (-1, 1)),
        m=m,
        n=n,
        theta_out_deg=polar_angle[:, :, None, None],
        azimuth_out_deg=azimuth[:, :, None, None],
        power=np.stack([solution.order_powers(polarization) for polarization in waves.polarizations], axis=2),
    )
    propagates = np.isfinite(table["theta_out_deg"])
    return {name: column[propagates] for name, column in table.items()}


def _directions_of_orders(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """The angle from the normal and the azimuth, in degrees, [frequency, angle, order]. NaN marks an evanescent one."""
    waves = solution.incidence
    k = wavenumber(np.array(waves.frequencies))[:, None]
    orders = Orders(solution.orders, 0.0, solution.cell.period, direction(waves.azimuth))
    transverse = orders.vectors(k * np.sin(np.radians(waves.angles)))
    x, y = np.moveaxis(transverse / k[..., None, None], -1, 0)
    sine = np.hypot(x, y)
    polar_angle = np.arcsin(np.where(sine < 1, sine, np.nan))
    return np.degrees(polar_angle), np.degrees(np.arctan2(y, x))


def resonance_table(solution: Solution) -> Columns:
    """A row for each narrow resonance. Its width and uncertainty are in the unit of the axis named by ``along``."""
    rows = [
        {
            "freq_ghz": resonance.frequency,
            "theta_deg": resonance.angle,
            "along": "angle" if resonance.along_angle else "frequency",
            "width": resonance.width,
            "uncertainty": resonance.uncertainty,
            "depth": float(resonance.depth.max()),
            "resolved": "no" if resonance.unresolved else "yes",
        }
        for resonance in solution.resonances
    ]
    return from_rows(rows)


def labelled(table: Columns, labels: Mapping[str, float | str]) -> dict[str, np.ndarray]:
    """The table with a column in front for each label, which has the same value in every row."""
    rows = len(next(iter(table.values())))
    return {**{name: np.full(rows, value) for name, value in labels.items()}, **table}


def with_state(table: Columns, state: str) -> dict[str, np.ndarray]:
    """The table with a column in front for the ``state``, if the board has states."""
    return labelled(table, {"state": state} if state else {})


def ports_of(solution: Solution) -> list[tuple[str, Polarization]]:
    sides = ["front"] if solution.cell.ground else ["front", "back"]
    return [(side, polarization) for side in sides for polarization in solution.polarizations]


def write_touchstones(folder: Path, name: str, solutions: Sequence[Solution], angles: Iterable[float]) -> None:
    """A file for each of the ``angles``, with the frequencies of all the solutions that have it and all the ports."""
    from analysis.data.touchstone.writer import write_touchstone  # scikit-rf is slow to import

    for angle in angles:
        at_angle = [solution for solution in solutions if angle in solution.incidence.angles]
        ports = max(map(ports_of, at_angle), key=len)
        at_angle = [solution for solution in at_angle if ports_of(solution) == ports]
        frequencies = np.concatenate([solution.incidence.frequencies for solution in at_angle])
        s = np.concatenate([solution.scattering[:, solution.incidence.angles.index(angle)] for solution in at_angle])
        stem = folder / f"{name}_{'_'.join(at_angle[0].polarizations)}_{angle:g}deg"
        write_touchstone(stem, frequencies, angle, s, ports)


def solve_and_write(stem: Path, request: Request, label: str) -> None:
    """Solve a request, and write its cell file and its table of r and t, as ``stem`` with their suffixes."""
    solution = request.solution(label)
    write_cell(Path(f"{stem}.yaml"), request.cell, request.incidence, f"Raw results: {request.path}")
    write_coefficients(Path(f"{stem}.csv"), solution)
