"""A respin: the solves that fit a measured board's offsets, and the design file with those offsets put in."""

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
from solver.settings import FIRST_MESH, Accuracy, Settings
from solver.solution import Solution
from unitcells.cell import Cell, Incidence
from unitcells.errors import InputError
from unitcells.files.text import read_text, read_yaml
from unitcells.states import NO_STATE
from unitcells.tolerances import Offsets
from workflow.store import Request, response_of

_MOST_FREQUENCIES, _MOST_ANGLES = 201, 31
"""A file with more is thinned, since every solve of the fit has to cover them all."""

_LOWEST_FREQUENCY = 0.05
"""In GHz. It is the lowest that a cell file takes, and an analyser's sweep may start below it."""

_OFFSETS_KEY = re.compile(r"^offsets:.*\n?(?:[ \t]+.*\n?)*", re.MULTILINE)
"""The key's line in a design file, and any indented lines under it."""


def measured(name: str, samples: Samples, waves: Incidence, magnitudes_only: bool) -> Measured:
    """A file's data on a grid of its own frequencies and angles, thinned if they are many. Gaps are NaN."""
    if samples.swept or len(np.unique(np.nan_to_num(samples.width))) > 1:
        raise InputError(f"sweeps {', '.join(samples.swept) or 'a width'}; wanted the data of one board")
    frequencies = _thinned(samples.frequency[samples.frequency >= _LOWEST_FREQUENCY], _MOST_FREQUENCIES)
    angles = _thinned(samples.angle, _MOST_ANGLES)

    is_kept = np.isin(samples.frequency, frequencies) & np.isin(samples.angle, angles)
    rows = frequencies.searchsorted(samples.frequency[is_kept])
    columns = angles.searchsorted(samples.angle[is_kept])
    r_and_t = np.full((len(frequencies), len(angles), 2), complex(np.nan))
    r_and_t[rows, columns] = samples.s[is_kept, :, 0]
    r_and_t[..., [f"{letter}_mag" in samples.lacking for letter in "rt"]] = np.nan
    if np.isnan(r_and_t).all():
        raise InputError(f"holds no size of r or t from {_LOWEST_FREQUENCY:g} GHz up")

    r_has_phase, t_has_phase = (not magnitudes_only and f"{letter}_deg" not in samples.lacking for letter in "rt")
    waves = replace(waves, frequencies=tuple(frequencies.tolist()), angles=tuple(angles.tolist()))
    return Measured(name, waves, r_and_t, (r_has_phase, t_has_phase))


def _thinned(values: Floats, most: int) -> Floats:
    """At most so many of the distinct values, spread evenly among them."""
    distinct = np.unique(values)
    places = np.linspace(0, len(distinct) - 1, min(most, len(distinct)))
    return distinct[places.round().astype(int)]


@dataclass(frozen=True)
class AsBuiltBoard:
    """A cell as it was drawn, to be solved with any errors of its ``quantities``, in units of their priors."""

    cell: Cell
    quantities: Sequence[BoardParameter]
    accuracy: Accuracy
    state: str = NO_STATE
    """The name of the state that the cell is in."""

    def offsets(self, errors: Floats) -> Offsets:
        return offsets_of(self._values(errors))

    def fine(self, errors: Floats, waves: Incidence) -> tuple[Response, Response]:
        """The response at the fit's accuracy, and that of its finest mesh before extrapolation."""
        values = self._values(errors)
        offsets = [quantity for quantity in self.quantities if quantity.is_offset]
        label = ", ".join(f"{offset.key} {values[offset.key]:+.3g}{offset.unit}" for offset in offsets)
        solution = self._request(errors, waves, self.accuracy).solution(label)
        return _response(solution, waves), _response(_unextrapolated(solution), waves)

    def coarse(self, errors: Floats, like: Floats, waves: Incidence) -> Response:
        request = self._request(errors, waves, FIRST_MESH).meshed_like(self._request(like, waves, FIRST_MESH))
        return _response(request.solution("a slope"), waves)

    def _values(self, errors: Floats) -> dict[str, float]:
        pairs = zip(self.quantities, errors, strict=True)
        return {quantity.key: float(error * quantity.prior) for quantity, error in pairs}

    def _request(self, errors: Floats, waves: Incidence, accuracy: Accuracy | Settings) -> Request:
        distinct = replace(waves, angles=tuple(sorted(set(waves.angles))))
        return Request(as_built(self.cell, self._values(errors)), distinct, accuracy, state=self.state)


def _response(solution: Solution, waves: Incidence) -> Response:
    """The response at the angles of ``waves``, in which one may come twice."""
    return response_of(solution).select(angles=waves.angles)


def _unextrapolated(solution: Solution) -> Solution:
    last = solution.levels[-1]
    return replace(solution, levels=(replace(last, scattering=last.raw),))


def offsets_line(offsets: Offsets) -> str:
    """The key ``offsets`` of a design file."""
    shares = f"eps_r: {100 * offsets.eps_r:.3f}%, thickness: {100 * offsets.thickness:.3f}%"
    return f"offsets: {{etch: {1000 * offsets.etch:.2f} um, {shares}}}"


def with_offsets(design: Path, offsets: Offsets) -> str:
    """The design file's text with these in place of any that it had. Its comments are kept where that can be done."""
    document, line = read_yaml(design), offsets_line(offsets)
    wanted = document | yaml.safe_load(line)
    without_offsets = _OFFSETS_KEY.sub("", read_text(design))
    text = f"{without_offsets.rstrip()}\n\n{line}\n"
    with contextlib.suppress(yaml.YAMLError):  # a file in braces, or with an end marker, cannot be added to
        if yaml.safe_load(text).keys() == wanted.keys():
            return text
    return yaml.safe_dump(wanted, sort_keys=False, allow_unicode=True)
