"""The analytical board that a goal is set for."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analysis.arrays import Floats, Response
from analysis.cascade import Cascade
from analysis.equivalence import Substrate, ThickBoardWarning
from analysis.extraction import fit_admittances
from unitcells.cell import wavenumber

_THIN_BONDPLY = 0.35
"""The most that leaving bondply out may shift a sheet's admittance. Tuning takes up this much; the paper's is 0.28."""


@dataclass(frozen=True)
class Problem:
    """The analytical board, the design frequency, and the angles and further frequencies at which the goal holds.

    ``films`` names the resistive sheets. If the board is not ``fixed``, its dielectrics vary and these are typical.
    """

    whole: Cascade
    frequency: float
    angles: Floats
    band: tuple[float, ...] = ()
    films: tuple[str, ...] = ()
    fixed: bool = True

    @property
    def frequencies(self) -> tuple[float, ...]:
        return tuple(sorted({self.frequency, *self.band}))

    @property
    def height(self) -> float:
        return self.whole.height

    @cached_property
    def model(self) -> Cascade:
        """The board of the closed forms. It lacks the bondply, as in the paper, unless that would mislead.

        What is left out reappears in the admittances extracted for the sheets, the more so the thinner the board.
        """
        layers = tuple(layer for layer in self.whole.layers if isinstance(layer, str) or not layer.bondply)
        without = replace(self.whole, layers=layers)
        if without == self.whole or not without.height or not without.names:
            return self.whole
        normal = np.zeros(1)
        bare = self.whole.scattering({}, self.frequency, normal)
        shifts = fit_admittances(without, bare, self.frequency, normal, dict.fromkeys(without.names, 0j))
        return without if max(map(abs, shifts.values())) <= _THIN_BONDPLY else self.whole

    @property
    def bondply_note(self) -> str:
        has_bondply = any(not isinstance(layer, str) and layer.bondply for layer in self.model.layers)
        return (
            "the bondply is too thick to neglect on this board, so the ideal sheets allow for it" if has_bondply else ""
        )

    @property
    def steepest(self) -> float:
        return float(min(85.0, np.abs(self.angles).max()))

    def why_no_formulas(self) -> str:
        """Why the paper's closed forms do not hold for this board. Empty if it has ``roles`` and a ``substrate``."""
        if self.model.three_sheets() is None or self.model.polarization != "TE":
            return (
                "formulas for this goal hold only for TE waves, and for one sheet between two dielectric layers with "
                "at most one more on each face"
            )
        spacer = self.model.height / 2
        if math.sqrt(self._mean_permittivity) * wavenumber(self.frequency) * spacer >= math.pi / 2:
            return (
                f"a {spacer:g} mm spacer is over a quarter of a wavelength thick at {self.frequency:g} GHz; the "
                "formulas for its sheets want a thin board"
            )
        return ""

    @property
    def roles(self) -> tuple[str | None, str, str | None]:
        """The names of the front, middle and back sheets."""
        layout = self.model.three_sheets()
        assert layout, self.why_no_formulas()
        return layout[0], layout[2], layout[4]

    @property
    def is_papers(self) -> bool:
        """Whether the board has two equal spacers, so that the paper's formulas hold as they stand."""
        layout = self.model.three_sheets()
        if layout is None or self.model.polarization != "TE":
            return False
        first, second = layout[1], layout[3]
        thicknesses = [sum(d.thickness for d in spacer) for spacer in (first, second)]
        return len({d.eps_r for d in first + second}) == 1 and math.isclose(*thicknesses)

    @property
    def substrate(self) -> Substrate:
        """Of unlike spacers, the mean."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ThickBoardWarning)  # the goal's notes tell it once
            return Substrate(self.model.height / 2, self._mean_permittivity, self.frequency)

    @property
    def _mean_permittivity(self) -> float:
        layers = [layer for layer in self.model.layers if not isinstance(layer, str)]
        return sum(layer.eps_r * layer.thickness for layer in layers) / self.model.height

    def response(
        self,
        susceptances: Mapping[str, float],
        angles: Any = None,
        lossy: bool = False,
        conductances: Mapping[str, float] | None = None,
    ) -> Response:
        """Of the analytical board at the design frequency. Its dielectrics are lossless, unless ``lossy``."""
        angles = np.array(self.angles if angles is None else angles, float)
        layers = tuple(d if lossy or isinstance(d, str) else replace(d, tan_delta=0.0) for d in self.model.layers)
        sheets = {name: complex((conductances or {}).get(name, 0.0), b) for name, b in susceptances.items()}
        s = replace(self.model, layers=layers).scattering(sheets, self.frequency, angles)
        return Response(np.array([self.frequency]), angles, s[None], np.zeros((1, len(angles))))
