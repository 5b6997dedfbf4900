"""Choose among the finished candidates, and make the winner's results the design's own."""

import shutil
from itertools import pairwise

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

    # The advice on the winner's own ranges and its own bounds is not for a user who gave neither.
    not_for_the_user = [*FinalBoard.of(winner).advice_after_a_miss(), *winner.warnings()]
    notes = [note for note in summary.notes if note not in not_for_the_user] + design.warnings()
    if not summary.verdict["final"].met and not design.warnings():
        notes.append(
            "this is the best that the catalogue gave; one of another kind may still exist. Allow more layers, "
            "thickness or stock, or carry on from chosen.yaml"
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
