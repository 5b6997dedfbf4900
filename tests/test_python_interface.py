"""The package ``allangle``: its names, the examples in its docstrings and in the manual, and files that hide it."""

import contextlib
import doctest
import importlib
import inspect
import io
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx
from support import ROOT, save, sheet, slab, spare_the_trial

import allangle
from analysis.cascade import scattering

REFERENCE_PAGE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
DOCUMENTED = re.findall(r"^::: (\S+)", REFERENCE_PAGE, re.MULTILINE)
METHODS = [
    *(f"allangle.Solution.{name}" for name in ("r", "t", "error", "axial_ratio", "diffracted", "plot", "network")),
    *(f"allangle.Results.{name}" for name in ("solutions", "table")),
]


def found(name):
    parts = name.split(".")
    split = 1 if parts[0] == "allangle" else 2
    item = importlib.import_module(".".join(parts[:split]))
    for part in parts[split:]:
        item = getattr(item, part)
    return item


def examples_pass(item, names):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(item), vars(inspect.getmodule(item)) | names, "", "", 0)
    assert test.examples, "it has no example"
    said = io.StringIO()
    assert doctest.DocTestRunner().run(test, out=said.write, clear_globs=False).failed == 0, said.getvalue()
    return test.globs


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """The folder and the names that the examples share: those which the first examples leave."""
    folder = tmp_path_factory.mktemp("examples")
    spare_the_trial(folder)
    names = {"allangle": allangle, "np": np}
    with contextlib.chdir(folder):
        made = examples_pass(allangle.make_cell, names)
        names |= {"cell": made["cell"], "waves": made["waves"]}
        names["solution"] = examples_pass(allangle.solve, names)["solution"]
        allangle.write_cell("strips.yaml", names["cell"], names["waves"])
        allangle.write_solution("strips.h5", names["solution"])
        examples_pass(allangle.run_design, names)
    yield folder, names
    pyplot.close("all")


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([\w.]+)` \| (.*) \|$", page, re.MULTILINE)
    public = {f"{module}.{name}" for module, names in rows for name in re.findall(r"`(\w+)`", names)}
    assert public == set(DOCUMENTED) >= {f"allangle.{name}" for name in allangle.__all__}


@pytest.mark.parametrize("name", [name for name in DOCUMENTED + METHODS if name != "allangle.run_design"])
def test_each_public_docstring_has_its_parameters_and_an_example_that_holds(session, name):
    folder, names = session
    item = found(name)
    if inspect.isfunction(item):
        for parameter in inspect.signature(item).parameters.keys() - {"self"}:
            assert f"{parameter}: " in item.__doc__
    with contextlib.chdir(folder):
        examples_pass(item, names)


def test_the_manuals_script_runs(session, capsys):
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    names = {}
    with contextlib.chdir(session[0]):
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert np.abs(names["t"][:, 0]).min() < 0.05
    assert names["results"].values["height"] == approx(299.79 / 10 / 2 / 2, rel=0.005)
    assert "goal met" in capsys.readouterr().out


def test_a_network_cascades_as_the_layers_do():
    """Two slabs in a row, joined by scikit-rf, are one slab of twice the thickness. The frequencies need no order."""
    keys = {"frequencies": np.array([12, 8, 10]), "angles": range(0, 61, 30), "polarizations": "TM"}
    cell, waves = allangle.make_cell(stack=(slab(np.float32(2), np.int64(4)),), **keys)
    network = allangle.solve(cell, waves).network(60)
    assert list(network.f) == [8e9, 10e9, 12e9]
    assert (network**network).s == approx(scattering(cell.stack * 2, np.array([8, 10, 12]), 60, "TM"), abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda solution: solution.network(30), "wanted one of those that were solved, in degrees: 0, 45"),
        (lambda solution: solution.network(), "angle: got None"),
        (lambda solution: solution.r("te"), "polarization: got 'te'"),
        (lambda solution: solution.t("TM"), "TM was not solved for"),
        (lambda solution: solution.r("TE", "Back"), "side: got 'Back'"),
    ],
)
def test_asking_a_solution_for_what_it_lacks_is_refused(session, call, message):
    with pytest.raises(allangle.InputError, match=message):
        call(session[1]["solution"])


def test_a_fault_in_a_design_is_raised_with_the_commands_message(tmp_path):
    design = {"goal": {"kind": "spec", "limits": [{"of": "r_db", "max": -9, "band": 9}]}, "stack": [sheet("pach")]}
    with pytest.raises(allangle.InputError, match=r"\Abad.yaml: .*period"):
        allangle.run_design(save(tmp_path / "bad.yaml", design), folder=tmp_path)
    with pytest.raises(allangle.InputError, match="has no summary.json"):
        allangle.open_results(tmp_path)


def python(script):
    return subprocess.run([sys.executable, script.name], cwd=script.parent, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("name", ["analysis.py", "solver.py"])
def test_a_script_may_have_the_name_of_one_of_our_packages(tmp_path, name):
    (tmp_path / "workflow").mkdir()
    (tmp_path / name).write_text("import allangle\nprint(allangle.solve.__module__)")
    assert python(tmp_path / name).stdout == "solver.solve\n"


@pytest.mark.parametrize(("hiding", "first"), [("analysis.py", ""), ("solver/__init__.py", "import solver")])
def test_a_file_that_hides_one_of_our_packages_is_named(tmp_path, hiding, first):
    (tmp_path / hiding).parent.mkdir(exist_ok=True)
    (tmp_path / hiding).write_text("")
    (tmp_path / "script.py").write_text(f"{first}\nimport allangle")
    assert (
        f"{tmp_path / hiding.removesuffix('/__init__.py')} hides allangle's own"
        in python(tmp_path / "script.py").stderr
    )


def test_results_that_a_later_run_has_replaced_say_so(session, tmp_path):
    folder = shutil.copytree(session[0] / "results/wall", tmp_path / "wall")
    results = allangle.open_results(folder)
    with pytest.raises(allangle.InputError, match="copy results/store/ together"):
        results.solutions()
    (folder / "summary.json").write_text(json.dumps(results.summary | {"accuracy": "fine"}))
    with pytest.raises(allangle.InputError, match="a later run has replaced these results"):
        results.table("final_coefficients")
