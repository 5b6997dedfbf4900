"""What a solve will do and what it will cost, worked out before anything is solved.

A *wave* is one incident plane wave, with a frequency and an angle θ. Its wavenumber is k, in rad/mm, and its transverse
wavenumber is k_t = k sin θ. A *run* steps the fields under Bloch boundaries with one k_t, its Bloch wavenumber.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from solver.arrays import Complexes, Floats
from solver.cost import Cost, RunKey, RunLengths, guess_length, level_cost
from solver.excitations import Excitation, find_excitations, shared_mirrors
from solver.fields.terminations import Terminations, terminations
from solver.floquet import MAX_ORDERS, Mode, Orders, find_orders, renormalise
from solver.materials.conductors import check_opaque, check_via
from solver.materials.gaps import Gap
from solver.mesh.lines import Counts, Mesh, make_mesh
from solver.run_waves import nearest_bloch_wavenumbers, training_frequencies
from solver.settings import GIGABYTE, Settings
from unitcells.cell import Cell, Incidence, Polarization, wavenumber
from unitcells.errors import InputError
from unitcells.waves.polarization import LINEAR

MAX_CELLS = 4_000_000
"""The most cells on level 2, the least that a solve needs. So many take over 2 GB."""

MAX_UPDATES = 5e11
"""The most cell updates on level 2. So many take some hours on one core."""

_MAX_ENTRIES = 1e7
"""The most entries in the S matrices of all the waves together. That is 160 MB, and a solve keeps several such sets."""

BAND_MARGIN = 0.06
"""Resonances are followed this far beyond the frequencies asked for, since the first mesh may misplace one by 3%."""

_WIDEST_FREQUENCY_STEP = 1.35
"""Frequencies that are further apart than this ratio are separate bands, and nothing between them is scanned."""

_K_T_DECIMALS = 12
"""k_t is rounded to so many decimals, so that waves whose k_t differ only by rounding error can share a run."""

_HIGHER_ORDER_WEIGHT = 0.05
"""The weight of an error in S between two higher orders. It moves a guided-mode resonance by about this share of it."""

_INITIAL_RUNS = 2
"""One at normal incidence, and a steep one."""

_STEEP_RUN_SHARE = 0.93
"""The first oblique run lies near this share of the largest k_t. A little inside the range it serves the waves on both
sides of it, as the outermost Chebyshev node does."""

_PHASE_PER_SNAPSHOT = 0.46
"""In radians at the highest frequency: about 14 snapshots a period. Closer snapshots would be more alike, and each
would add less to the basis; wider ones take more time steps."""

_SNAPSHOTS_PER_CROSSING = 4
"""At least so many are taken while light crosses the cell, so that a cell far below resonance has a short run too."""

_SMOOTH_ORDER = 2.0
"""The order of convergence of Yee's scheme, which holds at metal edges too since those are corrected."""

_CORNER_ORDER = 1.75
"""Corners of the metal lower the order to between 1.6, for flat metal, and 1.9, for thick. This is the middle."""


