"""Figures of merit, and the shapes in which they are reported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pydantic import BaseModel, ConfigDict

from analysis.arrays import Floats, Response


class Result(BaseModel):
    """The base of whatever is stored as JSON. A field that was not given is not written."""

    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True)


class Metric(Result):
    value: float
    error: float | None = None


Metrics = dict[str, Metric]


@dataclass(frozen=True)
class Curve:
    """A quantity and its error, [frequency, angle]."""

    label: str
    values: Floats
    errors: Floats


@dataclass(frozen=True)
class Section:
    """A part of the report: any text, any table, and any figures, by name, with their captions."""

    text: str = ""
    headings: Sequence[str] = ()
    rows: Mapping[str, Sequence[Metric]] = field(default_factory=dict)
    figures: Mapping[str, str] = field(default_factory=dict)


class Comparison(Result):
    quantity: str
    published: float
    ours: float | None
    error: float | None
    difference: float | None
    after_polish: float | None


def plain(numbers: Mapping[str, float]) -> Metrics:
    return {name: Metric(value=value) for name, value in numbers.items()}


def number(value: float | None, digits: int = 4) -> str:
    """As the report prints it."""
    return "" if value is None else f"{value + 0:.{digits}g}".replace("-", "−")


def band_within(frequencies: Floats, values: Floats, most: float, centre: float) -> tuple[float, float]:
    """Where ``values`` first pass ``most``, below and above ``centre``. NaN if they do not, or are past it there."""
    start = int(np.abs(frequencies - centre).argmin())
    edges = []
    for way in (slice(start, None, -1), slice(start, None)):
        f, v = frequencies[way], values[way]
        past = int((v > most).argmax())
        edges.append(float(np.interp(most, v[past - 1 : past + 1], f[past - 1 : past + 1])) if past else np.nan)
    return edges[0], edges[1]


def response_metrics(
    response: Response, phases: Mapping[str, Curve], frequency: float, marks: Sequence[float], grounded: bool
) -> Metrics:
    """Power and phase at, and at their worst up to, the angles ``marks``: at ``frequency`` and over the whole band."""
    reflectance, (r_error, t_error) = np.abs(response.r) ** 2, response.power_errors()
    decibels, at_most = (10 * np.log10(np.maximum(power, 1e-20)) for power in (reflectance, reflectance + r_error))
    curves = {
        "reflectance_percent": (100 * reflectance, 100 * r_error),
        "reflectance_db": (decibels, at_most - decibels),
    }
    if not grounded:
        curves["transmittance_percent"] = 100 * np.abs(response.t) ** 2, 100 * t_error
    curves |= {name: (curve.values, curve.errors) for name, curve in phases.items()}

    centre = np.isclose(response.frequencies[:, None], frequency)
    bands = {"": centre}
    if len(response.frequencies) > 1:
        bands["band_"] = np.ones_like(centre)

    def picked(values: Floats, errors: Floats, where: np.ndarray, least: bool = False) -> Metric:
        n = values[where].argmin() if least else values[where].argmax()
        if response.error.any():
            return Metric(value=values[where][n], error=errors[where][n])
        return Metric(value=values[where][n])

    metrics: Metrics = {}
    for name, (values, errors) in curves.items():
        sizes = np.abs(values) if name in phases else values
        for angle in (mark for mark in dict.fromkeys(marks) if mark in response.angles):
            metrics[f"{name}_at_{angle:g}"] = picked(values, errors, centre & (response.angles == angle))
            if angle == 0:
                continue
            for band, rows in bands.items():
                where = rows & (np.abs(response.angles) <= angle)
                metrics[f"{band}max_{name}_to_{angle:g}"] = picked(sizes, errors, where)
                if name.endswith("percent"):
                    metrics[f"{band}min_{name}_to_{angle:g}"] = picked(sizes, errors, where, least=True)
    return metrics


def compare(metrics: Mapping[str, Metrics], key: str, quantity: str, published: float) -> Comparison:
    """A published value beside our metric ``key``, which is written ``stage.name``."""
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
