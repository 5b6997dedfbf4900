"""FDTD time stepping in Meep, by Yee's leapfrog scheme. This is the only module that imports Meep.

On unit cubes with ε = permittivity and μ = 1/reluctance, Meep's Maxwell equations are those of the graded mesh:

    ε ∂e/∂t = Cᴴ h - j        μ ∂h/∂t = -C e

Here e and h are line integrals along the edges of the mesh and of its dual, and C is the curl. The boundaries are
Bloch-periodic, and there is no absorber.
"""

import atexit
import importlib.util
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from solver.address_space import memory_limit
from solver.fields.grid import Grid
from solver.fields.scratch import scratch_file
from unitcells.errors import InputError

NO_MEEP = (
    "Meep is not installed in this Python environment. Get it with `conda install -c conda-forge pymeep`, or on "
    "Debian with `sudo apt install python3-meep` and a virtual environment made with --system-site-packages. "
    "The package called meep on PyPI is something else."
)

_METAL = 1e30
"""Meep's material function takes ε and μ, not their inverses, so this stands for infinity."""

_PLACEHOLDER = 2
"""The ε and μ that Meep is set up with, before the true ones are loaded. With 1, it would keep no arrays for them."""

_PULSE_POWER = 8
"""A pulse is the slope of this power of a sine. That is smooth enough to leave the mesh's own high modes silent, and it
leaves no charge behind."""

_SAME_DECAY = 0.02
"""Neighbouring edges whose rates of decay differ by less than this share are given one block, since many blocks are
slow to set up. The reduced model has the exact rates."""

_BLOCK_WIDTH = 0.4
"""In cubes. Yee points lie half a cube apart, so a block of this width round one row of them touches no other."""

_CHECKED_POINTS = 8
"""The materials are read back at so many random points. A file laid out in another way would differ at most of them."""

_READ_BACK_TOLERANCE = 1e-5
"""The relative difference that is allowed there. It leaves room for a build of Meep in single precision."""

_IN_PLACE = [(slice(None), slice(None))]
_ONE_NODE_ON = [(slice(None, -1), slice(1, None)), (-1, 0)]
"""Where the values along one axis come from and go to, as pairs of indices. The last node wraps round."""


@dataclass(frozen=True)
class Pulse:
    """A current on the plane of nodes ``plane``, with amplitudes ``profile`` over (x, y)."""

    component: int
    plane: int
    profile: np.ndarray
    start: float
    duration: float

    def __call__(self, time: float) -> float:
        angle = math.pi * (time - self.start) / self.duration
        return math.sin(angle) ** (_PULSE_POWER - 1) * math.cos(angle) if 0 < angle < math.pi else 0.0


@cache
def load_meep() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import meep

            for kind in (np.float32, np.float64):
                np.finfo(kind)  # numpy warns once that Debian's build flushes subnormal numbers
    except MemoryError:
        raise
    except ImportError as problem:
        if memory_limit() and importlib.util.find_spec("meep"):
            raise MemoryError(f"Meep cannot be loaded: {problem}") from problem
        raise InputError(f"{NO_MEEP} ({problem})") from problem
    except Exception as problem:  # such as a build for another numpy
        raise InputError(f"Meep cannot be used: importing it failed with {problem!r}") from problem
    if not hasattr(meep, "Simulation"):
        raise InputError(NO_MEEP)
    meep.verbosity(0)
    atexit.unregister(getattr(meep, "report_elapsed_time", print))
    return meep


@cache
def meep_version() -> str:
    """Empty if there is no Meep. Importing Meep takes a second, so its source is read instead where that tells."""
    found = importlib.util.find_spec("meep")
    if found is None or found.origin is None:
        return ""
    stated = re.search(rb"^__version__ = ['\"](.+)['\"]", Path(found.origin).read_bytes(), re.MULTILINE)
    return stated[1].decode() if stated else str(load_meep().__version__)


class Structure:
    """The materials of a ``grid`` in Meep, for a ``time_step``. They are loaded once, for all the simulations."""

    def __init__(self, grid: Grid, time_step: float) -> None:
        self.grid = grid
        self._time_step = time_step
        self._first: Any = None

    def simulation(self) -> Any:
        """A new one, with no fields and no sources."""
        if self._first is None:
            self._first = _simulation(self.grid, self._time_step)
            return self._first
        sim = load_meep().Simulation(**_options(self.grid, self._time_step))
        sim.structure, sim.gv = self._first.structure, self._first.gv
        sim.init_sim()
        return sim


def snapshots(structure: Structure, pulses: Sequence[Pulse], steps_per_snapshot: int) -> Iterator[np.ndarray]:
    """Step the fields without end, and yield E on all edges, [component, x, y, z], at regular intervals.

    Each array is valid until the next is asked for.
    """
    grid = structure.grid
    sim = structure.simulation()
    _add_sources(sim, grid, pulses)
    monitors = _add_monitors(sim, grid, steps_per_snapshot)
    _close_walls(sim, grid)
    silent_from = max(pulse.start + pulse.duration for pulse in pulses)
    # Fields are real at normal incidence.
    running_sum, previous_sum = np.zeros((2, 3, *grid.shape), complex if np.angle(grid.phases).any() else float)
    while True:
        for _ in range(steps_per_snapshot):
            sim.fields.step()
        if sim.fields.time() > silent_from:
            sim.fields.remove_sources()
        for component, monitor in enumerate(monitors):
            _copy_from_node_zero(_read(sim, monitor, grid.shape), running_sum[component], component, grid.phases)
        yield np.subtract(running_sum, previous_sum, out=previous_sum)
        running_sum, previous_sum = previous_sum, running_sum


