"""Time stepping in Meep. This is the only module that imports it."""

import atexit
import importlib.util
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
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


@dataclass(frozen=True)
class Pulse:
    """A current on the plane of nodes ``plane``, with amplitudes ``profile`` over (x, y)."""

    component: int
    plane: int
    profile: np.ndarray
    start: float
    duration: float

    def __call__(self, time: float) -> float:
        # The slope of sin^8: smooth enough to leave the mesh's own high modes silent, and it leaves no charge.
        angle = math.pi * (time - self.start) / self.duration
        return math.sin(angle) ** 7 * math.cos(angle) if 0 < angle < math.pi else 0.0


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


def snapshots(grid: Grid, pulses: Sequence[Pulse], step: float, every: int) -> Iterator[np.ndarray]:
    """Step the fields without end, and yield E on all edges, [component, x, y, z], after each ``every`` steps.

    On unit cubes with ε = permittivity and μ = 1/reluctance, Meep's Maxwell equations are those of the graded mesh:

        ε ∂e/∂t = Cᴴ h - j        μ ∂h/∂t = -C e
    """
    mp = load_meep()
    shape, is_real = np.array(grid.shape), not np.angle(grid.phases).any()
    sim = _simulation(grid, step)
    origin, components = -(shape // 2), (mp.Ex, mp.Ey, mp.Ez)
    for pulse in pulses:
        first = origin + np.eye(3)[pulse.component] / 2
        source = mp.Source(
            mp.CustomSource(pulse.__call__, start_time=pulse.start, end_time=pulse.start + pulse.duration),
            components[pulse.component],
            center=mp.Vector3(*(first[:2] + shape[:2] / 2), first[2] + pulse.plane),
            size=mp.Vector3(*shape[:2], 0),
            amp_data=_samples(pulse.profile, grid.phases),
        )
        sim.sources.append(source)
    sim.add_sources()
    for component in components:
        sim.fields.require_component(component)

    # A transform at zero frequency that is sampled once a snapshot adds up the fields on Yee's own points. Along an
    # axis on whose nodes a component lies, Meep keeps the nodes 1 to n, the last standing for node 0.
    monitors = []
    for a, component in enumerate(components):
        low = origin + 1 - np.eye(3)[a] / 2
        volume = mp.Volume(center=mp.Vector3(*(low + (shape - 1) / 2)), size=mp.Vector3(*(shape - 1)))
        monitors.append(sim.add_dft_fields([component], [0.0], where=volume, yee_grid=True, decimation_factor=every))
        monitors[-1].swigobj_attr("where")  # Meep creates a monitor on its first use
    total: Any = 0
    silent_from = max(pulse.start + pulse.duration for pulse in pulses)
    while True:
        for _ in range(every):
            sim.fields.step()
        if sim.fields.time() > silent_from:
            sim.fields.remove_sources()
        sums = (_read(sim, monitor, grid.shape) for monitor in monitors)
        now = np.array([_from_node_zero(own.real if is_real else own, a, grid.phases) for a, own in enumerate(sums)])
        yield now - total
        total = now


def _read(sim: Any, monitor: Any, shape: tuple[int, ...]) -> np.ndarray:
    """``get_dft_array`` clears a 16 MB buffer on each call, so a monitor that is in one piece is copied as it is."""
    pieces = monitor.swigobj_attr("chunks")
    if pieces.next_in_dft is None and math.prod(shape) == pieces.N:
        return sim.get_dft_data(pieces).reshape(shape)
    return np.reshape(sim.get_dft_array(monitor, pieces.c, 0), shape)


def _from_node_zero(field: np.ndarray, component: int, phases: tuple[complex, complex]) -> np.ndarray:
    axes = [axis for axis in range(3) if axis != component]
    field = np.roll(field, 1, axes)
    for axis in set(axes) - {2}:
        np.moveaxis(field, axis, 0)[0] /= phases[axis]
    return field


def _samples(profile: np.ndarray, phases: tuple[complex, complex]) -> np.ndarray:
    """Meep interpolates between samples in the middles of equal boxes. Two lie round each point, so it is exact."""
    samples = profile.astype(complex)
    for axis, phase in enumerate(phases):
        doubled = np.repeat(samples, 2, axis)
        samples = np.roll(doubled, -1, axis)
        np.moveaxis(samples, axis, 0)[-1] *= phase
    return np.ascontiguousarray(samples[..., None])


def _simulation(grid: Grid, step: float) -> Any:
    mp = load_meep()
    options = {
        "cell_size": mp.Vector3(*grid.shape),
        "resolution": 1,
        "eps_averaging": False,
        "Courant": step,
        "k_point": mp.Vector3(*(np.angle(grid.phases) / (2 * np.pi) / grid.shape[:2])),
        "ensure_periodicity": False,
    }
    # The quick way: ε and μ come from a file, which has no place for conductivity.
    sim = mp.Simulation(default_material=mp.Medium(epsilon=2, mu=2), geometry=_lossy_rows(grid), **options)
    sim.init_sim()
    if not _load_materials(sim, grid):
        everything = mp.Medium(epsilon=2, mu=2, D_conductivity=1)
        sim = mp.Simulation(material_function=_material_function(grid), extra_materials=[everything], **options)
        sim.init_sim()
    return sim


def _lossy_rows(grid: Grid) -> list[Any]:
    """A thin block for each run of edges along y that decay at about the same rate."""
    mp, blocks = load_meep(), []
    origin = 1 - np.array(grid.shape) // 2
    for a, own in enumerate(grid.decay):
        rates = np.roll(own, -1, [axis for axis in range(3) if axis != a])
        first = origin - np.eye(3)[a] / 2
        for i, k in np.argwhere(rates.any(axis=1)).tolist():
            row = rates[i, :, k]
            starts = np.flatnonzero(~np.isclose(row, np.append(-1, row[:-1]), rtol=0.02, atol=0)).tolist()
            for start, stop in zip(starts, [*starts[1:], len(row)], strict=True):
                if row[start]:
                    medium = mp.Medium(epsilon=2, mu=2, D_conductivity=float(row[start]))
                    centre = mp.Vector3(*(first + [i, (start + stop - 1) / 2, k]))
                    blocks.append(mp.Block(mp.Vector3(0.4, stop - start - 0.6, 0.4), center=centre, material=medium))
    return blocks


def _load_materials(sim: Any, grid: Grid) -> bool:
    """Load the materials through Meep's structure file.

    False if there is no room for that file, or if the materials that are read back are not what was meant.
    """
    mp = load_meep()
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
    corner = sim.gv.little_corner()
    points = np.random.default_rng(0).integers(1, np.maximum(2, grid.shape), (8, 3))
    for n, component in enumerate((mp.Ex, mp.Ey, mp.Ez, mp.Hx, mp.Hy, mp.Hz)):
        offset = _half_steps(n % 3, magnetic=n >= 3)
        for point in points % grid.shape:
            where = mp.ivec(*(2 * point + offset + [corner.x(), corner.y(), corner.z()]).tolist())
            stored = sim.fields.get_chi1inv(component, n % 3, where).real
            if not math.isclose(stored, padded[(n, *point)], rel_tol=1e-5):
                return False
    return True


def _half_steps(component: int, magnetic: bool) -> list[int]:
    """Where a component lies in its cube: E half a step along its own axis, H half a step along the other two."""
    along, across = (0, 1) if magnetic else (1, 0)
    return [along if axis == component else across for axis in range(3)]


def _material_function(grid: Grid) -> Callable[[Any], Any]:
    """The slow way in. Each Yee point holds just one component."""
    value, rate = np.ones([2 * n for n in grid.shape]), np.zeros([2 * n for n in grid.shape])
    for a in range(3):
        edges, faces = (
            tuple(slice(first, None, 2) for first in _half_steps(a, magnetic)) for magnetic in (False, True)
        )
        value[edges], rate[edges] = 1 / np.maximum(grid.elastance[a], 1 / _METAL), grid.decay[a]
        value[faces] = 1 / np.maximum(grid.reluctance[a], 1 / _METAL)
    medium = load_meep().Medium()
    eps, mu, d = medium.epsilon_diag, medium.mu_diag, medium.D_conductivity_diag
    (ox, oy, oz), (nx, ny, nz) = (n - n % 2 for n in grid.shape), value.shape

    def material(p: Any) -> Any:
        at = (round(2 * p.x) + ox) % nx, (round(2 * p.y) + oy) % ny, (round(2 * p.z) + oz) % nz
        eps.x = eps.y = eps.z = mu.x = mu.y = mu.z = value.item(at)
        d.x = d.y = d.z = rate.item(at)
        return medium

    return material
