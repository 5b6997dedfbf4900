"""``allangle run``: Snakemake, with the defaults that make a run safe to kill and start again."""

import argparse
import contextlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TextIO

from snakemake.cli import args_to_api
from snakemake.exceptions import print_exception

from solver.address_space import has_room, memory_limit
from solver.fields.engine import meep_version
from unitcells.errors import InputError, StorageError
from unitcells.files.text import write_text
from workflow.boards import exported_boards
from workflow.cli.arguments import config_of, is_verbose, needs_meep, read_arguments
from workflow.cli.progress import displayed
from workflow.design.attempt import tables_made
from workflow.design.checks import load_designs
from workflow.design.design import Design
from workflow.events import PROBLEM, RESULTS
from workflow.processes.failures import out_of_memory
from workflow.processes.hand_over import handed_over
from workflow.processes.lock import only_looks, runs_jobs, take_lock
from workflow.processes.preload import TRIAL, load_what_jobs_need, run_job
from workflow.processes.stopping import stopping_on_signals
from workflow.processes.streams import safe_stream
from workflow.processes.warm import kept_warm
from workflow.store import numerics
from workflow.wiring import Wiring, begin_run, config_for_cluster, outcomes

LOG = RESULTS / "run.log"

_ROOM_FOR_SNAKEMAKE = 100 * 2**20
"""In bytes: for its plugins, and a stack of 8 MiB for each of about ten threads."""

_LINES_SHOWN = 40
"""Of the log, after a failure: enough for a traceback and Snakemake's report of the job."""