def _close_walls(sim: Any, grid: Grid) -> None:
    """Nothing passes a wall of metal, so Meep need not copy the fields across it at every step."""
    mp = load_meep()
    for axis, direction in enumerate((mp.X, mp.Y, mp.Z)):
        if grid.is_closed(axis):
            for side in (mp.Low, mp.High):
                sim.fields.set_boundary(side, direction, mp.Metallic)


def _electric_components() -> tuple[Any, Any, Any]:
    mp = load_meep()
    return mp.Ex, mp.Ey, mp.Ez


def _add_sources(sim: Any, grid: Grid, pulses: Sequence[Pulse]) -> None:
    mp = load_meep()
    shape = np.array(grid.shape)
    origin = -(shape // 2)
    for pulse in pulses:
        first = origin + np.eye(3)[pulse.component] / 2
        source = mp.Source(
            mp.CustomSource(pulse.__call__, start_time=pulse.start, end_time=pulse.start + pulse.duration),
            _electric_components()[pulse.component],
            center=mp.Vector3(*(first[:2] + shape[:2] / 2), first[2] + pulse.plane),
            size=mp.Vector3(*shape[:2], 0),
            amp_data=_samples(pulse.profile, grid.phases),
        )
        sim.sources.append(source)
    sim.add_sources()
    for component in _electric_components():
        sim.fields.require_component(component)


def _add_monitors(sim: Any, grid: Grid, steps_per_snapshot: int) -> list[Any]:
    """A monitor for each component of E, which adds up its snapshots on Yee's own points.

    Each is a Fourier transform at zero frequency that is sampled once a snapshot. Along an axis on whose nodes the
    component lies, it keeps the nodes 1 to n.
    """
    mp = load_meep()
    shape = np.array(grid.shape)
    origin = -(shape // 2)
    monitors = []
    for axis, component in enumerate(_electric_components()):
        low = origin + 1 - np.eye(3)[axis] / 2
        volume = mp.Volume(center=mp.Vector3(*(low + (shape - 1) / 2)), size=mp.Vector3(*(shape - 1)))
        monitor = sim.add_dft_fields(
            [component], [0.0], where=volume, yee_grid=True, decimation_factor=steps_per_snapshot
        )
        monitor.swigobj_attr("where")  # Meep creates a monitor on its first use
        monitors.append(monitor)
    return monitors


def _read(sim: Any, monitor: Any, shape: tuple[int, ...]) -> np.ndarray:
    """``get_dft_array`` clears a 16 MB buffer on each call, so a monitor that has one chunk is copied as it is."""
    chunks = monitor.swigobj_attr("chunks")
    if chunks.next_in_dft is None and math.prod(shape) == chunks.N:
        return sim.get_dft_data(chunks).reshape(shape)
    return np.reshape(sim.get_dft_array(monitor, chunks.c, 0), shape)


def _copy_from_node_zero(
    monitored: np.ndarray, field: np.ndarray, component: int, phases: tuple[complex, complex]
) -> None:
    """From a monitor's nodes 1 to n, to the ``field`` on nodes 0 to n - 1. Node 0 is node n, less its Bloch phase."""
    is_real = np.isrealobj(field)
    values = monitored.real if is_real else monitored
    moves = [_IN_PLACE if axis == component else _ONE_NODE_ON for axis in range(3)]
    for (from_x, to_x), (from_y, to_y), (from_z, to_z) in product(*moves):
        field[to_x, to_y, to_z] = values[from_x, from_y, from_z]
    if not is_real and component != 0:
        field[0] /= phases[0]
    if not is_real and component != 1:
        field[:, 0] /= phases[1]


def _samples(profile: np.ndarray, phases: tuple[complex, complex]) -> np.ndarray:
    """Meep interpolates between samples in the middles of equal boxes. Two lie round each point, so it is exact."""
    samples = profile.astype(complex)
    for axis, phase in enumerate(phases):
        doubled = np.repeat(samples, 2, axis)
        samples = np.roll(doubled, -1, axis)
        np.moveaxis(samples, axis, 0)[-1] *= phase
    return np.ascontiguousarray(samples[..., None])


def _options(grid: Grid, time_step: float) -> dict[str, Any]:
    mp = load_meep()
    return {
        "cell_size": mp.Vector3(*grid.shape),
        "resolution": 1,
        "eps_averaging": False,
        "Courant": time_step,
        "k_point": mp.Vector3(*(np.angle(grid.phases) / (2 * np.pi) / grid.shape[:2])),
        "ensure_periodicity": False,
    }


def _simulation(grid: Grid, time_step: float) -> Any:
    mp = load_meep()
    options = _options(grid, time_step)
    # The quick way: ε and μ come from a file, which has no place for conductivity.
    sim = mp.Simulation(
        default_material=mp.Medium(epsilon=_PLACEHOLDER, mu=_PLACEHOLDER), geometry=_lossy_rows(grid), **options
    )
    sim.init_sim()
    if not _load_materials(sim, grid):
        everything = mp.Medium(epsilon=_PLACEHOLDER, mu=_PLACEHOLDER, D_conductivity=1)
        sim = mp.Simulation(material_function=_material_function(grid), extra_materials=[everything], **options)
        sim.init_sim()
    return sim


def _lossy_rows(grid: Grid) -> list[Any]:
    """A thin block for each run of edges along y that decay at about the same rate."""
    mp = load_meep()
    origin = 1 - np.array(grid.shape) // 2
    blocks = []
    for component, decay in enumerate(grid.decay):
        rates = np.roll(decay, -1, [axis for axis in range(3) if axis != component])
        first = origin - np.eye(3)[component] / 2
        for i, k in np.argwhere(rates.any(axis=1)).tolist():
            row = rates[i, :, k]
            is_like_previous = np.isclose(row, np.append(-1, row[:-1]), rtol=_SAME_DECAY, atol=0)
            starts = np.flatnonzero(~is_like_previous).tolist()
            for start, stop in zip(starts, [*starts[1:], len(row)], strict=True):
                if row[start]:
                    medium = mp.Medium(epsilon=_PLACEHOLDER, mu=_PLACEHOLDER, D_conductivity=float(row[start]))
                    centre = mp.Vector3(*(first + [i, (start + stop - 1) / 2, k]))
                    size = mp.Vector3(_BLOCK_WIDTH, stop - start - (1 - _BLOCK_WIDTH), _BLOCK_WIDTH)
                    blocks.append(mp.Block(size, center=centre, material=medium))
    return blocks


def _load_materials(sim: Any, grid: Grid) -> bool:
    """Load the materials through Meep's structure file.

    False if there is no room for that file, or if the materials that are read back are not what was meant.
    """
    padded = np.pad(np.concatenate([grid.elastance, grid.reluctance]), [(0, 0), (0, 1), (0, 1), (0, 1)], mode="wrap")
    with scratch_file(padded.nbytes) as path:
        if path is None:
            return False
        sim.structure.dump(path)
        with h5py.File(path, "r+") as file:
            if "chi1inv" not in file or file["chi1inv"].size != padded.size:
                return False
            file["chi1inv"][:] = padded.ravel()
        sim.structure.load(path)
    return _holds_materials(sim, grid, padded)


def _holds_materials(sim: Any, grid: Grid, expected: np.ndarray) -> bool:
    """Whether Meep has the ``expected`` inverses of ε and μ, [component of E or H, x, y, z], at a few points."""
    mp = load_meep()
    corner = sim.gv.little_corner()
    points = np.random.default_rng(0).integers(1, np.maximum(2, grid.shape), (_CHECKED_POINTS, 3))
    for n, component in enumerate((mp.Ex, mp.Ey, mp.Ez, mp.Hx, mp.Hy, mp.Hz)):
        offset = _half_steps(n % 3, magnetic=n >= 3)
        for point in points % grid.shape:
            where = mp.ivec(*(2 * point + offset + [corner.x(), corner.y(), corner.z()]).tolist())
            stored = sim.fields.get_chi1inv(component, n % 3, where).real
            if not math.isclose(stored, expected[(n, *point)], rel_tol=_READ_BACK_TOLERANCE):
                return False
    return True


def _half_steps(component: int, magnetic: bool) -> list[int]:
    """Where a component lies in its cube: E half a step along its own axis, H half a step along the other two."""
    along, across = (0, 1) if magnetic else (1, 0)
    return [along if axis == component else across for axis in range(3)]


def _material_function(grid: Grid) -> Callable[[Any], Any]:
    """The materials as a function of position, which is slow. Each Yee point holds just one component."""
    value = np.ones([2 * n for n in grid.shape])
    rate = np.zeros_like(value)
    for component in range(3):
        edges = tuple(slice(first, None, 2) for first in _half_steps(component, magnetic=False))
        faces = tuple(slice(first, None, 2) for first in _half_steps(component, magnetic=True))
        value[edges] = 1 / np.maximum(grid.elastance[component], 1 / _METAL)
        value[faces] = 1 / np.maximum(grid.reluctance[component], 1 / _METAL)
        rate[edges] = grid.decay[component]
    medium = load_meep().Medium()
    eps, mu, d = medium.epsilon_diag, medium.mu_diag, medium.D_conductivity_diag
    ox, oy, oz = (n - n % 2 for n in grid.shape)
    nx, ny, nz = value.shape

    def material(p: Any) -> Any:
        at = (round(2 * p.x) + ox) % nx, (round(2 * p.y) + oy) % ny, (round(2 * p.z) + oz) % nz
        eps.x = eps.y = eps.z = mu.x = mu.y = mu.z = value.item(at)
        d.x = d.y = d.z = rate.item(at)
        return medium

    return material
