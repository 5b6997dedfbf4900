"""The waves for which runs are made. They stay the same when close samples are made closer, so runs can be kept."""

import math
from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats

_DENSE_FREQUENCY_STEP = 1.025
"""Frequencies that are closer than this ratio sample a band. It is a little over a search's widest usual step."""

_TRAINING_STEP = 0.01
"""As a share of its highest frequency, the step at which a run is trained on such a band."""

_FEWEST_TRAINING_STEPS = 24
"""In all such bands together. A very narrow band may have been chosen for the sharp resonance in its middle."""

_BLOCH_WAVENUMBERS = 65
"""If the waves have more values of |k_t| than this, runs are made only on an even grid of so many."""


def training_frequencies(frequencies: Sequence[float]) -> tuple[float, ...]:
    """Evenly spaced in each band that these frequencies sample. One that lies by itself is kept as it is."""
    asked = np.unique(frequencies)
    bands = np.split(asked, np.flatnonzero(asked[1:] > _DENSE_FREQUENCY_STEP * asked[:-1]) + 1)
    fewest_steps = _FEWEST_TRAINING_STEPS // len(bands)
    training: list[float] = []
    for band in bands:
        steps = max(fewest_steps, math.ceil((1 - band[0] / band[-1]) / _TRAINING_STEP)) if len(band) > 1 else 0
        training += np.linspace(band[0], band[-1], steps + 1).tolist()
    return tuple(training)


def nearest_bloch_wavenumbers(k_t: Floats) -> Floats:
    """For each transverse wavenumber, the nearest Bloch wavenumber at which a run may be made."""
    sizes = np.abs(k_t).ravel()
    if len(np.unique(sizes)) <= _BLOCH_WAVENUMBERS:
        return sizes
    grid, step = np.linspace(sizes.min(), sizes.max(), _BLOCH_WAVENUMBERS, retstep=True)
    return grid[np.rint((sizes - grid[0]) / step).astype(int)]
