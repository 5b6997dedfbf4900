"""Working under a limit on a process's memory, as ``ulimit -v`` or ``ulimit -d`` sets.

This file imports only the standard library, since the limit may leave no room for more.
"""

import contextlib
import ctypes
import mmap
import resource
from functools import cache

_BLAS_BUFFER = 140 * 2**20
"""OpenBLAS's work area is 128 MiB in Debian's build, and smaller in others."""

_M_ARENA_MAX = -8
"""From glibc's malloc.h."""


def memory_limit() -> tuple[str, int] | None:
    """The shell command that sets the lower of the two limits, and that limit in bytes. None if there is neither."""
    limits = {"ulimit -v": resource.RLIMIT_AS, "ulimit -d": resource.RLIMIT_DATA}
    sizes = {command: resource.getrlimit(kind)[0] for command, kind in limits.items()}
    finite = [(command, size) for command, size in sizes.items() if size != resource.RLIM_INFINITY]
    return min(finite, key=lambda limit: limit[1], default=None)


def has_room(size: int) -> bool:
    """Whether this process may take ``size`` more bytes."""
    try:
        mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True


@cache
def prepare_for_limit() -> None:
    """Make a lack of memory raise an error. Without a limit, this does nothing.

    OpenBLAS asks for its work area at its first large product, and if refused, asks again for ever. It keeps the area
    once it has it, so that is brought about here, after making sure of the room.
    """
    if memory_limit() is None:
        return
    with contextlib.suppress(AttributeError):  # other C libraries have no such setting
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)  # or else each thread would set aside 64 MiB
    import numpy as np
    import scipy.linalg

    # numpy and scipy may each have a copy of OpenBLAS. Solving a system always takes the work area.
    for solve in (np.linalg.solve, scipy.linalg.lapack.dgesv):
        if not has_room(_BLAS_BUFFER):
            raise MemoryError("there is no room for the work area of the linear algebra")
        solve(np.eye(2), np.ones(2))
