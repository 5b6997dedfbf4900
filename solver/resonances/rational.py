"""Rational approximation of a response along one real variable, which shows its poles wherever they lie.

The reduced model is free of noise, so a pole leaves a measurable tail at samples that are a million of its widths away.
The method is the AAA algorithm of Nakatsukasa, Sète and Trefethen, with one set of weights for all entries of a matrix:

    r(t) = Σ w_j f_j / (t - t_j)  /  Σ w_j / (t - t_j)

The support points t_j are taken one at a time where the fit is worst, and the weights w_j minimise the linearised
misfit at the other samples. An interval that needs too many of them is cut in two. SciPy's own AAA is scalar, and newer
than the SciPy that Debian's Meep comes with.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import scipy

from solver.arrays import TINY, Complexes, Floats

Function = Callable[[Floats], Complexes]
"""From points [point] to values [point, ...], each of a size up to about 1."""

_SAMPLE_COUNTS = (17, 33, 65)
"""The numbers of Chebyshev points that are tried in one subinterval. Each set holds the one before it."""

_MOST_HALVINGS = 5
"""Thirty-two subintervals have room for a thousand poles. A function that needs more is noise."""

_ABOVE_ROUNDING = 30
"""A fit is asked for no more than this many times the function's own rounding error."""

_MIXTURES = 4
"""The weights are fitted to so many random mixtures of the entries. Each mixture has every pole."""

LEAST_DEPTH = 1e-3
"""A pole that changes no entry by this much, even at its centre, is left out."""

_LEAST_WIDTH = 1e-9
"""As a share of a subinterval. A narrower pole cannot be told from rounding error."""

_BROADEST = 0.3
"""As a share of half a subinterval. Poles further from the real axis only serve to draw the smooth background."""

_CHECKED_WIDTH = 1e-3
"""A pole narrower than this share of its subinterval is known only from afar, so the function is also sampled on it."""

_CHECKED_ERROR = 1e-3
"""If the fit is off by more than this there, it is repeated with those samples. No fainter pole is kept."""

_ON_POLE_TOLERANCE = _CHECKED_ERROR / 10
"""Rounding error is magnified on a pole, so samples there are held to this, and not to the tolerance of the others."""

_MOST_CHECKS = 4
"""The fit is repeated at most so many times, so that a pole made of noise cannot hold it up."""

_SHORT_OF_BRANCH = 0.998
"""Samples reach only this far towards an end that may be a branch point, where the function is hard to evaluate."""

_PROBED_SHARES = np.random.default_rng(0).random(2)
"""Two arbitrary places, as shares of the interval, at which the function's rounding error is measured."""

_ROUNDING_STEP = 1e-12
"""As a share of the interval. Points this close together differ by the function's rounding error alone."""

_ON_SUPPORT = 1e-100
"""Stands for a distance of zero from a support point, whose own term then outweighs all the others."""


@dataclass(frozen=True)
class Pole:
    """The term ``residue`` / (x - ``position``) of a function."""

    position: complex
    residue: Complexes

    @property
    def centre(self) -> float:
        return self.position.real

    @property
    def half_width(self) -> float:
        return abs(self.position.imag)

    @property
    def depth(self) -> float:
        """The most that it adds to any entry."""
        return float(np.abs(self.residue).max() / max(self.half_width, TINY))


@dataclass(frozen=True)
class _Interval:
    """The map from -1 ≤ t ≤ 1. A square root of the distance to either end is smooth in t if it ``has_branch``."""

    low: float
    high: float
    has_branch: bool

    @property
    def sample_sets(self) -> list[Floats]:
        """The values of t that are sampled first, and those that are added each time that they are too few."""
        return _chebyshev_sets(_SHORT_OF_BRANCH if self.has_branch else 1.0)

    def point(self, t: np.ndarray) -> np.ndarray:
        mapped = np.sin(np.pi * t / 2) if self.has_branch else t
        return (self.low + self.high) / 2 + (self.high - self.low) / 2 * mapped

    def slope(self, t: complex) -> complex:
        return (self.high - self.low) / 2 * (np.pi / 2 * np.cos(np.pi * t / 2) if self.has_branch else 1)

    def coordinate(self, x: Floats) -> Floats:
        mapped = (2 * x - self.low - self.high) / (self.high - self.low)
        return np.arcsin(mapped.clip(-1, 1)) * 2 / np.pi if self.has_branch else mapped


