"""Side-by-side timings, printed as Markdown. Run them on a quiet machine. Each measurement has a fresh process."""

import argparse
import contextlib
import itertools
import math
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast, get_args

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from analysis.equivalence import Substrate
from analysis.extraction import grounded_admittance
from benchmarks import plain_meep
from benchmarks.moments import PatchArray, Rectangle, Slab
from solver.fields.engine import load_meep
from solver.parallel import processor_seconds
from solver.settings import Accuracy
from solver.solve import solve
from solver.storage import read_solution
from unitcells.cell import Cell, Incidence, Sheet
from unitcells.cellfile import from_document
from unitcells.shapes.geometry import tile, wrap
from workflow.design.keys import PAPER_DESIGNS
from workflow.design.reading import read_design
from workflow.design.tabulated import TabulatedDesign

FINITE_ELEMENTS = 2.187
"""The PMC's susceptance at normal incidence and the paper's width, from high-order finite elements (NGSolve)."""

RADOME, PMC = (cast(TabulatedDesign, read_design(path)) for path in PAPER_DESIGNS)
PAPER_WIDTHS = {"top": 1.12, "mid": 0.804}
FREQUENCY = 20.0
PMC_SUBSTRATE = Substrate(0.762, 3.0, FREQUENCY)
"""The paper's radome widths and spacers, in mm, and its frequency in GHz."""

STARTERS = ("polarizer", "amc", "absorber", "bandstop", "bandpass")

PATCHES = PatchArray((8, 8), [Slab(1.524, 3.0, 0.001)], [Rectangle(7, 7)], grounded=True, degree=5, harmonics=80)
"""They resonate near 10 GHz."""


