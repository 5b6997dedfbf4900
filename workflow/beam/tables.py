"""The tables and figures of a ``beam`` design."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from analysis.data.text.writer import flattened, from_rows, stacked
from analysis.decibels import power_to_decibels, to_decibels
from analysis.figures import apertures
from analysis.figures.pending import PendingFigure
from unitcells.board.tiles import Kinds
from unitcells.files.csv_text import Columns
from workflow.beam.laid_out import LaidOutAperture
from workflow.beam.results import BeamFindings
from workflow.report.numbers import units_of

_DECIMALS = 3
"""Of a level in dB, in the large tables."""


def element_columns(laid_out: LaidOutAperture) -> Columns:
    """Where each element lies and what it is. A switched board is in the states of its first beam."""
    x, y = laid_out.aperture.points.T
    return {"x_mm": x, "y_mm": y} | _kind_columns(laid_out, laid_out.layouts[0])


def code_columns(laid_out: LaidOutAperture) -> Columns:
    """The state of each element of a switched board, for each beam."""
    x, y = laid_out.aperture.points.T
    codes = {f"beam_{n}": _kind_columns(laid_out, kinds)["state"] for n, kinds in enumerate(laid_out.layouts, 1)}
    return {"x_mm": x, "y_mm": y} | codes


def _kind_columns(laid_out: LaidOutAperture, kinds: Kinds) -> dict[str, np.ndarray]:
    design, known = laid_out.design, laid_out.sampled.kinds
    columns = {name: np.array([kind.values[name] for kind in known])[kinds] for name in design.file.free}
    return columns | ({"state": np.array([kind.state for kind in known])[kinds]} if design.file.states else {})


def beam_figures(findings: BeamFindings) -> Iterator[tuple[PendingFigure, str]]:
    """Each with its caption, which is empty for a table that has no figure."""
    laid_out, design = findings.laid_out, findings.laid_out.design
    labels = {name: f"{name} ({unit})" if unit else name for name, unit in units_of(design).items()}
    shown = {"labels": labels, "pitch": design.lattice_cell.pitch, "outline": design.goal.aperture.outline.polygon()}
    if design.is_switched:
        yield PendingFigure("elements", element_columns(laid_out)), ""
        codes = PendingFigure("codes", code_columns(laid_out), partial(apertures.draw_layout, **shown))
        yield codes, "The state of each element for each beam, seen from the front."
    else:
        layout = PendingFigure("elements", element_columns(laid_out), partial(apertures.draw_layout, **shown))
        yield layout, "The layout, seen from the front."

    is_plane = findings.rcs_offset_db is not None
    beams = [result.direction for result in findings.results]
    what = "The bistatic radar cross-section, beside a metal plate's," if is_plane else "The gain"
    cuts = PendingFigure("cuts", _cuts(findings), partial(apertures.draw_cuts, beams=beams))
    yield cuts, f"{what} at {design.frequency:g} GHz: in the plane of each beam and the normal, and across that plane."
    yield (
        PendingFigure("map", _maps(findings), apertures.draw_maps),
        "The gain of both polarizations together, with the highest value near each point. x runs to the right as it "
        "does from the front.",
    )
    limits = {n: beam.min_gain for n, beam in enumerate(design.goal.beams, 1) if beam.min_gain is not None}
    band = design.judged_frequencies[0], design.judged_frequencies[-1]
    gain = PendingFigure("gain", _gains(findings), partial(apertures.draw_gain, beams=beams, limits=limits, band=band))
    yield gain, "The gain in each beam's direction, with the feed's pattern and position held fixed."
    variables = [name for name in design.file.free if len(design.listed(name)) > 1]
    draw = partial(apertures.draw_element_table, variable=variables[0] if len(variables) == 1 else "", labels=labels)
    yield (
        PendingFigure("element_table", _element_table(findings), draw),
        f"The wave that leaves each kind of element, in the first beam's polarization, at {design.frequency:g} GHz and "
        f"the azimuth {design.waves.typical_azimuth:g}°.",
    )
    budgets = [{"beam": n, **dict(own.budget), "gain_dbi": own.gain_dbi} for n, own in enumerate(findings.results, 1)]
    yield PendingFigure("budget", from_rows(budgets)), ""


def _cuts(findings: BeamFindings) -> Columns:
    parts = []
    for number, pattern in enumerate(findings.patterns, 1):
        for which, name in enumerate(("in_plane", "across")):
            cut = pattern.cuts[which]
            levels = {
                "co_dbi": to_decibels(np.abs(cut.fields @ pattern.co.conj())),
                "cross_dbi": to_decibels(np.abs(cut.fields @ pattern.cross.conj())),
            }
            if pattern.plate_cuts and findings.rcs_offset_db is not None:
                for heading, own in (("rcs_dbsm", cut), ("plate_rcs_dbsm", pattern.plate_cuts[which])):
                    levels[heading] = to_decibels(np.linalg.norm(own.fields, axis=1)) + findings.rcs_offset_db
            rounded = {heading: level.round(_DECIMALS) for heading, level in levels.items()}
            parts.append(flattened(beam=number, cut=name, angle_deg=cut.angles.round(_DECIMALS), **rounded))
    return stacked(parts)


def _maps(findings: BeamFindings) -> Columns:
    parts = []
    for number, (sines, gains) in enumerate(findings.maps, 1):
        levels = np.where(gains > 0, power_to_decibels(gains).round(_DECIMALS), np.nan)
        label = {"beam": number} if findings.laid_out.design.is_switched else {}
        parts.append(flattened(**label, u=sines[:, None], v=sines, gain_dbi=levels))
    return stacked(parts)


def _gains(findings: BeamFindings) -> Columns:
    frequencies = findings.laid_out.design.frequencies
    return stacked(
        [
            flattened(beam=number, pol=source, freq_ghz=np.array(frequencies), gain_dbi=np.array(gains))
            for number, by_source in enumerate(findings.gains, 1)
            for source, gains in by_source.items()
        ]
    )


def _element_table(findings: BeamFindings) -> Columns:
    laid_out, waves = findings.laid_out, findings.laid_out.design.waves
    every_kind = np.arange(len(laid_out.sampled.kinds))
    counts = np.bincount(laid_out.layouts[0], minlength=len(every_kind))
    parts: list[dict[str, Any]] = []
    for angle in dict.fromkeys(waves.typical_angles):
        coefficients = findings.typical_coefficients[:, waves.angles.index(angle)]
        results = flattened(
            theta_deg=angle, level_db=to_decibels(np.abs(coefficients)), phase_deg=np.angle(coefficients, deg=True)
        )
        parts.append(_kind_columns(laid_out, every_kind) | results | {"elements": counts})
    return stacked(parts)
