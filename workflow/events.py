"""What jobs tell the command that started them, through files, since they may run on other machines."""

import contextlib
import json
from pathlib import Path
from typing import Any

RESULTS = Path("results")

PROBLEM = RESULTS / ".problem"
"""Where a job leaves an error that the user can mend, so that the run can end with it."""

EVENTS = RESULTS / ".events"
"""A line of JSON for each event. It exists only while a progress display is reading it."""

START_UP = 0.5
"""The seconds that a job takes before and beside its solves."""

_job: dict[str, str] = {}


def begin(design: str, step: str) -> None:
    _job.update(design=design, step=step)
    tell()


def tell(**event: Any) -> None:
    """``work`` is the expected seconds of what was just done; ``best`` a text for a board of the given ``excess``."""
    if _job and EVENTS.exists():
        with contextlib.suppress(OSError), EVENTS.open("a", encoding="utf-8") as file:
            file.write(json.dumps(_job | event) + "\n")
