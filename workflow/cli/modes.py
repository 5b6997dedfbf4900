"""``allangle modes``: the waves that are bound to a board, its dispersion diagram and its band gaps."""

import argparse
import math
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from analysis.data.text.writer import write_csv
from analysis.figures.dispersion import draw_indices
from analysis.figures.style import saved
from solver.settings import Accuracy, Settings, settings_for
from solver.surface_waves.diagram import Diagram, diagram, diagram_solver
from solver.surface_waves.indices import BoundWave, bound_waves
from solver.surface_waves.lossless import strong_loss
from solver.surface_waves.setting_up import highest_frequency
from solver.surface_waves.zone import Zone
from unitcells.cell import Cell, wavenumber
from unitcells.cellfile import read_states
from unitcells.errors import within
from unitcells.files import units
from unitcells.files.csv_text import Columns
from workflow.cli.options import (
    add_cores_option,
    add_solver_options,
    add_state_option,
    check_cores,
    check_table_path,
    gigabytes,
    one_state,
    tell,
)
from workflow.dispersion import dispersion_figure, gap_in_words

_LEVELS = {"draft": (1, 2), "normal": (1, 2), "fine": (2, 3)}
"""For each accuracy, the two mesh levels that are extrapolated."""

_FIRST_LOOK_STEP = 90.0
"""In degrees, between the rays that show whether the diagram ends within a gap."""

_ABOVE_THE_FILE = 1.3
"""The diagram reaches at least this multiple of the file's highest frequency."""

_SHARE_OF_BRAGG = 0.6
"""And at least this share of the frequency at which the period is half a wavelength in the densest layer."""

_EXTENSION = 1.6
"""If it then ends within a gap, it is extended once by this factor."""

_DPI = 130


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a cell file")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help="the CSV table; the dispersion diagram goes beside it"
    )
    parser.add_argument("--up-to", metavar="GHZ", help="the top of the diagram (default: beyond the first gap)")
    parser.add_argument("--no-diagram", action="store_true", help="only the table at the file's frequencies")
    add_state_option(parser)
    add_solver_options(parser)
    add_cores_option(parser)


def run(
    file: Path,
    output: Path,
    up_to: str | None,
    no_diagram: bool,
    state: str | None,
    accuracy: Accuracy,
    memory: str | None,
    cores: int,
) -> None:
    check_cores(cores)
    settings, levels = settings_for(accuracy, gigabytes(memory)), _LEVELS[accuracy]
    with within("--up-to"):
        highest = None if up_to is None else units.FREQUENCY(up_to)
    cells, incidence = read_states(file)
    cell = one_state(cells, state)
    check_table_path(output, file)

    with within(file):
        waves = bound_waves(cell, incidence.frequencies, incidence.azimuth, settings, levels, cores, tell)
    table = _table(waves, incidence.azimuth)
    write_csv(output, table)
    _tell_of(waves, incidence.frequencies, output)
    if not output.is_file() or output.is_symlink():
        return
    stem = output.with_name(f"{output.stem}-diagram")
    for stale in (output.with_suffix(".png"), Path(f"{stem}.png"), Path(f"{stem}.csv")):
        stale.unlink(missing_ok=True)
    if waves:
        saved(output.with_suffix(""), partial(draw_indices, table), dpi=_DPI, formats=("png",))
    if not no_diagram:
        with within(file):
            found = _diagram(cell, incidence.frequencies, highest, settings, levels, cores)
        _write_diagram(stem, found)
        edges = np.array([edge for gap in found.gaps for edge in (gap.lower, gap.upper)]).clip(*cell.known_band)
        if len(edges) and (reason := strong_loss(cell, edges)):
            print(f"allangle: warning: at an edge of a gap, {reason}, which was left out", file=sys.stderr)


def _table(waves: Sequence[BoundWave], azimuth: float) -> Columns:
    return {
        "freq_ghz": [wave.frequency for wave in waves],
        "azimuth_deg": [azimuth] * len(waves),
        "pol": [wave.polarization for wave in waves],
        "index": [wave.index for wave in waves],
        "error": [wave.error for wave in waves],
        "beta_rad_per_mm": [wave.index * wavenumber(wave.frequency) for wave in waves],
        "reactance_ohm": [wave.reactance for wave in waves],
    }


def _tell_of(waves: Sequence[BoundWave], frequencies: Sequence[float], output: Path) -> None:
    without = len(set(frequencies) - {wave.frequency for wave in waves})
    remark = f" At {without} of the {len(set(frequencies))} frequencies, none is bound along this azimuth."
    print(f"Wrote {output}, with {len(waves)} bound waves.{remark if without else ''}", file=sys.stderr)
    for frequency in dict.fromkeys(wave.frequency for wave in waves if math.isinf(wave.error)):
        print(
            f"allangle: warning: at {frequency:g} GHz, two meshes find different waves, as at the edge of a band",
            file=sys.stderr,
        )


def _diagram(
    cell: Cell, asked: Sequence[float], highest: float | None, settings: Settings, levels: Sequence[int], cores: int
) -> Diagram:
    if highest is None:
        at_bragg = Zone(cell, 1.0).nearest_edge / wavenumber(1.0) / cell.index
        highest = max(_ABOVE_THE_FILE * max(asked), _SHARE_OF_BRAGG * at_bragg if math.isfinite(at_bragg) else 0)
        first = diagram(diagram_solver(cell, asked, highest, settings, None, cores, tell), levels[:1], _FIRST_LOOK_STEP)
        if any(gap.is_open for gap in first.gaps) and highest < highest_frequency(cell):
            highest *= _EXTENSION
    return diagram(diagram_solver(cell, asked, highest, settings, None, cores, tell), levels)


def _write_diagram(stem: Path, found: Diagram) -> None:
    figure = dispersion_figure(stem.name, found)
    assert figure.draw
    write_csv(Path(f"{stem}.csv"), figure.table)
    saved(stem, partial(figure.draw, figure.table), dpi=_DPI, formats=("png",))
    print(f"Wrote {stem}.png and {stem}.csv, with the dispersion diagram.", file=sys.stderr)
    for gap in found.gaps:
        error = max(gap.lower_error, gap.upper_error)
        print(f"Band gap: {gap_in_words(gap)}, with an estimated error of {error:.2g} GHz.")
    if not found.gaps:
        print(f"No band gap was found up to {found.highest:.4g} GHz.")
