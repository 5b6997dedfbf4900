"""Forms of a response in which a small change of the board makes a nearly linear change.

Near grazing or a resonance, r and t are far from linear in any dimension. But they are ratios of quantities that are
linear in each sheet's admittance. So 1, r, t, r from the back, rx, tx and any higher order's waves are all divided
by one sum of the first three. Dividing by t gives the chain matrix's terms, by 1 + r the input admittance, and by 1 - r
the input impedance.

The slopes of each form are learnt by Broyden's rank-one update. For a step s that changes the form by ΔF,

    J ← J + (ΔF - J s) sᵀ / (sᵀ s)
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Response

_DIVISORS = np.array([(0, 0, 1), (1, 1, 0), (1, -1, 0), (1, 0, 0), (0, 1, 0), (1, 1j, 0), (1, -1j, 0)])
"""Weights on 1, r and t."""

_BY_T, _ADMITTANCE, _IMPEDANCE, _PLAIN = range(4)
"""The places of the first four divisors."""

_SMALLEST_DIVISOR = 0.02
"""A divisor smaller than this is too near a pole to be used."""

_S_MATRIX, _CROSS, _IN_ORDER = np.array([[1, 2], [2, 3]]), slice(4, 6), np.array([[6, 7], [8, 9]])
"""A form's terms are 1, r, t, r from the back, rx, tx and those of any higher order. These are their places."""

_GAP_EDGES = slice(6, 8)
"""The logarithms of a band gap's edges take the place of any order's waves, and are divided by nothing."""

_LARGEST_MISS = 2.0
"""No two coefficients of passive boards lie further apart."""

_NEGLIGIBLE_MISS = 1e-4
"""Forms that predict better than this are equally good, so that the usual one wins."""

_FADING = 0.5
"""The weight of a form's earlier misses, each time that it is tested again."""

_FAVOUR = 0.5
"""Another form replaces the usual one only if it misses by less than this share of the usual one's miss."""


@dataclass(frozen=True)
class LinearForm:
    """``choice`` numbers a divisor, for all samples or for each [frequency, angle] of each state."""

    choice: np.ndarray | int

    @classmethod
    def usual(cls, around: Response) -> "LinearForm":
        """By t; over a ground plane, the input admittance or impedance, whichever is the smaller."""
        if around.t.any():
            return cls(np.where(np.abs(around.t) > _SMALLEST_DIVISOR, _BY_T, _PLAIN))
        return cls(np.where(around.r.real >= 0, _ADMITTANCE, _IMPEDANCE))

    def of(self, response: Response) -> Complexes:
        terms = [np.ones_like(response.r), response.r, response.t, response.s[..., 1, 1], response.rx, response.tx]
        terms += response.order_waves
        divisor = self.divisor(response)
        form = np.stack(terms, axis=-1) / np.where(divisor == 0, 1e-30, divisor)[..., None]
        if response.gap_edges is None:
            return form
        return np.concatenate([form, np.log(response.gap_edges)], axis=-1)

    def divisor(self, response: Response) -> Complexes:
        weights = _DIVISORS[self.choice]
        return weights[..., 0] + weights[..., 1] * response.r + weights[..., 2] * response.t

    @staticmethod
    def response(form: Complexes, like: Response) -> Response:
        s = form[..., _S_MATRIX] / form[..., :1, None]
        cross = None if like.cross is None else form[..., _CROSS] / form[..., :1]
        in_order = None if like.in_order is None else form[..., _IN_ORDER] / form[..., :1, None]
        gap_edges = None if like.gap_edges is None else np.exp(form[..., _GAP_EDGES].real)
        return replace(like, s=s, cross=cross, in_order=in_order, gap_edges=gap_edges)


class Jacobian:
    """How a response changes with several quantities, learnt from pairs of solves, in every form at once.

    For each frequency and angle, the form is used that has best predicted the pairs given to ``test``.
    """

    def __init__(self, like: Response, count: int) -> None:
        self.slopes = np.zeros((len(_DIVISORS), count, *LinearForm(_PLAIN).of(like).shape), complex)
        self.misses = np.zeros((len(_DIVISORS), *like.r.shape))

    def broyden_update(self, step: Floats, before: Response, after: Response) -> None:
        """Broyden's update: the least change that makes the slopes give ``after`` from ``before`` over ``step``."""
        for n, slopes in enumerate(self.slopes):
            form = LinearForm(n)
            missed = form.of(after) - form.of(before) - np.tensordot(step, slopes, 1)
            slopes += np.multiply.outer(step / (step @ step), missed)

    def test(self, step: Floats, before: Response, after: Response) -> None:
        """Record how well each form predicts ``after`` from ``before``."""
        waves = slice(None) if after.gap_edges is None else slice(_GAP_EDGES.start)
        plain = LinearForm(_PLAIN).of(after)
        for n, slopes in enumerate(self.slopes):
            predicted = LinearForm(n).of(before) + np.tensordot(step, slopes, 1)
            with np.errstate(all="ignore"):
                miss = np.abs(predicted / predicted[..., :1] - plain)[..., waves].max(axis=-1)
            miss = np.nan_to_num(miss, nan=_LARGEST_MISS).clip(0, _LARGEST_MISS)
            self.misses[n] = _FADING * self.misses[n] + miss

    def around(self, nominal: Response) -> "Linearised":
        """The linear model about ``nominal``, in the best form at each frequency and angle."""
        numbers = np.arange(len(_DIVISORS))
        is_usual = np.equal.outer(numbers, LinearForm.usual(nominal).choice)
        misses = (self.misses + _NEGLIGIBLE_MISS) * np.where(is_usual, _FAVOUR, 1)
        divisors = np.array([LinearForm(n).divisor(nominal) for n in numbers])
        choice = np.where(np.abs(divisors) > _SMALLEST_DIVISOR, misses, np.inf).argmin(axis=0)
        slopes = np.take_along_axis(self.slopes, choice[None, None, ..., None], axis=0)[0]
        return Linearised(nominal, LinearForm(choice).of(nominal), slopes)


@dataclass(frozen=True)
class Linearised:
    nominal: Response
    form: Complexes
    slopes: Complexes

    def at(self, offsets: Floats) -> Response:
        """The responses, [..., frequency, angle], for ``offsets`` [..., quantity]."""
        return LinearForm.response(self.form + np.tensordot(offsets, self.slopes, 1), self.nominal)
