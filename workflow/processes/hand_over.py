"""Handing a job to the warm process: ``python -S -P hand_over.py STEP DESIGN ACCURACY LOG [ARGUMENT ...]``.

A Python starts for every job only to do this, so the file imports almost nothing, and nothing from outside the standard
library. If no warm process takes the job, it becomes ``python -m workflow.jobs``.
"""

import _socket  # `socket` adds conveniences that take longer to import than Python takes to start
import marshal
import os
import sys

ADDRESS = "ALLANGLE_WARM"
"""The environment variable that holds the path of the server's socket."""

OUTPUTS = (1, 2)
"""The file descriptors of the standard output and the standard error."""

MARK = b"j"
"""One byte of no meaning. The job sends it to carry its streams, and the fork sends it back once it has the job."""

_INT_BYTES = 4
"""The size of a C int, which is how a socket carries a file descriptor."""

_INTERRUPTED = 130
"""The status that a shell gives a process that Ctrl-C ended."""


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
    descriptors = b"".join(number.to_bytes(_INT_BYTES, sys.byteorder) for number in outputs)
    link = _socket.socket(_socket.AF_UNIX)
    is_taken, status = False, b""
    try:
        link.connect(os.environ[ADDRESS])
        link.sendmsg([MARK], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, descriptors)])
        link.sendall(marshal.dumps(job))
        is_taken = link.recv(1) == MARK
        status = link.recv(1)
    except (KeyError, OSError):
        pass  # what has come back so far tells how far the job got
    finally:
        link.close()
    if not is_taken:
        return None
    if status:
        return status[0]
    os.write(outputs[1], b"allangle: the job was killed, perhaps for want of memory\n")
    return 1


def _main(arguments: list[str]) -> int:
    try:
        status = handed_over(arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
    if status is None:
        # -P keeps a user's own analysis.py or workflow/ in the working folder from hiding the package's.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "workflow.jobs", *arguments])
    return status


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1:]))
