"""The fit of a measured board: how it was really built, from its r or t.

The method is successive linearisation. Each round solves the board at the current estimate (``local_model``), and finds
the maximum a posteriori estimate on that model (``posterior``). The rounds end when the estimate stays where the board
was solved. The result is then checked (``model_comparison`` and ``diagnosis``).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.measurement.bench import Bench, BenchPriors
from analysis.measurement.diagnosis import implausible_parameters, unexplained_misfits
from analysis.measurement.local_model import Boards, LocalModel, Solvable, local_model
from analysis.measurement.measured import Measured, rms
from analysis.measurement.model_comparison import better_description
from analysis.measurement.posterior import MapEstimator, Posterior, Unknowns
from unitcells.errors import InputError
from unitcells.states import NO_STATE

_MOST_ROUNDS = 8
"""The most times that the board is solved and linearised. A fit that has not settled by then fails."""

_ROUGH_ROUNDS = 2
"""The first rounds look widely for a start. Later ones go on from the last estimate, so as not to hop between two."""

_DAMPED_FROM = 5
"""A fit that takes this many rounds is swinging from side to side, so from then on it takes half of each step."""

_SETTLED_SHARE_OF_PRIOR = 0.1
"""An unknown has settled if it moves by less than this share of its prior, over which the local model is accurate."""

_SETTLED_SHARE_OF_SPREAD = 0.5
"""It has also settled if it moves by less than this share of its spread, which the data could not resolve."""

_HIGH_CORRELATION = 0.9
"""The correlation from which two offsets are reported as hard to tell apart. Knowing one of them would then more than
halve the spread of the other."""

_POORLY_DETERMINED = 0.5
"""An offset whose spread is still this share of its prior is reported as mostly assumed."""

_PRIOR_FIRST_FINE = 10.0
"""The factor by which the offsets' priors are widened, to see what the data say without them. They are not dropped
altogether, since the covariance would then be singular wherever the data say nothing."""


@dataclass(frozen=True)
class Fit:
    """The result of a fit. Its ``posterior`` must not be used if there are ``failures``."""

    unknowns: Unknowns
    posterior: Posterior
    as_drawn: list[Complexes]
    """r and t of the board as it was drawn, for each file."""
    failures: list[str]
    """The reasons not to believe the fit, as sentences."""

    @property
    def data(self) -> list[Measured]:
        return [bench.data for bench in self.unknowns.benches]

    @property
    def offsets(self) -> list[int]:
        """The indices of the offsets among the unknowns."""
        return [n for n, parameter in enumerate(self.unknowns.parameters) if parameter.is_offset]

    @property
    def misfit_as_drawn(self) -> float:
        return _rms_misfit(self.data, self.as_drawn)

    @property
    def misfit_as_fitted(self) -> float:
        return _rms_misfit(self.data, self.posterior.predictions)

    @property
    def poorly_determined(self) -> list[int]:
        """The indices of the offsets of which the data say little that the prior did not."""
        return [n for n in self.offsets if self.posterior.spreads[n] > _POORLY_DETERMINED]

    @property
    def correlated_pairs(self) -> list[tuple[int, int, float]]:
        """The pairs of offsets that the data hardly tell apart, each with the regression of the second on the first."""
        precision = np.linalg.inv(self.posterior.covariance)
        for n in self.offsets:
            precision[n, n] -= 1 - _PRIOR_FIRST_FINE**-2  # the prior gave 1
        covariance = np.linalg.inv(precision)
        spreads = np.sqrt(covariance.diagonal())
        pairs = []
        for first, second in combinations(self.offsets, 2):
            correlation = covariance[first, second] / (spreads[first] * spreads[second])
            if abs(correlation) > _HIGH_CORRELATION:
                pairs.append((first, second, covariance[first, second] / covariance[first, first]))
        return pairs


def fit(data: Sequence[Measured], board: Solvable, priors: BenchPriors) -> Fit:
    """The fit of a board that has no states."""
    return fit_states(data, {NO_STATE: board}, priors)


def fit_states(data: Sequence[Measured], boards: Boards, priors: BenchPriors) -> Fit:
    """Estimate the board's errors, which all its states share, together with the bench's, and judge the result."""
    board = boards[data[0].state]
    _check_enough_data(data, board)
    unknowns = Unknowns(board.quantities, [Bench(file, priors) for file in data])
    errors = np.zeros(unknowns.count)
    models = models_as_drawn = _local_models(boards, unknowns, errors)

    for round_number in range(1, _MOST_ROUNDS + 1):
        estimator = MapEstimator(unknowns, models)
        start = estimator.rough_fit(errors) if round_number <= _ROUGH_ROUNDS else errors
        posterior = estimator.posterior(start)
        is_settled = _is_settled(unknowns, errors, posterior)
        # After two implausible estimates in a row, more solves would be wasted.
        is_hopeless = implausible_parameters(unknowns, errors) and implausible_parameters(unknowns, posterior.errors)
        if is_settled or is_hopeless or round_number == _MOST_ROUNDS:
            break
        errors = posterior.errors if round_number < _DAMPED_FROM else (errors + posterior.errors) / 2
        models = _local_models(boards, unknowns, errors)

    failures = better_description(boards, unknowns, models_as_drawn, posterior)
    if not failures:  # otherwise these would only be its symptoms
        for file, prediction, model in zip(data, posterior.predictions, models, strict=True):
            failures += unexplained_misfits(file, prediction, model.numerical_error)
        failures += implausible_parameters(unknowns, posterior.errors)
    if not failures and not is_settled:
        failures.append(f"The fit had not settled after {_MOST_ROUNDS} rounds of solves.")
    as_drawn = [model.at(model.errors, model.angles) for model in models_as_drawn]
    return Fit(unknowns, posterior, as_drawn, failures)


def _check_enough_data(data: Sequence[Measured], board: Solvable) -> None:
    real_numbers = sum(len(file.misfit(file.values)) for file in data)
    offsets = sum(parameter.is_offset for parameter in board.quantities)
    if real_numbers <= offsets:
        raise InputError(f"got {real_numbers} measured numbers, wanted more than the {offsets} quantities to fit")


def _local_models(boards: Boards, unknowns: Unknowns, errors: Floats) -> list[LocalModel]:
    """A model for each file, about the board and the angles that these ``errors`` give."""
    return [
        local_model(boards[bench.data.state], bench.data.waves, errors[unknowns.board], bench.angles(errors[part]))
        for bench, part in unknowns.bench_parts
    ]


def _is_settled(unknowns: Unknowns, solved_at: Floats, posterior: Posterior) -> bool:
    """Whether the estimate lies where the board was solved.

    Only the unknowns that change the solves count: the board's parameters other than losses, and oblique angles.
    """
    of_board = [n for n, parameter in enumerate(unknowns.parameters) if not parameter.is_loss]
    of_angles = [part.start for bench, part in unknowns.bench_parts if bench.data.angles.any()]
    allowed = np.maximum(_SETTLED_SHARE_OF_PRIOR, _SETTLED_SHARE_OF_SPREAD * posterior.spreads)
    has_settled = np.abs(posterior.errors - solved_at) < allowed
    return bool(has_settled[of_board + of_angles].all())


def _rms_misfit(data: Sequence[Measured], predictions: Sequence[Complexes]) -> float:
    misfits = [file.misfit(prediction) for file, prediction in zip(data, predictions, strict=True)]
    return rms(np.concatenate(misfits))
