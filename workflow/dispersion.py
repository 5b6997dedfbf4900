"""A board's dispersion diagram as a table and a figure, and its stored form, from which a design reads its band gap."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from analysis.arrays import Response
from analysis.figures.pending import PendingFigure
from solver.floquet import direction
from solver.surface_waves.diagram import AZIMUTH_STEP, BandGap, Diagram, Sample, diagram, diagram_solver
from unitcells.cell import Incidence
from unitcells.cellfile import to_document
from unitcells.files.csv_text import Columns
from unitcells.files.text import write_text
from workflow.events import log
from workflow.processes.environment import CORES
from workflow.store import KEY_LENGTH, STORE, Request, numerics

_ABOVE_THE_BAND = 1.6
"""A design's diagram reaches this multiple of the highest frequency that is wanted in a gap."""

_SEARCH_STEP = 45.0
"""In degrees, between the rays on the coarse mesh of a search."""


class _StoredDiagram(BaseModel):
    format_version: Literal[1] = 1
    diagram: Diagram


def diagram_for(request: Request, band: Sequence[float], label: str) -> Diagram:
    """That of the request's board, on its first meshes, for a limit on this ``band``. It is solved only once."""
    settings, like = request.settings, request.like or request.plan().mesh.counts
    settings = replace(settings, levels=settings.levels[:2], extra_levels=())
    waves = Incidence(tuple(band))
    highest, step = _ABOVE_THE_BAND * band[-1], AZIMUTH_STEP if len(settings.levels) > 1 else _SEARCH_STEP
    content = [
        to_document(request.cell, waves, labels=False),
        settings.to_stored(),
        like[:2],
        highest,
        step,
        numerics(),
    ]
    path = STORE / f"{hashlib.sha256(json.dumps(content).encode()).hexdigest()[:KEY_LENGTH]}-diagram.json"
    with suppress(OSError, ValidationError):
        return _StoredDiagram.model_validate_json(path.read_bytes()).diagram
    log.info("finding the surface waves of %s", label)
    cores = int(os.environ.get(CORES, 1))
    solver = diagram_solver(request.cell, band, highest, settings, like, cores)
    found = diagram(solver, settings.levels, step)
    write_text(path, _StoredDiagram(diagram=found).model_dump_json())
    return found


def with_gap(response: Response, found: Diagram, band: Sequence[float]) -> Response:
    """With the edges of the gap that comes nearest to holding the ``band``. With none, they lie well above it."""
    beyond = _ABOVE_THE_BAND * band[-1]
    steps = found.steps or [BandGap(beyond, beyond)]
    gap = min(steps, key=lambda own: max(own.lower / band[0], band[-1] / own.upper))
    shape = (*response.error.shape, 2)
    edges, errors = np.broadcast_to(gap[:2], shape), np.broadcast_to((gap.lower_error, gap.upper_error), shape)
    return replace(response, gap_edges=edges, gap_errors=errors)


def gap_in_words(gap: BandGap) -> str:
    upper = f"above {gap.upper:.4g}" if gap.is_open else f"{gap.upper:.4g}"
    return f"{gap.lower:.4g} to {upper} GHz"


def dispersion_figure(name: str, found: Diagram, wanted: Sequence[tuple[float, float]] = ()) -> PendingFigure:
    """The path runs from Γ round the corners and back, or straight out if the board has no pattern."""
    origin, is_a_loop = Sample(0.0, 0.0, [], []), len(found.rays) > 1
    samples = [origin, *found.rays[0], *(ray[-1] for ray in found.rays[1:])]
    samples += [*found.rays[-1][-2::-1], origin] if is_a_loop else []
    vectors = np.array([sample.k_t * direction(sample.azimuth) for sample in samples])
    places = np.cumsum([0.0, *(np.linalg.norm(b - a) for a, b in pairwise(vectors))]).tolist()
    rows = [
        (place, *vector, band, polarization, frequency)
        for place, vector, sample in zip(places, vectors.tolist(), samples, strict=True)
        for band, (frequency, polarization) in enumerate(zip(sample.frequencies, sample.polarizations, strict=True), 1)
        if frequency >= found.lowest
    ]
    headings = "path_rad_per_mm", "kx_rad_per_mm", "ky_rad_per_mm", "band", "pol", "freq_ghz"
    table: Columns = {heading: [row[n] for row in rows] for n, heading in enumerate(headings)}

    on_boundary = places[len(found.rays[0]) :]
    ticks = {place: point.name for place, point in zip(on_boundary, found.boundary, strict=False) if point.name}
    options = {
        "ticks": {0.0: "Γ", **ticks, places[-1]: "Γ"} if is_a_loop else {},
        "light_line": [(place, sample.k_t) for place, sample in zip(places, samples, strict=True)],
        "highest": found.highest,
        "gaps": [(gap.lower, gap.upper, f"Gap, {gap_in_words(gap)}") for gap in found.gaps],
        "wanted": wanted,
    }
    return PendingFigure(name, table, partial(_draw, options))


def _draw(options: dict, table: Columns) -> object:
    from analysis.figures.dispersion import draw_dispersion  # matplotlib is slow to import

    return draw_dispersion(table, **options)
