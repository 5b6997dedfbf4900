import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from support import cell, sheet, slab

from solver.solve import solve
from workflow.processes.environment import CORES

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


SLOWEST_FIRST = ("test_manual", "test_manufacture", "test_search_runs", "test_goals_end_to_end", "test_orders")


def pytest_collection_modifyitems(items):
    """Each core takes a whole file at a time, so a slow file that came last would leave the other cores idle."""
    items.sort(key=lambda item: item.path.stem not in SLOWEST_FIRST)


@pytest.fixture(autouse=True)
def without_the_cores_of_an_earlier_command():
    """A command that is called in this process leaves its cores in the environment, for later tests to inherit."""
    os.environ.pop(CORES, None)


@pytest.fixture(scope="session")
def solution():
    waves = {"frequencies": [16, 14], "angles": [0, 40], "polarizations": ["TE", "TM"], "azimuth": 30}
    return solve(*cell(sheet("strip", width=2), slab(), **waves), "draft")