@dataclass(frozen=True)
class Plan:
    mesh: Mesh
    incidence: Incidence
    settings: Settings
    orders: Orders

    light_cone: ClassVar[float] = 0.7
    """Where the wavenumber is less than this share of a run's k_t, no wave that is asked for depends on the run."""

    # The waves that are asked for.

    @cached_property
    def wavenumbers(self) -> Floats:
        """k, for each frequency."""
        return wavenumber(np.array(self.incidence.frequencies))

    @property
    def centre(self) -> float:
        """The wavenumber at the geometric centre of the band."""
        return math.sqrt(self.wavenumbers.min() * self.wavenumbers.max())

    @property
    def along(self) -> Floats:
        """The unit vector along the plane of incidence."""
        return self.orders.along

    @cached_property
    def k_t(self) -> Floats:
        """The transverse wavenumber, [frequency, angle]."""
        return (self.wavenumbers[:, None] * np.sin(np.radians(self.incidence.angles))).round(_K_T_DECIMALS)

    @property
    def is_oblique(self) -> bool:
        """Whether any wave is. A parametric reduced model then serves every k_t."""
        return bool(self.k_t.any())

    @cached_property
    def waves(self) -> tuple[Floats, Floats]:
        """The wavenumber and the angle of every wave, with the angle changing fastest."""
        k, angles = np.meshgrid(self.wavenumbers, self.incidence.angles, indexing="ij")
        return k.ravel(), angles.ravel()

    @property
    def cosines(self) -> Floats:
        """cos θ, for each wave."""
        return np.cos(np.radians(self.waves[1]))

    def on_grid(self, by_wave: np.ndarray) -> np.ndarray:
        """From [wave, ...] to [frequency, angle, ...]."""
        return by_wave.reshape(*self.k_t.shape, *by_wave.shape[1:])

    @cached_property
    def scanned_bands(self) -> list[tuple[float, float]]:
        """The ranges of wavenumber in which resonances are looked for: round and between those asked for."""
        logarithms = spans(np.log(self.wavenumbers), math.log(_WIDEST_FREQUENCY_STEP))
        return [(math.exp(low) / (1 + BAND_MARGIN), math.exp(high) * (1 + BAND_MARGIN)) for low, high in logarithms]

    @property
    def tolerances(self) -> Floats:
        """The tolerance on the error, [angle, 1]."""
        return self.settings.tolerance / np.cos(np.radians(self.incidence.angles))[:, None]

    def error_ratio(self, error: Floats) -> float:
        """The largest ratio of an ``error`` [frequency, angle, incoming port] to its tolerance."""
        return float((error / self.tolerances).max())

    # The ports.

    @property
    def sides(self) -> int:
        """The number of faces of the board that have ports."""
        return 1 if self.mesh.cell.ground else 2

    @cached_property
    def polarizations(self) -> tuple[Polarization, ...]:
        """The linear ones that are solved: those asked for if a mirror keeps TE and TM apart, and otherwise both."""
        asked = set(self.incidence.polarizations)
        is_on_axis = not self.along.all()
        has_mirror = bool(shared_mirrors(self.mesh, self.orders, np.abs(self.k_t).max()))
        if is_on_axis and has_mirror and asked <= set(LINEAR):
            return tuple(polarization for polarization in LINEAR if polarization in asked)
        return tuple(LINEAR)

    @property
    def field_directions(self) -> Floats:
        """The direction of tangential E, [x or y, polarization]."""
        x, y = self.along
        return np.array([(-y, x) if polarization == "TE" else (x, y) for polarization in self.polarizations]).T

    @cached_property
    def modes(self) -> list[Mode]:
        """The modes of the ports on each side."""
        return [mode for symmetry_class in self.symmetry_classes for mode in symmetry_class.modes]

    @property
    def port_weights(self) -> Floats:
        """For each incoming port, how much an error of S in the reference impedance counts in the result."""
        return np.where(np.tile([mode.is_specular for mode in self.modes], self.sides), 1, _HIGHER_ORDER_WEIGHT)

    def terminations(
        self,
        gaps: Sequence[Gap],
        excitation: Excitation,
        k: Floats,
        k_t: Floats | float,
        lumped: Complexes | None = None,
    ) -> Terminations:
        """Lumped parts have the admittances of their circuits, unless ``lumped`` [wave, part] gives others."""
        if lumped is None:
            lumped = np.reshape([part.circuit.admittance(k) for part in self.mesh.cell.parts], (-1, len(k))).T
        return terminations(gaps, k, np.broadcast_to(k_t, len(k)), self.orders, excitation.modes, lumped)

    def embedded(self, block: Complexes, excitation: Excitation) -> Complexes:
        """S [..., port, port] among the ports of one excitation, as a block of S among all ports."""
        modes = self.modes
        ports = np.array(
            [side * len(modes) + modes.index(mode) for side in range(self.sides) for mode in excitation.modes]
        )
        size = self.sides * len(modes)
        whole = np.zeros((*block.shape[:-2], size, size), complex)
        whole[..., ports[:, None], ports] = block
        return whole

    def renormalised(self, scattering: Complexes, waves: tuple[Floats, Floats] | None = None) -> Complexes:
        """From S in the reference impedance to S of the plane waves in air, [wave, outgoing wave, incoming port].

        The outgoing waves are the specular ones, in the order of the incoming ports, and then those of the higher
        orders. ``waves`` holds the wavenumbers and the angles, by default those that are asked for.
        """
        k, angles = waves or self.waves
        solved = [LINEAR.index(polarization) for polarization in self.polarizations]
        by_order = renormalise(scattering, self.orders, self.modes, k, angles)[..., solved]
        specular = by_order[:, :, 0][:, :, solved]
        higher = by_order[:, :, 1:]
        shape = len(k), -1, self.sides * len(solved)
        return np.concatenate([part.reshape(shape) for part in (specular, higher) if part.size], axis=1)

    # The runs.

    @cached_property
    def for_runs(self) -> "Plan":
        """The plan with the waves that its runs are trained on: evenly spaced in each band, at the extreme angles."""
        frequencies = training_frequencies(self.incidence.frequencies)
        angles = sorted({min(self.incidence.angles), max(self.incidence.angles)})
        return replace(self, incidence=replace(self.incidence, frequencies=frequencies, angles=tuple(angles)))

    @cached_property
    def nearest_bloch_wavenumbers(self) -> Floats:
        """For each wave, the nearest Bloch wavenumber at which a run may be made."""
        return nearest_bloch_wavenumbers(self.k_t)

    @property
    def samples_greedily(self) -> bool:
        """Whether the first level adds to its initial runs. It must if a higher order may resonate between them."""
        return self.settings.min_runs > _INITIAL_RUNS or len(self.orders.indices) > 1

    @property
    def initial_bloch_wavenumbers(self) -> list[float]:
        """Those to run first. Normal incidence is the cheapest, and a steep run serves both signs of its k_t."""
        signed = np.unique(self.k_t)
        if len(signed) == 1:
            return signed.tolist()
        sizes = np.unique(self.nearest_bloch_wavenumbers)
        if len(sizes) <= _INITIAL_RUNS:
            return sizes.tolist()
        target = max(_STEEP_RUN_SHARE * sizes[-1], (sizes[0] + sizes[-1]) / 2)
        return [0.0, float(sizes[np.abs(sizes - target).argmin()])]

    def excitations(self, k_t: float) -> list[Excitation]:
        """Those that are stepped apart in a run with this Bloch wavenumber."""
        components = tuple(axis for axis in (0, 1) if self.field_directions[axis].any())
        return find_excitations(self.mesh, self.orders, components, k_t)

    def run_keys(self, bloch_wavenumbers: Sequence[float]) -> list[RunKey]:
        """Every excitation of these runs."""
        return [RunKey(k_t, excitation) for k_t in bloch_wavenumbers for excitation in self.excitations(k_t)]

    @cached_property
    def symmetry_classes(self) -> list[Excitation]:
        """The excitations that stay apart at every k_t. Each has a reduced model of its own."""
        return self.excitations(np.abs(self.k_t).max())

    def symmetry_class_of(self, excitation: Excitation) -> Excitation:
        return next(own for own in self.symmetry_classes if excitation.components[0] in own.components)

    @cached_property
    def snapshot_interval(self) -> float:
        """The time between snapshots, in mm/c: short against both a period of the wave and a crossing of the cell."""
        crossing = max(self._patterned_periods, default=math.inf)
        return min(_PHASE_PER_SNAPSHOT / self.wavenumbers.max(), crossing / _SNAPSHOTS_PER_CROSSING)

    # The mesh levels.

    @property
    def convergence_order(self) -> float:
        """The error falls as the cell size to this power. Metal that is uniform along an axis has no corners."""
        return _SMOOTH_ORDER if any(axis.uniform for axis in self.mesh.lateral) else _CORNER_ORDER

    def cost(self, level: int, run_lengths: RunLengths | None = None) -> Cost:
        """The cost of a level with the runs that a coarser one made, or else with a guess at them."""
        return level_cost(self.mesh, level, self.snapshot_interval, run_lengths or self._guessed_runs(level))

    def next_level(self, done: list[int], is_accurate: bool, run_lengths: RunLengths | None = None) -> int | None:
        """The level to run after those ``done``, or None to stop. After two, it is lowered to what can be afforded."""
        ladder = self.settings.levels + (() if is_accurate else self.settings.extra_levels)
        wanted = next((level for level in ladder if not done or level > done[-1]), None)
        if wanted is None or len(done) < 2:
            return wanted
        for level in range(wanted, done[-1], -1):
            cost = self.cost(level, run_lengths)
            if cost.updates <= self.settings.budget and cost.memory <= self.settings.memory:
                return level
        return None

    def expected(self, further: bool = False) -> tuple[list[int], Cost]:
        """The levels that run if no extra one is needed, or with ``further`` if one is, and their cost together."""
        levels: list[int] = []
        while level := self.next_level(levels, is_accurate=True):
            levels.append(level)
        if further and (level := self.next_level(levels, is_accurate=False)):
            levels.append(level)
        costs = [self.cost(level) for level in levels]
        return levels, Cost(sum(cost.updates for cost in costs), costs[-1].memory)

    def _guessed_runs(self, level: int) -> RunLengths:
        bloch_wavenumbers = self.initial_bloch_wavenumbers
        has_others = len(np.unique(self.nearest_bloch_wavenumbers)) > len(bloch_wavenumbers)
        if level == 1 and has_others and self.samples_greedily:
            bloch_wavenumbers.append(bloch_wavenumbers[-1] / 2)  # for the run that checks the initial ones
        period = max(self._patterned_periods, default=0)
        wavelengths = self.wavenumbers.max() * self.mesh.cell.index * period / (2 * math.pi)
        return {run: guess_length(self.mesh, run, wavelengths) for run in self.run_keys(bloch_wavenumbers)}

    @property
    def _patterned_periods(self) -> list[float]:
        """The periods along which the metal varies."""
        periods = zip(self.mesh.cell.pitch, self.mesh.lateral, strict=True)
        return [length for length, axis in periods if not axis.uniform]


