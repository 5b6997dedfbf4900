"""The verdict on a layout, and the notes on whatever makes its figures less sure or less good than they seem."""

from collections.abc import Iterator

import numpy as np

from analysis.aperture.feeds import cosines_of
from analysis.aperture.sampling import LONGEST_STEP
from analysis.decibels import power_to_decibels
from analysis.outcome import Standing, is_low_yield
from analysis.phase_range import phase_gaps
from solver.floquet import onsets
from unitcells.cell import Incidence
from workflow.beam.laid_out import LaidOutAperture, direction_of
from workflow.beam.records import BeamResult, BeamVerdict
from workflow.beam.results import BeamFindings

STEEPEST_TESTED_ANGLE, LONGEST_TESTED_STEP = 57.0, 120.0
"""In degrees: the beam's angle, and the step of phase between neighbours, up to which benchmarks/supercells.py has
compared the model with full-wave solves."""

_SHOWN_EXCESS_DB = 0.05
_NOTABLE_EXCESS_DB = 0.2
_NOTABLE_SHORTFALL_DB = 1.0
_NOTABLE_ERROR_DB = 0.5
_NOTABLE_SQUINT_DB = 1.0
_NOTABLE_SIDE_LOBE_DB = -6.0
_NOTABLE_CROSS_POLAR_DB = -10.0
_NOTABLE_DIFFRACTED = 0.01

_WEAKEST_ELEMENT = 0.3
"""A wave of -10 dB. If no element gives more, it is not the range of phase that is at fault."""

_LEAST_RANGE = 240.0
"""In degrees. Phases that cover less cost over 0.5 dB."""

_LEAST_RANGES = {2: 135.0, 3: 180.0, 4: 200.0, 5: 220.0}
"""A few phases cannot cover as much. For each number of them, this is three quarters of what even steps cover."""

_NEAR_THE_BAND = 0.005
"""The share of the frequency by which the mesh or manufacture may move a narrow resonance."""

_MOST_NOTES_OF_BEAMS = 8


def judge_beams(findings: BeamFindings) -> tuple[BeamVerdict, Standing, list[str]]:
    """The verdict, its standing, and the notes."""
    laid_out, results = findings.laid_out, findings.results
    asked = [result for result in results if result.min_gain is not None]
    too_little_range = _too_little_range(findings)
    reservations = [too_little_range, *_untested(findings), *_of_the_solves(laid_out)]
    notes = [*_about_the_board(laid_out), *_about_the_beams(findings)]
    if not asked:
        weakest = min(results, key=lambda result: result.least_gain_dbi)
        text = ". ".join(filter(None, [f"laid out: {_gain_text(weakest, findings)}", *reservations]))
        return BeamVerdict(met=None, met_with_error=None, text=text), "unsure" if any(reservations) else "good", notes

    met = all(result.least_gain_dbi >= (result.min_gain or 0) for result in asked)
    met_with_error = all(result.assured_gain_dbi >= (result.min_gain or 0) for result in asked)
    deciding = min(asked, key=lambda own: (own.assured_gain_dbi if met else own.least_gain_dbi) - (own.min_gain or 0))
    if met and not met_with_error:
        reservations.insert(0, f"Only {deciding.assured_gain_dbi:.2f} dBi is assured once the errors are taken off")
    if met and (passing := findings.passing()) is not None and is_low_yield(passing):
        reservations.append(f"Only {passing:.0%} of boards will meet it under the tolerances")
    start = "goal missed" if not met else "goal met" if met_with_error else "goal met only within the error"
    text = ". ".join(filter(None, [f"{start}: {_gain_text(deciding, findings)}", *reservations]))
    standing: Standing = "bad" if not met else "unsure" if any(reservations) else "good"
    return BeamVerdict(met=met, met_with_error=met_with_error, text=text), standing, notes


def _gain_text(result: BeamResult, findings: BeamFindings) -> str:
    design, number = findings.laid_out.design, findings.results.index(result)
    least = min(findings.judged[number], key=lambda own: own.counted)
    words = [f"{least.gain:.2f} ± {least.error:.2f} dBi at {result.direction}"]
    if design.goal.beams[number].polarization:
        words.append(f"in {result.polarization}")
    if len(design.judged_frequencies) > 1:
        words.append(f"at {least.frequency:g} GHz")
    if len(design.file.polarization) > 1:
        words.append(f"from a {least.source} source")
    if least.excess > _SHOWN_EXCESS_DB:
        words.append(f"less {least.excess:.2f} dB that the model overstates")
    limit = "" if result.min_gain is None else f" (at least {result.min_gain:g} wanted)"
    return ", ".join(words) + limit + (f", the worst of {len(findings.results)} beams" if findings.results[1:] else "")


def _too_little_range(findings: BeamFindings) -> str:
    design, result = findings.laid_out.design, findings.results[0]
    phases = np.angle(findings.typical_coefficients[:, design.waves.angles.index(design.waves.median_angle)], deg=True)
    if np.abs(findings.typical_coefficients).max() < _WEAKEST_ELEMENT:
        return f"The elements send hardly any power on in {result.polarization}; see tables/element_table.csv"
    covered = 360 - phase_gaps(np.sort(phases)).max()
    if covered >= _LEAST_RANGES.get(len(phases), _LEAST_RANGE):
        return ""
    wanted = "two states near 180° apart" if len(phases) == 2 else "ranges that take the element through its resonance"
    return (
        f"The elements cover too little phase: only {covered:.0f}° at {design.frequency:g} GHz, and the errors of "
        f"phase cost {-result.budget.phase_error:.1f} dB; wanted {wanted}, or more resonant layers"
    )


