"""``allangle run``: Snakemake, with the defaults that make a run safe to kill and start again."""

import contextlib
import fcntl
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import FrameType
from typing import TextIO

from snakemake.cli import args_to_api
from snakemake.exceptions import print_exception

from solver.fields.engine import meep_version
from unitcells.errors import InputError, StorageError
from unitcells.files.text import write_text
from workflow.cli.arguments import config_of, is_verbose, makes_files, needs_meep, read_arguments
from workflow.cli.progress import displayed
from workflow.design.checks import load_designs
from workflow.design.design import Design
from workflow.design.records import LookUp
from workflow.design.tabulated import TabulatedDesign
from workflow.events import PROBLEM, RESULTS
from workflow.store import numerics
from workflow.warm import kept_warm
from workflow.wiring import Wiring, outcomes

LOG = RESULTS / "run.log"

_HELP = """usage: allangle run [DESIGN.yaml ...] [TARGET ...] [--config accuracy=draft|normal|fine memory=GB] [...]

Designs boards in ./results, on all cores. With no design file, makes the paper's radome and PMC.

targets:
  all          values, figures, tolerances, report and Touchstone files (the default)
  lookup       stop after the look-up tables; tables made from data need no Meep
  boards       Gerber and DXF files, for designs that have a `panel`
  convergence  error against mesh and time

useful options: -n (dry run), --cores N, --profile slurm, --report FILE.html, and --verbose to see Snakemake's own
output, which is otherwise kept in results/run.log; `snakemake --help` lists the rest
"""


def run(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(_HELP)
        return 0
    parser, options = read_arguments(arguments)
    designs = Wiring.checked = load_designs(config_of(options))
    with _only_run_here(), _keeping_interrupts():
        if needs_meep(options):
            _check_meep_once()
        PROBLEM.unlink(missing_ok=True)
        is_logged, began = makes_files(options) and not is_verbose(options), time.time()
        with contextlib.ExitStack() as stack:
            if is_logged:
                stack.enter_context(displayed(designs, stack.enter_context(_output_to(LOG))))
            if makes_files(options) and options.executor in (None, "local"):
                stack.enter_context(kept_warm("workflow.preload"))
            try:
                succeeded = args_to_api(options, parser)
            except Exception as problem:  # as Snakemake's own command does
                print_exception(problem)
                succeeded = False
    if not succeeded and PROBLEM.exists():
        raise InputError(PROBLEM.read_text(encoding="utf-8") or f"{RESULTS}: the disk is full")
    if not succeeded and is_logged:
        last = LOG.read_text(encoding="utf-8", errors="replace").splitlines()[-40:]
        print(*last, f"allangle: the run failed. Those are the last lines of {LOG}", sep="\n", file=sys.stderr)
    if succeeded and makes_files(options):
        _announce(designs, list(options.targets), began)
    return 0 if succeeded else 1


def _announce(designs: Mapping[str, Design], targets: list[str], began: float) -> None:
    lines = outcomes(designs, began)
    if not lines and set(targets) <= {"all"}:
        lines = ["Nothing to be done: the results are up to date.", *outcomes(designs)]
    elif targets == ["lookup"]:
        lines = [line for design in designs.values() for line in _table_lines(design)]
    print(*lines or [f"Made {' and '.join(targets)}, in {RESULTS}."], sep="\n", file=sys.stderr)


def _table_lines(design: Design) -> Iterator[str]:
    """Raises InputError for a table that does not reach its goal, since no search follows it here."""
    if not isinstance(design, TabulatedDesign):
        yield f"{design.name}: has no look-up tables; they want a goal of ideal sheets and one swept width a sheet"
        return
    for name in design.order:
        table, figure = LookUp.of(design, name), design.folder / "lookup" / f"lookup_{name}.png"
        if table.problem:
            raise InputError(f"{design.path}: free.{name}: {table.problem} See {figure}")
        yield f"{design.name}: {name} = {table.width:g} mm. See {figure}"


@contextlib.contextmanager
def _output_to(path: Path) -> Iterator[TextIO]:
    """Send all that this process and its jobs print to a file. Yields a stream to where errors went before."""
    sys.stdout.flush()
    before = [os.dup(1), os.dup(2)]
    with path.open("w") as log, os.fdopen(os.dup(2), "w", encoding="utf-8") as screen:
        try:
            for number in (1, 2):
                os.dup2(log.fileno(), number)
            yield screen
        finally:
            with contextlib.suppress(OSError):  # a full disk is reported by the result that cannot be written
                sys.stdout.flush()
            for number, saved in enumerate(before, 1):
                os.dup2(saved, number)
                os.close(saved)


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
