"""A board's r and t near one that was solved, as a function of its errors and of the angles of incidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from analysis.arrays import Complexes, Floats, Response
from analysis.measurement.measured import STEEPEST, rms
from analysis.search.linear_form import Slopes
from unitcells.cell import Incidence

_STEP = 0.3
"""For a slope from both sides, in units of the prior."""

_STEP_ROOM = 0.1
"""The share of a quantity's largest error by which that step may pass it."""

_LOSS_STEP = 2.0
"""A loss changes r and t so little that its slope needs a long step to stand clear of the solver's own scatter."""

_ANGLE_STEP = 2.0
"""In degrees: the width of the interval over which the slope with angle is taken."""

_DETUNING = 0.00075
"""The fit's prior, as one standard deviation, for the share by which a solved resonance is off in frequency.

It need not follow the solver's settings, since its effect is capped by the error bar of the solve at hand.
"""


@dataclass(frozen=True)
class BoardParameter:
    """Something in which a board may differ from its drawing. ``prior`` is one standard deviation, in ``unit``.

    ``key`` is its name as an option. An offset is what the fit is for, and the others are nuisance parameters. A loss
    acts linearly, so it is always solved as drawn, and the solver never meets a negative one.
    """

    key: str
    name: str
    unit: str
    prior: float
    is_offset: bool = False
    is_loss: bool = False
    most: float = np.inf
    """The largest error, in ``unit``, to which it is fitted. The board must still be solvable a tenth beyond."""


class Solvable(Protocol):
    """A board as it was drawn. Every ``errors`` has a value for each of ``quantities``, in units of its prior."""

    @property
    def quantities(self) -> Sequence[BoardParameter]: ...

    def coarse(self, errors: Floats, like: Floats, waves: Incidence) -> Response:
        """A cheap response that changes smoothly near the errors ``like``, for slopes."""

    def fine(self, errors: Floats, waves: Incidence) -> tuple[Response, Response]:
        """The best response, and that before the mesh was extrapolated."""


@dataclass(frozen=True)
class LocalModel:
    """A linear form of r and t (see ``linear_form``), in the board's errors and in log cos θ.

    That serves at normal incidence, where there is no slope with θ itself, and near grazing too.
    """

    errors: Floats
    angles: Floats
    form: Complexes
    """1, r and t over their divisor, [frequency, angle, 3], for those errors and angles."""
    slopes: Complexes
    """[frequency, angle, 3, quantity]."""
    angle_slope: Complexes
    numerical_error: Floats
    """The solver's estimate, [frequency, angle]."""
    solver_errors: tuple[Complexes, ...]
    """The likely shapes of that error in r and t, each as large as one standard deviation."""

    def at(self, errors: Floats, angles: Floats) -> Complexes:
        """[frequency, angle, r or t]."""
        turned = _obliquity(angles) - _obliquity(self.angles)
        form = self.form + self.slopes @ (errors - self.errors) + self.angle_slope * turned[:, None]
        return form[..., 1:] / form[..., :1]


def local_model(board: Solvable, waves: Incidence, errors: Floats, angles: Floats) -> LocalModel:
    """Solve the board with these ``errors``, at the true ``angles`` of the ``waves``.

    Normal incidence is solved as such, since its symmetry makes it several times cheaper than an angle close to it.
    """
    errors = np.where([quantity.is_loss for quantity in board.quantities], 0.0, errors)
    angles = np.where(np.array(waves.angles) == 0, 0.0, angles).round(2)
    waves = _at_angles(waves, angles)
    best, raw = board.fine(errors, waves)

    # The angle is the last quantity, in units of an interval round each angle that does not cross the normal.
    count = len(errors)
    directions = np.eye(count + 1)
    middle = board.coarse(errors, errors, waves)
    slopes = Slopes(middle, count + 1)
    for quantity, direction in zip(board.quantities, directions[:count], strict=True):
        if quantity.is_loss:
            step = _LOSS_STEP * direction
            slopes.learn(step, middle, board.coarse(errors + step[:count], errors, waves))
        else:
            step = min(_STEP, _STEP_ROOM * quantity.most / quantity.prior) * direction
            low = board.coarse(errors - step[:count], errors, waves)
            high = board.coarse(errors + step[:count], errors, waves)
            slopes.learn(2 * step, low, high)
            slopes.test(step, middle, high)

    inner = (np.abs(angles) - _ANGLE_STEP / 2).clip(0, STEEPEST - _ANGLE_STEP)
    ends = [np.copysign(size, angles) for size in (inner, inner + _ANGLE_STEP)]
    low, high = (board.coarse(errors, errors, _at_angles(waves, end)) for end in ends)
    slopes.learn(directions[count], low, high)
    interval = _obliquity(ends[1]) - _obliquity(ends[0])

    linearised = slopes.around(best)
    by_quantity = np.moveaxis(linearised.slopes[..., :3], 0, -1)
    return LocalModel(
        errors=errors,
        angles=angles,
        form=linearised.form[..., :3],
        slopes=np.ascontiguousarray(by_quantity[..., :count]),
        angle_slope=by_quantity[..., count] / interval[:, None],
        numerical_error=best.error,
        solver_errors=(_extrapolation(best, raw), _detuning(best)),
    )


def _extrapolation(best: Response, raw: Response) -> Complexes:
    """The step from the finest mesh to an infinitely fine one, scaled down where the solver vouches for less."""
    step = best.s[..., 0] - raw.s[..., 0]
    size = rms(np.abs(step).max(axis=-1))
    share = min(1.0, rms(best.error) / size) if size else 0.0
    return (share * step).astype(complex)


def _detuning(best: Response) -> Complexes:
    """A shift of the response in frequency, which two meshes may miss alike. It is at most half of the error bar."""
    if len(best.frequencies) < 2:
        return np.zeros_like(best.s[..., 0])
    shift = _DETUNING * np.gradient(best.s[..., 0], np.log(best.frequencies), axis=0)
    allowed = best.error[..., None] / 2
    return shift * np.minimum(1.0, allowed / np.abs(shift).clip(1e-30))


def _at_angles(waves: Incidence, angles: Floats) -> Incidence:
    return replace(waves, angles=tuple(angles.round(2).tolist()))


def _obliquity(angles: Floats) -> Floats:
    return np.log(np.cos(np.radians(angles)))
