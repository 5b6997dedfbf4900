"""How the stated errors compare with the true ones, on seeded random cells: ``python -m benchmarks.calibration``.

Patch arrays are compared with the method of moments, and the others with the solver's own result on a much finer mesh.
A point is one frequency, angle and incident polarization; its true error is the largest among r, t, rx and tx.
"""

import argparse
import os
from collections.abc import Iterable
from dataclasses import replace

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from benchmarks import random_cells
from solver.arrays import Complexes, Floats
from solver.parallel import available_cores
from solver.settings import PRESETS
from solver.solution import Level
from solver.solve import solve
from unitcells.cellfile import from_document

FAMILIES = {
    "patches": None,
    "flat_sheets": random_cells.flat_sheets,
    "thick_copper": random_cells.thick_copper,
    "curved": random_cells.curved,
    "with_via": random_cells.with_via,
}

FIRST_UNSEEN_SEED = 300
"""The safety factors were fitted on seeds below this, and are judged on those from it on."""

_REFERENCE_LEVELS = (4, 6)
"""The meshes that a reference adds. Its own error is about a quarter of level 3's."""

_FRONT_PORTS = slice(2)


def error_ratios(family: str, seed: int, levels: tuple[int, ...] = (1, 2, 3), cores: int = 1) -> dict[int, Floats]:
    """For each of the ``levels`` but the first, the true error over the stated one at every point."""
    settings = replace(PRESETS["normal"], levels=levels, extra_levels=(), budget=np.inf)
    if make := FAMILIES[family]:
        finer = replace(settings, levels=levels + _REFERENCE_LEVELS)
        solution = solve(*from_document(make(seed)), finer, cores=cores)
        reference = solution.scattering[..., _FRONT_PORTS]
    else:
        array, document = random_cells.patch_array(seed)
        solution = solve(*from_document(document), settings, cores=cores)
        waves = solution.incidence
        exact = np.array([[array.scattering(f, a, waves.azimuth) for a in waves.angles] for f in waves.frequencies])
        reference = exact.reshape(*exact.shape[:2], 4, 2)[:, :, : solution.scattering.shape[-1]]
    return {own.level: _ratios(own, reference) for own in solution.levels if own.level in levels[1:]}


def _ratios(level: Level, reference: Complexes) -> Floats:
    distances = np.abs(level.scattering[..., _FRONT_PORTS] - reference).max(axis=-2)
    return (distances / level.error[..., _FRONT_PORTS]).ravel()


def _row(family: str, level: int, cells: Iterable[Floats]) -> str:
    ratios = np.concatenate(list(cells))
    figures = f"{len(ratios)} | {np.mean(ratios <= 1):.1%} | {ratios.max():.2f} | {1 / np.median(ratios):.1f}"
    return f"| {family} | {level} | {figures} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--cells", type=int, default=8, help="of each family")
    parser.add_argument("--cores", type=int, default=available_cores())
    options = parser.parse_args()
    print("| Cells | Last level | Points | Within one bar | Worst, in bars | Median bar over error |")
    print("|---|---|---|---|---|---|")
    for family in options.families:
        seeds = range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + options.cells)
        results = [error_ratios(family, seed, cores=options.cores) for seed in seeds]
        for level in results[0]:
            print(_row(family, level, (own[level] for own in results)), flush=True)


if __name__ == "__main__":
    main()
