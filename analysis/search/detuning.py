"""The errors of manufacture, expressed as shifts of the response along the frequency axis.

If an error only moves the response up by δf, then ΔS = -δf ∂S/∂f. The shift that best stands for any ΔS is its
least-squares projection on that slope, over the waves of one limit:

    δf = -Re⟨∂S/∂f, ΔS⟩ / ‖∂S/∂f‖²
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Response
from analysis.metrics import Result

_LEAST_FREQUENCIES = 3
"""The fewest frequencies that give a slope by a central difference."""

_FREQUENCY_AXIS = -4
"""Of S and of an order's waves, counted from the end."""


class Detuning(Result):
    """The shifts of frequency that stand for the tolerances. All frequencies are in GHz."""

    shifts: dict[str, float]
    """The shift at the high end of each tolerance."""
    sigma: float
    """The standard deviation of the whole shift over manufactured boards."""
    frequency: float
    """The mean of the limit's frequencies."""
    explained: float
    """The share of the change in r and t, squared, that the shifts account for."""


def detuning(
    names: Sequence[str], changes: Complexes, nominal: Response, wide: Response, sigmas_per_tolerance: float
) -> Detuning | None:
    """The shift for each of the tolerances ``names``, or None if the response gives no way to tell.

    ``changes`` [tolerance, frequency, angle, wave] are to first order, for one whole tolerance, at the waves of the
    ``nominal`` response. ``wide`` is that response at all the frequencies that were solved.
    """
    wide = wide.select(None, nominal.angles.tolist())
    if len(wide.frequencies) < _LEAST_FREQUENCIES:
        return None
    slope = leaving_waves(_frequency_slope(wide).select(nominal.frequencies.tolist())).ravel()
    changes = changes.reshape(len(names), -1)
    if not slope.any() or not changes.any():
        return None

    shifts = -(changes @ slope.conj()).real / np.vdot(slope, slope).real
    root_sum_square = float(np.linalg.norm(shifts))
    return Detuning(
        shifts=dict(zip(names, shifts.tolist(), strict=True)),
        sigma=root_sum_square / sigmas_per_tolerance,
        frequency=nominal.frequencies.mean(),
        explained=float(root_sum_square * np.linalg.norm(slope) / np.linalg.norm(changes)) ** 2,
    )


def leaving_waves(response: Response) -> Complexes:
    """r, t and those of any higher order that a limit names, [..., frequency, angle, wave]."""
    return np.stack([response.r, response.t, *response.order_waves], axis=-1)


def _frequency_slope(response: Response) -> Response:
    """The response with ∂S/∂f in place of S. Its frequencies may be in any order."""
    order = response.frequencies.argsort()

    def slope(waves: Complexes) -> Complexes:
        in_rising_order = np.gradient(
            waves.take(order, _FREQUENCY_AXIS), response.frequencies[order], axis=_FREQUENCY_AXIS
        )
        return in_rising_order.take(order.argsort(), _FREQUENCY_AXIS)

    in_order = None if response.in_order is None else slope(response.in_order)
    return replace(response, s=slope(response.s), in_order=in_order)
