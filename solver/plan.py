"""What a solve will do and what it will cost, worked out before anything is solved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Complexes, Floats
from solver.fields.loads import Loads, loads
from solver.floquet import MAX_ORDERS, Mode, Orders, direction, find_orders
from solver.materials.conductors import check_opaque, check_via
from solver.materials.gaps import Gap
from solver.materials.yee import Wall
from solver.mesh.lines import Counts, Mesh, make_mesh
from solver.settings import Settings
from unitcells.cell import Cell, Incidence, Polarization, wavenumber
from unitcells.errors import InputError
from unitcells.waves.polarization import LINEAR

MAX_CELLS = 4_000_000
MAX_UPDATES = 5e11
"""Limits on level 2, the least that a solve needs: mesh cells, and cell updates (some hours on one core)."""

_MAX_ENTRIES = 1e7
"""Of the S matrices of all the waves together."""

WINDOW = 0.06
"""Resonances are followed this far beyond the frequencies asked for, since the first mesh may misplace one by 3%."""

_WIDEST_FREQUENCY_STEP = 1.35
"""Frequencies that are further apart than this ratio are separate bands, and nothing between them is looked at."""

_UPDATES_PER_SECOND = 5.5e7

_BESIDE_STEPS = 20, 40, 6e6
"""The time, in cell updates, to project a cell of a snapshot, to assemble a cell, and to set up a run."""


@dataclass(frozen=True)
class Excitation:
    """One Meep run: the plane wave's components of E (0 for x, 1 for y) sent in together, the walls on mirror planes,
    and the modes that those allow."""

    components: tuple[int, ...]
    walls: tuple[Wall, Wall]
    modes: tuple[Mode, ...]


Needs = dict[tuple[float, Excitation], int]
"""For each run of a level, by its tilt and excitation, the number of snapshots that it takes."""


@dataclass(frozen=True)
class Cost:
    """Estimates of all the work, counted in cell updates, and of the bytes. A complex update counts double."""

    updates: float
    memory: float

    @property
    def seconds(self) -> float:
        return self.updates / _UPDATES_PER_SECOND


@dataclass(frozen=True)
class Plan:
    mesh: Mesh
    incidence: Incidence
    settings: Settings
    orders: Orders

    @property
    def wavenumbers(self) -> Floats:
        return wavenumber(np.array(self.incidence.frequencies))

    @property
    def centre(self) -> float:
        return math.sqrt(self.wavenumbers.min() * self.wavenumbers.max())

    @property
    def tilts(self) -> Floats:
        """The lateral wavenumber for each frequency and angle."""
        return (self.wavenumbers[:, None] * np.sin(np.radians(self.incidence.angles))).round(12)

    @cached_property
    def waves(self) -> tuple[Floats, Floats]:
        """The wavenumber and the angle of every wave that is asked for, with the angle changing fastest."""
        k, angles = np.meshgrid(self.wavenumbers, self.incidence.angles, indexing="ij")
        return k.ravel(), angles.ravel()

    @property
    def first_tilts(self) -> list[float]:
        """Those to run first. Normal incidence is the cheapest; with its conjugate, a steep run gives two."""
        if len(signed := np.unique(self.tilts)) == 1:
            return signed.tolist()
        wanted = np.unique(np.abs(signed))
        if len(wanted) <= 2:
            return wanted.tolist()
        aim = max(0.93 * wanted[-1], (wanted[0] + wanted[-1]) / 2)
        return [0.0, float(wanted[np.abs(wanted - aim).argmin()])]

    @property
    def is_pooled(self) -> bool:
        """Whether any wave is oblique. The fields of a few runs are then pooled, to serve every tilt."""
        return bool(self.tilts.any())

    @cached_property
    def windows(self) -> list[tuple[float, float]]:
        """The ranges of wavenumber in which resonances are looked for: round and between those asked for."""
        logarithms = spans(np.log(self.wavenumbers), math.log(_WIDEST_FREQUENCY_STEP))
        return [(math.exp(low) / (1 + WINDOW), math.exp(high) * (1 + WINDOW)) for low, high in logarithms]

    @property
    def allowed(self) -> Floats:
        """The error that is aimed for, [angle, 1]."""
        return self.settings.tolerance / np.cos(np.radians(self.incidence.angles))[:, None]

    @property
    def along(self) -> Floats:
        return direction(self.incidence.azimuth)

    @property
    def sides(self) -> int:
        return 1 if self.mesh.cell.ground else 2

    @property
    def polarizations(self) -> tuple[Polarization, ...]:
        """Those asked for if a mirror keeps them apart; otherwise both."""
        on_axis = not direction(self.incidence.azimuth).all()
        apart = on_axis and self._mirrors(np.abs(self.tilts).max())
        asked = set(self.incidence.polarizations)
        return tuple(p for p in LINEAR if p in asked or asked - set(LINEAR) or not apart)

    @property
    def basis(self) -> Floats:
        """The direction of tangential E, [x or y, polarization]."""
        x, y = direction(self.incidence.azimuth)
        return np.array([(-y, x) if p == "TE" else (x, y) for p in self.polarizations]).T

    @property
    def components(self) -> tuple[int, ...]:
        return tuple(a for a in (0, 1) if self.basis[a].any())

    @property
    def interval(self) -> float:
        """The time between snapshots, in mm/c: short against both a period of the wave and a crossing of the cell."""
        return min(0.46 / self.wavenumbers.max(), max(self._patterned, default=math.inf) / 4)

    @property
    def order(self) -> float:
        """Of convergence. With edges corrected it is 2, but corners hold it between 1.6 (flat) and 1.9 (thick)."""
        return 2.0 if any(axis.uniform for axis in self.mesh.lateral) else 1.75

    def excitations(self, tilt: float) -> list[Excitation]:
        mirrors = self._mirrors(tilt)
        modes = [Mode(m, n, a) for m, n in self.orders.indices for a in (0, 1)]
        if not mirrors:
            return [Excitation(self.components, (None, None), tuple(modes))]

        def wall(axis: int, component: int) -> Wall:
            if axis not in mirrors or self.mesh.lateral[axis].uniform:
                return None
            return "electric" if axis == component else "magnetic"

        def alike(sent: int) -> tuple[Mode, ...]:
            """The modes that each mirror treats as it does the plane wave."""
            return tuple(m for m in modes if all((m[a] < 0) == ((m.component == a) != (sent == a)) for a in mirrors))

        return [Excitation((a,), (wall(0, a), wall(1, a)), alike(a)) for a in self.components]

    @cached_property
    def families(self) -> list[Excitation]:
        """The excitations that stay apart at every tilt."""
        return self.excitations(np.abs(self.tilts).max())

    def family_of(self, excitation: Excitation) -> Excitation:
        return next(family for family in self.families if excitation.components[0] in family.components)

    @property
    def modes(self) -> list[Mode]:
        """Those of each side's ports."""
        return [mode for family in self.families for mode in family.modes]

    def loads(
        self,
        gaps: Sequence[Gap],
        excitation: Excitation,
        k: Floats,
        tilts: Floats | float,
        parts: Complexes | None = None,
    ) -> Loads:
        """The lumped ``parts`` have the admittances of their circuits, unless others are given."""
        if parts is None:
            parts = np.reshape([part.circuit.admittance(k) for part in self.mesh.cell.parts], (-1, len(k))).T
        return loads(gaps, k, np.broadcast_to(tilts, len(k)), self.orders, excitation.modes, parts)

    def embedded(self, block: Complexes, excitation: Excitation) -> Complexes:
        """S [..., port, port] among the ports of one excitation, as part of that among all."""
        modes = self.modes
        own = np.array(
            [side * len(modes) + modes.index(mode) for side in range(self.sides) for mode in excitation.modes]
        )
        whole = np.zeros((*block.shape[:-2], *[self.sides * len(modes)] * 2), complex)
        whole[..., own[:, None], own] = block
        return whole

    def needs(self, level: int) -> Needs:
        """A guess, for want of a coarser mesh's runs. Each pulse stirs more fields in a cell that is larger."""
        cell, tilts = self.mesh.cell, self.first_tilts
        if level == 1 and len(np.unique(np.abs(self.tilts))) > 2:
            tilts.append(tilts[-1] / 2)  # stands for the run that checks the others
        size = self.wavenumbers.max() * cell.index * max(self._patterned, default=0) / (2 * math.pi)
        pulses, simulations = 2 * len(self.mesh.depth.blocks), 2 if cell.parts else 1
        return {
            (tilt, run): simulations * round((16 + 6 * pulses * len(run.modes) * min(size, 1.2)) * (1.3 if tilt else 1))
            for tilt in tilts
            for run in self.excitations(tilt)
        }

    def cost(self, level: int, needs: Needs | None = None) -> Cost:
        every = self.interval * math.hypot(*(1 / _stiffest(points) for points in self.mesh.points(level))) / 1.1
        projecting, assembling, setting_up = _BESIDE_STEPS
        whole = math.prod(self.mesh.shape(level))
        updates, memory = assembling * whole + 2 * setting_up, 0.0
        for (tilt, run), snapshots in (needs or self.needs(level)).items():
            words = whole // 2 ** sum(map(bool, run.walls)) * (2 if tilt else 1)
            updates += setting_up + words * snapshots * (every + projecting)
            memory = max(memory, words * (24 * snapshots + 1200))
        return Cost(updates, 2e8 + max(memory + 150 * whole, 550 * whole))

    def next_level(self, done: list[int], accurate: bool, needs: Needs | None = None) -> int | None:
        """The level to run after those ``done``, or None to stop."""
        ladder = self.settings.levels + (() if accurate else self.settings.extra_levels)
        wanted = next((level for level in ladder if not done or level > done[-1]), None)
        if wanted is None or len(done) < 2:
            return wanted
        for level in range(wanted, done[-1], -1):
            cost = self.cost(level, needs)
            if cost.updates <= self.settings.budget and cost.memory <= self.settings.memory:
                return level
        return None

    def expected(self, further: bool = False) -> tuple[list[int], Cost]:
        """The levels that run if no extra one is needed, or with ``further`` if one is, and their cost together."""
        levels: list[int] = []
        while level := self.next_level(levels, accurate=True):
            levels.append(level)
        if further and (level := self.next_level(levels, accurate=False)):
            levels.append(level)
        costs = [self.cost(level) for level in levels]
        return levels, Cost(sum(cost.updates for cost in costs), costs[-1].memory)

    @property
    def _patterned(self) -> list[float]:
        """The periods along which the metal varies."""
        periods = zip(self.mesh.cell.pitch, self.mesh.lateral, strict=True)
        return [length for length, axis in periods if not axis.uniform]

    def _mirrors(self, tilt: float) -> list[int]:
        """The axes whose mirror survives a wave with this tilt."""
        along = tilt * direction(self.incidence.azimuth)
        return [a for a, axis in enumerate(self.mesh.lateral) if (axis.mirrored or axis.uniform) and not along[a]]


