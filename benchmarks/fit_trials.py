"""Seeded trials of ``allangle fit``: ``python -m benchmarks.fit_trials [TRIALS] [SOLVED_TRIALS]``.

Each trial draws a board from the priors, reads it through a faulty bench with ripple and noise, and fits it. The tables
tell how many offsets came within two of their stated σ, and how wide that σ was beside the true errors. Most trials use
closed-form sheets. The solved ones use the solver, with the data from finer meshes than the fit's. A last
table tells how often data that are wrongly described are refused.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numpy.random import Generator

from analysis.arrays import Complexes, Floats, Response
from analysis.cascade import scattering
from analysis.measurement.bench import BenchPriors
from analysis.measurement.fitting import Fit, fit
from analysis.measurement.local_model import BoardParameter, Solvable
from analysis.measurement.measured import Measured
from analysis.measurement.variations import quantities_of
from unitcells.cell import Dielectric, Incidence, Polarization, wavenumber
from unitcells.cellfile import from_document
from workflow.respin import AsBuiltBoard

PERIOD = 6.0
"""In mm, of the closed-form sheets. No grating lobe comes in below about 25 GHz, at any angle."""

_TAN_DELTA = 0.0027
"""Of the laminate, as for RO4003C."""

_RESISTANCE = 1e-3
"""Of a closed-form sheet, normalised to free space. It gives the fit a loss in the metal to find."""

_MOST_SIGMAS = 2.5
"""A board's errors are cut off at this many priors, so that every board drawn can be made."""


@dataclass(frozen=True)
class SheetBoard:
    """A laminate with closed-form sheets, which behaves like a printed board and costs microseconds.

    ``pattern`` is "loops" (a series resonance on the front), "patches" (over a ground plane) or "strips" (an inductive
    grating on each face). The grids' reactances are the usual quasi-static ones.
    """

    pattern: str
    eps_r: float = 3.55
    thickness: float = 1.524
    gap: float = 0.6
    trace: float = 0.5
    quantities: Sequence[BoardParameter] = (
        BoardParameter("etch", "etching", " µm", 20, is_offset=True, most=100),
        BoardParameter("eps_r", "permittivity", "%", 3, is_offset=True, most=36),
        BoardParameter("thickness", "thickness", "%", 5, is_offset=True, most=36),
        BoardParameter("tan_delta", "loss tangent", "", 0.0018, is_loss=True),
        BoardParameter("metal_loss", "metal's surface resistance", "%", 100, is_loss=True),
    )

    def coarse(self, errors: Floats, like: Floats, waves: Incidence) -> Response:
        etch, eps_r, thickness, tan_delta, metal_loss = errors * [own.prior for own in self.quantities]
        laminate = Dielectric(
            self.thickness * (1 + thickness / 100), self.eps_r * (1 + eps_r / 100), _TAN_DELTA + tan_delta
        )
        frequencies, angles = np.array(waves.frequencies), np.array(waves.angles)
        polarization, sine_squared = waves.polarizations[0], np.sin(np.radians(angles)) ** 2
        k_period = wavenumber(frequencies)[:, None] * PERIOD
        mean_eps = (1 + laminate.permittivity) / 2
        oblique = 1 - sine_squared / (2 * mean_eps)

        def grid(width: float) -> float:
            return -np.log(np.sin(np.pi * width / (2 * PERIOD))) / (2 * np.pi)

        off_both_edges = 2 * etch / 1000  # in mm
        gap, trace = self.gap + off_both_edges, self.trace - off_both_edges
        capacitive = 4j * k_period * mean_eps * grid(gap) * (oblique if polarization == "TE" else 1)
        inductive = 1j * k_period * grid(trace) * (1 if polarization == "TE" else oblique)
        resistance = _RESISTANCE * (1 + metal_loss / 100)
        stacks: dict[str, list[Any]] = {
            "loops": [1 / (resistance + inductive + 1 / capacitive), laminate],
            "patches": [1 / (resistance + 1 / capacitive), laminate],
            "strips": [1 / (resistance + inductive), laminate, 1 / (resistance + inductive)],
        }
        s = scattering(stacks[self.pattern], frequencies[:, None], angles, polarization, self.pattern == "patches")
        return Response(frequencies, angles, s, np.zeros(s.shape[:2]), polarization=polarization)

    def fine(self, errors: Floats, waves: Incidence) -> tuple[Response, Response]:
        exact = self.coarse(errors, errors, waves)
        return exact, exact