def _untested(findings: BeamFindings) -> Iterator[str]:
    """Where local periodicity has not been shown to hold."""
    incidence = findings.laid_out.design.waves.typical_angles[-1]
    steepest = max(incidence, *(abs(result.angle) for result in findings.results))
    step = max(result.phase_step_deg for result in findings.results)
    if steepest > STEEPEST_TESTED_ANGLE or step > LONGEST_TESTED_STEP:
        yield (
            f"The model of local periodicity is not reliable here, with waves at {steepest:.0f}° and {step:.0f}° of "
            f"phase between neighbours; it was tested to {STEEPEST_TESTED_ANGLE:g}° and {LONGEST_TESTED_STEP:g}°"
        )


def _of_the_solves(laid_out: LaidOutAperture) -> Iterator[str]:
    """What the error bars of the kinds that are used do not cover."""
    table, judged = laid_out.aperture.table, laid_out.design.judged_frequencies
    low, high = judged[0] * (1 - _NEAR_THE_BAND), judged[-1] * (1 + _NEAR_THE_BAND)
    used = np.unique(laid_out.layouts).tolist()
    for kind in used:
        if warnings := table.warnings(kind):
            yield f"The solve of the element {table.kinds[kind].label} warned: {warnings[0]}"
            break
    if resonant := [kind for kind in used if table.resonates(kind, low, high)]:
        yield (
            f"The element {table.kinds[resonant[0]].label} has a narrow resonance in or near the band, which the "
            "table's samples may miss"
        )


def _about_the_board(laid_out: LaidOutAperture) -> Iterator[str]:
    design, sampled = laid_out.design, laid_out.sampled
    if sampled.refusals:
        yield f"{len(sampled.refusals)} values were left out of the element table, such as {sampled.refusals[0]}"
    if not sampled.is_finished:
        yield (
            f"the element table stopped at {len(sampled.kinds)} kinds, with steps of phase over {LONGEST_STEP:g}°; "
            "narrower ranges or fewer variables would give more gain"
        )
    if omitted := len(laid_out.layout.omitted):
        yield f"{omitted} cells on the rim are empty, since no element keeps the `edge_clearance` there"
    if (diffracted := laid_out.aperture.table.most_diffracted(design.frequency)) > _NOTABLE_DIFFRACTED:
        yield (
            f"at the steepest angles, elements send up to {diffracted:.0%} of the power into grating lobes. It is "
            "counted as loss, and is not in the patterns; a smaller period would avoid it"
        )


def _about_the_beams(findings: BeamFindings) -> list[str]:
    notes = [
        f"the beam at {result.direction} {note}"
        for number, result in enumerate(findings.results)
        for note in _about_a_beam(findings.laid_out, number, result)
    ]
    more = len(notes) - _MOST_NOTES_OF_BEAMS
    return notes[:_MOST_NOTES_OF_BEAMS] + ([f"{more} more such notes are left out"] if more > 0 else [])


def _about_a_beam(laid_out: LaidOutAperture, number: int, result: BeamResult) -> Iterator[str]:
    design = laid_out.design
    beam = design.goal.beams[number]
    direction = direction_of(beam)
    shortfall = power_to_decibels(cosines_of(direction)) - result.budget.scan - result.budget.cell_size
    if result.excess_db > _NOTABLE_EXCESS_DB:
        yield (
            f"has {result.excess_db:.1f} dB more than its cells' power allows, as the model gives to a steep beam "
            "in the E plane or a steep TE source. Expect that much less; the verdict and the yield take it off"
        )
    elif shortfall > _NOTABLE_SHORTFALL_DB:
        yield (
            f"needs a steep gradient of phase, where the model is cautious: a board may have up to {shortfall:.1f} dB "
            "more gain, and other side lobes"
        )
    if result.gain_error_db > _NOTABLE_ERROR_DB:
        yield f"has a numerical error of {result.gain_error_db:.1f} dB; `--config accuracy=fine` would lower it"
    if result.peak_dbi - result.gain_dbi > _NOTABLE_SQUINT_DB:
        yield f"is not at a peak: the nearest lies at {result.peak_angle:.1f}°, azimuth {result.peak_azimuth:.0f}°"
    if result.side_lobe_db is not None and result.side_lobe_db > _NOTABLE_SIDE_LOBE_DB:
        yield f"has another lobe at {result.side_lobe_db:+.1f} dB"
    if result.cross_polar_db > _NOTABLE_CROSS_POLAR_DB and not beam.polarization:
        yield (
            f"has a cross-polarized part at {result.cross_polar_db:+.1f} dB, which its gain includes; give the beam a "
            "`polarization` to count that alone"
        )
    waves = Incidence((design.frequency,), (beam.angle,), azimuth=beam.azimuth)
    if onsets(design.lattice_cell, waves).min() < design.frequency:
        yield "has a grating lobe; a smaller period would avoid it"
    if design.goal.feed and design.grounded:
        x, y, z = design.goal.feed.at
        if design.goal.aperture.outline.depth(np.array([x, y]) - z * direction / cosines_of(direction)) > 0:
            yield "passes through the feed, whose blockage is not counted"