def spans(values: Floats, widest_step: float) -> list[tuple[float, float]]:
    """The ends of each group of ``values`` in which no step is wider than ``widest_step``."""
    ordered = np.unique(values)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > widest_step) + 1)
    return [(float(group[0]), float(group[-1])) for group in groups]


def make_plan(cell: Cell, incidence: Incidence, settings: Settings, like: Counts | None = None) -> Plan:
    """Mesh the cell, and raise InputError for what cannot be solved."""
    if cell.ground and incidence.side == "back":
        raise InputError("side: got 'back', but the stack ends in a ground plane; wanted 'front'")
    cell.check_band(incidence.frequencies)
    cell = cell.described_at(math.sqrt(min(incidence.frequencies) * max(incidence.frequencies)))
    plan = _plan_with_room(cell, incidence, settings, like)
    for via in cell.vias:
        check_via(via, plan.wavenumbers.min())
    for (_, sheet), features in zip(cell.sheets, plan.mesh.features, strict=True):
        check_opaque(sheet, plan.wavenumbers.min(), features.trace)
    check_size(plan)
    return plan


def _plan_with_room(cell: Cell, incidence: Incidence, settings: Settings, like: Counts | None) -> Plan:
    """The plan with as many guided orders as leave room for the S matrices of all the waves."""
    highest = wavenumber(max(incidence.frequencies))
    room = MAX_ORDERS
    while True:
        orders = find_orders(cell, incidence, room)
        plan = Plan(make_mesh(cell, highest, orders.decay, settings, like), incidence, settings, orders)
        most_waves = int(_MAX_ENTRIES / (plan.sides * len(plan.modes)) ** 2)
        if plan.k_t.size <= most_waves:
            return plan
        if not orders.guided:
            raise InputError(
                f"frequencies and angles: got {plan.k_t.size} pairs, wanted at most {most_waves} "
                f"with {len(orders.indices)} Floquet orders"
            )
        room = len(orders.indices) - 1


def check_size(plan: Plan) -> None:
    """The first two levels are run whatever they cost, so they must be within the limits."""
    settings = plan.settings
    level = max(settings.levels[:2])
    cells = math.prod(plan.mesh.shape(level))
    if cells > MAX_CELLS:
        raise _too_large(plan.mesh, f"{cells:.2g} cells")
    cost = plan.cost(level)
    if cost.updates > MAX_UPDATES:
        raise _too_large(plan.mesh, f"{cost.updates:.2g} cell updates")
    if settings.is_capped and cost.memory > settings.memory:
        raise InputError(
            f"memory: got {settings.memory / GIGABYTE:g} GB, but this cell needs at least about "
            f"{cost.memory / GIGABYTE:.2g} GB"
        )


def _too_large(mesh: Mesh, size: str) -> InputError:
    finest = min(np.diff(points[::2], axis=0).min() for points in mesh.points(1))
    return InputError(
        f"stack: the mesh would need {size}; the limits are {MAX_CELLS:.0e} cells and {MAX_UPDATES:.0e} updates. "
        f"Its smallest cell is {finest:.2g} mm. Look for a sliver or a very thin layer, and check that lengths "
        "are in mm and frequencies in GHz."
    )
