"""What a design takes from other files: r and t from other programs or from a bench, and published values."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np

from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.data.samples import Samples
from unitcells.errors import within
from unitcells.files.schema import Schema, check
from unitcells.files.text import read_yaml
from workflow.design.design import Design
from workflow.design.keys import DataFile


def read_samples(design: Design, source: DataFile, default_angle: float | None = None) -> Samples:
    """The rows of a data file, for the design's first polarization.

    ``default_angle`` stands in if neither the data file nor its entry in the design file gives an angle.
    """
    options = Options(
        polarization=design.file.polarization[0],
        grounded=design.grounded,
        angle=source.angle,
        default_angle=default_angle,
        renormalize=source.renormalize,
        ports=source.ports,
        columns=source.columns,
        select=source.select,
    )
    samples = read_data(design.path.parent / source.file, options)
    if source.width is None:
        return samples
    return replace(samples, width=np.full(len(samples.s), source.width))


def tell_notes(design: Design, source: DataFile, default_angle: float | None = None) -> None:
    """Read a data file, and print what was ignored or assumed in it."""
    for note in read_samples(design, source, default_angle).notes:
        _tell_once(f"allangle: {design.path.parent / source.file}: {note}")


@cache
def _tell_once(text: str) -> None:
    print(text, file=sys.stderr)


class _Published(Schema):
    source: str
    values: list[tuple[str, str, float]]


def published_rows(design: Design) -> list[tuple[str, str, float]]:
    """Each row is the name of a metric, a description, and the published value. They are only ever compared."""
    if not design.file.published:
        return []
    path = design.path.parent / design.file.published
    document = read_yaml(path)
    with within(path):
        return check(_Published, document).values
