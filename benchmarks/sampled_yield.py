"""A finished design's yield, by solving sampled boards directly: ``python -m benchmarks.sampled_yield DESIGN [COUNT]``.

Run it in the folder that holds ``results/``. It checks the linearised model behind the report's figure.
"""

import os
import sys
from dataclasses import replace
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from scipy.stats import norm, qmc

from analysis.search.samples import Sampling
from solver.parallel import available_cores, each
from workflow.design.final import FinalBoard
from workflow.design.reading import read_design
from workflow.design.records import Tolerance
from workflow.design.searched import SearchedDesign


def passes(final: FinalBoard, offsets: dict[str, float]) -> bool:
    design, sampling = final.design, Sampling(sparse=False)
    nominal = design.requests(final.record.values, sampling, "normal")
    requests = [replace(request, cell=design.varied(request.cell, offsets)) for request in nominal]
    made = zip(design.checks, final.responses(sampling), design.responses(requests, sampling, "a board"), strict=True)
    return all(check.limit.as_built(designed).violation(response).max() <= 0 for check, designed, response in made)


def main(path: str, count: str = "128") -> None:
    design = read_design(path)
    assert isinstance(design, SearchedDesign)
    final, names = FinalBoard.of(design), list(design.tolerance_cases["corner"])
    errors = norm.ppf(qmc.Sobol(len(names), seed=1).random(int(count))) / 3
    boards = [partial(passes, final, dict(zip(names, own.tolist(), strict=True))) for own in errors]
    passed = sum(each(boards, available_cores(), 1e9))
    reported = Tolerance.of(design).passing
    print(f"{passed} of {count} boards pass, or {passed / int(count):.1%}; the report says {reported:.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