def spans(values: Floats, widest_step: float) -> list[tuple[float, float]]:
    """The ends of each run of ``values`` in which no step is wider than this."""
    ordered = np.unique(values)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > widest_step) + 1)
    return [(float(run[0]), float(run[-1])) for run in runs]


def _stiffest(points: Floats) -> float:
    """The size of uniform cells that would set the same time step. One thin cell among thick ones matters less."""
    sizes = np.diff(points[::2], axis=0)
    beside = np.minimum(np.roll(sizes, 1, axis=0), np.roll(sizes, -1, axis=0))
    return float(np.sqrt(sizes * (sizes + beside) / 2).min())


def _plan_with_room(cell: Cell, incidence: Incidence, settings: Settings, like: Counts | None) -> Plan:
    """With as many guided orders as leave room for the S matrices of all the waves."""
    highest, room = wavenumber(max(incidence.frequencies)), MAX_ORDERS
    while True:
        orders = find_orders(cell, incidence, room)
        plan = Plan(make_mesh(cell, highest, orders.decay, settings, like), incidence, settings, orders)
        most = int(_MAX_ENTRIES / (plan.sides * len(plan.modes)) ** 2)
        if plan.tilts.size <= most:
            return plan
        if not orders.guided:
            raise InputError(
                f"frequencies and angles: got {plan.tilts.size} pairs, wanted at most {most} "
                f"with {len(orders.indices)} Floquet orders"
            )
        room = len(orders.indices) - 1


