"""Starting jobs from a process that has imported everything already, which saves each more than a second.

A job hands its arguments, folder, environment and open streams to that process, and waits while a fork of it does the
work. This file imports little but the standard library, so that handing over is quick.
"""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from workflow.processes.environment import ONE_THREAD

_ADDRESS = "ALLANGLE_WARM"
"""The environment variable that holds the path of the server's socket."""

_BACKLOG = 1024
"""So many jobs may wait while the server is still importing. It is more than one machine runs at once."""

_OUTPUTS = (1, 2)
"""The file descriptors of the standard output and the standard error."""

_MARK = b"j"
"""One byte of no meaning. The job sends it to carry its streams, and the fork sends it back once it has the job."""


@contextlib.contextmanager
def kept_warm(module: str) -> Iterator[None]:
    """Run ``module`` with the number of a socket that only this user can reach. It is to call ``serve``."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:  # jobs can do without it
            address = str(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="allangle-")), "jobs"))
            listener.bind(address)
            listener.listen(_BACKLOG)
            command = [sys.executable, "-P", "-m", module, str(listener.fileno())]
            environment = os.environ | ONE_THREAD
            server = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, pass_fds=[listener.fileno()])
            stack.enter_context(server)
            stack.callback(server.kill)
            os.environ[_ADDRESS] = address
            stack.callback(os.environ.pop, _ADDRESS)
        yield


def handed_over(arguments: Sequence[str]) -> int | None:
    """Hand a job to the server and wait for it. Returns its status, or None if no server is there to take it."""
    with socket.socket(socket.AF_UNIX) as link:
        try:
            link.connect(os.environ[_ADDRESS])
            socket.send_fds(link, [_MARK], _OUTPUTS)
            job = [list(arguments), str(Path.cwd()), dict(os.environ)]
            link.sendall(json.dumps(job).encode() + b"\n")
            if link.recv(1) != _MARK:
                return None
        except (KeyError, OSError):
            return None
        with contextlib.suppress(OSError):
            if status := link.recv(1):
                return status[0]
    print("allangle: the job was killed, perhaps for want of memory", file=sys.stderr)
    return 1


def serve(number: int, job: Callable[..., int]) -> None:
    """Fork for each job that comes to the socket with this file descriptor.

    The process that started this one holds its standard input, so the end of that input means that the run is over.
    """
    signal.signal(signal.SIGCHLD, _reap)
    listener = socket.socket(fileno=number)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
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
    _, streams, _, _ = socket.recv_fds(link, len(_MARK), len(_OUTPUTS))
    for stream, number in zip(streams, _OUTPUTS, strict=True):
        os.dup2(stream, number)
    with link.makefile("rb") as lines:
        arguments, folder, environment = json.loads(lines.readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    threading.Thread(target=_end_with, args=(link,), daemon=True).start()
    link.sendall(_MARK)  # if anything failed before this, the job does its work itself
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
