"""Starting jobs from a process that has imported everything already, which saves each more than a second.

That process, the server, is a fork of the run, and so need not import again what the run has. A job hands it its
arguments, folder, environment and open streams (``hand_over.py``), and waits while a fork of the server does the work.
"""

import contextlib
import marshal
import os
import select
import signal
import socket
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from workflow.processes.hand_over import ADDRESS, MARK, OUTPUTS
from workflow.processes.memory import lasting_objects

_BACKLOG = 1024
"""So many jobs may wait while the server is still importing. It is more than one machine runs at once."""


@contextlib.contextmanager
def kept_warm(prepare: Callable[[], None], job: Callable[..., int]) -> Iterator[None]:
    """Keep a server that calls ``prepare`` once, and ``job`` in a fork for each job. Only this user can reach it.

    Enter this before starting a thread or taking a lock, since a fork would lack the one and hold the other. If
    ``prepare`` fails, each job starts by itself, with only what it needs, and reports any fault that it meets.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:  # jobs can do without it
            address = str(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="allangle-")), "jobs"))
            listener.bind(address)
            listener.listen(_BACKLOG)
            # Nothing is written to this pipe. The server reads its end, and so learns when this process has gone.
            lifeline, held_end = os.pipe()
            stack.callback(os.close, lifeline)
            stack.callback(os.close, held_end)
            sys.stdout.flush()  # or else each job would print again what is waiting there
            server = os.fork()
            if server == 0:
                try:
                    os.close(held_end)
                    _leave_the_terminal()
                    with lasting_objects():
                        prepare()
                    _serve(listener, lifeline, job)
                finally:
                    os._exit(0)
            stack.callback(_end, server)
            os.environ[ADDRESS] = address
            stack.callback(os.environ.pop, ADDRESS)
        yield


def _end(server: int) -> None:
    with contextlib.suppress(ProcessLookupError, ChildProcessError):  # if SIGCHLD is ignored, it may have gone
        os.kill(server, signal.SIGKILL)
        os.waitpid(server, 0)


def _leave_the_terminal() -> None:
    """The server reads and prints nothing, and Ctrl-C ends it quietly."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with Path(os.devnull).open("r+b") as nowhere:
        for number in (0, *OUTPUTS):
            os.dup2(nowhere.fileno(), number)


def _serve(listener: socket.socket, lifeline: int, job: Callable[..., int]) -> None:
    """Fork for each job that comes to the socket, until the run is over."""
    sys.stdout.flush()
    signal.signal(signal.SIGCHLD, _reap)
    while lifeline not in select.select([listener.fileno(), lifeline], [], [])[0]:
        with listener.accept()[0] as link:
            if not os.fork():
                try:
                    listener.close()
                    link.sendall(bytes([_work(link, job)]))
                finally:
                    os._exit(0)


def _reap(*_: object) -> None:
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _work(link: socket.socket, job: Callable[..., int]) -> int:
    """In a fork: take on the job's streams, folder and environment, and run it."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _, streams, _, _ = socket.recv_fds(link, len(MARK), len(OUTPUTS))
    for stream, number in zip(streams, OUTPUTS, strict=True):
        os.dup2(stream, number)
    with link.makefile("rb") as sent:
        arguments, folder, environment = marshal.load(sent)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    threading.Thread(target=_end_with, args=(link,), daemon=True).start()
    link.sendall(MARK)  # if anything failed before this, the job does its work itself
    try:
        return job(*arguments)
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()


def _end_with(link: socket.socket) -> None:
    """Snakemake stops a job by ending the process that handed it over."""
    with contextlib.suppress(OSError):
        link.recv(1)
    os._exit(1)
