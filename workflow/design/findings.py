"""What the solves of a board show besides its verdict: warnings, resonances that were not judged, grating lobes."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.goals.limit import Check, Responses
from analysis.goals.problem import Problem
from analysis.state_limits import RelativeLevelLimit, RelativeLimit
from solver.resonances.resonance import Resonance
from unitcells.cell import Cell
from workflow.design.goal_design import GoalDesign
from workflow.store import Request

_NOTABLE_DEPTH = 0.01
"""The change in r or t from which a resonance is worth a note. It is about the error of a `normal` solve."""

SAME_HEIGHT = 1e-6
"""In mm. Sums of thicknesses that differ by less differ by rounding."""

_NEAR_CENTRE = 1 / 4
"""A sample within this share of a resonance's width from its centre sees about nine tenths of its depth."""


def solver_warnings(requests: Sequence[Request]) -> list[str]:
    warnings = []
    for request in requests:
        state = f"in the state {request.state}, " if request.state else ""
        warnings += [state + warning for warning in request.solution().warnings]
    return warnings


def largest_diffracted(responses: Responses) -> float:
    """The largest share of the power that goes into grating lobes."""
    return max((response.diffracted.max() for response in responses if response.diffracted is not None), default=0.0)


def unequal_heights(checks: Sequence[Check], cells: Mapping[str, Cell]) -> list[str]:
    """A sentence for each set of states whose phases are compared on front faces that lie at different heights."""
    sentences = []
    for check in checks:
        heights = [cells[state].height for state in check.states]
        if (
            check.limit.joins_states
            and not isinstance(check.limit, RelativeLevelLimit)
            and np.ptp(heights) > SAME_HEIGHT
        ):
            sentences.append(
                f"The states {' and '.join(check.states)} differ by {np.ptp(heights):.3g} mm in height, so this holds "
                "only if their front faces are flush; for a common back, put a layer of air in front of the thinner"
            )
    return list(dict.fromkeys(sentences))


def absent_waves(checks: Sequence[Check], responses: Responses) -> list[str]:
    """A sentence for each limit that compares a wave which neither state has."""
    sentences = [
        f"There is no such wave in either state for the {check.limit.name}, in {check.polarization}; it may all be in "
        "the other polarization"
        for check, response in zip(checks, responses, strict=True)
        if isinstance(check.limit, RelativeLimit) and check.limit.has_no_wave(response).any()
    ]
    return list(dict.fromkeys(sentences))


def unjudged_resonances(design: GoalDesign, requests: Sequence[Request]) -> list[str]:
    """A note on each resonance between the waves of a goal of ideal sheets, which is judged at those waves alone."""
    if design.watch.traced:
        return []
    resonances = [resonance for request in requests for resonance in request.solution().resonances]
    return [
        f"the goal is not judged on {resonance.description}, which lies between the design's own waves; the goal "
        "`spec` holds there too"
        for resonance in resonances
        if resonance.depth.max() > _NOTABLE_DEPTH and _is_between_samples(resonance, design.problem)
    ]


def _is_between_samples(resonance: Resonance, problem: Problem) -> bool:
    """Whether it may lie within the span of a goal's angles or frequencies, with none of them near its centre."""
    frequencies = np.array(problem.frequencies)
    if resonance.along_angle:
        centre, samples = resonance.angle, problem.angles
        is_on_a_sampled_line = np.isclose(resonance.frequency, frequencies).any()
    else:
        centre, samples = resonance.frequency, frequencies
        is_on_a_sampled_line = np.isclose(resonance.angle, problem.angles).any()
    if not is_on_a_sampled_line or len(samples) == 1:
        return False
    is_inside = samples.min() - resonance.uncertainty < centre < samples.max() + resonance.uncertainty
    nearest = np.abs(samples - centre).min()
    return bool(is_inside and nearest > _NEAR_CENTRE * resonance.width)
