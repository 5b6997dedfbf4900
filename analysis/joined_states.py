"""The responses of several states as one, for a limit that joins them.

A narrow resonance is traced in each state at points of its own. To judge it, the other states are needed at those
points too. They are interpolated between their samples and the points of their own resonances on the same line.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.arrays import ARRAYS, Floats, Response, TracedResonance


def joined_states(responses: Sequence[Response], states: Sequence[str]) -> Response:
    """One response with an axis for the ``states``, from theirs, at the waves that all of them have."""
    resonances = []
    for state, response in zip(states, responses, strict=True):
        for resonance in response.resonances:
            across = [resonance.response if other is response else _across(other, resonance) for other in responses]
            description = f"{resonance.description}, in the state {state}"
            resonances.append(replace(resonance, response=_stacked(across), description=description, state=state))
    frequencies = [own for own in responses[0].frequencies if all(own in other.frequencies for other in responses)]
    angles = [own for own in responses[0].angles if all(own in other.angles for other in responses)]
    at_shared_waves = [response.select(frequencies, angles) for response in responses]
    return replace(_stacked(at_shared_waves), resonances=tuple(resonances))


def _stacked(responses: Sequence[Response]) -> Response:
    """An array that only some have is zero in the others. The error of the absorbed power is then left out instead."""
    arrays: dict[str, Any] = {}
    for name in ARRAYS:
        by_state = [getattr(response, name) for response in responses]
        present = [array for array in by_state if array is not None]
        if not present or (name == "absorbed_error" and len(present) < len(by_state)):
            arrays[name] = None
        else:
            arrays[name] = np.stack([np.zeros_like(present[0]) if array is None else array for array in by_state])
    return replace(responses[0], resonances=(), **arrays)


def _across(response: Response, resonance: TracedResonance) -> Response:
    """The response at the points of another state's resonance, as [point, 1]."""
    wanted = _positions(resonance)
    positions, parts = _along_line(response, resonance)
    order = positions.argsort()
    upper = np.searchsorted(positions[order], wanted).clip(max=len(order) - 1)
    below, above = order[(upper - 1).clip(0)], order[upper]
    spacing = positions[above] - positions[below]
    share = np.divide(wanted - positions[below], spacing, out=np.zeros_like(wanted), where=spacing > 0).clip(0, 1)

    arrays: dict[str, Any] = {"absorbed_error": None}
    chord = np.zeros_like(share)
    for name in [name for name in ARRAYS if name not in arrays and getattr(response, name) is not None]:
        known = np.concatenate([_as_column(part, name, response) for part in parts])
        change = known[above] - known[below]
        arrays[name] = known[below] + share.reshape(-1, *[1] * (known.ndim - 1)) * change
        if np.iscomplexobj(known):
            chord = np.maximum(chord, np.abs(change).reshape(len(share), -1).max(axis=1))
    # An arc of up to a quarter of a circle lies no further than this from its chord.
    arrays["error"] = arrays["error"] + (chord * share * (1 - share))[:, None]
    like = resonance.response
    return replace(response, frequencies=like.frequencies, angles=like.angles, resonances=(), **arrays)


def _along_line(response: Response, resonance: TracedResonance) -> tuple[Floats, list[Response]]:
    """All that is known of a response on the line of a resonance: where, and the samples and the traces there."""
    if resonance.along_angle:
        nearest = response.frequencies[np.abs(response.frequencies - resonance.frequency).argmin()]
        positions, parts = [response.angles], [response.select(frequencies=[nearest])]
    else:
        nearest = response.angles[np.abs(response.angles - resonance.angle).argmin()]
        positions, parts = [response.frequencies], [response.select(angles=[nearest])]
    for own in response.resonances:
        is_on_line = own.frequency == resonance.frequency if resonance.along_angle else own.angle == resonance.angle
        if own.along_angle == resonance.along_angle and is_on_line:
            positions.append(_positions(own))
            parts.append(own.response)
    return np.concatenate(positions), parts


def _positions(resonance: TracedResonance) -> Floats:
    return resonance.angles if resonance.along_angle else resonance.frequencies


def _as_column(part: Response, name: str, whole: Response) -> np.ndarray:
    """One of its arrays as [point, 1, ...], with zeros if it lacks what the ``whole`` response has."""
    shape = part.error.size, 1, *getattr(whole, name).shape[2:]
    array = getattr(part, name)
    return np.zeros(shape) if array is None else array.reshape(shape)
