"""What the warm process loads before it serves, and what its forks do."""

import contextlib
import importlib
import itertools

from solver.fields.engine import load_meep
from solver.trial import check_meep
from unitcells.errors import InputError
from workflow import costs, jobs
from workflow.processes.stopping import end_with_run

TRIAL = "trial"
"""In place of a step, this asks for a trial of Meep. Its status is 0 if Meep passes."""

_SELDOM_RUN = ("export_board", "export_aperture")
"""Most runs do without these steps, whose libraries no other step needs."""

_IMPORTED_ON_USE = ("scipy.integrate", "scipy.optimize", "scipy.spatial")
"""scipy imports these when they are first used, which would be once in nearly every job."""


def load_what_jobs_need() -> None:
    for step in itertools.chain(*costs.STAGES.values()):
        if step not in _SELDOM_RUN:
            jobs.load_step(step)
    for module in _IMPORTED_ON_USE:
        importlib.import_module(module)
    with contextlib.suppress(InputError):  # a job that needs Meep says so itself
        load_meep()


def run_job(step: str, *arguments: str) -> int:
    end_with_run()
    if step == TRIAL:
        check_meep()
        return 0
    return jobs.main(step, *arguments)
