"""The errors with which a board was made, from its measured r or t."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.measurement.bench import Bench, BenchPriors
from analysis.measurement.diagnosis import implausible_parameters, unexplained_misfits
from analysis.measurement.local_model import LocalModel, Solvable, local_model
from analysis.measurement.measured import Measured, rms
from analysis.measurement.posterior import Inference, Posterior, Unknowns
from analysis.measurement.rivals import better_description
from unitcells.errors import InputError

_ROUNDS = 8
"""The most times that the board is solved and linearised."""

_ROUGH_ROUNDS = 2
"""These look widely for a start. Later ones go on from the last result, so that they do not hop between two."""

_DAMPED_FROM = 5
"""A fit that takes this many rounds is swinging from side to side, so from then on it takes half of each step."""

_SETTLED_PRIORS, _SETTLED_SPREADS = 0.1, 0.5
"""A fit has settled when no parameter moves by more than these shares of both its prior and its spread."""

_ALIKE = 0.9
"""The correlation from which two offsets are said to be hard to tell apart."""

_UNSEEN = 0.5
"""An offset whose spread is still this share of its prior is said to be hardly seen."""

_LOOSE_PRIOR = 10.0
"""The factor by which the offsets' priors are widened, to see what the data say without them."""


@dataclass(frozen=True)
class Fit:
    """The posterior's parameters are in units of their priors. Nothing in it may be used if there are ``failures``."""

    unknowns: Unknowns
    posterior: Posterior
    drawn: list[Complexes]
    """r and t of the board as it was drawn, for each file."""
    failures: list[str]
    """The reasons not to believe the fit, as sentences."""

    @property
    def data(self) -> list[Measured]:
        return [bench.data for bench in self.unknowns.benches]

    @property
    def offsets(self) -> list[int]:
        """The places of the parameters that the fit is for."""
        return [n for n, quantity in enumerate(self.unknowns.quantities) if quantity.is_offset]

    @property
    def misfit_before(self) -> float:
        return _misfit(self.data, self.drawn)

    @property
    def misfit(self) -> float:
        return _misfit(self.data, self.posterior.readings)

    @property
    def unseen(self) -> list[int]:
        """The offsets of which the data say little that the prior did not."""
        return [n for n in self.offsets if self.posterior.spreads[n] > _UNSEEN]

    @property
    def alike(self) -> list[tuple[int, int, float]]:
        """The pairs of offsets that the data hardly tell apart, with the slope of the second against the first."""
        precision = np.linalg.inv(self.posterior.covariance)
        precision[self.offsets, self.offsets] -= 1 - _LOOSE_PRIOR**-2
        covariance = np.linalg.inv(precision)
        spreads = np.sqrt(covariance.diagonal())
        return [
            (first, second, covariance[first, second] / covariance[first, first])
            for first, second in combinations(self.offsets, 2)
            if abs(covariance[first, second]) > _ALIKE * spreads[first] * spreads[second]
        ]


def fit(data: Sequence[Measured], board: Solvable, priors: BenchPriors) -> Fit:
    """Find the board's errors together with the bench's, and judge the result.

    Each round solves the board with the errors found so far, and finds the likeliest errors on a linear form of that.
    """
    unknowns = Unknowns(board.quantities, [Bench(own, priors) for own in data])
    numbers = sum(len(own.misfit(own.values)) for own in data)
    offsets = sum(quantity.is_offset for quantity in board.quantities)
    if numbers <= offsets:
        raise InputError(f"got {numbers} measured numbers, wanted more than the {offsets} quantities to fit")

    errors = np.zeros(unknowns.count)
    drawn = models = _local_models(board, unknowns, errors)
    for rounds in range(1, _ROUNDS + 1):
        inference = Inference(unknowns, models)
        start = inference.rough_fit(errors) if rounds <= _ROUGH_ROUNDS else errors
        posterior = inference.posterior(start)
        is_settled = _is_settled(unknowns, errors, posterior)
        is_lost = any(implausible_parameters(unknowns, errors)) and any(
            implausible_parameters(unknowns, posterior.errors)
        )
        if is_settled or is_lost or rounds == _ROUNDS:
            break
        errors = posterior.errors if rounds < _DAMPED_FROM else (errors + posterior.errors) / 2
        models = _local_models(board, unknowns, errors)

    failures = list(better_description(board, unknowns, drawn, posterior))
    if not failures:  # otherwise these would only be its symptoms
        for own, reading, model in zip(data, posterior.readings, models, strict=True):
            failures += unexplained_misfits(own, reading, model.numerical_error)
        failures += implausible_parameters(unknowns, posterior.errors)
    if not failures and not is_settled:
        failures.append(f"The fit had not settled after {_ROUNDS} rounds of solves.")
    return Fit(unknowns, posterior, [model.at(model.errors, model.angles) for model in drawn], failures)


def _local_models(board: Solvable, unknowns: Unknowns, errors: Floats) -> list[LocalModel]:
    return [
        local_model(board, bench.data.waves, errors[unknowns.board], bench.angles(errors[place]))
        for bench, place in zip(unknowns.benches, unknowns.places, strict=True)
    ]


def _is_settled(unknowns: Unknowns, solved: Floats, posterior: Posterior) -> bool:
    """Only what changes the solves counts: the board's quantities but for its losses, and oblique angles."""
    counted = [n for n, quantity in enumerate(unknowns.quantities) if not quantity.is_loss]
    counted += [
        place.start for bench, place in zip(unknowns.benches, unknowns.places, strict=True) if bench.data.angles.any()
    ]
    allowed = np.maximum(_SETTLED_PRIORS, _SETTLED_SPREADS * posterior.spreads)
    return bool((np.abs(posterior.errors - solved) < allowed)[counted].all())


def _misfit(data: Sequence[Measured], readings: Sequence[Complexes]) -> float:
    return rms(np.concatenate([own.misfit(reading) for own, reading in zip(data, readings, strict=True)]))
