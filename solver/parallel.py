"""Work side by side, in forked processes that share the materials already assembled."""

import math
import mmap
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from itertools import cycle
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import numpy as np
import psutil

from solver.address_space import has_room

T = TypeVar("T")

_FORK = multiprocessing.get_context("fork")

_SLOTS = 4
"""How many arrays a process may make before they are asked for. More would take more shared memory."""

_ROOM_FOR_THREADS = 32 * 2**20
"""In bytes. A pool has two threads, each with a stack of 8 MiB, and waits for ever if the second cannot start."""

_tasks: Sequence[Callable[[], Any]] = ()
"""Set in each forked process. A fork inherits the tasks, so they need not be pickled."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processor_seconds() -> float:
    """Of this process and its finished children."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def each(tasks: Sequence[Callable[[], T]], cores: int, memory: float) -> list[T]:
    """Their results, in order. Fewer than ``cores`` run at once if the ``memory`` bytes of each would not fit."""
    workers = min(cores, len(tasks))
    if workers > 1:
        workers = min(workers, int(psutil.virtual_memory().available // memory))
    if workers < 2 or not has_room(_ROOM_FOR_THREADS):
        return [task() for task in tasks]
    try:
        with _forking(), ProcessPoolExecutor(workers, _FORK, _start_worker, (tasks,)) as pool:
            return list(pool.map(_do_task, range(len(tasks))))
    except BrokenProcessPool:
        raise MemoryError("a process that solves was killed, most likely for want of memory") from None


@contextmanager
def ahead(arrays: Iterator[np.ndarray], shape: tuple[int, ...], kind: np.dtype) -> Iterator[Iterator[np.ndarray]]:
    """The endless ``arrays``, made in another process. Each is valid until the next is asked for."""
    shared = mmap.mmap(-1, _SLOTS * math.prod(shape) * kind.itemsize)
    slots = np.frombuffer(shared, kind).reshape(_SLOTS, *shape)
    here, there = _FORK.Pipe()
    process = _FORK.Process(target=_fill, args=(arrays, slots, there))
    with _forking():
        process.start()
    there.close()
    try:
        yield _taken(slots, here)
    finally:
        process.kill()
        process.join()
        here.close()


def _taken(slots: np.ndarray, pipe: Connection) -> Iterator[np.ndarray]:
    """In the parent: wait until each slot is filled, and free it when the next is asked for."""
    for slot in cycle(slots):
        try:
            problem = pipe.recv()
        except (EOFError, ConnectionError):
            problem = MemoryError("the process that steps the fields was killed, most likely for want of memory")
        if problem:
            raise problem
        yield slot
        with suppress(ConnectionError):
            pipe.send(None)


def _fill(arrays: Iterator[np.ndarray], slots: np.ndarray, pipe: Connection) -> None:
    """In the child: fill each slot once it is free, and send None or the exception that was raised."""
    _start_worker(())
    for n, slot in enumerate(cycle(slots)):
        if n >= _SLOTS:
            pipe.recv()
        try:
            slot[:] = next(arrays)
            pipe.send(None)
        except Exception as problem:
            pipe.send(problem)


@contextmanager
def _forking() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads, none of which a run uses
        yield


def _start_worker(tasks: Sequence[Callable[[], Any]]) -> None:
    global _tasks
    _tasks = tasks
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with suppress(RuntimeError):  # with no room for a thread, the work itself will soon report the lack of memory
        threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do_task(number: int) -> Any:
    return _tasks[number]()
