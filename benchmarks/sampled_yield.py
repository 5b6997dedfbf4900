"""A finished design's yield, by solving sampled boards directly: ``python -m benchmarks.sampled_yield DESIGN [COUNT]``.

Run it in the folder that holds ``results/``. It checks the linearised model behind the report's figure.
"""

import os
import sys
from dataclasses import replace
from functools import partial
from typing import cast

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from scipy.stats import norm, qmc

from solver.parallel import available_cores, each
from workflow.design.final import FinalBoard
from workflow.design.reading import read_design
from workflow.design.records import Tolerance
from workflow.design.searched import SearchedDesign
from workflow.design.waves import DENSE

_SIGMAS_PER_TOLERANCE = 3

_BYTES_PER_BOARD = 1e9
"""The memory that is set aside for each solve, which limits how many go side by side."""


def passes(final: FinalBoard, offsets: dict[str, float]) -> bool:
    """Whether the final board meets every limit with these errors of manufacture, in units of their tolerances."""
    design = final.design
    nominal = design.requests(final.values, DENSE, "normal")
    requests = [replace(request, cell=design.varied(request.cell, offsets)) for request in nominal]
    as_built = design.responses(requests, DENSE, "a board")
    for check, designed, built in zip(design.checks, final.responses(DENSE), as_built, strict=True):
        if check.limit.as_built(designed).violation(built).max() > 0:
            return False
    return True


def main(path: str, count: str = "128") -> None:
    design = cast(SearchedDesign, read_design(path))
    final, names = FinalBoard.of(design), design.tolerance_quantities
    uniform = qmc.Sobol(len(names), seed=1).random(int(count))
    errors = norm.ppf(uniform) / _SIGMAS_PER_TOLERANCE
    boards = [partial(passes, final, dict(zip(names, board.tolist(), strict=True))) for board in errors]
    passed = sum(each(boards, available_cores(), _BYTES_PER_BOARD))
    reported = Tolerance.of(design).passing
    print(f"{passed} of {count} boards pass, or {passed / int(count):.1%}; the report says {reported:.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
