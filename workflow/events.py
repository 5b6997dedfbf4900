"""What jobs tell the command that started them, through files, since they may run on other machines."""

import contextlib
import json
import logging
from enum import IntEnum
from pathlib import Path
from typing import Any

from unitcells.files.text import write_text

RESULTS = Path("results")

PROBLEM = RESULTS / ".problem"
"""Where a job leaves an error that the user can mend, so that the run can end with it."""

EVENTS = RESULTS / ".events"
"""A line of JSON for each event. It exists only while a progress display is reading it."""

START_UP = 0.15
"""The seconds that a job takes before and beside its solves."""

log = logging.getLogger("allangle")

_job: dict[str, str] = {}


class Fineness(IntEnum):
    """How fine the meshes behind a result are. The display shows a result from finer ones in place of any other."""

    COARSE = 0
    INTERMEDIATE = 1
    FINAL = 2


def begin(design: str, step: str) -> None:
    """Tell that a job has begun. Outside a job, as in ``allangle fit``, nothing is told."""
    _job.update(design=design, step=step)
    _tell({})


def tell_work(seconds: float) -> None:
    """Tell of work just done, in the seconds that it was expected to take."""
    _tell({"work": seconds})


def tell_best(text: str, violation: float, fineness: Fineness) -> None:
    """Offer a board as the best so far. ``text`` describes it, and ``violation`` ranks it."""
    event = {"best": text, "violation": violation, "fineness": fineness}
    if _job:
        _append(_best_file(_job["design"]), event)
    _tell(event)


def _tell(event: dict[str, Any]) -> None:
    if _job and EVENTS.exists():
        _append(EVENTS, _job | event)


def keep_best_of(design: str, problem: str) -> None:
    """Keep the boards that earlier runs offered as their best, unless those runs were solving another ``problem``."""
    heading = {"problem": problem}
    if _lines(_best_file(design))[:1] != [heading]:
        write_text(_best_file(design), json.dumps(heading) + "\n")


def earlier_best(design: str) -> list[dict[str, Any]]:
    """The events with a ``best`` since the design last changed, those of runs that were stopped among them."""
    return [event for event in _lines(_best_file(design)) if {"best", "violation"} <= event.keys()]


def _best_file(design: str) -> Path:
    return RESULTS / design / ".best"


def _append(path: Path, event: dict[str, Any]) -> None:
    with contextlib.suppress(OSError), path.open("a", encoding="utf-8") as file:
        file.write(json.dumps(event) + "\n")


def _lines(path: Path) -> list[dict[str, Any]]:
    """The events in a file. A line may be spoilt by a job that was killed, or by two that wrote at once."""
    events = []
    with contextlib.suppress(OSError):
        for line in path.read_bytes().splitlines():
            with contextlib.suppress(ValueError, TypeError):
                events.append(dict(json.loads(line)))
    return events
