"""A branch of a circuit that is known by samples of its impedance, from its maker's Touchstone file.

The samples are kept as the reflection Γ = (Z - 50) / (Z + 50), which is bounded even where the part resonates, and in
which the errors of a measurement are about even. The solver sees a smooth and passive model of them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from unitcells.components.rational_fit import RationalModel, fit_reflection
from unitcells.errors import InputError

REFERENCE_RESISTANCE = 50.0
"""In ohms: that of the reflections that are kept, whatever the file's own was."""
MAX_SAMPLES = 2001
"""More add nothing to a model of a few poles, and every written cell holds them all."""
MAX_GAIN = 1.05
"""The largest magnitude of an S parameter that is put down to the errors of a measurement. It is 0.4 dB."""

_MIN_SAMPLES = 5
"""Enough to fit the two poles of one resonance, with as many numbers left over to check them."""
_NOTABLE_MISFIT = 0.01
"""An rms misfit in Γ that is warned of. A calibrated network analyser does better than this."""
_LARGEST_MISFIT = 0.03
"""An rms misfit in Γ that is refused. It is 3 ohms in a part of 50 ohms' reactance."""
_LOSS_NEIGHBOURS = 2
"""The losses of the model and the samples are compared over so many more samples on each side, to average the noise."""
_NOTABLE_LOSS_SHARE = 0.2
"""A difference between those losses is not warned of if it is below this share of the model's loss."""
_NOTABLE_LOSS = 0.002
"""Nor is one below this much of |Γ|, which is about 0.3 ohms in a diode that is off."""
_STANDARD_ERRORS = 4
"""Nor is one within so many standard errors of its mean, which noise could explain."""
_NOTABLE_DETOUR = 0.05
"""The distance in Γ from the line between two samples, beyond which the model is warned of as a guess."""
_POINTS_PER_STEP = 33
"""The number of frequencies between two samples at which that distance is found."""
_BAND_SLACK = 1e-9
"""The share by which a frequency may lie beyond the samples, since a change of unit rounds it."""
_CACHED_MODELS = 64
"""So many models are kept, since a design builds its cell again for every set of values."""