_HELP = """usage: allangle run [DESIGN.yaml ...] [TARGET ...] [--config accuracy=draft|normal|fine memory=GB] [...]

Designs boards in ./results, on all cores. With no design file, makes the paper's radome and PMC.

targets:
  all          values, figures, tolerances, report and Touchstone files (the default)
  lookup       stop after the look-up tables; tables made from data need no Meep
  boards       the archive to order from, for designs that have a `panel`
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
    Wiring.begun = {}
    _check_boards(designs, list(options.targets))
    for design in designs.values():
        for warning in design.warnings():
            print(f"{design.name}: warning: {warning}", file=sys.stderr)
    is_local = options.executor in (None, "local")
    if not is_local:
        options.config = config_for_cluster(options.config, designs)
    if memory_limit() and not has_room(_ROOM_FOR_SNAKEMAKE):
        raise out_of_memory("there is no room to start Snakemake")
    if only_looks(options):
        with stopping_on_signals():
            return 0 if _snakemake(options, parser) else 1
    is_logged = runs_jobs(options) and not is_verbose(options)
    numerics()  # it is remembered, so the jobs inherit it
    server = kept_warm(load_what_jobs_need, run_job) if runs_jobs(options) and is_local else contextlib.nullcontext()
    with server, take_lock(), stopping_on_signals():
        if needs_meep(options):
            _check_meep_once()
        PROBLEM.unlink(missing_ok=True)
        Wiring.begun = begin_run(designs)
        began = time.time()
        with contextlib.ExitStack() as stack:
            if is_logged:
                screen = stack.enter_context(_output_to(LOG))
                stack.enter_context(displayed(designs, screen))
            succeeded = _snakemake(options, parser)
    if not succeeded:
        _explain_failure(is_logged)
        return 1
    if runs_jobs(options):
        _announce(designs, list(options.targets), began)
    return 0


def _check_boards(designs: Mapping[str, Design], targets: list[str]) -> None:
    """Say which designs will give no board files. If that leaves nothing to do, it is an error."""
    without = [design for design in designs.values() if design.why_no_boards]
    lines = [f"{design.path}: no board files are made, since {design.why_no_boards}" for design in without]
    if set(targets) == {"boards"} and len(without) == len(designs):
        raise InputError("\n".join(lines))
    for design, line in zip(without, lines, strict=True):
        if (design.folder / "board").exists():
            print(f"allangle: {line}. Those in {design.folder / 'board'} may be of another board", file=sys.stderr)
        elif "boards" in targets:
            print(f"allangle: {line}", file=sys.stderr)


def _snakemake(options: argparse.Namespace, parser: argparse.ArgumentParser) -> bool:
    """Run Snakemake, and return whether it succeeded."""
    try:
        return args_to_api(options, parser)
    except Exception as problem:  # as Snakemake's own command does
        print_exception(problem)
        return False


def _explain_failure(is_logged: bool) -> None:
    """Raise InputError if the user can mend the failure, and otherwise show the end of the log."""
    if PROBLEM.exists():
        told = PROBLEM.read_text(encoding="utf-8", errors="surrogateescape")
        raise InputError(told or f"{RESULTS}: the disk is full")
    if not is_logged:
        return
    logged = LOG.read_text(encoding="utf-8", errors="replace")
    if lack := re.search(r"MemoryError|can't start new thread|Cannot allocate memory", logged):
        raise out_of_memory(f"{LOG} says: {lack[0]}")
    if lack := re.search(r"(No space left on device|Disk quota exceeded).*", logged):
        raise StorageError(f"a file cannot be written: {lack[0]}")
    last = logged.splitlines()[-_LINES_SHOWN:]
    print(*last, f"allangle: the run failed. Those are the last lines of {LOG}", sep="\n", file=sys.stderr)


def _announce(designs: Mapping[str, Design], targets: list[str], began: float) -> None:
    lines = outcomes(designs, since=0.0 if "boards" in targets else began)
    if not lines and set(targets) <= {"all"}:
        lines = ["Nothing to be done: the results are up to date.", *outcomes(designs)]
    elif targets == ["lookup"]:
        lines = [line for design in designs.values() for line in _table_lines(design)]
    if "boards" in targets:
        lines += [line for design in designs.values() for line in _board_lines(design)]
    print(*lines or [f"Made {' and '.join(targets)}, in {RESULTS}."], sep="\n", file=sys.stderr)


def _board_lines(design: Design) -> Iterator[str]:
    """Where the archive is, and whatever should be known before it is uploaded."""
    if design.why_no_boards:
        return
    for question in design.unsettled():
        yield f"{design.name}: to settle before ordering: {question}"
    if not (design.folder / "report.html").exists():
        yield f"{design.name}: the board has not been judged against its goal; the target `all` does that"
    boards = exported_boards(design.folder / "board", design.name)
    if len(boards) > 1:
        yield f"{design.name}: its states are {len(boards)} different boards, and each has a panel of its own"
    for board in boards:
        yield f"{design.name}: the archive to upload is {board.archive}"


def _table_lines(design: Design) -> Iterator[str]:
    """The width that each look-up table gave. One that misses raises InputError, since no search follows it here."""
    tables = tables_made(design)
    if not tables:
        yield f"{design.name}: has no look-up tables; they want a goal of ideal sheets and one swept width a sheet"
    for name, table in tables.items():
        figure = design.folder / "lookup" / f"lookup_{name}.png"
        if table.problem:
            raise InputError(f"{design.path}: free.{name}: {table.problem} See {figure}")
        yield f"{design.name}: {name} = {table.width:g} mm. See {figure}"


@contextlib.contextmanager
def _output_to(path: Path) -> Iterator[TextIO]:
    """Send all that this process and its jobs print to a file. Yields a stream to where errors went before."""
    sys.stdout.flush()
    before = [os.dup(1), os.dup(2)]
    with path.open("wb") as log, safe_stream(before[1], sys.stderr.encoding) as screen:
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
    """Try Meep on a known problem, unless this Python, Meep and solver have passed in this folder before.

    A faulty build may crash, so the trial has a process of its own. A fork of the warm one is the quickest. If there
    is none, or Meep fails in it, a new process tells why.
    """
    passed = RESULTS / ".meep"
    identity = f"{sys.executable!a} {numerics()}"
    if passed.exists() and passed.read_text(encoding="utf-8") == identity:
        return
    with Path(os.devnull).open("wb") as nowhere:
        status = handed_over([TRIAL], outputs=(nowhere.fileno(), nowhere.fileno()))
    if status != 0:
        _check_meep_in_a_new_process()
    write_text(passed, identity)


def _check_meep_in_a_new_process() -> None:
    command = [sys.executable, "-P", "-m", "solver.trial"]
    trial = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if trial.returncode == 0:
        return
    said = trial.stderr.strip().rpartition("\n")[2]
    if said.startswith("allangle: ") and trial.returncode > 0:
        raise InputError(said.removeprefix("allangle: "))
    if memory_limit():
        raise out_of_memory(said or "a trial solve crashed")
    how = f"signal {-trial.returncode}" if trial.returncode < 0 else f"status {trial.returncode}"
    raise InputError(f"Meep {meep_version()} cannot be used: it crashed in a trial solve ({how}). {said}")
