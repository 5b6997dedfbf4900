"""The process from which local jobs are forked: ``python -m workflow.processes.preload SOCKET``."""

import contextlib
import itertools
import signal
import sys


def main(listener: int) -> None:
    # Ctrl-C must end this process quietly, also while it imports, so the imports come after this.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from unitcells.errors import InputError
    from workflow import jobs
    from workflow.processes import warm
    from workflow.processes.failures import explained
    from workflow.processes.streams import make_output_safe

    make_output_safe()
    try:
        with explained():
            _load_what_jobs_need()
    except InputError:
        return  # each job then starts by itself, with only what it needs, and reports any lack of memory
    warm.serve(listener, jobs.main)


def _load_what_jobs_need() -> None:
    from solver.address_space import prepare_for_limit

    prepare_for_limit()  # before numpy is imported
    from solver.fields.engine import load_meep
    from unitcells.errors import InputError
    from workflow import costs, jobs, store

    for step in itertools.chain(*costs.STAGES.values()):
        jobs.load_step(step)
    with contextlib.suppress(InputError):  # a job that needs Meep says so itself
        load_meep()
    store.numerics()


if __name__ == "__main__":
    main(int(sys.argv[1]))
