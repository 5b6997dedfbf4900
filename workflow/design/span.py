"""The final board at one azimuth and in one state, without a gap between the frequencies of its limits.

Limits whose bands lie far apart are judged by separate solves. For the figures and the Touchstone files, further solves
fill in what those leave out. They enter no verdict.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Floats, Response
from solver.floquet import Order, onsets
from solver.settings import Accuracy
from solver.solution import Solution
from unitcells.cell import Incidence, Polarization
from unitcells.errors import InputError
from workflow.design.waves import DECIMALS, SHORT_OF_ONSET, WIDEST_SHARED_BAND
from workflow.events import log
from workflow.store import Request, response_of

_POINTS = 301
"""Over the whole span, at equal ratios. They lie under 1% apart in a span of up to twenty to one."""


@dataclass(frozen=True)
class Span:
    """``judged`` are the solves of the verdict at this azimuth, and ``angles`` those that are drawn and exported."""

    judged: Sequence[Request]
    angles: Sequence[float]
    band: tuple[float, float]
    """The lowest and the highest frequency that were solved at any azimuth."""
    accuracy: Accuracy

    @property
    def azimuth(self) -> float:
        return self.judged[0].incidence.azimuth

    @property
    def state(self) -> str:
        return self.judged[0].state

    @cached_property
    def solutions(self) -> list[Solution]:
        return self.solve()

    def solve(self) -> list[Solution]:
        """The judged solutions, whole, and then what the further solves add at each angle. The store keeps them."""
        solutions = [request.solution() for request in self.judged]
        for request in self._further_requests():
            try:
                solution = request.solution("the frequencies between the bands")
            except InputError as problem:
                log.warning("the frequencies between the bands are left out: %s", problem)
                continue
            for angle in request.incidence.angles:
                is_new = ~self._is_judged(np.array(request.incidence.frequencies), angle)
                if is_new.any():
                    solutions.append(_part_of(solution, is_new, angle))
        return solutions

    def curves(self, polarization: Polarization, order: Order | None = None) -> dict[float, Response]:
        """The response against frequency, at each of the angles at which this polarization was solved."""
        curves = {}
        for angle in self.angles:
            parts = [
                response_of(solution, polarization, order).select(None, [angle])
                for solution in self.solutions
                if angle in solution.incidence.angles and polarization in solution.incidence.polarizations
            ]
            if parts:
                curves[angle] = _joined(parts)
        return curves

    @cached_property
    def _polarizations(self) -> tuple[Polarization, ...]:
        return tuple(sorted({wave for request in self.judged for wave in request.incidence.polarizations}))

    def _is_judged(self, frequencies: Floats, angle: float) -> np.ndarray:
        """Which frequencies lie within a judged solve that has this angle and every polarization."""
        is_judged = np.zeros(len(frequencies), bool)
        for waves in (request.incidence for request in self.judged):
            if angle in waves.angles and set(waves.polarizations) == set(self._polarizations):
                is_judged |= (min(waves.frequencies) <= frequencies) & (frequencies <= max(waves.frequencies))
        return is_judged

    def _further_requests(self) -> list[Request]:
        """The solves that fill the gaps. Each spans at most two octaves, as a judged one does."""
        frequencies = np.unique(np.geomspace(*self.band, _POINTS).round(DECIMALS))
        in_gaps = frequencies[np.any([self._is_missing(frequencies, angle) for angle in self.angles], axis=0)]
        if not len(in_gaps):
            return []
        across_gaps = frequencies[(in_gaps[0] <= frequencies) & (frequencies <= in_gaps[-1])]
        bands = max(1, math.ceil(math.log(in_gaps[-1] / in_gaps[0], WIDEST_SHARED_BAND)))
        return [request for band in np.array_split(across_gaps, bands) for request in self._requests_for(band)]

    def _requests_for(self, band: Floats) -> Iterator[Request]:
        """One solve for the angles that reach the top of the band, and a shorter one for those that meet a lobe."""
        angles = [angle for angle in self.angles if self._is_missing(band, angle).any()]
        reaching = [angle for angle in angles if self._highest_frequency(angle) >= band[-1]]
        stopping = [angle for angle in angles if angle not in reaching]
        for group in filter(None, (reaching, stopping)):
            frequencies = band[band <= min(map(self._highest_frequency, group))]
            waves = Incidence(tuple(frequencies.tolist()), tuple(group), self._polarizations, self.azimuth)
            yield Request(self.judged[0].cell, waves, self.accuracy, state=self.state)

    def _is_missing(self, frequencies: Floats, angle: float) -> np.ndarray:
        return ~self._is_judged(frequencies, angle) & (frequencies <= self._highest_frequency(angle))

    def _highest_frequency(self, angle: float) -> float:
        """The curve at an angle ends short of its first grating lobe, unless the board was judged beyond that."""
        first = self.judged[0]
        onset = float(onsets(first.cell, replace(first.incidence, angles=(angle,))).min())
        judged = [max(request.incidence.frequencies) for request in self.judged if angle in request.incidence.angles]
        return max([SHORT_OF_ONSET * onset, *judged])


def _part_of(solution: Solution, is_kept: np.ndarray, angle: float) -> Solution:
    """The solution at some of its frequencies and one of its angles."""
    block = np.ix_(is_kept, np.equal(solution.incidence.angles, angle))
    last = solution.levels[-1]
    level = replace(
        last,
        raw=last.raw[block],
        scattering=last.scattering[block],
        error=last.error[block],
        absorbed_error=last.absorbed_error[block],
        higher=None if last.higher is None else last.higher[block],
    )
    frequencies = tuple(np.array(solution.incidence.frequencies)[is_kept].tolist())
    incidence = replace(solution.incidence, frequencies=frequencies, angles=(angle,))
    return replace(solution, incidence=incidence, levels=(level,), resonances=())


def _joined(parts: Sequence[Response]) -> Response:
    """Responses at one angle as one, in order of frequency. A frequency that several have is taken from the first."""
    frequencies, rows = np.unique(np.concatenate([part.frequencies for part in parts]), return_index=True)
    in_order = [part.in_order for part in parts if part.in_order is not None]
    return Response(
        frequencies=frequencies,
        angles=parts[0].angles,
        s=np.concatenate([part.s for part in parts])[rows],
        error=np.concatenate([part.error for part in parts])[rows],
        cross=np.concatenate([np.stack([part.rx, part.tx], axis=-1) for part in parts])[rows],
        polarization=parts[0].polarization,
        diffracted=np.concatenate([_diffracted(part) for part in parts])[rows],
        in_order=np.concatenate(in_order)[rows] if in_order else None,
    )


def _diffracted(response: Response) -> Floats:
    return np.zeros_like(response.error) if response.diffracted is None else response.diffracted
