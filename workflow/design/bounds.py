"""The physical bounds of a design: what is known of all its boards, and what is said at its start and its end."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from analysis.bounds import ONE_SHEET, BoardFacts, Bound, as_achieved, physical_bounds
from analysis.goals.limit import Check, Responses
from unitcells.errors import InputError
from unitcells.layer_entries import DielectricEntry, GroundEntry, SheetEntry
from unitcells.stack import BoardEntry
from unitcells.variables import names_in
from unitcells.waves.azimuths import symmetry_of
from workflow.design.design import Design

GOOD_CONDUCTOR = 1e6
"""In S/m. The field reaches so far into a poorer ground that the sum rules do not hold for the depth before it."""

_POINTS_PER_RANGE = 5
_MOST_BOARDS = 4000
"""The layers' variables are tried on a grid, to find the deepest board. With more points, no bound is claimed."""

_BOARDS_FOR_SYMMETRY = 4


def facts_of_design(design: Design, checks: Sequence[Check], has_lobes: bool) -> BoardFacts | None:
    """Of every board in the ranges, in every state. None if they are too many to go through."""
    file = design.file
    layers = [{key: value for key, value in layer.items() if key not in ("params", "lumped")} for layer in file.stack]
    names = sorted(names_in([layers, file.materials, list(map(dict, file.states.values()))], file.free))
    grids = [
        np.linspace(*bounds, _POINTS_PER_RANGE).tolist() if (bounds := file.free[name].range) else design.listed(name)
        for name in names
    ]
    if math.prod(map(len, grids)) * len(design.states) > _MOST_BOARDS:
        return None
    facts = []
    for values, state in product(product(*grids), design.states):
        with contextlib.suppress(InputError):  # no search would take such a board either
            board = design.board(design.typical | dict(zip(names, values, strict=True)), state)
            facts.append(_facts_of(design, board, has_lobes))
    if not facts:
        return None
    common = _common(facts)
    return replace(common, converts=_may_convert(design, checks)) if common.is_lossless and common.depth else common


def _may_convert(design: Design, checks: Sequence[Check]) -> bool:
    """Unless each plane of incidence is a mirror plane of some boards that are spread over the ranges."""
    boards = [design.typical, *design.spread(_BOARDS_FOR_SYMMETRY, design.can_be_drawn)]
    symmetries = [symmetry_of(cell) for values in boards for cell in design.cells(values).values()]
    return not all(symmetry.has_mirror_at(check.azimuth) for symmetry in symmetries for check in checks)


def _facts_of(design: Design, board: BoardEntry, has_lobes: bool) -> BoardFacts:
    entries, stretch = board.entries(), 1 + design.file.offsets.thickness
    dielectrics = [entry.dielectric(design.path.parent) for entry in entries if isinstance(entry, DielectricEntry)]
    sheets = [entry for entry in entries if isinstance(entry, SheetEntry)]
    ground = entries[-1] if isinstance(entries[-1], GroundEntry) else None
    in_front = (entries[0].thickness or 0.0) if isinstance(entries[0], SheetEntry) else 0.0
    is_in_air = all(layer.squared_index == 1 and not layer.is_dispersive for layer in dielectrics)
    is_magnetic = any(layer.is_magnetic for layer in dielectrics)
    conductors = [entry for entry in entries if not isinstance(entry, DielectricEntry)]
    has_sum_rules = ground is not None and ground.conductivity >= GOOD_CONDUCTOR and not is_magnetic
    return BoardFacts(
        depth=in_front + stretch * sum(entry.thickness for entry in dielectrics) if has_sum_rules else None,
        is_lossless=all(layer.is_lossless for layer in dielectrics)
        and all(map(_is_lossless, conductors))
        and all(math.isinf(via.via().conductivity) for via in board.vias),
        is_one_sheet=not ground and is_in_air and len(sheets) == 1 and not sheets[0].thickness,
        is_grounded=ground is not None,
        has_lobes=has_lobes,
    )


def _is_lossless(entry: SheetEntry | GroundEntry) -> bool:
    """Any part is taken to have loss."""
    is_resistive = isinstance(entry, SheetEntry) and (entry.resistance is not None or bool(entry.lumped))
    return math.isinf(entry.conductivity) and not is_resistive


def _common(facts: Sequence[BoardFacts]) -> BoardFacts:
    depths = [own.depth for own in facts]
    return BoardFacts(
        depth=None if None in depths else max(filter(None, depths), default=None),
        is_lossless=all(own.is_lossless for own in facts),
        is_one_sheet=all(own.is_one_sheet for own in facts),
        is_grounded=facts[0].is_grounded,
        has_lobes=facts[0].has_lobes,
    )


def at_the_start(checks: Sequence[Check], facts: BoardFacts | None) -> list[Bound]:
    """The bounds that apply to these checks, each with what the design allows."""
    bounds = physical_bounds(checks, facts) if facts else []
    return [
        _with(bound, f", and this design allows {facts.depth:.3g} mm")
        if facts and facts.depth and bound.needed_mm
        else bound
        for bound in bounds
    ]


def refuse_the_impossible(design: Design, bounds: Iterable[Bound]) -> None:
    """Raise InputError if a bound is broken within its assumptions, unless the file asks to go on."""
    for bound in bounds:
        if bound.is_broken and bound.is_certain and design.file.physical_bounds == "stop":
            raise InputError(
                f"{design.path}: goal: no board can meet it. {bound.text}. To see how near a search comes, add "
                "`physical_bounds: warn`"
            )


def warnings_of(bounds: Iterable[Bound]) -> list[str]:
    """A sentence for each broken bound."""
    doubt = (
        ". This board is not ruled out, but it would have to lose much of the wave: as heat, to a grating lobe or to "
        "the other polarization"
    )
    return [bound.text + ("" if bound.is_certain else doubt) for bound in bounds if bound.is_broken]


def at_the_end(design: Design, values: dict[str, float], checks: Sequence[Check], responses: Responses) -> list[Bound]:
    """How near to each bound the final board comes, with what it achieves in place of what was asked."""
    facts = _common([_facts_of(design, design.board(values, state), has_lobes=True) for state in design.states])
    achieved = [as_achieved(check, response) for check, response in zip(checks, responses, strict=True)]
    reached = []
    for bound in physical_bounds(achieved, facts):
        if bound.needed_mm:
            reached.append(
                _with(bound, f". This board has {facts.depth:.3g} mm, so it reaches {bound.share:.0%} of that bound")
            )
        elif bound.name == ONE_SHEET and not facts.is_lossless:
            text = (
                f"One flat sheet in air absorbs at most half of the power. This one reaches {bound.share:.0%} of that"
            )
            reached.append(bound.model_copy(update={"text": text}))
    return reached


def _with(bound: Bound, ending: str) -> Bound:
    return bound.model_copy(update={"text": bound.text + ending})
