"""One run at a time may change the results in a folder. Any number may look at them."""

import argparse
import fcntl
from pathlib import Path
from typing import IO

from unitcells.errors import InputError, StorageError
from workflow.events import RESULTS

_LOOKING = (
    *("dryrun", "dag", "d3dag", "rulegraph", "filegraph", "summary", "detailed_summary", "lint", "print_compilation"),
    *("archive", "containerize", "generate_unit_tests"),
)
"""Snakemake's options that change no result, apart from ``--report`` and those that begin with ``--list``."""

_TIDYING = (
    *("touch", "unlock", "cleanup_metadata", "cleanup_shadow", "delete_all_output", "delete_temp_output"),
    *("conda_cleanup_envs", "conda_create_envs_only", "container_cleanup_images"),
)
"""Those that run no job, but change files."""


def only_looks(options: argparse.Namespace) -> bool:
    """Whether Snakemake, with these options, leaves the results and its records of them as they are."""
    given = {name for name, value in vars(options).items() if value}
    # Snakemake does these even in a dry run.
    if given & {"unlock", "cleanup_metadata", "cleanup_shadow"}:
        return False
    only_reports = "report" in given and "report_after_run" not in given
    return only_reports or any(name in _LOOKING or name.startswith("list_") for name in given)


def runs_jobs(options: argparse.Namespace) -> bool:
    """Whether Snakemake will run jobs. If not, its own output is what was asked for."""
    return not only_looks(options) and not any(getattr(options, name, None) for name in _TIDYING)


def take_lock() -> IO[str]:
    """Lock the folder of results until the returned file is closed. Raises InputError if another run holds it.

    Unlike Snakemake's own lock, this one ends with its process, so a run that was killed needs no unlocking.
    """
    try:
        RESULTS.mkdir(exist_ok=True)
        lock = (RESULTS / ".lock").open("w", encoding="utf-8")
    except OSError as problem:
        raise StorageError(f"{RESULTS.resolve()}: cannot be written: {problem.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise InputError(
            f"another allangle run is at work in {Path.cwd()}; wait for it, or use another folder"
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks
    return lock