@dataclass(frozen=True)
class SampledBranch:
    """The ``reflections`` of a two-terminal part at rising ``frequencies`` in GHz. The ``name`` is only a label."""

    frequencies: tuple[float, ...] = field(repr=False)
    reflections: tuple[complex, ...] = field(repr=False)
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        count = len(self.frequencies)
        if not _MIN_SAMPLES <= count <= MAX_SAMPLES:
            raise InputError(f"got {count} frequencies above 0, wanted from {_MIN_SAMPLES} to {MAX_SAMPLES}")
        if not (np.diff([0, *self.frequencies]) > 0).all():
            raise InputError("got frequencies out of order, wanted rising frequencies above 0")
        check_passive(np.array(self.frequencies), np.abs(self.reflections))

    @property
    def title(self) -> str:
        return self.name or "Touchstone data"

    @property
    def is_open(self) -> bool:
        """Never, since even a model of an open circuit has a finite impedance."""
        return False

    @property
    def band(self) -> tuple[float, float]:
        return self.frequencies[0], self.frequencies[-1]

    def impedance(self, frequency: float) -> complex:
        """Z in ohms at a frequency in GHz. Raises InputError if the samples do not settle it."""
        self.check_band([frequency])
        return complex(1 / self.siemens(2j * math.pi * frequency))

    def siemens(self, j_omega: Any) -> Any:
        """The model's admittance at jω in rad/ns. It goes on beyond the samples, where the solver looks too."""
        reflection = self._model(j_omega / (2j * math.pi))
        return (1 - reflection) / (1 + reflection) / REFERENCE_RESISTANCE

    def check_band(self, frequencies: Sequence[float]) -> None:
        """Raise InputError unless the samples cover these frequencies and the model fits there."""
        low, high = min(frequencies), max(frequencies)
        first, last = self.band
        band = _band_text(frequencies)
        if low < first * (1 - _BAND_SLACK) or high > last * (1 + _BAND_SLACK):
            raise InputError(
                f"{self.title}: got data from {first:.9g} to {last:.9g} GHz, wanted data that cover {band}; "
                "narrow the frequencies, or give the part as a circuit of R, L and C"
            )
        if self.misfit(frequencies) > _LARGEST_MISFIT:
            raise InputError(
                f"{self._about_misfit(frequencies)}, wanted at most {_LARGEST_MISFIT:g}; the data are noisy, "
                "too sparse or have gain"
            )

    def doubts(self, frequencies: Sequence[float]) -> Iterator[str]:
        """Why the model may not be the part at these frequencies."""
        steps = self._steps_holding(frequencies)
        if self.misfit(frequencies) > _NOTABLE_MISFIT:
            yield f"{self._about_misfit(frequencies)}; the error estimates of r and t do not include this"
        else:
            yield from self._doubts_of_loss(steps, _band_text(frequencies))
        if self._detours[steps].max() > _NOTABLE_DETOUR:
            step = steps[self._detours[steps].argmax()]
            yield (
                f"{self.title}: the part changes quickly between its samples at {self.frequencies[step]:g} and "
                f"{self.frequencies[step + 1]:g} GHz, so its impedance there is uncertain; finer steps would settle it"
            )

    def _about_misfit(self, frequencies: Sequence[float]) -> str:
        band, misfit = _band_text(frequencies), self.misfit(frequencies)
        return f"{self.title}: at {band}, a smooth and passive model misses its S11 by {misfit:.2g} rms"

    def misfit(self, frequencies: Sequence[float]) -> float:
        """The rms distance in Γ from the model to the samples on each side of these frequencies."""
        steps = self._steps_holding(frequencies)
        nearby = np.union1d(steps, steps + 1)
        errors = self._model(np.array(self.frequencies)[nearby]) - np.array(self.reflections)[nearby]
        return math.sqrt(np.mean(np.abs(errors) ** 2))

    def _doubts_of_loss(self, steps: np.ndarray, band: str) -> Iterator[str]:
        """A part reflects nearly everything, so a misfit that is small in Γ may be much of its loss."""
        nearby = slice(max(steps[0] - _LOSS_NEIGHBOURS, 0), steps[-1] + 2 + _LOSS_NEIGHBOURS)
        modelled = np.abs(self._model(self.frequencies[nearby]))
        sampled = np.abs(self.reflections[nearby])
        differences = modelled - sampled
        noise = _STANDARD_ERRORS * differences.std(ddof=1) / math.sqrt(len(differences))
        if abs(differences.mean()) > max(_NOTABLE_LOSS_SHARE * (1 - modelled.mean()), _NOTABLE_LOSS, noise):
            yield (
                f"{self.title}: near {band}, its |S11| is {sampled.mean():.4f} but that of its passive model is "
                f"{modelled.mean():.4f}, so the part's loss is uncertain"
            )

    def _steps_holding(self, frequencies: Sequence[float]) -> np.ndarray:
        """The index of the sample at the start of each step that holds any of these frequencies."""
        following = np.searchsorted(self.frequencies, frequencies)
        return np.unique(following.clip(1, len(self.frequencies) - 1)) - 1

    @cached_property
    def _detours(self) -> np.ndarray:
        """For each step between samples, how far the model strays from a straight line."""
        frequencies = np.linspace(self.frequencies[:-1], self.frequencies[1:], _POINTS_PER_STEP)
        curves = self._model(frequencies)
        return np.abs(curves - np.linspace(curves[0], curves[-1], _POINTS_PER_STEP)).max(axis=0)

    @cached_property
    def _model(self) -> RationalModel:
        return _fitted(self.frequencies, self.reflections)


def check_passive(frequencies: np.ndarray, gains: np.ndarray) -> None:
    """Refuse more gain, as a ratio of amplitudes at each frequency, than the errors of a measurement explain."""
    worst = gains.argmax()
    if not gains[worst] <= MAX_GAIN:
        raise InputError(
            f"got a gain of {20 * math.log10(gains[worst]):.2g} dB at {frequencies[worst]:g} GHz, wanted a passive "
            f"part, with at most {20 * math.log10(MAX_GAIN):.1f} dB from errors of measurement; check the format in "
            "the option line, or delete the faulty rows if they are far from your band"
        )


@lru_cache(maxsize=_CACHED_MODELS)
def _fitted(frequencies: tuple[float, ...], reflections: tuple[complex, ...]) -> RationalModel:
    return fit_reflection(np.array(frequencies), np.array(reflections, complex))


def _band_text(frequencies: Sequence[float]) -> str:
    low, high = min(frequencies), max(frequencies)
    return f"{low:.9g} GHz" if low == high else f"{low:.9g} to {high:.9g} GHz"
