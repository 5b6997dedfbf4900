"""Failures of the machine, such as a lack of memory or of disk space, told as plainly as bad input is."""

import contextlib
import errno
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator

from solver.address_space import memory_limit
from unitcells.errors import InputError, StorageError

BAD_INPUT = 2
"""The exit status for an error that the user can mend, as argparse has it."""

SIGNALLED = 128
"""A shell gives a process that a signal ended this status plus the signal's number."""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_CRASHES = (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS)


def out_of_memory(detail: str) -> InputError:
    advice = "Use a lower `accuracy` or `memory`, or a simpler cell"
    if limit := memory_limit():
        command, size = limit
        advice = f"`{command}` allows each process {size / 1e6:.0f} MB. Raise that limit, or use a lower `accuracy`"
    return InputError(f"out of memory ({detail}). {advice}")


def status_of(task: Callable[[], int], report: Callable[[InputError], None]) -> int:
    """The task's exit status. An error that the user can mend goes to ``report``, and prints no traceback."""
    try:
        with explained():
            return task()
    except InputError as problem:
        report(problem)
        return BAD_INPUT


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Turn a lack of memory or of disk space into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as problem:
        number = problem.errno if isinstance(problem, OSError) else None
        if isinstance(problem, OSError) and number in _NO_ROOM:
            raise StorageError(f"{problem.filename or 'a file'}: cannot be written: {problem.strerror}") from None
        # At a limit, libraries fail in every way: they cannot be loaded, start no thread, or return nothing.
        if isinstance(problem, MemoryError) or number == errno.ENOMEM or memory_limit():
            raise out_of_memory(_first_cause(problem)) from None
        raise


def _first_cause(problem: BaseException) -> str:
    """The error that began a chain of them, in one line. Libraries wrap a failed import in pages of advice."""
    while cause := problem.__cause__ or (None if problem.__suppress_context__ else problem.__context__):
        problem = cause
    line = str(problem).strip().partition("\n")[0]
    return line if line and isinstance(problem, MemoryError) else f"{type(problem).__name__}: {line}".rstrip(": ")


def surviving_crashes(task: Callable[[], int]) -> int:
    """The status that ``task`` returns. Under a memory limit it runs in a fork, and a crash raises InputError.

    Meep and other compiled libraries abort the process if they are refused memory.
    """
    if memory_limit() is None:
        return task()
    # Nothing is written to this pipe. The child reads its end, and so learns when this process has gone.
    lifeline, held_end = os.pipe()
    child = os.fork()
    if child == 0:
        os.close(held_end)
        _run_and_exit(task, lifeline)
    os.close(lifeline)
    try:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    finally:
        os.close(held_end)
    if -status in _CRASHES:
        raise out_of_memory(f"a library crashed with {signal.Signals(-status).name}")
    return status if status >= 0 else SIGNALLED - status


def _run_and_exit(task: Callable[[], int], lifeline: int) -> None:
    def end_with_parent() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    status = 1
    try:
        with contextlib.suppress(RuntimeError):  # with no room for a thread, the task is about to fail anyway
            threading.Thread(target=end_with_parent, daemon=True).start()
        status = task()
    except SystemExit as leaving:  # from the parser of the command line
        status = leaving.code if isinstance(leaving.code, int) else 1
    except Exception:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
