"""A wall as the Fresnel table of Ansys SBR+, and what such a table cannot hold. docs/ray-tracers.md has the format."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from solver.solution import Solution
from unitcells.cell import Cell, Incidence, wavenumber
from unitcells.waves.azimuths import symmetry_of
from unitcells.waves.polarization import LINEAR

_GRAZING = 89.99
"""In degrees. No wave comes in at 90°, so this one is solved for the table's last row."""

ANGLES = (*map(float, range(90)), _GRAZING)

_COMPARED_ANGLES = tuple(map(float, range(0, 81, 10)))
"""In degrees. Nearer to grazing, the numerical error would hide any difference."""

_COMPARED_FREQUENCIES = 9

_AZIMUTH_STEP = 45.0

_NOTABLE = 0.02
"""A coefficient, or a difference of two, that the table lacks is reported from this size. It is -34 dB."""

_EVENLY = 1e-6

_STEP, _MOST_FREQUENCIES = 0.005, 201
"""Frequencies that are not evenly spaced are replaced by some that lie this share apart, or else by so many."""


def evenly_spaced(frequencies: Sequence[float]) -> tuple[float, ...]:
    """The same ones if they are, since the format has only a start, a stop and a number of steps."""
    given = np.unique(frequencies)
    if np.allclose(given, np.linspace(given[0], given[-1], len(given)), rtol=_EVENLY):
        return tuple(np.linspace(given[0], given[-1], len(given)).tolist())
    count = min(_MOST_FREQUENCIES, max(len(given), 2 + int((given[-1] / given[0] - 1) / _STEP)))
    return tuple(np.linspace(given[0], given[-1], count).tolist())


def table_text(solution: Solution) -> str:
    """Of a solve at all the ``ANGLES``, in TE and TM. This is version 1.0 of the format."""
    frequencies, is_grounded = solution.incidence.frequencies, bool(solution.cell.ground)
    names = ["r_te", "r_tm"] + ([] if is_grounded else ["t_te", "t_tm"])
    steps = len(frequencies) - 1
    lines = [
        f"# Fresnel table from allangle, at azimuth {solution.incidence.azimuth:g} degrees.",
        "ReflTable" if is_grounded else "RTTable",
        "# RTTBLver 1.0",
        "# The number of steps in theta, from 0 to 90 degrees",
        str(len(ANGLES) - 1),
        "# The first and the last frequency in GHz, and the number of steps"
        if steps
        else f"# At {frequencies[0]:g} GHz",
        f"MultiFreq {frequencies[0]:.12g} {frequencies[-1]:.12g} {steps}" if steps else "MonoFreq",
        "# Frequency changes fastest. " + " ".join(f"{name}_re {name}_im" for name in names),
    ]
    by_row = _coefficients(solution)[..., : len(names)].swapaxes(0, 1).reshape(-1, len(names))
    lines += ["\t".join(f"{own.real:.5e}\t{own.imag:.5e}" for own in row) for row in by_row]
    return "\n".join(lines) + "\n"


def _coefficients(solution: Solution) -> Complexes:
    """[frequency, angle, r_te, r_tm, t_te or t_tm], in the ray tracer's terms.

    Its r for TM is that of H, and so has the other sign. It takes the wall to be thin, so t is the insertion
    coefficient: the delay of the air that the wall displaces is taken off.
    """
    k = wavenumber(np.array(solution.incidence.frequencies))[:, None]
    advance = np.exp(1j * k * solution.cell.height * np.cos(np.radians(solution.incidence.angles)))
    return np.stack([solution.r("TE"), -solution.r("TM"), solution.t("TE") * advance, solution.t("TM") * advance], -1)


def other_azimuths(cell: Cell, incidence: Incidence) -> list[Incidence]:
    """Some of the table's waves, in each plane of incidence that the board tells from the table's own."""
    symmetry = symmetry_of(cell)
    step = min(_AZIMUTH_STEP, symmetry.width / 2) if symmetry.turn else _AZIMUTH_STEP
    picked = np.unique(np.linspace(0, len(incidence.frequencies) - 1, _COMPARED_FREQUENCIES).round().astype(int))
    waves = replace(incidence, frequencies=tuple(incidence.frequencies[n] for n in picked), angles=_COMPARED_ANGLES)
    azimuths = [own for own in symmetry.azimuths(step) if not symmetry.are_alike(own, incidence.azimuth)]
    return [replace(waves, azimuth=azimuth) for azimuth in azimuths]


def what_is_lost(solution: Solution, others: Sequence[Solution]) -> Iterator[str]:
    """A sentence for each thing that the board does and the table cannot hold. ``others`` are at other azimuths."""
    changes = [(*_largest(own, _difference(solution, own)), own.incidence.azimuth) for own in others]
    if changes and (worst := max(changes))[0] > _NOTABLE:
        yield (
            f"the board depends on azimuth: r or t differs by {worst[0]:.2g} at azimuth {worst[2]:g}°, {worst[1]}. "
            f"The table holds azimuth {solution.incidence.azimuth:g}° alone"
        )
    crossed = [(*_largest(own, _cross_polarization(own)), own.incidence.azimuth) for own in (solution, *others)]
    if (worst := max(crossed))[0] > _NOTABLE:
        yield (
            f"the board couples TE and TM, by {worst[0]:.2g} at azimuth {worst[2]:g}°, {worst[1]}. The table has no "
            "cross-polarization, so that power will seem to be absorbed"
        )
    diffracted = [
        _largest(own, np.max([own.diffracted(wave) for wave in LINEAR], axis=0)) for own in (solution, *others)
    ]
    if (share := max(diffracted))[0] > _NOTABLE**2:
        yield f"{share[0]:.1%} of the power goes into grating lobes at {share[1]}, and will seem to be absorbed"
    if not solution.cell.ground:
        sides = np.max([np.abs(solution.r(wave, "front") - solution.r(wave, "back")) for wave in LINEAR], axis=0)
        if (change := _largest(solution, sides))[0] > _NOTABLE:
            yield (
                f"r differs by {change[0]:.2g} between the two sides, at {change[1]}. The table holds that from the "
                f"{solution.incidence.side}; the file's `side` chooses"
            )
    if deep := [own for own in solution.resonances if own.depth.max() > _NOTABLE]:
        yield f"the table's steps may pass over {max(deep, key=lambda own: own.depth.max()).description}"


def _difference(solution: Solution, other: Solution) -> np.ndarray:
    """At the other's waves."""
    rows = [solution.incidence.frequencies.index(frequency) for frequency in other.incidence.frequencies]
    columns = [solution.incidence.angles.index(angle) for angle in other.incidence.angles]
    return np.abs(_coefficients(solution)[np.ix_(rows, columns)] - _coefficients(other)).max(axis=-1)


def _cross_polarization(solution: Solution) -> np.ndarray:
    return np.abs([leaving(wave, cross=True) for leaving in (solution.r, solution.t) for wave in LINEAR]).max(axis=0)


def _largest(solution: Solution, values: np.ndarray) -> tuple[float, str]:
    """Of ``values`` [frequency, angle] up to the steepest angle that is compared, and where it lies."""
    counted = np.where(np.array(solution.incidence.angles) <= _COMPARED_ANGLES[-1], values, 0)
    row, column = np.unravel_index(counted.argmax(), counted.shape)
    waves = solution.incidence
    return float(counted.max()), f"{waves.frequencies[row]:.5g} GHz and {waves.angles[column]:g}°"
