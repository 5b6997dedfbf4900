"""Whether a file was wrongly described, by Bayesian model comparison.

The usual mistakes are the wrong polarization, the wrong angle, the wrong state and the wrong sign of the phases. A fit
can hide much of such a mistake in its parameters and in what it takes for ripple. So the data are also fitted as if
each mistake had been made. The Bayes factor, which is the ratio of two fits' evidence, says how much likelier one is
than the other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.measurement.bench import Bench
from analysis.measurement.diagnosis import implausible_parameters, unexplained_misfits
from analysis.measurement.local_model import Boards, LocalModel, local_model
from analysis.measurement.measured import Measured, rms
from analysis.measurement.posterior import MapEstimator, Posterior, Unknowns

_DECISIVE = 6.0
"""The logarithm of the Bayes factor from which another description is preferred to the user's: odds of 400 to 1."""

_SAME_RESPONSE = 2e-3
"""Two responses whose r and t differ by less than this, in the rms, cannot be told apart above a bench's noise."""

_WIDE_ANGLE_PRIOR = 20.0
"""In degrees: the prior with which another angle is looked for. It is wide enough to leave the angle to the data."""

_PROMISING = 1.0
"""The logarithm of the Bayes factor from which another angle is worth its solves. It is far below ``_DECISIVE``, since
the local model is poor at an angle far from its own."""

_OTHER_ANGLE = 4.0
"""An angle counts as another, and not as an error of the bench, if it differs by this many of the bench's priors. That
is where ``diagnosis`` stops believing an error."""

_LEAST_ANGLE_PRIOR = 1.0
"""In degrees: the floor on the prior in that test. Without it, a prior of zero would make every angle another."""


@dataclass(frozen=True)
class _Description:
    """One way to take a file, with a local model of the board as it was drawn."""

    bench: Bench
    model: LocalModel
    manner: str = "as given"
    """How it differs from the user's description, as the end of a sentence."""


def better_description(
    boards: Boards, unknowns: Unknowns, as_drawn: Sequence[LocalModel], posterior: Posterior
) -> list[str]:
    """A sentence on the mistake that explains the data decisively better than ``posterior`` does, if there is one."""
    as_given = [_Description(bench, model) for bench, model in zip(unknowns.benches, as_drawn, strict=True)]
    candidates = []
    for changes in _alternatives(boards, as_given):
        descriptions = [changes.get(n, given) for n, given in enumerate(as_given)]
        if alternative := _believable_posterior(boards, descriptions):
            words = " and ".join(f"{changed.bench.data.name} {changed.manner}" for changed in changes.values())
            candidates.append((alternative.log_evidence, words))
    if not candidates:
        return []
    log_evidence, words = max(candidates)
    is_decisive = log_evidence > posterior.log_evidence + _DECISIVE
    return [f"The model fits far better if it takes {words}."] if is_decisive else []


def _alternatives(boards: Boards, as_given: Sequence[_Description]) -> Iterator[dict[int, _Description]]:
    """Each mistake in each file alone, and then in all at once, as the new descriptions by the index of their file."""
    for corrected in (_conjugated, _in_other_polarization, _at_other_angle, _in_other_state):
        changes = {}
        for n, given in enumerate(as_given):
            if changed := corrected(boards, given):
                changes[n] = changed
        for n, changed in changes.items():
            yield {n: changed}
        if len(changes) > 1:
            yield changes


def _believable_posterior(boards: Boards, descriptions: Sequence[_Description]) -> Posterior | None:
    """The posterior under these descriptions, or None if that fit fails too, and so explains nothing."""
    estimator = _estimator(boards, descriptions)
    errors = estimator.rough_fit(np.zeros(estimator.unknowns.count))
    # Most alternatives are far off, which the rough fit shows at little cost.
    for description, prediction in zip(descriptions, estimator.predictions(errors), strict=True):
        if unexplained_misfits(description.bench.data, prediction, description.model.numerical_error):
            return None
    posterior = estimator.posterior(errors)
    return None if implausible_parameters(estimator.unknowns, posterior.errors) else posterior


