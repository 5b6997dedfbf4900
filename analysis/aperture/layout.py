"""Choosing each element's kind, for the most gain.

A *channel* is one beam, for one polarization of the source at one frequency. Its field is the sum of one complex number
c[n, kind] from each element n. For one channel and a reference phase ψ, the best kind is the one with the largest
Re(c exp(-jψ)), which counts its loss as well as its phase. All that is left to search is ψ.

Several channels each have a complex weight w, and an element takes the kind with the largest Re Σ w* c. The weights are
found by the weighted Gerchberg-Saxton iteration: each takes the phase of its channel's field, and grows if that channel
is weak. Single elements are then changed for as long as that raises the weakest channel.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.aperture.optics import Elements, LitAperture
from analysis.arrays import Complexes, Floats
from unitcells.board.tiles import Kinds

Allowed = NDArray[np.bool_]
"""[element, kind]: which kinds each element may be."""

_SAMPLE_ENTRIES, _LARGEST_SAMPLE, _SMALLEST_SAMPLE = 2_000_000, 4096, 512
"""The weights are found on a random sample of the elements, since each element's choice depends on nothing else. It has
about so many numbers c in all, within these bounds on its elements. No more than that is held at a time."""

_REFERENCE_PHASES = 72
"""So many are tried for one channel. The gain changes by under 0.01 dB from one to the next."""

_STARTS, _ITERATIONS = 16, 30
"""For several channels: the sets of random phases to start from, and the steps from each."""

_WEIGHT_STEP = 0.5
"""A weight is multiplied by this power of its channel's weakness. Larger steps make the weights swing."""

_SOFTNESS = 100
"""Single changes lower the sum of the channels' strengths to minus this power, which the weakest dominates."""

_MOST_PASSES = 4

_TINY = 1e-30


@dataclass(frozen=True)
class Channel:
    """The beam in this ``direction`` and ``polarization`` (Ludwig components), and the gain that is ``wanted`` of it.

    Only the ratios of the channels' wanted gains matter.
    """

    aperture: LitAperture
    direction: Floats
    polarization: Complexes
    wanted: float = 1.0

    def options(self, which: Elements) -> Complexes:
        """c [element, kind], over the wanted field."""
        return self.aperture.options(self.direction, which) @ self.polarization.conj() / np.sqrt(self.wanted)


def choose_kinds(channels: Sequence[Channel], allowed: Allowed) -> Kinds:
    """The layout whose weakest channel is strongest. The same input always gives the same one."""
    sample, *others = _batches(channels, allowed)
    options = _options(channels, sample)
    weights = _best_weights(options, allowed[sample])

    kinds = np.zeros(len(allowed), np.intp)
    of_others = np.zeros(len(channels), complex)
    for batch in others:
        own = _options(channels, batch)
        kinds[batch] = _chosen(own, weights, allowed[batch])
        of_others += _fields(own, kinds[batch])
    kinds[sample] = _chosen(options, weights, allowed[sample])
    if len(channels) > 1:
        kinds[sample] = _improved(options, allowed[sample], kinds[sample], of_others)
    return kinds


def reachable_field(channel: Channel, allowed: Allowed) -> float:
    """The field that one channel could have alone, on a sample of the elements. It serves to compare channels."""
    sample = _batches([channel], allowed)[0]
    options = _options([channel], sample)
    kinds = _chosen(options, _best_weights(options, allowed[sample]), allowed[sample])
    return float(np.abs(_fields(options, kinds)[0]))


def _batches(channels: Sequence[Channel], allowed: Allowed) -> list[NDArray[np.intp]]:
    """All the elements, in a seeded random order."""
    size = int(np.clip(_SAMPLE_ENTRIES // (len(channels) * allowed.shape[1]), _SMALLEST_SAMPLE, _LARGEST_SAMPLE))
    order = np.random.default_rng(0).permutation(len(allowed))
    return np.split(order, range(size, len(order), size))


def _options(channels: Sequence[Channel], which: Elements) -> Complexes:
    """[element, kind, channel]."""
    return np.stack([channel.options(which) for channel in channels], axis=-1)


def _chosen(options: Complexes, weights: Complexes, allowed: Allowed) -> Kinds:
    scores = (options.reshape(-1, len(weights)) @ weights.conj()).real.reshape(allowed.shape)
    return np.where(allowed, scores, -np.inf).argmax(axis=1)


def _fields(options: Complexes, kinds: Kinds) -> Complexes:
    """Of each channel."""
    return options[np.arange(len(kinds)), kinds].sum(axis=0)


def _best_weights(options: Complexes, allowed: Allowed) -> Complexes:
    count = options.shape[-1]
    if count == 1:
        starts, iterations = np.arange(_REFERENCE_PHASES)[:, None] / _REFERENCE_PHASES, 1
    else:
        starts, iterations = np.random.default_rng(0).random((_STARTS, count)), _ITERATIONS
    best, best_strength = np.ones(count, complex), -1.0
    for turns in starts:
        weights = np.exp(2j * np.pi * turns)
        for _ in range(iterations):
            fields = _fields(options, _chosen(options, weights, allowed))
            strengths = np.abs(fields) + _TINY
            if strengths.min() > best_strength:
                best, best_strength = weights, strengths.min()
            sizes = np.abs(weights) * (strengths.mean() / strengths) ** _WEIGHT_STEP
            weights = sizes / sizes.max() * np.exp(1j * np.angle(fields))
    return best


def _improved(options: Complexes, allowed: Allowed, kinds: Kinds, of_others: Complexes) -> Kinds:
    """Coordinate ascent on a soft minimum of the channels. The other elements add the fields ``of_others``."""
    kinds = kinds.copy()
    fields = of_others + _fields(options, kinds)
    for _ in range(_MOST_PASSES):
        before = kinds.copy()
        for element, own in enumerate(options):
            trials = fields - own[kinds[element]] + own
            logarithms = np.log(np.abs(trials) + _TINY)
            weaknesses = np.logaddexp.reduce(-_SOFTNESS * logarithms, axis=1)
            kinds[element] = np.where(allowed[element], weaknesses, np.inf).argmin()
            fields = trials[kinds[element]]
        if np.array_equal(kinds, before):
            break
    return kinds
