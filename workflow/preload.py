"""The process from which local jobs are forked: ``python -m workflow.preload SOCKET``."""

import contextlib
import itertools
import signal
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from solver.fields.engine import load_meep
    from unitcells.errors import InputError
    from workflow import costs, jobs, store, warm

    for step in itertools.chain(*costs.STAGES.values()):
        jobs.load_step(step)
    with contextlib.suppress(InputError):  # a job that needs Meep says so itself
        load_meep()
    store.numerics()
    warm.serve(int(sys.argv[1]), jobs.main)
