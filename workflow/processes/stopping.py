"""When a run ends, however it ends, its jobs end too."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType

import psutil

from workflow.processes.failures import SIGNALLED

_RUN = "ALLANGLE_RUN"
"""The process id of the run, for its jobs on the same machine."""

_STOPPED = "stopped"
"""Stands in place of the id once the run is stopping, so that a job which starts at that moment ends at once."""

_WATCH_SECONDS = 0.25
"""How often a job looks whether its run is still there: soon enough for a person, and at no cost beside a solve."""


class Stopped(KeyboardInterrupt):
    """The run was sent a signal. Snakemake takes it for Ctrl-C, and cancels any jobs on a cluster."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.status = SIGNALLED + number


_received: list[int] = []


def stop_jobs_on_signals() -> None:
    """Make Ctrl-C, a hang-up and a termination signal end the run's jobs at once.

    Call this again once Snakemake has started, whose own handler of SIGTERM waits for the jobs to finish.
    """
    os.environ[_RUN] = _STOPPED if _received else str(os.getpid())
    if threading.current_thread() is not threading.main_thread():
        return  # only the main thread may handle signals
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
        signal.signal(signal.SIGHUP, _stop)


@contextlib.contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Snakemake turns an interrupt into an ordinary failure, so ``Stopped`` is raised again afterwards."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    _received.clear()
    stop_jobs_on_signals()
    try:
        yield
    finally:
        leave_jobs_to_the_cluster()
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if _received:
        raise Stopped(_received[0])


def _stop(number: int, frame: FrameType | None) -> None:
    _received.append(number)
    # A closing terminal may hang up twice, which must not cut short the cancelling of jobs. A second Ctrl-C may.
    if len(_received) > 1 and number != signal.SIGINT:
        return
    os.environ[_RUN] = _STOPPED
    # A job has nothing to tidy: files appear whole or not at all.
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            process.kill()
    raise Stopped(number)


def leave_jobs_to_the_cluster() -> None:
    """Jobs started from now on watch no run. On a node of a cluster, the run's process id means nothing."""
    os.environ.pop(_RUN, None)


def end_with_run() -> None:
    """End this job as soon as its run has gone, even if that was killed outright and could not stop it."""
    if _RUN not in os.environ:
        return
    try:
        run = psutil.Process(int(os.environ[_RUN]))
    except (ValueError, psutil.NoSuchProcess):
        os._exit(1)

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
