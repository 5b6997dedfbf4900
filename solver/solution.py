"""The result of a solve."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields.currents import SheetCurrent
from solver.fields.engine import load_meep
from solver.fields.run import Run
from solver.settings import Settings
from unitcells.cell import Cell, Incidence, Polarization, Side


@dataclass(frozen=True)
class Level:
    """S on one level of the mesh (``raw``), the best estimate once it was done, and the processor time up to then."""

    level: int
    shape: tuple[int, ...]
    seconds: float
    raw: Complexes
    scattering: Complexes
    error: Floats
    absorbed_error: Floats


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

    @property
    def scattering(self) -> Complexes:
        """[frequency, angle, outgoing port, incoming port]."""
        return self.levels[-1].scattering

    @property
    def converged(self) -> bool:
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
        return self.levels[-1].error[..., self.port(polarization, side)]

    def port(self, polarization: Polarization | None = None, side: Side | None = None) -> int:
        index = self.polarizations.index(polarization or self.incidence.polarizations[0])
        is_back = (side or self.incidence.side) == "back"
        return index + len(self.polarizations) if is_back else index

    def _coefficient(
        self, polarization: Polarization | None, side: Side | None, cross: bool, through: bool
    ) -> Complexes:
        incoming, count = self.port(polarization, side), len(self.polarizations)
        if (cross and count == 1) or (through and self.cell.ground):
            return np.zeros(self.scattering.shape[:2], complex)
        face, wave = divmod(incoming, count)
        if through:
            face = 1 - face
        if cross:
            wave = 1 - wave
        return self.scattering[..., face * count + wave, incoming]


def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "meep": load_meep().__version__}
    for package in ("allangle", "numpy", "scipy", "shapely", "h5py", "snakemake"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
