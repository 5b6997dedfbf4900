"""The result of a solve."""

import importlib
import platform
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields.currents import SheetCurrent
from solver.fields.engine import load_meep
from solver.fields.run import Run
from solver.floquet import Order
from solver.resonances.resonance import Resonance, Trace
from solver.settings import Settings
from unitcells.cell import Cell, Incidence, Polarization, Side
from unitcells.errors import InputError
from unitcells.waves.polarization import CIRCULAR, LINEAR, axial_ratio_db, crossed, hands, inverse_axial_ratio, jones

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from skrf import Network

_VIEWS = "workflow.scripting.views"
"""The module that draws and converts a solution. It is found by name when it is wanted, so that the solver does not
depend on it, and a change to a figure does not make every stored solve out of date."""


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

    Arrays begin with the axes [frequency, angle], in the order of `incidence`.

    Attributes:
        cell: The unit cell.
        incidence: The waves: `frequencies` in GHz, `angles` and `azimuth` in degrees, `polarizations` and `side`.
        polarizations: Those of the ports. The front ones come first and then, unless there is a ground, the back ones.
        warnings: Why the result may be less accurate than was asked, if it may.
        resonances: Those with a Q above 100 among the waves or between them, with a `frequency` and an `angle` each.

    Examples:
        >>> solution.incidence.angles, solution.polarizations, solution.warnings
        ((0.0, 45.0), ('TE',), ())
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

    def __repr__(self) -> str:
        waves = self.incidence
        return (
            f"<Solution: {len(waves.frequencies)} frequencies from {min(waves.frequencies):g} to "
            f"{max(waves.frequencies):g} GHz, {len(waves.angles)} angles, {', '.join(waves.polarizations)}; "
            f"{'; '.join(self.warnings) or 'converged'}>"
        )

    @property
    def scattering(self) -> Complexes:
        """The S matrix, as [frequency, angle, outgoing port, incoming port]."""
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
        """The complex reflection coefficient, as [frequency, angle].

        Args:
            polarization: Of the incident wave: "TE", "TM", "RHCP" or "LHCP". By default, the first that was asked for.
            side: Where it arrives: "front" or "back". By default, the side that was asked for.
            cross: Whether to give the wave that leaves in the other polarization.

        Examples:
            >>> print((20 * np.log10(abs(solution.r("TE")[:, 0]))).round(1))
            [-0.3 -0.7 -1.6]
        """
        return self._coefficient(polarization, side, cross, through=False)

    def t(self, polarization: Polarization | None = None, side: Side | None = None, cross: bool = False) -> Complexes:
        """The complex transmission coefficient, as [frequency, angle]. It is 0 over a ground plane.

        Args:
            polarization: Of the incident wave, as for `r`.
            side: Where it arrives, as for `r`.
            cross: Whether to give the wave that leaves in the other polarization.

        Examples:
            >>> absorbed = 1 - abs(solution.r()) ** 2 - abs(solution.t()) ** 2
            >>> print(absorbed.max() < 0.01)
            True
        """
        return self._coefficient(polarization, side, cross, through=True)

    def error(self, polarization: Polarization | None = None, side: Side | None = None) -> Floats:
        """The estimated numerical error, as [frequency, angle]: the largest in r, t and their cross-polarized parts.

        Args:
            polarization: Of the incident wave, as for `r`.
            side: Where it arrives, as for `r`.

        Examples:
            >>> print(solution.error().max() < 0.05)
            True
        """
        return self.for_wave(self.levels[-1].error, polarization, side)

    def for_wave(self, errors: Floats, polarization: Polarization | None, side: Side | None) -> Floats:
        """From errors by incoming port. A circular wave has those of both its parts."""
        return np.linalg.norm(errors[..., self._incident(polarization, side) != 0], axis=-1)

    def axial_ratio(
        self, polarization: Polarization | None = None, side: Side | None = None, through: bool = False
    ) -> Floats:
        """The axial ratio of the reflected wave in dB, as [frequency, angle]. A linear wave has 100.

        Args:
            polarization: Of the incident wave, as for `r`.
            side: Where it arrives, as for `r`.
            through: Whether to give that of the transmitted wave instead.

        Examples:
            >>> print(solution.axial_ratio(through=True)[0])
            [100. 100.]
        """
        own, other = (self._coefficient(polarization, side, cross, through) for cross in (False, True))
        towards_back = self._is_back(side) != through
        return axial_ratio_db(
            inverse_axial_ratio(*hands(own, other, polarization or self.incidence.polarizations[0], towards_back))
        )

    def order_powers(self, polarization: Polarization | None = None, side: Side | None = None) -> Floats:
        """The share of the power in each of ``orders``, [frequency, angle, side that it leaves from, order]."""
        return (np.abs(self.order_waves(polarization, side)) ** 2).sum(axis=-1)

    def order_waves(self, polarization: Polarization | None = None, side: Side | None = None) -> Complexes:
        """The waves in each of ``orders``, [frequency, angle, side that they leave from, order, TE or TM]."""
        shape = *self.scattering.shape[:2], 1 if self.cell.ground else 2, len(self.orders), 2
        higher = self.levels[-1].higher
        if higher is None:
            return np.zeros(shape, complex)
        return (higher @ self._incident(polarization, side)).reshape(shape)

    def diffracted(self, polarization: Polarization | None = None, side: Side | None = None) -> Floats:
        """The share of the incident power that goes into grating lobes on both sides, as [frequency, angle].

        Args:
            polarization: Of the incident wave, as for `r`.
            side: Where it arrives, as for `r`.

        Examples:
            >>> print(solution.diffracted().max())
            0.0
        """
        return self.order_powers(polarization, side).sum(axis=(-2, -1))

    def plot(self) -> "Figure":
        """Draw the levels in dB and the phases in degrees of r and t, with the numerical error shaded.

        Returns:
            A Matplotlib figure. A notebook shows it, and so does `matplotlib.pyplot.show`.

        Examples:
            >>> figure = solution.plot()
            >>> figure.savefig("strips.png")
            >>> figure.axes[0].get_ylabel()
            '|r| (dB)'
        """
        return importlib.import_module(_VIEWS).plot(self)

    def network(self, angle: float | None = None) -> "Network":
        """The S parameters at one angle, as a scikit-rf network.

        Each port is referred to its wave impedance, which is η0/cos θ for TE and η0 cos θ for TM. The front ports come
        first, whichever side was asked for. So S11 is r from the front, and with one polarization S21 is t. With TE and
        TM at an oblique angle the impedances differ, and `Network.write_touchstone` then needs `version="2.0"`.

        Args:
            angle: One of the angles that were solved, in degrees. It may be left out if there is only one.

        Examples:
            >>> network = solution.network(45)
            >>> print(network.nports, network.z0[0, 0].real.round(1), network.f[0])
            2 532.8 10000000000.0
        """
        return importlib.import_module(_VIEWS).network(self, angle)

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
        if side not in (None, "front", "back") or (side == "back" and self.cell.ground):
            raise InputError(f"side: got {side!r}, wanted 'front'" + ("" if self.cell.ground else " or 'back'"))
        return (side or self.incidence.side) == "back"

    def _incident(self, polarization: Polarization | None, side: Side | None) -> Complexes:
        """The incident wave, as amplitudes at the ports."""
        polarization = polarization or self.incidence.polarizations[0]
        at_back = self._is_back(side)
        if polarization not in (*LINEAR, *CIRCULAR):
            raise InputError(f"polarization: got {polarization!r}, wanted one of {', '.join([*LINEAR, *CIRCULAR])}")
        if len(self.polarizations) == 1 and polarization not in self.polarizations:
            raise InputError(f"{polarization} was not solved for; add it to the cell's polarizations")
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
        incident = self._incident(polarization, side)
        leaving = self._wave(crossed(polarization) if cross else polarization, at_back, towards_back=at_back)
        return self.scattering @ incident @ leaving.conj()


def software_versions() -> dict[str, str]:
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "meep": load_meep().__version__}
    for package in ("allangle", "numpy", "scipy", "shapely", "h5py", "snakemake"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
