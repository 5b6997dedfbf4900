"""Design and solve printed periodic surfaces. Lengths are in mm, frequencies in GHz and angles in degrees.

This package only gathers the public names of the others. docs/python.md shows how they are used.
"""

from allangle.shadowing import claim_package_names

claim_package_names()

from solver.solution import Solution  # noqa: E402
from solver.solve import solve  # noqa: E402
from solver.storage import read_solution, write_solution  # noqa: E402
from unitcells.cellfile import make_cell, read_cell, read_states, write_cell, write_states  # noqa: E402
from unitcells.errors import InputError  # noqa: E402
from workflow.scripting.results import Results, open_results  # noqa: E402
from workflow.scripting.running import run_design  # noqa: E402

__all__ = [
    "InputError",
    "Results",
    "Solution",
    "make_cell",
    "open_results",
    "read_cell",
    "read_solution",
    "read_states",
    "run_design",
    "solve",
    "write_cell",
    "write_solution",
    "write_states",
]
