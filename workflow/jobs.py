"""What every Snakemake job runs: ``python -m workflow.jobs STEP DESIGN ACCURACY LOG [ARGUMENT ...]``."""

import contextlib
import importlib
import logging
import os
import signal
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from unitcells.errors import InputError
from workflow import events
from workflow.events import PROBLEM
from workflow.warm import ONE_THREAD, handed_over


def load_step(step: str) -> ModuleType:
    return importlib.import_module(f"workflow.steps.{step}")


def main(step: str, path: str, accuracy: Any, log_file: str, *arguments: str) -> int:
    # Snakemake gives a job's cores as these numbers of threads. They go to runs side by side instead.
    os.environ["ALLANGLE_CORES"] = os.environ.get("OMP_NUM_THREADS", "1")
    os.environ.update(ONE_THREAD)
    from workflow.design.reading import read_design
    from workflow.store import log

    logging.raiseExceptions = False  # a full disk is reported by the result that cannot be written
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())
    with contextlib.suppress(OSError):
        log.addHandler(logging.FileHandler(log_file, "w", encoding="utf-8"))
    for handler in log.handlers:
        handler.setFormatter(logging.Formatter(f"  [{Path(path).stem}] %(message)s"))
    events.begin(Path(path).stem, step)
    try:
        load_step(step).run(read_design(path, accuracy), *arguments)
    except InputError as problem:
        log.error("error: %s", problem)
        with contextlib.suppress(OSError):
            PROBLEM.write_text(str(problem), encoding="utf-8")
        return 2
    events.tell(work=events.START_UP)
    return 0


if __name__ == "__main__":
    # Ctrl-C ends the job at once. As an exception it would print a traceback from within an import or from Meep,
    # and there is nothing to tidy: files appear whole or not at all.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    status = handed_over(sys.argv[1:])
    sys.exit(main(*sys.argv[1:]) if status is None else status)
