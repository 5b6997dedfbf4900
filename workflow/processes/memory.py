"""Settings of Python's collector and of the C library's allocator that save processor time.

This file must stay quick to import.
"""

import contextlib
import ctypes
import gc
from collections.abc import Iterator

from solver.address_space import memory_limit

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
"""From glibc's malloc.h."""

_LARGEST_REUSED = 32 * 2**20
"""In bytes. Smaller blocks come from the heap, where they can be used again. It is the most that glibc allows."""

_MOST_KEPT = 2 * _LARGEST_REUSED
"""In bytes, of free memory at the top of the heap. glibc's own rule keeps the two thresholds in this ratio."""


def reuse_freed_memory() -> None:
    """Keep freed arrays for the next ones. Each page that goes back to the system costs a fault when it is next used.

    glibc reaches the same thresholds by itself, but only once a process has freed a block of the largest size. Under a
    limit on memory, room matters more than time, and nothing is changed.
    """
    if memory_limit():
        return
    with contextlib.suppress(AttributeError):  # other C libraries have no such settings
        library = ctypes.CDLL(None)
        library.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        library.mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT)


@contextlib.contextmanager
def lasting_objects() -> Iterator[None]:
    """For imports, whose objects last as long as the process: the collector looks at them neither now nor later.

    In a fork, it then also leaves their pages shared.
    """
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_collecting:
            gc.enable()