def measure(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float, float]:
    """The result, the seconds and the peak memory in MB. Importing Meep is left out of every time."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(_measured, (task, arguments))


def _measured(task: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, float, float]:
    load_meep()
    began = time.perf_counter()
    result = task(*arguments)
    return result, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _reflections(cells: list[Cell], requests: list[Incidence], accuracy: Accuracy) -> list[np.ndarray]:
    return [solve(cell, incidence, accuracy).r() for cell in cells for incidence in requests]


def _work(cells: list[Cell], requests: list[Incidence]) -> float:
    """The cell updates that draft solves of these take, before symmetry."""
    updates = 0
    for cell, incidence in itertools.product(cells, requests):
        solution = solve(cell, incidence, "draft")
        size = {level.level: math.prod(level.shape) for level in solution.levels}
        # Away from normal incidence the fields are complex, and count double.
        updates += sum(run.steps * size[run.level] * (2 if run.k_t else 1) for run in solution.runs)
    return updates


def _command(*arguments: object) -> tuple[str, float]:
    """What an ``allangle`` command printed, and the seconds that it took."""
    began = time.perf_counter()
    command = [str(Path(sys.executable).with_name("allangle")), *map(str, arguments)]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return done.stdout, time.perf_counter() - began


def whole_cells() -> None:
    """Time whole commands, with their imports and figures, on each cell of ``cells/``."""
    print("\n| Cell | Last level | Error × cos θ | `preview` | One core | Two cores | Gain |\n" + "|---" * 7 + "|")
    for path in sorted(Path(__file__).with_name("cells").glob("*.yaml")):
        with tempfile.TemporaryDirectory() as folder:
            foreseen = re.findall(r"about (\d+ s)", _command("preview", path, "-o", Path(folder, "cell.png"))[0])[0]
            one, two = (_command("solve", path, "-o", Path(folder, "s.csv"), "--cores", n)[1] for n in (1, 2))
            solution = read_solution(Path(folder, "s.h5"))
        last = solution.levels[-1]
        error = (last.error * np.cos(np.radians(solution.incidence.angles))[:, None]).max()
        row = f"`{path.stem}` | {last.level} | {error:.4f} | {foreseen} | {one:.1f} s | {two:.1f} s | {one / two:.2f}"
        print(f"| {row} |", flush=True)


def whole_designs() -> None:
    """The processor time of ``allangle run`` on one core, in an empty folder, for each starter that has a goal."""
    print("\n| Starter | Time | Verdict |\n|---|---|---|")
    for name in STARTERS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            _command("init", "--goal", name, f"{name}.yaml")
            began = processor_seconds()
            printed, _ = _command("run", f"{name}.yaml", "--cores", 1)
            seconds = processor_seconds() - began
        print(f"| `{name}` | {seconds:.0f} s | {'met' if 'goal met' in printed else 'missed'} |", flush=True)


def patch_map() -> None:
    """A square patch over a ground plane, on a map of frequency and angle: here, and by the method of moments."""
    frequencies, angles = np.linspace(5, 15, 200).tolist(), np.linspace(0, 45, 10).tolist()
    waves = {"frequencies": frequencies, "angles": angles, "polarizations": ["TE", "TM"]}
    solution, ours, _ = measure(solve, *from_document(PATCHES.cell_keys() | waves))
    exact, theirs, _ = measure(_by_moments, frequencies, angles)
    distance = np.abs(solution.scattering - exact).max()
    print("\n| 200 frequencies × 10 angles | Time | Largest difference in r |\n|---|---|---|")
    print(f"| allangle, normal | {ours:.1f} s | {distance:.4f} |\n| Method of moments | {theirs:.1f} s | |", flush=True)


def _by_moments(frequencies: list[float], angles: list[float]) -> np.ndarray:
    return np.array([[PATCHES.scattering(frequency, angle)[0] for angle in angles] for frequency in frequencies])


def susceptance() -> None:
    """The paper's PMC at normal incidence: on Meep's uniform grid, and at each accuracy of the solver."""
    print("\n| PMC susceptance | Im Y | Error | Time | Memory |\n|---|---|---|---|---|")
    cell, normal = PMC.cell({"mid": plain_meep.WIDTH}), Incidence((FREQUENCY,))
    uniform = {f"Uniform grid, {n} pixels a trace": partial(plain_meep.reflection, n) for n in (2, 4)}
    accuracies = get_args(Accuracy)
    ours = {f"allangle, {accuracy}": partial(_reflections, [cell], [normal], accuracy) for accuracy in accuracies}
    times = {}
    tasks: dict[str, Callable[[], Any]] = {**uniform, **ours}
    for name, task in tasks.items():
        r, times[name], memory = measure(task)
        b = grounded_admittance(PMC_SUBSTRATE, np.ravel(r)[0], 0).imag
        error = b / FINITE_ELEMENTS - 1
        print(f"| {name} | {b:.3f} | {error:+.2%} | {times[name]:.2f} s | {memory:.0f} MB |", flush=True)
    for name in uniform:
        print(f"\nDraft is {times[name] / times['allangle, draft']:.0f} times sooner than: {name}.")


def angle_map() -> None:
    """The radome over frequency and angle: in one solve, and with a solve for each angle."""
    cell, angles = RADOME.cell(PAPER_WIDTHS), RADOME.file.angles
    frequencies = tuple(RADOME.frequencies)
    (whole,), together, _ = measure(_reflections, [cell], [Incidence(frequencies, angles)], "normal")
    print("\n| Radome map, normal | Time | Ratio | Largest difference in r, times cos θ |\n|---|---|---|---|")
    print(f"| {len(frequencies)} frequencies × {len(angles)} angles in one solve | {together:.1f} s | | |")
    for name, band in (("the same map", frequencies), ("20 GHz alone", (FREQUENCY,))):
        columns, apart, _ = measure(_reflections, [cell], [Incidence(band, (angle,)) for angle in angles], "normal")
        rows = whole[[frequencies.index(f) for f in band]]
        difference = (np.abs(rows - np.hstack(columns)) * np.cos(np.radians(angles))).max()
        print(f"| A solve an angle, {name} | {apart:.0f} s | {apart / together:.1f} | {difference:.4f} |", flush=True)


def scaling() -> None:
    """How the work, the time and the memory grow with the size of the problem."""
    print("\n| Ten times the… (radome, draft) | Cell updates | Time | Memory |\n|---|---|---|---|")
    cell, normal = RADOME.cell(PAPER_WIDTHS), [Incidence((FREQUENCY,))]
    period = (cell.period[0], round(10 * cell.period[1], 6))
    wide = [
        replace(layer, metal=wrap(tile(layer.metal, cell.period, range(1), range(10)), period))
        if isinstance(layer, Sheet)
        else layer
        for layer in cell.stack
    ]

    def sweep(count: int) -> list[Cell]:
        return [RADOME.cell(PAPER_WIDTHS | {"mid": round(width, 4)}) for width in np.linspace(0.4, 2.4, count).tolist()]

    def band(count: int) -> list[Incidence]:
        return [Incidence(tuple(np.linspace(18, 22, count).tolist()), RADOME.file.angles)]

    pairs = {
        "sweep points, 3 to 30": ((sweep(3), normal), (sweep(30), normal)),
        "frequencies, 41 to 410": (([cell], band(41)), ([cell], band(410))),
        "cell area, 1 to 10 periods along y": (([cell], normal), ([Cell(period, tuple(wide))], normal)),
    }
    for name, pair in pairs.items():
        work, seconds, memory = zip(*(measure(_work, *case) for case in pair), strict=True)
        times = f"{seconds[0]:.1f} s to {seconds[1]:.1f} s (× {seconds[1] / seconds[0]:.1f})"
        sizes = f"{memory[0]:.0f} MB to {memory[1]:.0f} MB"
        print(f"| {name} | × {work[1] / work[0]:.1f} | {times} | {sizes} |", flush=True)


if __name__ == "__main__":
    benchmarks = {
        "cells": whole_cells,
        "designs": whole_designs,
        "patches": patch_map,
        "susceptance": susceptance,
        "map": angle_map,
        "scaling": scaling,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=benchmarks)
    only = parser.parse_args().only
    for key, benchmark in benchmarks.items():
        if only in (None, key):
            benchmark()
