"""Choose the kinds of element for a ``beam`` design's table, with more of them where the phase is steep."""

import os
from collections.abc import Sequence
from functools import partial

import numpy as np

from analysis.aperture.sampling import Point, sampled_points
from analysis.arrays import Complexes
from solver.parallel import each
from unitcells.errors import InputError
from unitcells.variables import Values
from workflow.beam.element_table import typical_waves
from workflow.beam.records import ElementKind, ElementKinds
from workflow.design.beam import BeamDesign
from workflow.processes.environment import CORES


def run(design: BeamDesign) -> None:
    cores, os.environ[CORES] = int(os.environ.get(CORES, 1)), "1"  # they go to whole solves, side by side
    refusals: list[str] = []
    kinds: dict[str, ElementKind] = {}
    is_finished = True
    for discrete in design.discrete_values:
        if design.space.ranges:
            points, is_whole = sampled_points(
                len(design.space.ranges), partial(_respond, design, discrete, refusals, cores)
            )
            found = [ElementKind(values=design.values_at(discrete, point)) for point in points]
            is_finished &= is_whole
        else:
            candidates = [ElementKind(values=design.in_order(discrete), state=state) for state in design.states]
            found = _that_can_be_made(design, candidates, refusals)
        kinds |= {repr(kind): kind for kind in found}
    if len(kinds) < 2:
        reason = f": {refusals[0]}" if refusals else ""
        raise InputError(f"{design.path}: free: wanted at least two kinds of element that can be made{reason}")
    design.tiles(list(kinds.values()))
    ElementKinds(kinds=list(kinds.values()), refusals=refusals, is_finished=is_finished).write(design)


def _that_can_be_made(design: BeamDesign, kinds: Sequence[ElementKind], refusals: list[str]) -> list[ElementKind]:
    """The reasons for the others are added to the ``refusals``."""
    reasons = [design.refusal(kind) for kind in kinds]
    refusals += filter(None, reasons)
    return [kind for kind, reason in zip(kinds, reasons, strict=True) if not reason]


def _respond(
    design: BeamDesign, discrete: Values, refusals: list[str], cores: int, points: Sequence[Point]
) -> list[Complexes | None]:
    kinds = [ElementKind(values=design.values_at(discrete, point)) for point in points]
    possible = _that_can_be_made(design, kinds, refusals)
    if not possible:
        return [None] * len(kinds)
    # Cells that differ only in their parts share their time stepping, but only within one process.
    cores = 1 if design.is_one_pattern(possible) else cores
    _, cost = design.table_request(possible[0], design.waves.typical_azimuth).plan().expected()
    responses = each([partial(_response, design, kind) for kind in possible], cores, cost.memory)
    return [responses[possible.index(kind)] if kind in possible else None for kind in kinds]


def _response(design: BeamDesign, kind: ElementKind) -> Complexes:
    """[incident wave, x or y], at the design's frequency, for each typical angle and polarization of the source."""
    waves = design.waves
    solution = design.table_request(kind, waves.typical_azimuth).solution(kind.board)
    row, columns = design.frequencies.index(design.frequency), list(map(waves.angles.index, waves.typical_angles))
    return np.concatenate([typical_waves(design, solution, own)[row, columns] for own in design.file.polarization])
