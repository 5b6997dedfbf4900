"""``allangle run``: Snakemake, with the defaults that make a run safe to kill and start again."""

import contextlib
import fcntl
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

from snakemake.cli import args_to_api
from snakemake.exceptions import print_exception

from solver.fields.engine import meep_version
from unitcells.errors import InputError, StorageError
from unitcells.files.text import write_text
from workflow.cli.arguments import needs_meep, read_arguments
from workflow.design.design import RESULTS
from workflow.jobs import PROBLEM
from workflow.store import numerics

_HELP = """usage: allangle run [DESIGN.yaml ...] [TARGET ...] [--config accuracy=draft|normal|fine] [OPTION ...]

Designs boards in ./results, on all cores. With no design file, makes the paper's radome and PMC.

targets:
  all          widths, figures, tolerances, report and Touchstone files (the default)
  lookup       stop after the look-up tables; tables made from data need no Meep
  boards       Gerber and DXF files, for designs that have a `panel`
  convergence  error against mesh and time

useful options: -n (dry run), --cores N, --profile slurm, --report FILE.html; `snakemake --help` lists the rest
"""


def run(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(_HELP)
        return 0
    parser, options = read_arguments(arguments)
    with _only_run_here(), _keeping_interrupts():
        if needs_meep(options):
            _check_meep_once()
        PROBLEM.unlink(missing_ok=True)
        try:
            succeeded = args_to_api(options, parser)
        except Exception as problem:  # as Snakemake's own command does
            print_exception(problem)
            succeeded = False
        if not succeeded and PROBLEM.exists():
            raise InputError(PROBLEM.read_text(encoding="utf-8") or f"{RESULTS}: the disk is full")
    return 0 if succeeded else 1


def _check_meep_once() -> None:
    """In this folder, for each Python, Meep and solver. A build may crash, so it is tried in a process of its own."""
    passed, identity = RESULTS / ".meep", f"{sys.executable} {numerics()}"
    if passed.exists() and passed.read_text(encoding="utf-8") == identity:
        return
    trial = subprocess.run([sys.executable, "-P", "-m", "solver.trial"], capture_output=True, text=True, check=False)
    if trial.returncode:
        said = trial.stderr.strip().rpartition("\n")[2].removeprefix("allangle: ")
        crash = f"Meep {meep_version()} cannot be used: it crashed in a trial solve (signal {-trial.returncode}). "
        raise InputError(said if trial.returncode > 0 else crash + said)
    write_text(passed, identity)


@contextlib.contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Snakemake turns Ctrl-C into an ordinary failure. Raise it again afterwards."""
    interrupts: list[int] = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if interrupts:
        raise KeyboardInterrupt


@contextlib.contextmanager
def _only_run_here() -> Iterator[None]:
    """Unlike Snakemake's lock, this one dies with its process, so a killed run needs no unlocking."""
    try:
        RESULTS.mkdir(exist_ok=True)
        lock = (RESULTS / ".lock").open("w")
    except OSError as problem:
        raise StorageError(f"{RESULTS.resolve()}: cannot be written: {problem.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another allangle run is at work in {Path.cwd()}; wait for it, or use another folder"
            ) from None
        except OSError:
            pass  # some cluster file systems have no locks
        yield
