"""Reading any data file: this picks the reader, and checks that what it returns is physically plausible."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.data.options import Options
from analysis.data.samples import Samples
from analysis.data.text.reader import read_table
from unitcells.errors import InputError, within
from unitcells.files.text import read_text

_HIGHEST_FREQUENCY = 1e4
"""In GHz: ten times the highest that can be solved. A higher figure is probably in a smaller unit, such as MHz."""
_GRAZING_ANGLE = 90
_SUSPECT_MAGNITUDE = 1.05
"""A passive board has |S| of at most 1. Calibration errors may add a little, but more than 0.4 dB gets a warning."""
_IMPOSSIBLE_MAGNITUDE = 1.5
"""A larger |S|, over 3.5 dB of gain, is refused. It is more likely to be in dB or per cent than to be measured."""

_TOUCHSTONE_SUFFIX = re.compile(r"\.([syzgh]\d+p|ts)")
"""``.s2p`` or ``.y1p`` and the like in version 1 of the format, or ``.ts`` in version 2."""


def read_data(path: Path, options: Options) -> Samples:
    """Read r and t of one polarization from a Touchstone file or a table. An ambiguous file raises InputError."""
    text = read_text(path)
    suffix = path.suffix.lower()
    with within(path):
        if _TOUCHSTONE_SUFFIX.fullmatch(suffix):
            from analysis.data.touchstone.reader import read_touchstone  # scikit-rf is slow to load

            samples = read_touchstone(text, suffix, options)
        else:
            samples = read_table(text, options)
        _check_plausible(samples)
    notes = list(samples.notes)
    largest = np.nanmax(np.abs(samples.s))
    if largest > _SUSPECT_MAGNITUDE:
        notes.append(f"a coefficient reaches {largest:.3g}, which is more than a passive board can give")
    distinct_notes = tuple(dict.fromkeys(notes))
    return replace(samples, notes=distinct_notes)


def _check_plausible(samples: Samples) -> None:
    """Refuse values that are probably in the wrong unit."""
    lowest, highest = samples.frequency.min(), samples.frequency.max()
    if not 0 <= lowest <= highest <= _HIGHEST_FREQUENCY:
        raise InputError(f"got frequencies from {lowest:g} to {highest:g} GHz; check their unit")
    steepest = np.abs(samples.angle).max()
    if steepest >= _GRAZING_ANGLE:
        raise InputError(f"got an angle of {steepest:g}°, wanted angles short of {_GRAZING_ANGLE}")
    largest_in_row = np.nan_to_num(np.abs(samples.s)).max(axis=(1, 2))
    worst_row = largest_in_row.argmax()
    if largest_in_row[worst_row] > _IMPOSSIBLE_MAGNITUDE:
        raise InputError(
            f"got a coefficient of size {largest_in_row[worst_row]:.3g} at {samples.frequency[worst_row]:g} GHz, "
            "wanted at most about 1; is it in dB or per cent?"
        )