@dataclass(frozen=True)
class File:
    """What one file of a measurement holds."""

    coefficients: str
    frequencies: Floats
    angles: Sequence[float] = (0,)
    polarization: Polarization = "TE"
    is_phased: bool = True

    @cached_property
    def waves(self) -> Incidence:
        return Incidence(tuple(self.frequencies.tolist()), tuple(map(float, self.angles)), (self.polarization,))


@dataclass(frozen=True)
class Faults:
    """The faults of a bench. ``draw`` gives the signed size of an error from its name."""

    draw: Callable[[str, Generator], float]
    ripple: tuple[float, float] = (0.003, 0.02)
    """The range of its amplitude: 0.02 is ±0.17 dB and ±1.1°."""
    cycles: tuple[float, float] = (1.0, 25.0)
    """The range of its number of cycles over the band."""
    noise: float = 0.003


def _ordinary(name: str, random: Generator) -> float:
    return {"gain": 0.3, "plane": 0.2, "angle": 2.0}.get(name, 0.0) * random.choice([-1, 1])


def _from_priors(name: str, random: Generator) -> float:
    return random.normal(0, getattr(BenchPriors(), name))


ORDINARY, FROM_PRIORS = Faults(_ordinary), Faults(_from_priors)
FAULTS = {
    "0.3 dB, 0.2 mm, 2°": ORDINARY,
    "from the priors": FROM_PRIORS,
    "slow ripple": replace(FROM_PRIORS, cycles=(0.5, 3.0)),
}


def read(
    board: Solvable, errors: Floats, file: File, faults: Faults, random: Generator, name: str = "data"
) -> Measured:
    """What a bench reads of the board with these errors. It is written apart from the fit's own model of a bench."""
    angles = np.array(file.angles) + faults.draw("angle", random)
    true = board.fine(errors, replace(file.waves, angles=tuple(angles.tolist())))[0]
    frequencies = file.frequencies[:, None]
    across_band = (frequencies - frequencies.mean()) / (np.ptp(frequencies) / 2 or 1)
    along_sweep = across_band / 2 if len(frequencies) > 1 else angles / np.ptp(angles)
    values = np.full((*true.r.shape, 2), complex(np.nan))
    for n, (letter, crossings) in enumerate((("r", 2), ("t", 1))):
        if letter in file.coefficients:
            level = faults.draw("gain", random) + faults.draw("slope", random) * across_band
            path = crossings * faults.draw("plane", random) * np.cos(np.radians(angles))
            phase = np.radians(faults.draw("phase", random)) - wavenumber(frequencies) * path
            reading = _rippled(getattr(true, letter), along_sweep, faults, random)
            noise = random.normal(0, faults.noise, (*reading.shape, 2)) @ [1, 1j]
            values[..., n] = reading * 10 ** (level / 20) * np.exp(1j * phase) + noise
    return Measured(name, file.waves, values, (file.is_phased, file.is_phased))


def _rippled(coefficient: Complexes, positions: Floats, faults: Faults, random: Generator) -> Complexes:
    """The coefficient with one of four kinds of ripple, which is the same at every angle of the file."""
    amplitude, cycles = (np.exp(random.uniform(*np.log(own))) for own in (faults.ripple, faults.cycles))
    echo = amplitude * np.exp(-2j * np.pi * (cycles * positions + random.uniform()))
    between_horns, with_the_board = coefficient * (1 + echo), coefficient / (1 - coefficient * echo)
    leakage, in_level_alone = coefficient + echo, coefficient * (1 + echo.real)
    return [between_horns, with_the_board, leakage, in_level_alone][random.integers(4)]


