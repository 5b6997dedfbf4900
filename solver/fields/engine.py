"""Time stepping in Meep. This is the only module that imports it."""

import atexit
import importlib.util
import math
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from solver.arrays import Floats
from solver.materials.yee import Yee
from unitcells.errors import InputError

NO_MEEP = (
    "Meep is not installed in this Python environment. Get it with `conda install -c conda-forge pymeep`, or on "
    "Debian with `sudo apt install python3-meep` and a virtual environment made with --system-site-packages. "
    "The package called meep on PyPI is something else."
)

_METAL = 1e30
_STRONG_LOSS = 0.04
"""Loss tangent above which loss shapes the fields enough to be time-stepped too."""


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
    except ImportError as problem:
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


def stable_step(curl: sparse.csr_matrix, reluctance: Floats) -> float:
    """The time step, in mm/c, from a Lanczos estimate of the mesh's highest frequency.

    Leapfrog steps are stable while Δt < 2/√λ, where λ is the largest eigenvalue of Cᴴ reluctance C (Courant's
    condition). ``curl``, C, acts on fields scaled by the root of the permittivity.
    """
    # Starting where the cells are smallest finds the top of the spectrum in few steps.
    stiffness = abs(curl).power(2).T @ reluctance
    vector = np.random.default_rng(0).normal(size=len(stiffness)) * (stiffness / stiffness.max()) ** 2
    vector, previous, diagonal, off = vector / np.linalg.norm(vector), np.zeros_like(vector), [], [0.0]
    for _ in range(24):
        image = (curl.T @ (reluctance * (curl @ vector)).conj()).conj()
        diagonal.append(np.vdot(vector, image).real)
        image = image - diagonal[-1] * vector - off[-1] * previous
        off.append(float(np.linalg.norm(image)))
        if off[-1] < 1e-9 * diagonal[-1]:
            break
        vector, previous = image / off[-1], vector
    return 0.98 * 2 / math.sqrt(eigvalsh_tridiagonal(diagonal, off[1:-1]).max())


