"""What every Snakemake job does. With no warm process: ``python -m workflow.jobs STEP DESIGN ACCURACY LOG [...]``."""

import contextlib
import importlib
import logging
import os
import signal
import sys
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from solver.address_space import prepare_for_limit
from unitcells.errors import InputError
from workflow.processes.environment import CORES, ONE_THREAD
from workflow.processes.failures import status_of, surviving_crashes
from workflow.processes.memory import lasting_objects, reuse_freed_memory
from workflow.processes.stopping import end_with_run
from workflow.processes.streams import make_output_safe, restart_unless_utf8

log = logging.getLogger("allangle")


def load_step(step: str) -> ModuleType:
    return importlib.import_module(f"workflow.steps.{step}")


def main(step: str, path: str, accuracy: Any, log_file: str, *arguments: str) -> int:
    # Snakemake gives a job's cores as these numbers of threads. They go to runs side by side instead.
    os.environ[CORES] = os.environ.get("OMP_NUM_THREADS", "1")
    os.environ.update(ONE_THREAD)
    _start_log(Path(path).stem, log_file)

    def work() -> int:
        return status_of(partial(_run_step, step, path, accuracy, arguments), _leave_for_the_run)

    # The work may go on in a fork. That reports its own errors, and a crash of it is reported here.
    return status_of(partial(surviving_crashes, work), _leave_for_the_run)


def _start_log(design: str, log_file: str) -> None:
    logging.raiseExceptions = False  # a full disk is reported by the result that cannot be written
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())
    with contextlib.suppress(OSError):
        log.addHandler(logging.FileHandler(log_file, "w", encoding="utf-8", errors="surrogateescape"))
    for handler in log.handlers:
        handler.setFormatter(logging.Formatter(f"  [{design}] %(message)s"))


def _run_step(step: str, path: str, accuracy: Any, arguments: tuple[str, ...]) -> int:
    prepare_for_limit()
    with lasting_objects():
        # A job that is handed over needs none of these, and they take a second to import.
        from workflow import events
        from workflow.design.reading import read_design
        from workflow.revisions import write_fingerprints

    events.begin(Path(path).stem, step)
    design = read_design(path, accuracy).for_step(step)
    load_step(step).run(design, *arguments)
    write_fingerprints(design, "-".join([step, *arguments]))
    events.tell_work(events.START_UP)
    return 0


def _leave_for_the_run(problem: InputError) -> None:
    """Log an error that the user can mend, and leave it where the run will find it and end with it."""
    from workflow.events import PROBLEM

    log.error("error: %s", problem)
    with contextlib.suppress(OSError):
        PROBLEM.write_text(str(problem), encoding="utf-8", errors="surrogateescape")


if __name__ == "__main__":
    # Ctrl-C ends the job at once. As an exception it would print a traceback from within an import or from Meep,
    # and there is nothing to tidy: files appear whole or not at all.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    restart_unless_utf8()
    make_output_safe()
    end_with_run()
    reuse_freed_memory()
    sys.exit(main(*sys.argv[1:]))
