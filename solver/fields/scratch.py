"""A temporary file for which there is sure to be room. Meep crashes if a disk fills while it writes."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SPARE = 2**20
"""In bytes, for the file's own headers."""


@contextmanager
def scratch_file(size: int) -> Iterator[str | None]:
    """The name of a file that can take ``size`` bytes of data, or None if no folder has room. It is deleted after.

    Room for one such file a core is asked for, since other solves may be writing theirs at the same time.
    """
    wanted = (os.cpu_count() or 1) * size + _SPARE
    for place in _places():
        try:
            folder = tempfile.TemporaryDirectory(prefix="allangle-", dir=place)
        except OSError:
            continue
        with folder:
            path = Path(folder.name, "structure.h5")
            if _free_space(folder.name) >= wanted and _can_hold(path, size + _SPARE):
                yield str(path)
                return
    yield None


def _places() -> Iterator[str]:
    """The temporary folder, then memory, then the working folder."""
    with suppress(OSError):
        yield tempfile.gettempdir()
    yield from ("/dev/shm", os.curdir)


def _free_space(folder: str) -> int:
    disk = os.statvfs(folder)
    return disk.f_bavail * disk.f_frsize


def _can_hold(path: Path, size: int) -> bool:
    """Quotas and limits on the size of a file show only when the space is claimed."""
    try:
        with path.open("wb") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.write(bytes(size))
    except OSError:
        return False
    return True
