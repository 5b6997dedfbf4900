"""The analytical board that a goal is set for."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.arrays import Floats, Response
from analysis.cascade import Cascade
from analysis.equivalence import Substrate, ThickBoardWarning
from unitcells.errors import InputError


@dataclass(frozen=True)
class Problem:
    """The analytical board, the design frequency, and the angles over which the goal holds.

    The closed forms leave bondply out, so ``model`` lacks it; ``bondply`` is its thickness.
    """

    model: Cascade
    frequency: float
    angles: Floats
    bondply: float = 0.0

    @property
    def height(self) -> float:
        return self.model.height + self.bondply

    @property
    def steepest(self) -> float:
        return float(min(85.0, np.abs(self.angles).max()))

    @property
    def roles(self) -> tuple[str | None, str, str | None]:
        """The names of the front, middle and back sheets."""
        layout = self.model.three_sheets()
        if layout is None or self.model.polarization != "TE":
            raise InputError(
                "this goal wants TE waves and the paper's kind of board: one sheet between two dielectric spacers, "
                "with at most one more on each face. For other boards use the goal `admittances` or `response`"
            )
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
        layers = [layer for layer in self.model.layers if not isinstance(layer, str)]
        eps_r = sum(d.eps_r * d.thickness for d in layers) / self.model.height
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ThickBoardWarning)  # Goal.notes tells it once
            return Substrate(self.model.height / 2, eps_r, self.frequency)

    def response(self, susceptances: Mapping[str, float], angles: Any = None, lossy: bool = False) -> Response:
        """Of the analytical board with lossless sheets, at the design frequency."""
        angles = np.array(self.angles if angles is None else angles, float)
        layers = tuple(d if lossy or isinstance(d, str) else replace(d, tan_delta=0.0) for d in self.model.layers)
        s = replace(self.model, layers=layers).scattering(
            {n: 1j * b for n, b in susceptances.items()}, self.frequency, angles
        )
        return Response(np.array([self.frequency]), angles, s[None], np.zeros((1, len(angles))))