@dataclass(frozen=True)
class _Barycentric:
    """The rational function r(t), with its ``support`` points t_j, ``values`` f_j and ``weights`` w_j."""

    support: Floats
    values: Complexes
    weights: Complexes
    misfit: float = 0.0
    """The largest at any sample that is not on a pole."""

    def __call__(self, t: Floats) -> Complexes:
        distances = t[:, None] - self.support
        terms = self.weights / np.where(distances == 0, _ON_SUPPORT, distances)
        return self._combined(terms / terms.sum(axis=1, keepdims=True))

    def _combined(self, shares: Complexes) -> Complexes:
        """Sums of the ``values``, with these ``shares`` [sum, support point]."""
        return (shares @ self.values.reshape(len(self.support), -1)).reshape(len(shares), *self.values.shape[1:])

    @cached_property
    def poles(self) -> list[Pole]:
        """Those that lie close over the interval. They are the finite eigenvalues of an arrowhead pencil."""
        arrowhead = np.diag(np.append(0j, self.support))
        arrowhead[0, 1:], arrowhead[1:, 0] = self.weights, 1
        roots = scipy.linalg.eigvals(arrowhead, np.diag(np.append(0.0, np.ones(len(self.support)))))
        roots = roots[(np.abs(roots.real) <= 1) & (np.abs(roots.imag) < _BROADEST)]
        poles = []
        for root in roots:
            distances = root - self.support
            if np.abs(distances).min() > _LEAST_WIDTH:
                slope = -(self.weights / distances**2).sum()
                (residue,) = self._combined((self.weights / distances)[None]) / slope
                if np.abs(residue).max() > LEAST_DEPTH * max(abs(root.imag), _LEAST_WIDTH):
                    poles.append(Pole(complex(root), residue))
        return poles


@dataclass(frozen=True)
class RationalFit:
    """A piecewise rational function, with its ``subintervals`` in order."""

    subintervals: tuple[tuple[_Interval, _Barycentric], ...]

    @property
    def misfit(self) -> float:
        return max(rational.misfit for _, rational in self.subintervals)

    def __call__(self, x: Floats) -> Complexes:
        if len(self.subintervals) == 1:
            ((interval, rational),) = self.subintervals
            return rational(interval.coordinate(x))
        owners = np.searchsorted([interval.high for interval, _ in self.subintervals[:-1]], x)
        values = np.empty((len(x), *self.subintervals[0][1].values.shape[1:]), complex)
        for number, (interval, rational) in enumerate(self.subintervals):
            values[owners == number] = rational(interval.coordinate(x[owners == number]))
        return values

    def poles(self) -> list[Pole]:
        poles = [
            Pole(complex(interval.point(np.array(pole.position))), pole.residue * interval.slope(pole.position))
            for interval, rational in self.subintervals
            for pole in rational.poles
        ]
        return sorted(poles, key=lambda pole: pole.centre)


def fit_rational(
    function: Function, low: float, high: float, tolerance: float, branch_points: Sequence[float] = ()
) -> RationalFit:
    """To within ``tolerance`` or the function's rounding error. It may go as a square root at the ``branch_points``."""
    inside = sorted({point for point in branch_points if low < point < high})
    first, *others = (_Interval(start, end, bool(inside)) for start, end in pairwise([low, *inside, high]))

    # A call costs far more than a point, so the first samples are taken together with those that measure rounding.
    probes = low + (high - low) * np.append(_PROBED_SHARES, np.add(_PROBED_SHARES, _ROUNDING_STEP))
    values = function(np.append(probes, first.point(first.sample_sets[0])))
    at_probes, beside_probes = np.split(values[: len(probes)], 2)
    tolerance = max(tolerance, _ABOVE_ROUNDING * float(np.abs(at_probes - beside_probes).max()))

    subintervals = _fit_by_halving(function, first, tolerance, _MOST_HALVINGS, values[len(probes) :])
    for interval in others:
        subintervals += _fit_by_halving(function, interval, tolerance, _MOST_HALVINGS)
    return RationalFit(tuple(subintervals))


