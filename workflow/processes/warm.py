"""Starting jobs from a process that has imported everything already, which saves each more than a second.

A job hands its arguments, folder, environment and open streams to that process, and waits while a fork of it does the
work. This file imports only the standard library, so that handing over is quick.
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

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ADDRESS = "ALLANGLE_WARM"


@contextlib.contextmanager
def kept_warm(module: str) -> Iterator[None]:
    """Run ``module`` with the number of a socket that only this user can reach. It is to call ``serve``."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:  # jobs can do without it
            address = str(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="allangle-")), "jobs"))
            listener.bind(address)
            listener.listen(1024)
            command = [sys.executable, "-P", "-m", module, str(listener.fileno())]
            environment = os.environ | ONE_THREAD
            server = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, pass_fds=[listener.fileno()])
            stack.enter_context(server)
            stack.callback(server.kill)
            os.environ[_ADDRESS] = address
            stack.callback(os.environ.pop, _ADDRESS)
        yield


def handed_over(arguments: Sequence[str]) -> int | None:
    """The job's status, or None if no process is there to take it."""
    with socket.socket(socket.AF_UNIX) as link:
        try:
            link.connect(os.environ[_ADDRESS])
            socket.send_fds(link, [b"j"], [1, 2])
            link.sendall(json.dumps([list(arguments), str(Path.cwd()), dict(os.environ)]).encode() + b"\n")
            if not link.recv(1):
                return None
        except (KeyError, OSError):
            return None
        with contextlib.suppress(OSError):
            if status := link.recv(1):
                return status[0]
    print("allangle: the job was killed, perhaps for want of memory", file=sys.stderr)
    return 1


def serve(number: int, job: Callable[..., int]) -> None:
    """Fork for each job, until the process that started this one has ended."""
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
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for stream, number in zip(socket.recv_fds(link, 1, 2)[1], (1, 2), strict=True):
        os.dup2(stream, number)
    with link.makefile("rb") as lines:
        arguments, folder, environment = json.loads(lines.readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    threading.Thread(target=_end_with, args=(link,), daemon=True).start()
    link.sendall(b"j")  # if anything failed before this, the job does its work itself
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
