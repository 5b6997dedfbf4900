"""The one display of a run: for each design, its stage, the best value so far and the time left."""

import json
import math
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from unitcells.files.text import write_text
from workflow.costs import STAGES, stage_seconds
from workflow.design.design import Design
from workflow.events import EVENTS, earlier_best

_QUIET_SECONDS = 60
"""Where the output is no terminal, a line is printed when a stage or the best value changes, or after this long."""


@dataclass
class Course:
    """How far one design has come, in seconds of expected work."""

    design: Design
    expected: dict[str, float]
    stage: str = ""
    spent: dict[str, float] = field(default_factory=dict)
    best: str = ""
    rank: tuple[int, float] = (0, math.inf)
    is_done: bool = False

    def note(self, event: Mapping[str, Any]) -> None:
        order = list(STAGES)
        stage = next(name for name, steps in STAGES.items() if event["step"] in steps)
        if stage == "exploring" and stage not in self.expected:
            self.expected = stage_seconds(self.design, searching=True)
        if stage in self.expected and (not self.stage or order.index(stage) > order.index(self.stage)):
            self.stage = stage
        self.spent[stage] = self.spent.get(stage, 0) + event.get("work", 0)
        self.is_done |= event["step"] == "write_report" and "work" in event
        if "best" in event:
            self.offer(event)

    def offer(self, event: Mapping[str, Any]) -> None:
        """A value from a finer mesh takes the place of any from a coarser one."""
        rank = (-event["fineness"], event["violation"])
        if rank < self.rank:
            self.best, self.rank = event["best"], rank

    @property
    def left(self) -> float:
        """A stage that overruns is taken to have a tenth still to do."""
        if self.is_done:
            return 0.0
        stages = list(self.expected)
        coming = stages[stages.index(self.stage) :] if self.stage in stages else stages
        return sum(max(self.expected[s] - self.spent.get(s, 0), self.expected[s] / 10) for s in coming)


class Display:
    def __init__(self, designs: Mapping[str, Design], stream: TextIO) -> None:
        self.courses = {name: Course(design, stage_seconds(design)) for name, design in designs.items()}
        for name, course in self.courses.items():
            for event in earlier_best(name):
                course.offer(event)
        self.console, self.began = Console(file=stream, markup=False, highlight=False), time.monotonic()
        words = TextColumn("{task.fields[words]}", markup=False)
        self.bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(14),
            words,
            console=self.console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self.console.is_terminal,
        )
        self.tasks = {name: self.bars.add_task(name, total=1, words="waiting") for name in designs}
        self.printed: dict[str, tuple[tuple[str, str], float]] = {}

    def follow(self, stop: threading.Event) -> None:
        with EVENTS.open(encoding="utf-8") as events, self.bars:
            unfinished = ""
            while not stop.wait(0.5):
                *lines, unfinished = (unfinished + events.read()).split("\n")
                for line in lines:
                    try:
                        event = json.loads(line)
                        self.courses[event["design"]].note(event)
                    except (ValueError, KeyError):
                        continue  # on a network file system, two jobs' lines may collide
                self.show()

    def show(self) -> None:
        now, courses = time.monotonic(), self.courses.values()
        spent = sum(sum(course.spent.values()) for course in courses)
        # The pace so far, in seconds of waiting for a second of expected work. It starts from a guess.
        pace = (now - self.began + 7) / (spent + 10)
        left = _duration(pace * sum(course.left for course in courses))
        for name, course in self.courses.items():
            if not course.stage:
                continue
            parts = ["done" if course.is_done else course.stage]
            parts += [f"best so far: {course.best}"] if course.best else []
            parts += [] if course.is_done else [f"about {left} left"]
            own = sum(course.spent.values())
            self.bars.update(self.tasks[name], completed=own / (own + course.left + 1e-9), words="; ".join(parts))
            state, when = self.printed.get(name, (("", ""), now))
            is_news = state[0] != course.stage or (state[1] != course.best and now - when > 10)
            if self.bars.disable and not course.is_done and (is_news or now - when > _QUIET_SECONDS):
                self.console.print(f"{name}: {'; '.join(parts)}", soft_wrap=True)
                self.printed[name] = (course.stage, course.best), now


@contextmanager
def displayed(designs: Mapping[str, Design], stream: TextIO) -> Iterator[None]:
    write_text(EVENTS, "")
    stop = threading.Event()
    thread = threading.Thread(target=Display(designs, stream).follow, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        EVENTS.unlink(missing_ok=True)


def _duration(seconds: float) -> str:
    if seconds < 55:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
