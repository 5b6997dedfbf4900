import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from support import cell, sheet, slab

from solver.solve import solve

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def solution():
    waves = {"frequencies": [16, 14], "angles": [0, 40], "polarizations": ["TE", "TM"], "azimuth": 30}
    return solve(*cell(sheet("strip", width=2), slab(), **waves), "draft")
