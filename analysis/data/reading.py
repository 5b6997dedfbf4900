"""The one way in for a data file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.data.options import Options
from analysis.data.samples import Samples, check_samples
from analysis.data.text.reader import read_table
from unitcells.errors import within
from unitcells.files.text import read_text


def read_data(path: Path, options: Options) -> Samples:
    """r and t of one polarization, from a Touchstone file or a table. Raises InputError sooner than guess."""
    text = read_text(path)
    with within(path):
        if re.fullmatch(r"\.([syzgh]\d+p|ts)", path.suffix.lower()):
            from analysis.data.touchstone.reader import read_touchstone  # scikit-rf is slow to load

            samples = read_touchstone(text, path.suffix.lower(), options)
        else:
            samples = read_table(text, options)
        check_samples(samples)
    notes = list(samples.notes)
    if (largest := np.nanmax(np.abs(samples.s))) > 1.05:
        notes.append(f"a coefficient reaches {largest:.3g}, which is more than a passive board can give")
    return replace(samples, notes=tuple(dict.fromkeys(notes)))
