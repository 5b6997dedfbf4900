"""What a stored solve is filed under."""

import shutil
from dataclasses import replace

from support import ROOT, cell, sheet, slab

import solver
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


def test_the_key_follows_the_solvers_code_but_not_its_comments(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "solver", tmp_path / "solver")
    monkeypatch.setattr(solver, "__file__", str(copy / "__init__.py"))
    source = (copy / "plan.py").read_text()
    (copy / "plan.py").write_text("# A remark.\n" + source.replace("Of convergence.", "Reworded."))
    assert numerics.__wrapped__() == numerics()
    (copy / "plan.py").write_text(source.replace("else 1.75", "else 1.8"))
    assert numerics.__wrapped__() != numerics()