def _estimator(boards: Boards, descriptions: Sequence[_Description]) -> MapEstimator:
    quantities = boards[descriptions[0].bench.data.state].quantities
    unknowns = Unknowns(quantities, [description.bench for description in descriptions])
    return MapEstimator(unknowns, [description.model for description in descriptions])


def _conjugated(boards: Boards, given: _Description) -> _Description | None:
    """The file with phases for the other time convention, or None if it has no phases."""
    data = given.bench.data
    if not any(sweep.is_phased for sweep in data.sweeps):
        return None
    manner = "with the sign of its phases changed (they must be for exp(+jωt), in which a delay is negative)"
    return _Description(replace(given.bench, data=data.conjugated()), given.model, manner)


def _in_other_polarization(boards: Boards, given: _Description) -> _Description | None:
    """The file in the other polarization, or None if the board has the same response to both."""
    other = given.bench.data.in_other_polarization()
    board = boards[other.state]
    no_errors = np.zeros(len(board.quantities))
    to_given = board.coarse(no_errors, no_errors, given.bench.data.waves)
    to_other = board.coarse(no_errors, no_errors, other.waves)
    if rms(to_given.s[..., 0] - to_other.s[..., 0]) < _SAME_RESPONSE:
        return None
    return _solved_for(boards, given, other, f"in the other polarization, {other.waves.polarizations[0]}")


def _in_other_state(boards: Boards, given: _Description) -> _Description | None:
    """The file in the state whose response as drawn is nearest to it, or None if that is its own."""
    data = given.bench.data
    if len(boards) == 1:
        return None
    no_errors = np.zeros(len(boards[data.state].quantities))
    misfits = {
        state: rms(data.misfit(board.coarse(no_errors, no_errors, data.waves).s[..., 0]))
        for state, board in boards.items()
    }
    nearest = min(misfits, key=lambda state: misfits[state])
    if misfits[nearest] > misfits[data.state] - _SAME_RESPONSE:
        return None
    return _solved_for(boards, given, replace(data, state=nearest), f"in the state {nearest}")


def _at_other_angle(boards: Boards, given: _Description) -> _Description | None:
    """The file at the angle that its data point to, or None if that is not far from its own."""
    data, usual_prior = given.bench.data, given.bench.priors.angle
    least_change = _OTHER_ANGLE * max(_LEAST_ANGLE_PRIOR, usual_prior)
    change, with_wide_prior = _fit_angle(boards, given, _WIDE_ANGLE_PRIOR)
    if abs(change) < least_change:
        return None
    _, with_usual_prior = _fit_angle(boards, given, usual_prior)
    if with_wide_prior < with_usual_prior + _PROMISING:
        return None

    # A local model overshoots so far from its own angle, so the fit is made again from where it pointed.
    correction, _ = _fit_angle(boards, _solved_for(boards, given, data.turned(change), ""), _WIDE_ANGLE_PRIOR)
    change += correction
    if abs(change) < least_change:
        return None
    manner = f"at a much {'larger' if change > 0 else 'smaller'} angle of incidence"
    return _solved_for(boards, given, data.turned(change), manner)


def _fit_angle(boards: Boards, description: _Description, prior: float) -> tuple[int, float]:
    """The error of angle in whole degrees, from this file alone and with this ``prior``, and the fit's log evidence."""
    bench = replace(description.bench, priors=replace(description.bench.priors, angle=prior))
    estimator = _estimator(boards, [replace(description, bench=bench)])
    posterior = estimator.posterior(estimator.rough_fit(np.zeros(estimator.unknowns.count)))
    ((_, part),) = estimator.unknowns.bench_parts
    angle_error = bench.values(posterior.errors[part])[0]
    return round(angle_error), posterior.log_evidence


def _solved_for(boards: Boards, given: _Description, data: Measured, manner: str) -> _Description:
    """The description of a file as these ``data``, whose other waves need solves of their own."""
    board = boards[data.state]
    model = local_model(board, data.waves, np.zeros(len(board.quantities)), data.angles)
    return _Description(replace(given.bench, data=data), model, manner)
