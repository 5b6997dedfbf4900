"""Fitting a measured board's offsets with the solver, and putting them into its design."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from analysis.arrays import Floats, Response
from analysis.data.samples import Samples
from analysis.measurement.local_model import BoardParameter
from analysis.measurement.measured import Measured
from analysis.measurement.variations import as_built, offsets_of
from solver.settings import PRESETS, Accuracy, Settings
from solver.solution import Solution
from unitcells.cell import Cell, Incidence
from unitcells.errors import InputError
from unitcells.files.text import read_text, read_yaml
from unitcells.tolerances import Offsets
from workflow.store import Request, response_of

_MOST_FREQUENCIES, _MOST_ANGLES = 201, 31
_SLOPES = replace(PRESETS["draft"], levels=(1,), tolerance=2.0, time_tolerance=2e-4, angle_tolerance=5e-4)


def measured(name: str, samples: Samples, waves: Incidence, magnitudes: bool) -> Measured:
    """The data on a grid of their own frequencies and angles, thinned if they are many."""
    if samples.swept or len(np.unique(np.nan_to_num(samples.width))) > 1:
        raise InputError(f"sweeps {', '.join(samples.swept) or 'a width'}; wanted the data of one board")
    usable = samples.frequency >= 0.05
    frequencies, angles = _thinned(samples.frequency[usable], _MOST_FREQUENCIES), _thinned(samples.angle, _MOST_ANGLES)
    rows = np.isin(samples.frequency, frequencies) & np.isin(samples.angle, angles)
    values = np.full((len(frequencies), len(angles), 2), complex(np.nan))
    values[frequencies.searchsorted(samples.frequency[rows]), angles.searchsorted(samples.angle[rows])] = samples.s[
        rows, :, 0
    ]
    values[..., [f"{letter}_mag" in samples.lacking for letter in "rt"]] = np.nan
    if np.isnan(values).all():
        raise InputError("holds no size of r or t from 0.05 GHz up")
    r, t = (not magnitudes and f"{letter}_deg" not in samples.lacking for letter in "rt")
    waves = replace(waves, frequencies=tuple(frequencies.tolist()), angles=tuple(angles.tolist()))
    return Measured(name, waves, values, (r, t))


def _thinned(values: Floats, most: int) -> Floats:
    distinct = np.unique(values)
    return distinct[np.linspace(0, len(distinct) - 1, min(most, len(distinct))).round().astype(int)]


@dataclass(frozen=True)
class AsBuiltBoard:
    """A cell as it was drawn, to be solved with any errors of its ``quantities``, in units of their priors."""

    cell: Cell
    quantities: Sequence[BoardParameter]
    accuracy: Accuracy

    def offsets(self, errors: Floats) -> Offsets:
        return offsets_of(self._values(errors))

    def fine(self, errors: Floats, waves: Incidence) -> tuple[Response, Response]:
        values = self._values(errors)
        label = ", ".join(f"{own.key} {values[own.key]:+.3g}{own.unit}" for own in self.quantities if own.is_offset)
        solution = self._request(errors, waves, self.accuracy).solution(label)
        return _response(solution, waves), _response(_unextrapolated(solution), waves)

    def coarse(self, errors: Floats, like: Floats, waves: Incidence) -> Response:
        request = self._request(errors, waves, _SLOPES).meshed_like(self._request(like, waves, _SLOPES))
        return _response(request.solution("a slope"), waves)

    def _values(self, errors: Floats) -> dict[str, float]:
        return {own.key: float(error * own.prior) for own, error in zip(self.quantities, errors, strict=True)}

    def _request(self, errors: Floats, waves: Incidence, accuracy: Accuracy | Settings) -> Request:
        distinct = replace(waves, angles=tuple(sorted(set(waves.angles))))
        return Request(as_built(self.cell, self._values(errors)), distinct, accuracy)


def _response(solution: Solution, waves: Incidence) -> Response:
    """With the angles of ``waves``, in which one may come twice."""
    return response_of(solution).select(angles=waves.angles)


def _unextrapolated(solution: Solution) -> Solution:
    last = solution.levels[-1]
    return replace(solution, levels=(replace(last, scattering=last.raw),))


def offsets_line(offsets: Offsets) -> str:
    shares = f"eps_r: {100 * offsets.eps_r:.3f}%, thickness: {100 * offsets.thickness:.3f}%"
    return f"offsets: {{etch: {1000 * offsets.etch:.2f} um, {shares}}}"


def with_offsets(design: Path, offsets: Offsets) -> str:
    """The design file's text with these in place of any that it had. Its comments are kept where that can be done."""
    document, line = read_yaml(design), offsets_line(offsets)
    wanted = document | yaml.safe_load(line)
    text = re.sub(r"(?m)^offsets:.*\n?(?:[ \t]+.*\n?)*", "", read_text(design)).rstrip() + f"\n\n{line}\n"
    with contextlib.suppress(yaml.YAMLError):  # a file in braces, or with an end marker, cannot be added to
        if yaml.safe_load(text).keys() == wanted.keys():
            return text
    return yaml.safe_dump(wanted, sort_keys=False, allow_unicode=True)
