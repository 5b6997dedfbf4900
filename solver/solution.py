"""The result of a solve."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import metadata

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields.currents import SheetCurrent
from solver.fields.engine import load_meep
from solver.fields.run import Run
from solver.floquet import Order
from solver.resonances.resonance import Resonance, Trace
from solver.settings import Settings
from unitcells.cell import Cell, Incidence, Polarization, Side
from unitcells.waves.polarization import LINEAR, axial_ratio_db, crossed, hands, inverse_axial_ratio, jones


@dataclass(frozen=True)
class Level:
    """S on one level of the mesh (``raw``), the best estimate once it was done, and the processor time up to then."""

    level: int
    shape: tuple[int, ...]
    seconds: float
    raw: Complexes
    scattering: Complexes
    error: Floats
    """[frequency, angle, incoming port]: the estimated error of the coefficients."""
    absorbed_error: Floats
    """The same for the share of the power that is absorbed."""
    higher: Complexes | None = None
    """[frequency, angle, outgoing wave, incoming port], with the waves by side, then order, then TE or TM."""


@dataclass(frozen=True)
class Solution:
    """S parameters of power-normalised plane waves on the outer faces of the dielectrics, for exp(+jωt).

    Ports are the front ``polarizations`` and then, unless there is a ground plane, the back ones.
    """

    cell: Cell
    incidence: Incidence
    settings: Settings
    polarizations: tuple[Polarization, ...]
    levels: tuple[Level, ...]
    mesh_lines: tuple[Floats, Floats, Floats]
    runs: tuple[Run, ...]
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    orders: tuple[Order, ...] = ()
    """The higher Floquet orders of the rectangular cell that may propagate."""
    resonances: tuple[Resonance, ...] = ()
    """Those with a Q above 100 among the waves asked for, or between them."""

    @property
    def scattering(self) -> Complexes:
        """[frequency, angle, outgoing port, incoming port]."""
        return self.levels[-1].scattering

    @property
    def converged(self) -> bool:
        """Whether the solve gave no warning."""
        return not self.warnings

    @property
    def currents(self) -> tuple[SheetCurrent, ...]:
        """On each sheet, at the middle of the band and the smallest angle run, for the first polarization."""
        return next((run.currents for run in reversed(self.runs) if run.currents), ())

    def r(self, polarization: Polarization | None = None, side: Side | None = None, cross: bool = False) -> Complexes:
        """Reflection [frequency, angle]; by default for the request's side and first polarization."""
        return self._coefficient(polarization, side, cross, through=False)

    def t(self, polarization: Polarization | None = None, side: Side | None = None, cross: bool = False) -> Complexes:
        """Transmission, with the same arguments as ``r``."""
        return self._coefficient(polarization, side, cross, through=True)

    def error(self, polarization: Polarization | None = None, side: Side | None = None) -> Floats:
        """The estimated largest error among the coefficients of that incident wave."""
        return self.for_wave(self.levels[-1].error, polarization, side)

    def for_wave(self, errors: Floats, polarization: Polarization | None, side: Side | None) -> Floats:
        """From errors by incoming port. A circular wave has those of both its parts."""
        return np.linalg.norm(errors[..., self._incident(polarization, side) != 0], axis=-1)

    def axial_ratio(
        self, polarization: Polarization | None = None, side: Side | None = None, through: bool = False
    ) -> Floats:
        """Of the reflected wave, or of the one that goes ``through``, in dB."""
        own, other = (self._coefficient(polarization, side, cross, through) for cross in (False, True))
        towards_back = self._is_back(side) != through
        return axial_ratio_db(
            inverse_axial_ratio(*hands(own, other, polarization or self.incidence.polarizations[0], towards_back))
        )

    def order_powers(self, polarization: Polarization | None = None, side: Side | None = None) -> Floats:
        """The share of the power in each of ``orders``, [frequency, angle, side that it leaves from, order]."""
        shape = *self.scattering.shape[:2], 1 if self.cell.ground else 2, len(self.orders), 2
        higher = self.levels[-1].higher
        waves = np.zeros(shape) if higher is None else (higher @ self._incident(polarization, side)).reshape(shape)
        return (np.abs(waves) ** 2).sum(axis=-1)

    def diffracted(self, polarization: Polarization | None = None, side: Side | None = None) -> Floats:
        """The share of the power in all higher orders, on both sides."""
        return self.order_powers(polarization, side).sum(axis=(-2, -1))

    def across(self, trace: Trace) -> "Solution":
        """The points of a resonance's trace as a solution, with one of its rows for each and a single column."""
        ports = trace.waves.shape[-1]
        specular = trace.waves[:, None, :ports]
        error = trace.error[:, None]
        level = replace(
            self.levels[-1],
            raw=specular,
            scattering=specular,
            error=error,
            absorbed_error=np.ones_like(error),  # nothing is known of it but what follows from the error of the waves
            higher=trace.waves[:, None, ports:] if self.orders else None,
        )
        incidence = replace(self.incidence, frequencies=tuple(trace.frequencies.tolist()), angles=(trace.angles[0],))
        return replace(self, incidence=incidence, levels=(level,), resonances=())

    def port(self, polarization: Polarization | None = None, side: Side | None = None) -> int:
        """The index in ``scattering`` of a linear polarization on one side."""
        index = self.polarizations.index(polarization or self.incidence.polarizations[0])
        return index + len(self.polarizations) if self._is_back(side) else index

    def _is_back(self, side: Side | None) -> bool:
        return (side or self.incidence.side) == "back"

    def _incident(self, polarization: Polarization | None, side: Side | None) -> Complexes:
        """The incident wave, as amplitudes at the ports."""
        polarization = polarization or self.incidence.polarizations[0]
        at_back = self._is_back(side)
        if len(self.polarizations) == 1 and polarization not in self.polarizations:
            raise ValueError(f"{polarization} was not solved for; add it to the cell's polarizations")
        return self._wave(polarization, at_back, towards_back=not at_back)

    def _wave(self, polarization: Polarization, at_back: bool, towards_back: bool) -> Complexes:
        """A wave on one side of the board, as amplitudes at the ports."""
        own = jones(polarization, towards_back)[[LINEAR.index(p) for p in self.polarizations]]
        return np.kron(np.eye(2)[int(at_back)], own)[: self.scattering.shape[-1]]

    def _coefficient(
        self, polarization: Polarization | None, side: Side | None, cross: bool, through: bool
    ) -> Complexes:
        polarization = polarization or self.incidence.polarizations[0]
        at_back = self._is_back(side) != through
        leaving = self._wave(crossed(polarization) if cross else polarization, at_back, towards_back=at_back)
        return self.scattering @ self._incident(polarization, side) @ leaving.conj()


def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "meep": load_meep().__version__}
    for package in ("allangle", "numpy", "scipy", "shapely", "h5py", "snakemake"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
