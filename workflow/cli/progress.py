"""The one display of a run: for each design, its stage, the best value so far and the time left."""

import json
import math
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from unitcells.files.text import write_text
from workflow.costs import STAGES, JobCosts
from workflow.design.design import Design
from workflow.events import EVENTS, earlier_best

_POLL_SECONDS = 0.5
"""How often the jobs' events are read: soon enough for a person, and at no cost beside a solve."""

_NEWS_SECONDS, _QUIET_SECONDS = 10, 60
"""Where the output is no terminal, a design gets a line for each new stage. It gets one for a new best value once the
first of these times has passed since its last line, and one in any case after the second."""

_GUESSED_WAIT, _GUESSED_WORK = 7, 10
"""The pace starts as if so many seconds had been waited for so many seconds of expected work. This keeps the first
few jobs from swinging the time left."""

_LEAST_SHARE_LEFT = 0.1
"""A stage that overruns its estimate is taken to have this share of it still to do."""

_BAR_WIDTH = 14
"""In characters. The rest of the line is needed for the words."""

_ROUND_SECONDS = 5
_MINUTES_FROM, _HOURS_FROM = 55, 90 * 60
"""The time left is only an estimate, so it is rounded. From these numbers of seconds on, it has a larger unit."""


class DesignProgress:
    """How far one design has come, in seconds of expected work."""

    def __init__(self, design: Design) -> None:
        self.costs = JobCosts(design)
        self.expected = self.costs.stage_seconds()
        self.spent: dict[str, float] = {}
        self.stage = ""
        self.is_done = False
        self.best = ""
        self._best_rank: tuple[int, float] = (0, math.inf)
        for event in earlier_best(design.name):
            self._offer(event)

    def note(self, event: Mapping[str, Any]) -> None:
        """Take in an event of one of the design's jobs."""
        stage = next(name for name, steps in STAGES.items() if event["step"] in steps)
        if stage == "exploring" and stage not in self.expected:
            self.expected = self.costs.fallback_stage_seconds()
        if stage in self._stages_to_come:  # jobs run side by side, so a late one may belong to an earlier stage
            self.stage = stage
        self.spent[stage] = self.spent.get(stage, 0) + event.get("work", 0)
        if event["step"] == "write_report" and "work" in event:
            self.is_done = True
        if "best" in event:
            self._offer(event)

    def _offer(self, event: Mapping[str, Any]) -> None:
        """A value from a finer mesh takes the place of any from a coarser one."""
        rank = (-event["fineness"], event["violation"])
        if rank < self._best_rank:
            self.best, self._best_rank = event["best"], rank

    @property
    def _stages_to_come(self) -> list[str]:
        """The present stage, and the expected ones after it."""
        order = list(STAGES)
        present = order.index(self.stage) if self.stage else 0
        return [stage for stage in order[present:] if stage in self.expected]

    @property
    def work_done(self) -> float:
        return sum(self.spent.values())

    @property
    def work_left(self) -> float:
        if self.is_done:
            return 0.0
        left = 0.0
        for stage in self._stages_to_come:
            expected, spent = self.expected[stage], self.spent.get(stage, 0)
            left += max(expected - spent, _LEAST_SHARE_LEFT * expected)
        return left

    @property
    def share_done(self) -> float:
        return 1.0 if self.is_done else self.work_done / (self.work_done + self.work_left)

    def text(self, time_left: str) -> str:
        parts = ["done" if self.is_done else self.stage]
        if self.best:
            parts.append(f"best so far: {self.best}")
        if not self.is_done:
            parts.append(f"about {time_left} left")
        return "; ".join(parts)


@dataclass(frozen=True)
class _PrintedLine:
    """What the last line of a design said, and when."""

    stage: str
    best: str
    time: float

    def is_stale(self, progress: DesignProgress, now: float) -> bool:
        if progress.stage != self.stage:
            return True
        wait = _NEWS_SECONDS if progress.best != self.best else _QUIET_SECONDS
        return now - self.time > wait


class ProgressDisplay:
    """A bar for each design on a terminal, and a line now and then anywhere else."""

    def __init__(self, designs: Mapping[str, Design], stream: TextIO) -> None:
        self.designs = {name: DesignProgress(design) for name, design in designs.items()}
        self.began = time.monotonic()
        self.console = Console(file=stream, markup=False, highlight=False)
        self.bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(_BAR_WIDTH),
            TextColumn("{task.fields[words]}", markup=False),
            console=self.console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self.console.is_terminal,
        )
        self.tasks = {name: self.bars.add_task(name, total=1, words="waiting") for name in designs}
        self.printed: dict[str, _PrintedLine] = {}

    def follow(self, stop: threading.Event) -> None:
        """Show the jobs' events as they come, until ``stop`` is set."""
        with EVENTS.open(encoding="utf-8") as events, self.bars:
            unfinished = ""
            while not stop.wait(_POLL_SECONDS):
                *lines, unfinished = (unfinished + events.read()).split("\n")
                for line in lines:
                    try:
                        event = json.loads(line)
                        self.designs[event["design"]].note(event)
                    except (ValueError, KeyError):
                        continue  # on a network file system, two jobs' lines may collide
                self._show()

    def _show(self) -> None:
        now = time.monotonic()
        time_left = _duration(self._seconds_left(now))
        for name, progress in self.designs.items():
            if not progress.stage:
                continue
            text = progress.text(time_left)
            self.bars.update(self.tasks[name], completed=progress.share_done, words=text)
            is_due = name not in self.printed or self.printed[name].is_stale(progress, now)
            if self.bars.disable and is_due and not progress.is_done:
                self.console.print(f"{name}: {text}", soft_wrap=True)
                self.printed[name] = _PrintedLine(progress.stage, progress.best, now)

    def _seconds_left(self, now: float) -> float:
        """For the whole run, at the pace so far: the seconds waited for each second of expected work."""
        done = sum(progress.work_done for progress in self.designs.values())
        left = sum(progress.work_left for progress in self.designs.values())
        pace = (now - self.began + _GUESSED_WAIT) / (done + _GUESSED_WORK)
        return pace * left


@contextmanager
def displayed(designs: Mapping[str, Design], stream: TextIO) -> Iterator[None]:
    """Show the progress of these designs for as long as the context lasts."""
    write_text(EVENTS, "")
    stop = threading.Event()
    thread = threading.Thread(target=ProgressDisplay(designs, stream).follow, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        EVENTS.unlink(missing_ok=True)


def _duration(seconds: float) -> str:
    if seconds < _MINUTES_FROM:
        return f"{_ROUND_SECONDS * max(1, round(seconds / _ROUND_SECONDS))} s"
    if seconds < _HOURS_FROM:
        return f"{round(seconds / 60)} min"
    return f"{seconds / 3600:.1f} h"
