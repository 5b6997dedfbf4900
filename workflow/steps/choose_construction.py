"""Choose among the finished candidates, and make the winner's results the design's own."""

import shutil
from itertools import pairwise

import numpy as np

from analysis.constructions.stacks import Stock
from unitcells.board.questions import is_spacer
from unitcells.errors import InputError
from unitcells.files.text import read_text, write_text
from workflow.constructions.choice import contenders, finished
from workflow.constructions.records import Winner
from workflow.design.build import FIRST_PLACES, LATER_PLACES, BuildDesign
from workflow.design.final import FinalBoard
from workflow.design.records import Final, Tolerance
from workflow.design.searched import SearchedDesign

_ADOPTED_FILES = (Final.file, Tolerance.file, "final.yaml", "expected.yaml")

_MOSTLY_CONVERTED = 0.7
"""The cross-polarized amplitude that has half of the power."""


def run(design: BuildDesign) -> None:
    summaries = finished(design, FIRST_PLACES + LATER_PLACES)
    rows = contenders(design, summaries)
    if not summaries:
        raise InputError(
            f"{design.path}: build: no construction could be solved; for {rows[0].name}, {rows[0].outcome}"
        )
    number = rows[0].number
    winner, summary = design.candidate(number), summaries[number]
    _adopt(design, winner)
    Winner(number=number).write(design)

    # The winner's own bounds and ranges are not the user's, who gave neither.
    advice = FinalBoard.of(winner).advice_after_a_miss()
    notes = [note for note in summary.notes if note not in (*advice, *winner.warnings())] + design.warnings()
    if not summary.verdict["final"].met and not design.warnings():
        notes.append(
            "this is the best that the catalogue gave; one of another kind may still exist. Allow more layers, "
            "thickness or stock, or carry on from chosen.yaml"
        )
        notes += [f"in chosen.yaml, {note}" for note in advice[1:]]
    crossed = max(np.abs([own.rx, own.tx]).max() for own in FinalBoard.of(winner).responses())
    if crossed > _MOSTLY_CONVERTED and not design.asks_for_conversion:
        notes.append(
            "this board works by converting the polarization. If that is not wanted, put the limits on "
            "`r_total_db`, `t_total_db` or `absorption`"
        )
    if _has_unbonded_joint(winner, design.build.stock(design.file.materials, design.path.parent)):
        notes.append(
            "two laminates lie directly on each other; list a bondply under `build.laminates` to have it solved"
        )
    update = {"notes": notes, "constructions": rows, "left_out": design.shortlist.left_out}
    summary.model_copy(update=update).write(design)


def _adopt(design: BuildDesign, winner: SearchedDesign) -> None:
    # Should a later job fail, the verdict on the board before must not stand beside this one.
    (design.folder / "report.html").unlink(missing_ok=True)
    for name in _ADOPTED_FILES:
        (design.folder / name).unlink(missing_ok=True)
        if (winner.folder / name).exists():
            write_text(design.folder / name, read_text(winner.folder / name))
    write_text(design.folder / "chosen.yaml", read_text(winner.folder / "design.yaml"))
    shutil.rmtree(design.folder / "solves", ignore_errors=True)
    if (winner.folder / "solves").exists():
        shutil.copytree(winner.folder / "solves", design.folder / "solves")


def _has_unbonded_joint(winner: SearchedDesign, stock: Stock) -> bool:
    plies = [ply for _, ply in winner.cell(winner.example).dielectrics]
    return not stock.bondply and any(
        not is_spacer(first) and not is_spacer(second) for first, second in pairwise(plies)
    )
