"""The usual slips in describing a file: its polarization, its angle and the sign of its phases.

A fit can hide much of such a slip in its parameters and in what it takes for ripple. So the data are also fitted as if
each slip had been made, and the fits are compared by their evidence.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.measurement.bench import Bench
from analysis.measurement.diagnosis import implausible_parameters, unexplained_misfits
from analysis.measurement.local_model import LocalModel, Solvable, local_model
from analysis.measurement.measured import Measured, rms
from analysis.measurement.posterior import Inference, Posterior, Unknowns

_DECISIVE = 6.0
"""By how much the logarithm of a rival's evidence must be the larger: odds of 400 to 1."""

_SAME_RESPONSE = 2e-3
"""Two polarizations whose r and t differ by less than this, in the rms, cannot be told apart."""

_ANY_ANGLE = 20.0
"""In degrees: the prior with which another angle is looked for."""

_PROMISING = 1.0
"""The gain in the logarithm of the evidence from which another angle is worth its solves."""

_OTHER_ANGLE = 4.0
"""An angle counts as another, and not as an error of the bench, from this many of the bench's prior and degrees."""


@dataclass(frozen=True)
class _Reading:
    """One way to take a file, with a local model of the board as it was drawn."""

    bench: Bench
    model: LocalModel
    manner: str = "as given"


def better_description(
    board: Solvable, unknowns: Unknowns, drawn: Sequence[LocalModel], posterior: Posterior
) -> Iterator[str]:
    """The slip that explains the data decisively better, if there is one. Each is tried in each file and in all."""
    as_given = [_Reading(bench, model) for bench, model in zip(unknowns.benches, drawn, strict=True)]
    rivals = []
    for slip in (_conjugated, _in_other_polarization, _at_other_angle):
        changed = {n: other for n, own in enumerate(as_given) if (other := slip(board, own))}
        choices = [{n: other} for n, other in changed.items()] + ([changed] if len(changed) > 1 else [])
        for choice in choices:
            readings = [choice.get(n, own) for n, own in enumerate(as_given)]
            if rival := _believable_posterior(board, readings):
                manners = " and ".join(f"{own.bench.data.name} {own.manner}" for own in choice.values())
                rivals.append((rival.log_evidence, manners))
    if rivals:
        log_evidence, manners = max(rivals)
        if log_evidence > posterior.log_evidence + _DECISIVE:
            yield f"The model fits far better if it takes {manners}."


def _inference(board: Solvable, readings: Sequence[_Reading]) -> Inference:
    return Inference(Unknowns(board.quantities, [own.bench for own in readings]), [own.model for own in readings])


def _believable_posterior(board: Solvable, readings: Sequence[_Reading]) -> Posterior | None:
    """A rival that fails too is no explanation. Most are far off, which a rough fit shows at little cost."""
    rival = _inference(board, readings)
    errors = rival.rough_fit(np.zeros(rival.unknowns.count))
    for data, reading, model in zip(rival.data, rival.readings(errors), rival.models, strict=True):
        if any(unexplained_misfits(data, reading, model.numerical_error)):
            return None
    posterior = rival.posterior(errors)
    return None if any(implausible_parameters(rival.unknowns, posterior.errors)) else posterior


def _conjugated(board: Solvable, given: _Reading) -> _Reading | None:
    data = given.bench.data
    if not any(sweep.is_phased for sweep in data.sweeps):
        return None
    manner = "with the sign of its phases changed (they must be for exp(+jωt), in which a delay is negative)"
    return _Reading(replace(given.bench, data=data.conjugated()), given.model, manner)


def _in_other_polarization(board: Solvable, given: _Reading) -> _Reading | None:
    """None if the board has the same response to both."""
    other = given.bench.data.in_other_polarization()
    as_drawn = np.zeros(len(board.quantities))
    first, second = (board.coarse(as_drawn, as_drawn, data.waves).s[..., 0] for data in (given.bench.data, other))
    if rms(first - second) < _SAME_RESPONSE:
        return None
    return _solved(board, given, other, f"in the other polarization, {other.waves.polarizations[0]}")


def _at_other_angle(board: Solvable, given: _Reading) -> _Reading | None:
    """None if the file, with its angle left free, points to none that is far from its own."""
    data, prior = given.bench.data, given.bench.priors.angle
    least_turn = _OTHER_ANGLE * max(1.0, prior)
    turn, log_evidence = _error_of_angle(board, given, _ANY_ANGLE)
    if abs(turn) < least_turn or log_evidence < _error_of_angle(board, given, prior)[1] + _PROMISING:
        return None
    # A local model overshoots so far from its own angle, so the search is made again from where it pointed.
    turn += _error_of_angle(board, _solved(board, given, data.turned(turn), ""), _ANY_ANGLE)[0]
    if abs(turn) < least_turn:
        return None
    manner = f"at a much {'larger' if turn > 0 else 'smaller'} angle of incidence"
    return _solved(board, given, data.turned(turn), manner)


def _error_of_angle(board: Solvable, reading: _Reading, prior: float) -> tuple[int, float]:
    """In whole degrees, from this file alone and with this prior; and the logarithm of that fit's evidence."""
    bench = replace(reading.bench, priors=replace(reading.bench.priors, angle=prior))
    inference = _inference(board, [replace(reading, bench=bench)])
    posterior = inference.posterior(inference.rough_fit(np.zeros(inference.unknowns.count)))
    error = bench.values(posterior.errors[inference.unknowns.places[0]])[0]
    return round(error), posterior.log_evidence


def _solved(board: Solvable, given: _Reading, other: Measured, manner: str) -> _Reading:
    model = local_model(board, other.waves, np.zeros(len(board.quantities)), other.angles)
    return _Reading(replace(given.bench, data=other), model, manner)
