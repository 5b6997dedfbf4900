"""The ``allangle`` command. Each of its commands is a file here, which is imported only when it is used."""

import argparse
import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata
from typing import NoReturn

from solver.address_space import prepare_for_limit
from unitcells.errors import shortened
from workflow.processes.environment import ONE_THREAD
from workflow.processes.failures import SIGNALLED, status_of, surviving_crashes
from workflow.processes.memory import lasting_objects, reuse_freed_memory
from workflow.processes.streams import make_output_safe, restart_unless_utf8

_COMMANDS = {
    "run": "design boards in the current folder",
    "init": "write a commented design file to start from",
    "preview": "draw a cell and its mesh, and tell what a solve will cost",
    "solve": "r and t of one cell",
    "modes": "the surface waves of one cell, with its dispersion diagram and band gaps",
    "fresnel": "a wall's r and t as a table for a ray tracer (Ansys SBR+)",
    "export": "the Gerber, drill and assembly files of a panel, in one archive",
    "fit": "find the etching, permittivity and thickness of a measured board",
    "read": "show how a CSV, text or Touchstone file of r and t is understood",
}


class _BriefParser(argparse.ArgumentParser):
    """A parser that shortens its messages, since they quote the wrong argument, which may be of any length."""

    def error(self, message: str) -> NoReturn:
        super().error(shortened(message))


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        restart_unless_utf8()
        make_output_safe()
        reuse_freed_memory()
        atexit.register(gc.freeze)  # or else Python would search all objects for garbage as it ends
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The matrices here are small, and jobs run side by side: threads in BLAS or Meep only contend.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    command = partial(_reported, partial(_run_command, arguments))
    if arguments[:1] == ["run"]:
        os.environ.update(ONE_THREAD)  # its jobs are forks of this process, and keep its libraries as they were loaded
        return command()  # it solves nothing itself, and must get its signals at first hand
    return _reported(partial(surviving_crashes, command))


def _run_command(arguments: list[str]) -> int:
    top = _BriefParser(prog="allangle", description="Design metasurfaces that work at every angle.")
    top.add_argument("--version", action="version", version=f"allangle {metadata.version('allangle')}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers = {name: commands.add_parser(name, help=text, description=text) for name, text in _COMMANDS.items()}
    name = top.parse_args(arguments[:1]).command
    prepare_for_limit()
    with lasting_objects():
        command = importlib.import_module(f"{__name__}.{name}")
    if name == "run":
        return command.run(arguments[1:])  # its options are Snakemake's
    command.add_arguments(parsers[name])
    command.run(**vars(parsers[name].parse_args(arguments[1:])))
    return 0


def _reported(task: Callable[[], int]) -> int:
    """The task's status. Neither an interrupt nor an error that the user can mend prints a traceback."""
    try:
        return status_of(task, lambda problem: print(f"allangle: {problem}", file=sys.stderr))
    except KeyboardInterrupt as interrupt:
        return getattr(interrupt, "status", SIGNALLED + signal.SIGINT)  # a run that is stopped tells by which signal
