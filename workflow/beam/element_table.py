"""The element table of a design, from the solves in the store."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.aperture.feeds import te_and_tm
from analysis.aperture.table import ElementTable
from analysis.arrays import Complexes, Floats
from solver.solution import Solution
from unitcells.cell import Polarization
from unitcells.errors import NOT_CONVERGED
from unitcells.waves.azimuths import symmetry_of
from unitcells.waves.polarization import jones
from workflow.beam.records import ElementKind
from workflow.design.beam import NOMINAL, BeamDesign

_MIRRORED = np.array([[1, -1], [-1, 1]])
"""A mirror reverses TE and keeps TM, so it changes the sign of the cross-polarized coefficients."""

_WEAKEST_WAVE = 0.1
"""A wave that is weaker than this has hardly a phase to change, and its sensitivity is taken relative to this size."""

_LEAST_DEPTH = 0.3
"""A narrow resonance that changes the wave by less hardly moves the gain."""


class _SolvedWaves(NamedTuple):
    """What is kept of one solve. Each array begins with the axes [frequency, angle]. ``resonances`` are in GHz."""

    matrices: Complexes
    errors: Floats
    size_errors: Floats
    diffracted: Floats
    warnings: list[str]
    resonances: list[float]


def leaving_matrices(solution: Solution) -> Complexes:
    """[frequency, angle, TE or TM that leaves, TE or TM that arrives]: r over a ground plane, and t otherwise."""
    return solution.scattering[..., -2:, :2]


def typical_waves(design: BeamDesign, solution: Solution, polarization: Polarization) -> Complexes:
    """[frequency, angle, x or y]: the Ludwig components that leave, for a solve that serves the typical azimuth."""
    azimuth = design.waves.typical_azimuth
    incident = te_and_tm(design.source(len(design.sites)).azimuth) @ jones(polarization, towards_back=True)
    is_mirrored = symmetry_of(solution.cell).is_mirrored(azimuth)
    return _in_ludwig_components(leaving_matrices(solution), azimuth, is_mirrored) @ incident


def _in_ludwig_components(matrices: Complexes, azimuth: float, is_mirrored: bool) -> Complexes:
    """At an ``azimuth`` that symmetry makes equivalent to the one that was solved."""
    basis = te_and_tm(azimuth)
    return np.einsum("ia,...ab,jb->...ij", basis, matrices * _MIRRORED if is_mirrored else matrices, basis)


class SolvedTable:
    """The solves of these ``kinds``, at all of a design's waves."""

    def __init__(self, design: BeamDesign, kinds: Sequence[ElementKind]) -> None:
        self.design = design
        self.kinds = kinds
        self.versions: dict[str, str] = {}
        self._symmetries = [symmetry_of(design.cell(kind.values, kind.state)) for kind in kinds]
        self._solved = [self._solves_of(kind) for kind in kinds]

    def at(self, frequency: float) -> ElementTable:
        row, waves = self.design.frequencies.index(frequency), self.design.waves
        shape = len(self.kinds), len(waves.angles), len(waves.azimuths)
        matrices, errors, size_errors = np.zeros((*shape, 2, 2), complex), np.zeros(shape), np.zeros(shape)
        for kind, (symmetry, by_azimuth) in enumerate(zip(self._symmetries, self._solved, strict=True)):
            for column, azimuth in enumerate(waves.azimuths):
                solved = by_azimuth[symmetry.folded(azimuth)]
                is_mirrored = symmetry.is_mirrored(azimuth)
                matrices[kind, :, column] = _in_ludwig_components(solved.matrices[row], azimuth, is_mirrored)
                errors[kind, :, column], size_errors[kind, :, column] = solved.errors[row], solved.size_errors[row]
        if waves.azimuths[-1] - waves.azimuths[0] == 360:
            matrices[:, :, -1] = matrices[:, :, 0]  # a periodic spline wants them equal to the last bit
        return ElementTable(np.array(waves.angles), np.array(waves.azimuths), matrices, errors, size_errors)

    def most_diffracted(self, frequency: float) -> float:
        """The largest share of a wave's power that any kind sends into grating lobes."""
        row = self.design.frequencies.index(frequency)
        return max(float(solved.diffracted[row].max()) for own in self._solved for solved in own.values())

    def warnings(self, kind: int) -> list[str]:
        """Those of its solves, but for a missed tolerance, which the error bars show."""
        return [warning for solved in self._solved[kind].values() for warning in solved.warnings]

    def resonates(self, kind: int, low: float, high: float) -> bool:
        """Whether it has a deep and narrow resonance between these frequencies, at any wave of the table."""
        return any(
            low <= frequency <= high for solved in self._solved[kind].values() for frequency in solved.resonances
        )

    def typical(self, polarization: Polarization) -> Complexes:
        """[kind, frequency, angle, x or y]: the waves that leave, at the typical azimuth."""
        design = self.design
        requests = [design.table_request(kind, design.waves.typical_azimuth) for kind in self.kinds]
        return np.array([typical_waves(design, request.solution(), polarization) for request in requests])

    @cached_property
    def quantities(self) -> list[str]:
        """The errors of manufacture that apply to any kind."""
        return list(
            dict.fromkeys(name for solutions in self._tolerance_solutions for name in solutions if name != NOMINAL)
        )

    def sensitivities(self, frequency: float, polarization: Polarization) -> Complexes:
        """[quantity, kind]: the change in the logarithm of each kind's wave, for an error of one tolerance."""
        row = self.design.judged_frequencies.index(frequency)
        changes = np.zeros((len(self.quantities), len(self.kinds)), complex)
        for kind, solutions in enumerate(self._tolerance_solutions):
            waves = {name: typical_waves(self.design, own, polarization)[row, 0] for name, own in solutions.items()}
            for name in waves.keys() - {NOMINAL}:
                power = max(float(np.linalg.norm(waves[NOMINAL])), _WEAKEST_WAVE) ** 2
                ratio = 1 + np.vdot(waves[NOMINAL], waves[name] - waves[NOMINAL]) / power
                changes[self.quantities.index(name), kind] = np.log(ratio)
        return changes

    @cached_property
    def _tolerance_solutions(self) -> list[dict[str, Solution]]:
        return [
            {name: request.solution(kind.board) for name, request in self.design.tolerance_requests(kind).items()}
            for kind in self.kinds
        ]

    def _solves_of(self, kind: ElementKind) -> dict[float, _SolvedWaves]:
        """By their azimuths."""
        solved = {}
        for request in self.design.table_requests(kind):
            solution = request.solution(kind.board)
            self.versions = dict(solution.versions)
            solved[request.incidence.azimuth] = _kept_of(solution)
        return solved


def _kept_of(solution: Solution) -> _SolvedWaves:
    matrices = leaving_matrices(solution)
    errors = solution.levels[-1].error[..., :2].max(axis=-1)
    diffracted = np.maximum(solution.diffracted("TE"), solution.diffracted("TM"))
    size_errors = errors
    if solution.cell.ground:
        # All that is not absorbed is reflected, and the absorbed power is known far better than the phase.
        sizes = np.linalg.norm(matrices, axis=-2).min(axis=-1).clip(min=_WEAKEST_WAVE)
        of_power = solution.levels[-1].absorbed_error[..., :2].max(axis=-1) / (2 * sizes)
        size_errors = np.where(diffracted > 0, errors, np.minimum(errors, of_power))
    warnings = [warning for warning in solution.warnings if not warning.startswith(NOT_CONVERGED)]
    resonances = [own.frequency for own in solution.resonances if np.max(own.depth) > _LEAST_DEPTH]
    return _SolvedWaves(matrices, errors, size_errors, diffracted, warnings, resonances)
