"""The board for which a goal is set, as a cascade of ideal sheets and dielectrics."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analysis.arrays import Floats, Response
from analysis.cascade import Cascade
from analysis.equivalence import Substrate, ThickBoardWarning, why_too_thick
from analysis.extraction import fit_admittances

_NEGLIGIBLE_SHIFT = 0.35
"""The most that leaving the bondply out may shift a sheet's admittance. Tuning can take up this much. On the paper's
board the shift is 0.28."""

_STEEPEST_PROBE = 85.0
"""In degrees: the largest angle in the paper's results. Nearer to grazing, r is too sensitive to tune by."""


@dataclass(frozen=True)
class Problem:
    """What a goal knows of the design: its stack, its frequencies in GHz and its angles in degrees."""

    whole: Cascade
    """The whole stack, with any bondply. The closed forms use ``model`` instead."""
    frequency: float
    """The design frequency."""
    angles: Floats
    """The design's angles of incidence, in rising order."""
    band: tuple[float, ...] = ()
    """Further frequencies at which the goal holds."""
    films: tuple[str, ...] = ()
    """The names of the resistive sheets."""
    fixed: bool = True
    """Whether the dielectrics are fixed. If they are among the variables, the stack has typical ones."""
    states: tuple[str, ...] = ()
    """The names of the board's states. The stack is that of the first."""

    @property
    def frequencies(self) -> tuple[float, ...]:
        """The design frequency and the band, in rising order."""
        return tuple(sorted({self.frequency, *self.band}))

    @property
    def height(self) -> float:
        """The thickness of the whole stack in mm."""
        return self.whole.height

    @property
    def probe_angle(self) -> float:
        """The steepest angle at which the board is probed."""
        return float(min(_STEEPEST_PROBE, np.abs(self.angles).max()))

    @cached_property
    def model(self) -> Cascade:
        """The stack for which the ideal sheets are found. As in the paper it lacks the bondply, if that is negligible.

        What is left out reappears in the admittances extracted for the sheets, the more so the thinner the board.
        """
        layers = tuple(layer for layer in self.whole.layers if isinstance(layer, str) or not layer.bondply)
        without_bondply = replace(self.whole, layers=layers)
        if without_bondply == self.whole or not without_bondply.height or not without_bondply.names:
            return self.whole

        # The sheets that would stand in for the bondply on a board with no metal.
        normal = np.zeros(1)
        s_of_bare_board = self.whole.scattering({}, self.frequency, normal)
        no_sheets = dict.fromkeys(without_bondply.names, 0j)
        shifts = fit_admittances(without_bondply, s_of_bare_board, self.frequency, normal, no_sheets)
        return without_bondply if max(map(abs, shifts.values())) <= _NEGLIGIBLE_SHIFT else self.whole

    @property
    def bondply_note(self) -> str:
        """A sentence for the user if ``model`` has kept the bondply, and otherwise ""."""
        if any(layer.bondply for layer in self.model.dielectrics):
            return "the bondply is too thick to neglect on this board, so the ideal sheets allow for it"
        return ""

    def response(
        self,
        susceptances: Mapping[str, float],
        angles: Any = None,
        lossy: bool = False,
        conductances: Mapping[str, float] | None = None,
    ) -> Response:
        """The response of ``model`` with these sheets, at the design frequency and by default the design's angles.

        The dielectrics are taken as lossless, unless ``lossy``.
        """
        angles = np.array(self.angles if angles is None else angles, float)
        conductances = conductances or {}
        admittances = {name: complex(conductances.get(name, 0.0), b) for name, b in susceptances.items()}
        cascade = self.model if lossy else _without_loss(self.model)
        s = cascade.scattering(admittances, self.frequency, angles)
        return Response(np.array([self.frequency]), angles, s[None], error=np.zeros((1, len(angles))))

    # The paper's closed forms.

    def why_no_formulas(self) -> str:
        """Why the closed forms cannot serve this board, or "" if they can. Ask this before using ``roles``."""
        if self.model.three_sheets() is None or self.model.polarization != "TE":
            return (
                "formulas for this goal hold only for TE waves, and for one sheet between two dielectric layers with "
                "at most one more on each face"
            )
        return why_too_thick(self.model.height / 2, self._mean_permittivity, self.frequency)

    @property
    def has_equal_spacers(self) -> bool:
        """Whether it is a trilayer with equal spacers under TE waves, so that the closed forms hold as they stand."""
        trilayer = self.model.three_sheets()
        if trilayer is None or self.model.polarization != "TE":
            return False
        front_thickness = sum(layer.thickness for layer in trilayer.front_spacer)
        back_thickness = sum(layer.thickness for layer in trilayer.back_spacer)
        permittivities = {layer.eps_r for layer in self.model.dielectrics}
        return len(permittivities) == 1 and math.isclose(front_thickness, back_thickness)

    @property
    def roles(self) -> tuple[str | None, str, str | None]:
        """The names of the front, middle and back sheets. None is a bare face."""
        trilayer = self.model.three_sheets()
        assert trilayer, self.why_no_formulas()
        return trilayer.roles

    @property
    def substrate(self) -> Substrate:
        """The spacer of the closed forms. If the board's two spacers differ, it is their mean."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ThickBoardWarning)  # the goal's notes tell it once
            return Substrate(self.model.height / 2, self._mean_permittivity, self.frequency)

    @property
    def _mean_permittivity(self) -> float:
        return sum(layer.eps_r * layer.thickness for layer in self.model.dielectrics) / self.model.height


def _without_loss(cascade: Cascade) -> Cascade:
    layers = (
        layer if isinstance(layer, str) else layer.with_each("tan_delta", lambda _: 0.0) for layer in cascade.layers
    )
    return replace(cascade, layers=tuple(layers))