def snapshots(
    yee: Yee, phases: tuple[complex, complex], pulses: Sequence[Pulse], step: float, every: int, wavenumber: float
) -> Iterator[np.ndarray]:
    """Step the fields without end, and yield E on all edges after each ``every`` steps.

    On unit cubes with ε = permittivity and μ = 1/reluctance, Meep's Maxwell equations are those of the graded mesh:

        ε ∂e/∂t = Cᴴ h - j        μ ∂h/∂t = -C e
    """
    mp = load_meep()
    shape, bloch = np.array(yee.shape), np.angle(phases) / (2 * np.pi)
    sim = _simulation(yee, step, wavenumber, mp.Vector3(*(bloch / shape[:2])))
    corner = sim.gv.little_corner()
    origin = np.array([corner.x(), corner.y(), corner.z()]) / 2
    components = (mp.Ex, mp.Ey, mp.Ez)
    waveforms = [mp.CustomSource(p.__call__, start_time=p.start, end_time=p.start + p.duration) for p in pulses]
    for pulse, waveform in zip(pulses, waveforms, strict=True):
        first = origin + np.eye(3)[pulse.component] / 2
        source = mp.Source(
            waveform,
            components[pulse.component],
            center=mp.Vector3(*(origin[:2] + shape[:2] / 2), origin[2] + pulse.plane),
            size=mp.Vector3(*shape[:2], 0),
            amp_func=_amplitude(pulse.profile, phases, origin + shape / 2 - first),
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
    while True:
        for _ in range(every):
            sim.fields.step()
        now = np.array([_from_node_zero(_read(sim, m, yee.shape), a, phases) for a, m in enumerate(monitors)]).ravel()
        yield now - total if bloch.any() else (now - total).real
        total = now


def _read(sim: Any, monitor: Any, shape: tuple[int, ...]) -> np.ndarray:
    """``get_dft_array`` clears a 16 MB buffer on each call, so a monitor that is in one piece is copied as it is."""
    pieces = monitor.swigobj_attr("chunks")
    if pieces.next_in_dft is None and math.prod(shape) == pieces.N:
        return sim.get_dft_data(pieces).reshape(shape)
    return np.reshape(sim.get_dft_array(monitor, pieces.c, 0), shape)


def _from_node_zero(field: np.ndarray, component: int, phases: tuple[complex, complex]) -> np.ndarray:
    for axis, phase in enumerate((*phases, 1.0)):
        if axis != component:
            field = np.roll(field, 1, axis)
            np.moveaxis(field, axis, 0)[0] /= phase
    return field


def _amplitude(profile: np.ndarray, phases: tuple[complex, complex], centre: Floats) -> Callable[[Any], complex]:
    (nx, ny), values, (cx, cy, _) = profile.shape, profile.tolist(), centre.tolist()

    def amplitude(point: Any) -> complex:
        (turns_x, i), (turns_y, j) = divmod(round(point.x + cx), nx), divmod(round(point.y + cy), ny)
        return complex(values[i][j] * phases[0] ** turns_x * phases[1] ** turns_y)

    return amplitude


def _inverse_permittivity(yee: Yee) -> Floats:
    return np.divide(1, yee.permittivity.real, out=np.zeros(yee.free.shape), where=yee.free)


def _simulation(yee: Yee, step: float, wavenumber: float, k_point: Any) -> Any:
    mp = load_meep()
    reluctance = yee.loaded_reluctance(wavenumber)
    inverse = _inverse_permittivity(yee), reluctance.real
    rates = (
        (yee.conductance - wavenumber * yee.permittivity.imag) * inverse[0],
        wavenumber * reluctance.imag / np.maximum(reluctance.real, 1 / _METAL),
    )
    options = {
        "cell_size": mp.Vector3(*yee.shape),
        "resolution": 1,
        "eps_averaging": False,
        "Courant": step,
        "k_point": k_point,
        "extra_materials": [mp.Medium(epsilon=2, mu=2, D_conductivity=1, B_conductivity=1)],
    }
    # The quick way: ε and μ come from a file, and Python is asked only about the planes that have strong loss.
    is_strong = (rates[0] > _STRONG_LOSS * wavenumber) | (rates[1] > 12 * _STRONG_LOSS * wavenumber)
    material = _material_function(inverse, rates) if is_strong.any() else None
    depths = [plane - yee.shape[2] // 2 + 0.25 for plane in _planes_of(is_strong)]
    lossy = [mp.Block(mp.Vector3(mp.inf, mp.inf, 1), center=mp.Vector3(z=z), material=material) for z in depths]
    sim = mp.Simulation(default_material=mp.Medium(epsilon=2, mu=2), geometry=lossy, **options)
    sim.init_sim()
    if not _load_materials(sim, inverse):
        sim = mp.Simulation(material_function=_material_function(inverse, rates), **options)
        sim.init_sim()
    return sim


def _planes_of(marked: np.ndarray) -> list[int]:
    """The z indices at which anything is marked. Meep holds plane 0 at the far end too."""
    planes = np.flatnonzero(marked.any(axis=(0, 1, 2))).tolist()
    return [*planes, marked.shape[-1]] if 0 in planes else planes


def _load_materials(sim: Any, inverse: tuple[Floats, Floats]) -> bool:
    """Load the materials through Meep's structure file. False if, read back, they are not what was meant."""
    mp = load_meep()
    padded = np.pad(np.concatenate(inverse), [(0, 0), (0, 1), (0, 1), (0, 1)], mode="wrap")
    with tempfile.TemporaryDirectory(prefix="allangle-") as folder:
        path = str(Path(folder, "structure.h5"))
        sim.structure.dump(path)
        with h5py.File(path, "r+") as file:
            if "chi1inv" not in file or file["chi1inv"].size != padded.size:
                return False
            file["chi1inv"][:] = padded.ravel()
        sim.structure.load(path)
    corner = sim.gv.little_corner()
    points = np.random.default_rng(0).integers(1, np.maximum(2, inverse[0].shape[1:]), (8, 3))
    for n, component in enumerate((mp.Ex, mp.Ey, mp.Ez, mp.Hx, mp.Hy, mp.Hz)):
        offset = _half_steps(n % 3, magnetic=n >= 3)
        for point in points % inverse[0].shape[1:]:
            where = mp.ivec(*(2 * point + offset + [corner.x(), corner.y(), corner.z()]).tolist())
            stored = sim.fields.get_chi1inv(component, n % 3, where).real
            if not math.isclose(stored, padded[(n, *point)], rel_tol=1e-5):
                return False
    return True


def _half_steps(component: int, magnetic: bool) -> list[int]:
    """Where a component lies in its cube: E half a step along its own axis, H half a step along the other two."""
    along, across = (0, 1) if magnetic else (1, 0)
    return [along if axis == component else across for axis in range(3)]


def _material_function(inverse: tuple[Floats, Floats], rates: tuple[Floats, Floats]) -> Callable[[Any], Any]:
    """The slow way in, and the only one that takes conductivity. Each Yee point holds just one component."""
    shape = inverse[0].shape[1:]
    value, rate = np.ones([2 * n for n in shape]), np.zeros([2 * n for n in shape])
    for magnetic, own_inverse, own_rates in zip((False, True), inverse, rates, strict=True):
        for a in range(3):
            points = tuple(slice(first, None, 2) for first in _half_steps(a, magnetic))
            value[points], rate[points] = 1 / np.maximum(own_inverse[a], 1 / _METAL), own_rates[a]
    medium = load_meep().Medium()
    eps, mu, d, b = medium.epsilon_diag, medium.mu_diag, medium.D_conductivity_diag, medium.B_conductivity_diag
    (ox, oy, oz), (nx, ny, nz) = (n - n % 2 for n in shape), value.shape

    def material(p: Any) -> Any:
        at = (round(2 * p.x) + ox) % nx, (round(2 * p.y) + oy) % ny, (round(2 * p.z) + oz) % nz
        eps.x = eps.y = eps.z = mu.x = mu.y = mu.z = value.item(at)
        d.x = d.y = d.z = b.x = b.y = b.z = rate.item(at)
        return medium

    return material
