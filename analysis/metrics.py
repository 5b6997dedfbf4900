"""Figures of merit, and the forms in which they are stored and reported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pydantic import BaseModel, ConfigDict

from analysis.arrays import Floats, Response
from analysis.decibels import power_to_decibels

_LONGEST_WRITTEN_OUT = 6
"""The largest power of ten, up or down, that is written out with its zeros."""

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Result(BaseModel):
    """The base class of everything that is stored as JSON. A field that was not given is not written."""

    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True)


class Metric(Result):
    """A figure of merit, with its numerical error if it comes from a solve."""

    value: float
    error: float | None = None


Metrics = dict[str, Metric]
"""Figures of merit, by their names in ``summary.json``."""


@dataclass(frozen=True)
class Curve:
    """A real quantity and its numerical error, each [frequency, angle], with a label for a figure's axis."""

    label: str
    values: Floats
    errors: Floats


@dataclass(frozen=True)
class Section:
    """A part of the report: a paragraph, a table and some figures, any of which may be left out."""

    text: str = ""
    headings: Sequence[str] = ()
    """The table's column headings, starting with that of the rows' labels."""
    rows: Mapping[str, Sequence[Metric]] = field(default_factory=dict)
    figures: Mapping[str, str] = field(default_factory=dict)
    """The caption of each figure, by the figure's name."""


class Comparison(Result):
    """A published value beside ours."""

    quantity: str
    published: float
    ours: float | None
    error: float | None
    difference: float | None
    after_polish: float | None


def plain(numbers: Mapping[str, float]) -> Metrics:
    """Numbers as metrics that have no numerical error."""
    return {name: Metric(value=value) for name, value in numbers.items()}


def number(value: float | None, digits: int = 4) -> str:
    """A number as the report prints it: to so many figures, with a true minus sign, and with no letter e."""
    if value is None:
        return ""
    text = f"{value + 0:.{digits}g}"  # adding 0 turns -0.0 into 0.0
    mantissa, has_exponent, exponent = text.partition("e")
    if has_exponent and abs(int(exponent)) <= _LONGEST_WRITTEN_OUT:
        text = np.format_float_positional(float(text), trim="-")
    elif has_exponent:
        text = f"{mantissa} × 10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return text.replace("-", "−")


def band_within(frequencies: Floats, values: Floats, most: float, centre: float) -> tuple[float, float]:
    """The edges of the band round the frequency ``centre`` in which ``values`` are at most ``most``.

    An edge is NaN if it lies beyond the frequencies given. Both are NaN if the value at the centre is too large.
    """
    start = int(np.abs(frequencies - centre).argmin())
    lower = _first_crossing(frequencies[start::-1], values[start::-1], most)
    upper = _first_crossing(frequencies[start:], values[start:], most)
    return lower, upper


def _first_crossing(frequencies: Floats, values: Floats, level: float) -> float:
    """The frequency at which ``values`` first rise through ``level``, by linear interpolation, or NaN."""
    above = np.flatnonzero(values > level)
    if not len(above) or above[0] == 0:
        return np.nan
    pair = slice(above[0] - 1, above[0] + 1)
    return float(np.interp(level, values[pair], frequencies[pair]))


def response_metrics(
    response: Response, phases: Mapping[str, Curve], frequency: float, marks: Sequence[float], grounded: bool
) -> Metrics:
    """The reflectance, the transmittance and the ``phases``, at each of the angles ``marks`` that was sampled.

    For a curve NAME and an angle of 60°, the metrics are these. A phase's maximum is that of its absolute value, and
    only the percentages have minima.

        NAME_at_60                                   at 60°, at the design ``frequency``
        max_NAME_to_60, min_NAME_to_60               over all angles up to 60°, at the design frequency
        band_max_NAME_to_60, band_min_NAME_to_60     the same over all frequencies, if there are several
    """
    curves = _power_curves(response, grounded)
    curves |= {name: (curve.values, curve.errors) for name, curve in phases.items()}
    angles = [angle for angle in dict.fromkeys(marks) if angle in response.angles]

    at_frequency = np.isclose(response.frequencies[:, None], frequency)
    frequencies_by_prefix = {"": at_frequency}
    if len(response.frequencies) > 1:
        frequencies_by_prefix["band_"] = np.ones_like(at_frequency)

    def extreme(values: Floats, errors: Floats, among: np.ndarray, least: bool = False) -> Metric:
        index = values[among].argmin() if least else values[among].argmax()
        if response.error.any():
            return Metric(value=values[among][index], error=errors[among][index])
        return Metric(value=values[among][index])

    metrics: Metrics = {}
    for name, (values, errors) in curves.items():
        sizes = np.abs(values) if name in phases else values
        for angle in angles:
            metrics[f"{name}_at_{angle:g}"] = extreme(values, errors, at_frequency & (response.angles == angle))
            if angle == 0:
                continue
            for prefix, at_frequencies in frequencies_by_prefix.items():
                among = at_frequencies & (np.abs(response.angles) <= angle)
                metrics[f"{prefix}max_{name}_to_{angle:g}"] = extreme(sizes, errors, among)
                if name.endswith("percent"):
                    metrics[f"{prefix}min_{name}_to_{angle:g}"] = extreme(sizes, errors, among, least=True)
    return metrics


def _power_curves(response: Response, grounded: bool) -> dict[str, tuple[Floats, Floats]]:
    """The values and errors of the reflectance and any transmittance, by the names of their metrics."""
    reflectance = np.abs(response.r) ** 2
    reflectance_error, transmittance_error = response.power_errors()
    level = power_to_decibels(reflectance)
    level_error = power_to_decibels(reflectance + reflectance_error) - level
    curves = {
        "reflectance_percent": (100 * reflectance, 100 * reflectance_error),
        "reflectance_db": (level, level_error),
    }
    if not grounded:
        curves["transmittance_percent"] = 100 * np.abs(response.t) ** 2, 100 * transmittance_error
    return curves


def compare(metrics: Mapping[str, Metrics], key: str, quantity: str, published: float) -> Comparison:
    """A published value beside our metric ``key``, which is written ``stage.name``. ``metrics`` are by stage."""
    stage, _, name = key.partition(".")
    ours = metrics.get(stage, {}).get(name)
    polished = metrics["final"].get(name) if stage == "tuned" else None
    return Comparison(
        quantity=quantity,
        published=published,
        ours=ours.value if ours else None,
        error=ours.error if ours else None,
        difference=ours.value - published if ours else None,
        after_polish=polished.value if polished else None,
    )