@dataclass(frozen=True)
class Setup:
    """One kind of trial. ``truth`` makes the data of the ``files``, and ``model`` is fitted to them."""

    model: Solvable
    files: Sequence[File]
    truth: Solvable | None = None
    slip: Callable[[Measured], Measured] = lambda data: data
    """Turns each file into what the user says that it is."""

    def trial(self, faults: Faults, seed: int | Sequence[int]) -> tuple[Fit, Floats]:
        """The fit, and the board's true errors. Losses are only ever larger than drawn."""
        random = np.random.default_rng(seed)
        errors = random.normal(size=len(self.model.quantities)).clip(-_MOST_SIGMAS, _MOST_SIGMAS)
        errors = np.where([own.is_loss for own in self.model.quantities], np.abs(errors), errors)
        data = [self.slip(read(self.truth or self.model, errors, file, faults, random)) for file in self.files]
        return fit(data, self.model, BenchPriors()), errors


@dataclass(frozen=True)
class Score:
    """The results of a setup's trials. ``misses`` and ``spreads`` are [accepted trial, offset], in priors."""

    misses: Floats
    spreads: Floats
    refused: int

    @property
    def coverage(self) -> Floats:
        """For each offset, the share of the results within two σ."""
        return np.mean(np.abs(self.misses) < 2 * self.spreads, axis=0)

    @property
    def width(self) -> Floats:
        """For each offset, the rms of the stated σ over that of the true error. 1 is ideal."""
        return np.sqrt(np.mean(self.spreads**2, axis=0) / np.mean(self.misses**2, axis=0))


def score(setup: Setup, faults: Faults, trials: int, seed: int = 0) -> Score:
    results = [setup.trial(faults, (seed, n)) for n in range(trials)]
    accepted = [(result, truth) for result, truth in results if not result.failures]
    misses = [result.posterior.errors[result.offsets] - truth[result.offsets] for result, truth in accepted]
    spreads = [result.posterior.spreads[result.offsets] for result, _ in accepted]
    return Score(np.array(misses), np.array(spreads), trials - len(accepted))


BAND = np.linspace(6, 16, 51)
LOOPS, PATCHES, STRIPS = SheetBoard("loops"), SheetBoard("patches"), SheetBoard("strips")
CLOSED_FORM = {
    "loops, t at 0°": Setup(LOOPS, [File("t", BAND)]),
    "loops, r and t at 45° TM": Setup(LOOPS, [File("rt", BAND, [45], "TM")]),
    "loops, magnitudes at 0° and 50°": Setup(LOOPS, [File("t", BAND, [a], is_phased=False) for a in (0, 50)]),
    "loops, t at 10 GHz to 70°": Setup(LOOPS, [File("t", np.array([10.0]), range(0, 71, 2))]),
    "loops, t at 7 angles in a file": Setup(LOOPS, [File("t", BAND[::2], range(0, 61, 10))]),
    "grounded patches, r at 30°": Setup(PATCHES, [File("r", BAND, [30])]),
    "grounded patches, TE and TM at 60°": Setup(PATCHES, [File("r", BAND, [60], "TE"), File("r", BAND, [60], "TM")]),
    "strips, r and t at 0° and 60° in a file": Setup(STRIPS, [File("rt", BAND + 14, [0, 60])]),
    "strips, r and t at 80°": Setup(STRIPS, [File("rt", BAND + 14, [80])]),
    "strips, t over a 5% band": Setup(STRIPS, [File("t", np.linspace(24, 25.2, 41), [30])]),
}


def said_to_be_at(angle: float) -> Callable[[Measured], Measured]:
    return lambda data: data.turned(angle - data.angles[0])


