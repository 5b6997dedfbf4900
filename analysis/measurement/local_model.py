"""A board's r and t near one that was solved, as a function of its parameters and of the angles of incidence.

The model is a first-order Taylor series of a linear form L of r and t (see ``linear_form``):

    L(x, θ) = L(x0, θ0) + Σ (∂L/∂x_i)(x_i - x0_i) + (∂L/∂v)(v - v0), with v = log cos θ

The first term comes from an accurate solve, and the derivatives from finite differences on a coarse mesh. The variable
v serves at normal incidence, where there is no slope with θ itself, and near grazing too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from analysis.arrays import Complexes, Floats, Response
from analysis.measurement.measured import STEEPEST, rms
from analysis.search.linear_form import Jacobian
from unitcells.cell import Incidence

_STEP = 0.3
"""The step to each side of a central difference, in units of the prior. A shorter one would feel the solver's own
scatter, and a longer one the curvature of the response."""

_STEP_ROOM = 0.1
"""The cap on that step, as a share of ``BoardParameter.most``. A board must be solvable this far beyond that bound."""

_LOSS_STEP = 2.0
"""The one-sided step of a loss. A loss changes r and t so little that its slope needs a long step to stand clear of the
solver's own scatter."""

_ANGLE_STEP = 2.0
"""In degrees: the width of the interval over which the slope with angle is taken. It is the bench's usual prior."""

_ANGLE_DECIMALS = 2
"""Angles are solved to a hundredth of a degree, so that rounds whose angles hardly differ can share stored solves."""

_DETUNING = 0.00075
"""The fit's prior, as one standard deviation, for the share by which a solved resonance is off in frequency.

It need not follow the solver's settings, since its effect is capped by the error bar of the solve at hand.
"""

_SIGMAS_PER_ERROR_BAR = 2
"""About 95% of the solver's true errors lie within its error bar."""

_TINY_SHIFT = 1e-30
"""Stands in for a change of exactly zero, so that it can be divided by."""

_TERMS = 3
"""The model keeps this many terms of the linear form: those of 1, r and t."""


@dataclass(frozen=True)
class BoardParameter:
    """A parameter in which the board as built may differ from the board as drawn."""

    key: str
    """Its name in the option ``--prior``."""
    name: str
    """Its name in a sentence."""
    unit: str
    """As it is printed after a number, with any space."""
    prior: float
    """The standard deviation of its normal prior, in ``unit``."""
    is_offset: bool = False
    """Whether it is one of the offsets that the fit is for. The others are nuisance parameters."""
    is_loss: bool = False
    """A loss acts linearly, so it is always solved as drawn, and the solver never meets a negative one."""
    most: float = np.inf
    """The largest error, in ``unit``, to which it is fitted."""


class Solvable(Protocol):
    """A board that can be solved with any ``errors`` of its parameters, each in units of its prior."""

    @property
    def quantities(self) -> Sequence[BoardParameter]:
        """The board's parameters, in the order of ``errors``."""

    def coarse(self, errors: Floats, like: Floats, waves: Incidence) -> Response:
        """A cheap response for finite differences. It must change smoothly with ``errors`` near those in ``like``."""

    def fine(self, errors: Floats, waves: Incidence) -> tuple[Response, Response]:
        """The best response, and that of the finest mesh before extrapolation."""


Boards = Mapping[str, Solvable]
"""One board in each of its states, by name. They all have the same ``quantities``, and share the errors of those."""


@dataclass(frozen=True)
class LocalModel:
    """The Taylor series about the board with these ``errors``, at these ``angles``."""

    errors: Floats
    angles: Floats
    form: Complexes
    """L there: 1, r and t over their common divisor, [frequency, angle, 3]."""
    slopes: Complexes
    """∂L/∂x, [frequency, angle, 3, parameter]."""
    angle_slope: Complexes
    """∂L/∂v, [frequency, angle, 3]."""
    numerical_error: Floats
    """The solver's error bar, [frequency, angle]."""
    error_shapes: tuple[Complexes, ...]
    """The likely shapes of the solver's error, each [frequency, angle, r or t] and of one standard deviation."""

    def at(self, errors: Floats, angles: Floats) -> Complexes:
        """The coefficients [frequency, angle, r or t] of a nearby board, at nearby angles."""
        change_of_v = _log_cosine(angles) - _log_cosine(self.angles)
        form = self.form + self.slopes @ (errors - self.errors) + self.angle_slope * change_of_v[:, None]
        return form[..., 1:] / form[..., :1]


