"""Independent runs side by side, in forked processes that share the materials already assembled."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

import psutil

T = TypeVar("T")

_tasks: Sequence[Callable[[], Any]] = ()
"""Set in each forked process. A fork inherits the tasks, so they need not be pickled."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processor_seconds() -> float:
    """Of this process and its finished children."""
    return sum(os.times()[:4])


def each(tasks: Sequence[Callable[[], T]], cores: int, memory: float) -> list[T]:
    """Their results, in order. Fewer than ``cores`` run at once if the ``memory`` bytes of each would not fit."""
    workers = min(cores, len(tasks), int(psutil.virtual_memory().available // memory))
    if workers < 2:
        return [task() for task in tasks]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads, none of which a run uses
        with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _begin, (tasks,)) as pool:
            return list(pool.map(_do, range(len(tasks))))


def _begin(tasks: Sequence[Callable[[], Any]]) -> None:
    global _tasks
    _tasks = tasks
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(number: int) -> Any:
    return _tasks[number]()