AT_NORMAL, AT_45 = [File("t", BAND)], [File("t", BAND, [45])]
MISTAKES = {
    "conjugated phases": Setup(LOOPS, AT_NORMAL, slip=Measured.conjugated),
    "conjugated phases, grounded": Setup(PATCHES, [File("r", BAND, [30])], slip=Measured.conjugated),
    "TE given as TM, at 45°": Setup(LOOPS, AT_45, slip=Measured.in_other_polarization),
    "TE given as TM, at 20°": Setup(LOOPS, [File("t", BAND, [20])], slip=Measured.in_other_polarization),
    "TE given as TM, at 45°, grounded": Setup(PATCHES, [File("r", BAND, [45])], slip=Measured.in_other_polarization),
    "45° given as 0°": Setup(LOOPS, AT_45, slip=said_to_be_at(0.0)),
    "45° given as 30°": Setup(LOOPS, AT_45, slip=said_to_be_at(30.0)),
    "45° given as 30°, with r too": Setup(LOOPS, [File("rt", BAND, [45])], slip=said_to_be_at(30.0)),
    "45° given as 60°": Setup(LOOPS, AT_45, slip=said_to_be_at(60.0)),
    "another pattern": Setup(LOOPS, AT_NORMAL, truth=STRIPS),
    "a trace of 0.8 mm for one of 0.5": Setup(LOOPS, AT_NORMAL, truth=replace(LOOPS, trace=0.8)),
    "a permittivity of 4.4 for one of 3.55": Setup(LOOPS, AT_NORMAL, truth=replace(LOOPS, eps_r=4.4)),
    "a thickness of 0.813 mm for one of 1.524": Setup(LOOPS, AT_NORMAL, truth=replace(LOOPS, thickness=0.813)),
}


def solved_setups() -> Iterator[tuple[str, Setup]]:
    def sheet(pattern: str, **params: float) -> dict[str, Any]:
        return {"kind": "sheet", "pattern": pattern, "params": params, "material": "0.5 oz copper"}

    laminate = {"kind": "dielectric", "eps_r": 3.55, "tan_delta": _TAN_DELTA, "thickness": 1.524}
    strip = sheet("strip", width=0.3)
    boards = {
        "loops, t at 0°": ([6, 6], [sheet("square_loop", size=5.4, trace=0.5), laminate], [File("t", BAND)]),
        "grounded patches, r at 30°": (
            [6, 6],
            [sheet("patch", width=5.4), laminate, {"kind": "ground"}],
            [File("r", BAND, [30])],
        ),
        "strips, r and t at 0° and 60°": (
            [5, 1],
            [strip, laminate, strip],
            [File("rt", BAND + 9, [angle]) for angle in (0, 60)],
        ),
    }
    for name, (period, stack, files) in boards.items():
        cell = from_document({"period": period, "frequencies": [10], "stack": stack})[0]
        board = AsBuiltBoard(cell, quantities_of(cell, {}), "normal")
        yield name, Setup(board, files, truth=replace(board, accuracy="fine"))


def _row(name: str, faults: str, setup: Setup, found: Score) -> str:
    medians = zip(np.median(found.spreads, axis=0), setup.model.quantities, strict=False)
    cells = [
        ", ".join(f"{share:.0%}" for share in found.coverage),
        ", ".join(f"{spread * quantity.prior:.2g}{quantity.unit}" for spread, quantity in medians),
        ", ".join(f"{ratio:.1f}" for ratio in found.width),
    ]
    return f"| {name} | {faults} | {' | '.join(cells)} | {found.refused} |"


def main(trials: str = "40", solved_trials: str = "4") -> None:
    print("| Board and data | Bench | Within 2σ | Median σ | σ over the true error (rms) | Refused |")
    print("|---|---|---|---|---|---|")
    runs = [(name, setup, label, int(trials)) for name, setup in CLOSED_FORM.items() for label in FAULTS]
    runs += [(f"solved {name}", setup, next(iter(FAULTS)), int(solved_trials)) for name, setup in solved_setups()]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):  # for the store of solves
        for seed, (name, setup, label, count) in enumerate(runs, start=100):
            if count:
                print(_row(name, label, setup, score(setup, FAULTS[label], count, seed)), flush=True)

    print("\n| Mistake | Refused |\n|---|---|")
    for seed, (name, setup) in enumerate(MISTAKES.items(), start=200):
        if count := int(trials) // 4:
            print(f"| {name} | {score(setup, ORDINARY, count, seed).refused} of {count} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