def local_model(board: Solvable, waves: Incidence, errors: Floats, angles: Floats) -> LocalModel:
    """Solve and linearise the board with these ``errors``, at the true ``angles`` of the nominal ``waves``.

    Normal incidence is solved as such, since its symmetry makes it several times cheaper than an angle close to it.
    """
    errors = np.where([parameter.is_loss for parameter in board.quantities], 0.0, errors)
    angles = np.where(np.array(waves.angles) == 0, 0.0, angles).round(_ANGLE_DECIMALS)
    waves = _at_angles(waves, angles)
    best, unextrapolated = board.fine(errors, waves)

    # The slopes are by each parameter and, last, by the angle.
    centre = board.coarse(errors, errors, waves)
    slopes = Jacobian(centre, len(errors) + 1)
    _learn_parameter_slopes(slopes, board, errors, waves, centre)
    interval_of_v = _learn_angle_slope(slopes, board, errors, waves)

    linearised = slopes.around(best)
    by_variable = np.moveaxis(linearised.slopes[..., :_TERMS], 0, -1)
    return LocalModel(
        errors=errors,
        angles=angles,
        form=linearised.form[..., :_TERMS],
        slopes=np.ascontiguousarray(by_variable[..., :-1]),
        angle_slope=by_variable[..., -1] / interval_of_v[:, None],
        numerical_error=best.error,
        error_shapes=(_error_of_extrapolation(best, unextrapolated), _error_of_detuning(best)),
    )


def _learn_parameter_slopes(
    slopes: Jacobian, board: Solvable, errors: Floats, waves: Incidence, centre: Response
) -> None:
    def solved_after(step: Floats) -> Response:
        return board.coarse(errors + step[:-1], errors, waves)

    directions = np.eye(len(errors) + 1)[:-1]
    for parameter, direction in zip(board.quantities, directions, strict=True):
        if parameter.is_loss:
            step = _LOSS_STEP * direction
            slopes.broyden_update(step, centre, solved_after(step))
        else:
            step = min(_STEP, _STEP_ROOM * parameter.most / parameter.prior) * direction
            low, high = solved_after(-step), solved_after(step)
            slopes.broyden_update(2 * step, low, high)
            slopes.test(step, centre, high)


def _learn_angle_slope(slopes: Jacobian, board: Solvable, errors: Floats, waves: Incidence) -> Floats:
    """Learn the change across an interval round each angle, and return the width of each interval in log cos θ.

    No interval crosses the normal or reaches grazing.
    """
    angles = np.array(waves.angles)
    nearest_normal = (np.abs(angles) - _ANGLE_STEP / 2).clip(0, STEEPEST - _ANGLE_STEP)
    inner = np.copysign(nearest_normal, angles)
    outer = np.copysign(nearest_normal + _ANGLE_STEP, angles)
    at_inner = board.coarse(errors, errors, _at_angles(waves, inner))
    at_outer = board.coarse(errors, errors, _at_angles(waves, outer))
    slopes.broyden_update(np.eye(len(errors) + 1)[-1], at_inner, at_outer)
    return _log_cosine(outer) - _log_cosine(inner)


def _error_of_extrapolation(best: Response, unextrapolated: Response) -> Complexes:
    """The step from the finest mesh to the extrapolated result, scaled down if the solver's error bar is smaller."""
    step = best.s[..., 0] - unextrapolated.s[..., 0]
    size = rms(np.abs(step).max(axis=-1))
    share = min(1.0, rms(best.error) / size) if size else 0.0
    return (share * step).astype(complex)


def _error_of_detuning(best: Response) -> Complexes:
    """A shift of the response in frequency, which two meshes may miss alike. The solver's error bar caps it."""
    coefficients = best.s[..., 0]
    if len(best.frequencies) < 2:
        return np.zeros_like(coefficients)
    shift = _DETUNING * np.gradient(coefficients, np.log(best.frequencies), axis=0)
    allowed = best.error[..., None] / _SIGMAS_PER_ERROR_BAR
    return shift * np.minimum(1.0, allowed / np.abs(shift).clip(_TINY_SHIFT))


def _at_angles(waves: Incidence, angles: Floats) -> Incidence:
    return replace(waves, angles=tuple(angles.round(_ANGLE_DECIMALS).tolist()))


def _log_cosine(angles: Floats) -> Floats:
    return np.log(np.cos(np.radians(angles)))
