"""What a stored solve is filed under."""

import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from support import ROOT, cell, save, sheet, slab, strip_pmc

import solver
from workflow.design import design
from workflow.design.reading import read_design
from workflow.source_digest import PACKAGES, imported_code
from workflow.store import Request, numerics


def test_the_key_follows_the_content_and_not_its_spelling():
    patch = Request(*cell(sheet("patch", width=2), slab()), "draft")
    assert (
        patch.path
        == Request(*cell(sheet("rectangles", rects=[[-1, 1, -1, 0], [-1, 1, 0, 1]]), slab("800 um")), "draft").path
    )
    others = [
        replace(patch, accuracy="normal"),
        replace(patch, incidence=replace(patch.incidence, azimuth=10)),
        Request(*cell(sheet("patch", width=2.00001), slab()), "draft"),
        Request(*cell(sheet("patch", width=2), slab(tan_delta=1e-4)), "draft"),
    ]
    assert len({request.path for request in [patch, *others]}) == 5


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """Of the solver's code and the cell's, from which the digest is then taken."""
    for package in ("solver", "unitcells"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(solver, "__file__", str(tmp_path / "solver/__init__.py"))
    return tmp_path


def append(path, text):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def test_the_key_is_blind_to_comments_docstrings_and_code_that_the_solver_does_not_import(copy):
    source = (copy / "solver/plan.py").read_text(encoding="utf-8")
    (copy / "solver/plan.py").write_text("# A remark.\n" + source.replace('"""', '"""Reworded. ', 1), encoding="utf-8")
    append(copy / "unitcells/board/drill.py", "CHANGED = 1\n")
    assert numerics.__wrapped__() == numerics()


@pytest.mark.parametrize("name", ["solver/plan.py", "unitcells/waves/polarization.py", "unitcells/shapes/patterns.py"])
def test_the_key_follows_the_code_that_a_solve_runs(copy, name):
    append(copy / name, "CHANGED = 1\n")
    assert numerics.__wrapped__() != numerics()


def test_the_digest_holds_every_module_of_ours_that_python_loads_for_a_solve():
    script = "import sys, solver.solve, solver.storage; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    ours = {name for name in loaded if name.partition(".")[0] in PACKAGES}
    digested = {
        n.removesuffix(".py").removesuffix("/__init__").replace("/", ".") for n in imported_code(ROOT / "solver")
    }
    assert "unitcells.waves.polarization" in ours
    assert ours <= digested


@pytest.mark.parametrize(
    "statement",
    [
        "import unitcells.near",
        "from unitcells import near as other",
        "class A:\n    def f(self):\n        from unitcells.near import x",
    ],
)
def test_imports_are_followed_however_they_are_written(tmp_path, statement):
    files = {
        "solver/a.py": f"import numpy\n{statement}",
        "unitcells/near.py": "from .deep import far",
        "unitcells/deep/far.py": "from .. import last",
        "unitcells/last.py": "",
    }
    for name, text in (files | {"unitcells/unused.py": "", "numpy/__init__.py": ""}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert imported_code(tmp_path / "solver").keys() == files.keys()


@pytest.mark.parametrize("name", ["analysis/verdict.py", "analysis/goals/pmc.py", "workflow/steps/summarise.py"])
def test_the_jobs_follow_the_code_that_the_store_does_not(copy, monkeypatch, name):
    for package in ("analysis", "workflow"):
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(design, "__file__", str(copy / "workflow/design/design.py"))
    monkeypatch.setattr(design, "_our_code", design._our_code.__wrapped__)
    pmc = read_design(save(copy / "a.yaml", strip_pmc()))
    before = pmc.digest()
    assert pmc.digest() == before
    append(copy / name, "CHANGED = 1\n")
    assert pmc.digest() != before
    assert numerics.__wrapped__() == numerics()
