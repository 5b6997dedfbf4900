"""Handing a job to the warm process: ``python -S -P hand_over.py STEP DESIGN ACCURACY LOG [ARGUMENT ...]``.

A Python starts for every job only to do this, so the file imports almost nothing, and nothing from outside the standard
library. If no warm process takes the job, it becomes ``python -m workflow.jobs``.
"""

import marshal
import os
import signal
import socket
import sys

ADDRESS = "ALLANGLE_WARM"
"""The environment variable that holds the path of the server's socket."""

OUTPUTS = (1, 2)
"""The file descriptors of the standard output and the standard error."""

MARK = b"j"
"""One byte of no meaning. The job sends it to carry its streams, and the fork sends it back once it has the job."""


def job_command() -> list[str]:
    """The words that start a job, before its step.

    -S skips the search for installed packages, which takes longer than all the rest. -P keeps the files beside this
    one from hiding the standard library's.
    """
    return [sys.executable, "-S", "-P", __file__]


def handed_over(arguments: list[str], outputs: tuple[int, int] = OUTPUTS) -> int | None:
    """Hand a job to the server and wait for it. Returns its status, or None if no server is there to take it.

    What the job prints goes to the file descriptors ``outputs``.
    """
    job = arguments, os.getcwd(), dict(os.environ)  # noqa: PTH109 (pathlib is slow to import)
    with socket.socket(socket.AF_UNIX) as link:
        try:
            link.connect(os.environ[ADDRESS])
            socket.send_fds(link, [MARK], outputs)
            link.sendall(marshal.dumps(job))
            if link.recv(1) != MARK:
                return None
        except (KeyError, OSError):
            return None
        try:
            status = link.recv(1)
        except OSError:
            status = b""
    if status:
        return status[0]
    os.write(outputs[1], b"allangle: the job was killed, perhaps for want of memory\n")
    return 1


def _main(arguments: list[str]) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends the job at once, with no traceback
    status = handed_over(arguments)
    if status is None:
        # -P keeps a user's own analysis.py or workflow/ in the working folder from hiding the package's.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "workflow.jobs", *arguments])
    return status


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1:]))
