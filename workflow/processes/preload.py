"""The process from which local jobs are forked: ``python -m workflow.processes.preload SOCKET``."""

import contextlib
import itertools
import signal
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from solver.address_space import prepare_for_limit
    from unitcells.errors import InputError
    from workflow import jobs
    from workflow.processes import warm
    from workflow.processes.failures import explained
    from workflow.processes.streams import make_output_safe

    make_output_safe()
    try:
        with explained():
            prepare_for_limit()
            from solver.fields.engine import load_meep
            from workflow import costs, store

            for step in itertools.chain(*costs.STAGES.values()):
                jobs.load_step(step)
            with contextlib.suppress(InputError):  # a job that needs Meep says so itself
                load_meep()
            store.numerics()
    except InputError:
        sys.exit()  # each job then starts by itself, with only what it needs, and reports any lack of memory
    warm.serve(int(sys.argv[1]), jobs.main)