@cache
def _chebyshev_sets(reach: float) -> list[Floats]:
    """For each of the ``_SAMPLE_COUNTS``, the Chebyshev points within ``reach`` that the one before it lacks."""
    chebyshev = np.cos(np.linspace(0, np.pi, _SAMPLE_COUNTS[-1])) * reach
    nested = [chebyshev[:: (len(chebyshev) - 1) // (count - 1)] for count in _SAMPLE_COUNTS]
    return [np.setdiff1d(more, fewer) for fewer, more in pairwise([np.empty(0), *nested])]


def _fit_by_halving(
    function: Function, interval: _Interval, tolerance: float, halvings: int, first_values: Complexes | None = None
) -> list[tuple[_Interval, _Barycentric]]:
    """Fit with more and more samples. If the most are too few, fit each half, at most so many ``halvings`` deep.

    ``first_values`` are those at the first set of samples, if they are known.
    """

    def sampled(t: Floats) -> Complexes:
        return function(interval.point(t))

    t, *further_sets = interval.sample_sets
    values = sampled(t) if first_values is None else first_values
    rational, fits = _aaa(t, values, np.full(len(t), tolerance))
    for new in further_sets:
        if not fits:
            t, values = np.append(t, new), np.concatenate([values, sampled(new)])
            rational, fits = _aaa(t, values, np.full(len(t), tolerance))
    if fits or not halvings:
        return [(interval, _checked_on_poles(sampled, rational, t, values, tolerance))]
    middle = (interval.low + interval.high) / 2
    halves = replace(interval, high=middle), replace(interval, low=middle)
    return [fit for half in halves for fit in _fit_by_halving(function, half, tolerance, halvings - 1)]


def _checked_on_poles(
    sampled: Function, rational: _Barycentric, t: Floats, values: Complexes, tolerance: float
) -> _Barycentric:
    """The fit, made again with samples on the flanks of its narrow poles for as long as it is wrong there."""
    allowed = np.full(len(t), tolerance)
    for _ in range(_MOST_CHECKS):
        narrow = [pole for pole in rational.poles if pole.half_width < _CHECKED_WIDTH]
        if not narrow:
            break
        new = np.array([pole.centre + side * max(pole.half_width, _LEAST_WIDTH) for pole in narrow for side in (-1, 1)])
        new = np.setdiff1d(new.clip(-1, 1), t)
        true = sampled(new)
        if np.abs(true - rational(new)).max(initial=0) < _CHECKED_ERROR:
            break
        t = np.append(t, new)
        values = np.concatenate([values, true])
        allowed = np.append(allowed, np.full(len(new), _ON_POLE_TOLERANCE))
        rational, _ = _aaa(t, values, allowed)
    return rational


def _aaa(t: Floats, values: Complexes, allowed: Floats) -> tuple[_Barycentric, bool]:
    """The fit, and whether it is within the ``allowed`` error of each sample while half of them are left to test it."""
    entries = values.reshape(len(t), -1)
    mixtures = entries @ _mixing(entries.shape[1]) / np.sqrt(max(1, np.count_nonzero(entries[0])))
    misfit = np.abs(mixtures - mixtures.mean(axis=0)).max(axis=1) / allowed

    # Each support point adds a column to the Cauchy and the Loewner matrix, and its own rows become zero.
    most = len(t) // 2
    cauchy = np.zeros((len(t), most))
    loewner = np.zeros((len(t), _MIXTURES, most), complex)
    support: list[int] = []
    for count in range(1, most + 1):
        misfit[support] = -1
        worst = int(misfit.argmax())
        support.append(worst)
        distances = t - t[worst]
        distances[support] = np.inf
        cauchy[:, count - 1] = 1 / distances
        loewner[:, :, count - 1] = (mixtures - mixtures[worst]) / (distances * allowed)[:, None]
        loewner[worst] = 0
        weights = _least_singular_vector(loewner.reshape(-1, most)[:, :count])
        terms = cauchy[:, :count] * weights
        denominators = terms.sum(axis=1, keepdims=True)
        denominators[support] = 1
        misfit = np.abs(terms @ mixtures[support] / denominators - mixtures).max(axis=1) / allowed
        misfit[support] = 0
        if misfit.max() <= 1:
            break
    largest = float((misfit * allowed)[allowed == allowed.min()].max())
    return _Barycentric(t[support], values[support], weights, largest), bool(misfit.max() <= 1)


@cache
def _mixing(entries: int) -> Floats:
    """[entry, mixture]: the share of each entry in each random mixture."""
    return np.random.default_rng(0).standard_normal((entries, _MIXTURES))


def _least_singular_vector(matrix: Complexes) -> Complexes:
    """The unit vector that a tall ``matrix`` makes smallest. Its triangular factor has the same, for less work."""
    factored, *_ = scipy.linalg.lapack.zgeqrf(matrix)
    size = matrix.shape[1]
    is_upper = np.arange(size)[:, None] <= np.arange(size)
    _, _, right_vectors = np.linalg.svd(factored[:size] * is_upper)
    return right_vectors[-1].conj()