def make_plan(cell: Cell, incidence: Incidence, settings: Settings, like: Counts | None = None) -> Plan:
    """Mesh the cell and refuse what cannot be solved."""
    if cell.ground and incidence.side == "back":
        raise InputError("side: got 'back', but the stack ends in a ground plane; wanted 'front'")
    plan = _plan_with_room(cell, incidence, settings, like)
    for via in cell.vias:
        check_via(via, plan.wavenumbers.min())
    for (_, sheet), features in zip(cell.sheets, plan.mesh.features, strict=True):
        check_opaque(sheet, plan.wavenumbers.min(), features.trace)
    level = max(settings.levels[:2])
    cells = math.prod(plan.mesh.shape(level))
    if cells > MAX_CELLS or plan.cost(level).updates > MAX_UPDATES:
        need = f"{cells:.2g} cells" if cells > MAX_CELLS else f"{plan.cost(level).updates:.2g} cell updates"
        finest = min(np.diff(points[::2], axis=0).min() for points in plan.mesh.points(1))
        raise InputError(
            f"stack: the mesh would need {need}; the limits are {MAX_CELLS:.0e} cells and {MAX_UPDATES:.0e} updates. "
            f"Its smallest cell is {finest:.2g} mm. Look for a sliver or a very thin layer, and check that lengths "
            "are in mm and frequencies in GHz."
        )
    if settings.is_capped and (memory := plan.cost(level).memory) > settings.memory:
        raise InputError(
            f"memory: got {settings.memory / 1e9:g} GB, but this cell needs at least about {memory / 1e9:.2g} GB"
        )
    return plan
