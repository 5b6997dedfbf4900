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
from analysis.search.as_built import Fit, Measured, fit
from analysis.search.tuning import described
from solver.settings import PRESETS, Accuracy, Settings
from solver.solution import Solution
from unitcells.cell import Cell, Incidence
from unitcells.errors import InputError
from unitcells.files.text import read_text, read_yaml
from unitcells.geometry import narrowest
from unitcells.tolerances import Offsets
from workflow.store import Request, response_of

_PRIORS = {"etch": 0.02, "eps_r": 0.03, "thickness": 0.05}
"""How far a board is expected to be off, as one standard deviation. They matter only where the data do not decide."""

_MOST_FREQUENCIES, _MOST_ANGLES = 201, 31
_SLOPES = replace(PRESETS["draft"], levels=(1,), tolerance=2.0, time_tolerance=2e-4, angle_tolerance=5e-4)


def measured(samples: Samples, waves: Incidence, magnitudes: bool) -> tuple[Measured, Incidence]:
    """The data on a grid of their own frequencies and angles, thinned if they are many; and the ``waves`` for that."""
    if samples.swept or len(np.unique(np.nan_to_num(samples.width))) > 1:
        raise InputError(f"sweeps {', '.join(samples.swept) or 'a width'}; wanted the data of one board")
    usable = samples.frequency >= 0.05
    frequencies, angles = _thinned(samples.frequency[usable], _MOST_FREQUENCIES), _thinned(samples.angle, _MOST_ANGLES)
    rows = np.isin(samples.frequency, frequencies) & np.isin(samples.angle, angles)
    values = np.full((len(frequencies), len(angles), 2), complex(np.nan))
    values[frequencies.searchsorted(samples.frequency[rows]), angles.searchsorted(samples.angle[rows])] = samples.s[
        rows, :, 0
    ]
    values[..., [f"{name}_mag" in samples.lacking for name in "rt"]] = np.nan
    if np.isnan(values).all():
        raise InputError("holds no size of r or t from 0.05 GHz up")
    r, t = (not magnitudes and f"{name}_deg" not in samples.lacking for name in "rt")
    return Measured(values, (r, t)), replace(
        waves, frequencies=tuple(frequencies.tolist()), angles=tuple(angles.tolist())
    )


def _thinned(values: Floats, most: int) -> Floats:
    distinct = np.unique(values)
    return distinct[np.linspace(0, len(distinct) - 1, min(most, len(distinct))).round().astype(int)]


@dataclass(frozen=True)
class Board:
    """As it was drawn, with the waves of each set of data."""

    cell: Cell
    waves: Sequence[Incidence]
    accuracy: Accuracy

    @property
    def priors(self) -> dict[str, float]:
        """Of the quantities that this board has. Etching is not expected to close or break anything."""
        least = min((min(narrowest(sheet.metal, self.cell.period)) for _, sheet in self.cell.sheets), default=np.inf)
        priors = {"etch": min(_PRIORS["etch"], least / 10)} if np.isfinite(least) else {}
        return priors | ({name: _PRIORS[name] for name in ("eps_r", "thickness")} if self.cell.dielectrics else {})

    def fitted(self, data: Sequence[Measured]) -> Fit:
        if not self.priors:
            raise InputError("has no pattern and no dielectric, so there is nothing to fit")
        return fit(data, len(self.priors), self._coarse, self.fine)

    def offsets(self, errors: Floats) -> Offsets:
        values = {
            name: round(float(error * prior), 6)
            for (name, prior), error in zip(self.priors.items(), errors, strict=True)
        }
        if any(abs(values.get(name, 0)) > 0.4 for name in ("eps_r", "thickness")):
            raise InputError("the fit ran over 40% from the drawing; check that the data are this board's")
        return Offsets(**values)

    def fine(self, errors: Floats) -> tuple[list[Response], list[Response]]:
        label = described(dict(self.offsets(errors)))
        solutions = [request.solution(label) for request in self._requests(errors, self.accuracy)]
        return list(map(response_of, solutions)), [response_of(_unextrapolated(own)) for own in solutions]

    def _coarse(self, errors: Floats, like: Floats) -> list[Response]:
        pairs = zip(self._requests(errors, _SLOPES), self._requests(like, _SLOPES), strict=True)
        return [request.meshed_like(anchor).response("a slope") for request, anchor in pairs]

    def _requests(self, errors: Floats, accuracy: Accuracy | Settings) -> list[Request]:
        return [Request(self.offsets(errors).applied(self.cell), waves, accuracy) for waves in self.waves]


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
