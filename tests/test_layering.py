"""Which file may import which, counting imports inside functions too; and that each class has a name of its own."""

import ast
import graphlib
import re
import shutil
from collections import defaultdict

import pytest
from support import ROOT, save, strip_pmc, strip_spec

from analysis import goals
from workflow.design.reading import read_design

ALLOWED = {
    "unitcells": set(),
    "solver": {"unitcells", "meep"},
    "analysis": {"unitcells"},
    "workflow": {"unitcells", "solver", "analysis"},
}


def import_graph(root):
    """For each module under ``root``, the full names of those that it imports."""
    paths = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for package in ALLOWED
        for path in (root / package).rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
                graph[module] |= {name if name in paths else node.module for name in names}
    return graph


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as found:
        return set(found.args[1])
    return set()


def shared_class_names(root):
    """Each name that several classes have, with their files."""
    files = defaultdict(list)
    for package in (*ALLOWED, "benchmarks"):
        for path in sorted((root / package).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ClassDef):
                    files[node.name].append(path.relative_to(root).as_posix())
    return {name: paths for name, paths in files.items() if len(paths) > 1}


GRAPH = import_graph(ROOT)


@pytest.mark.parametrize("package", ALLOWED)
def test_imports_go_one_way(package):
    imported = {name.split(".")[0] for module, names in GRAPH.items() if module.startswith(package) for name in names}
    assert imported & {*ALLOWED, "meep"} - {package} == ALLOWED[package]


def test_no_files_import_each_other_in_a_circle():
    assert circle(GRAPH) == set()


def test_a_circle_through_a_function_is_found(tmp_path):
    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/a.py").write_text("from solver.b import f")
    (tmp_path / "solver/b.py").write_text("def f():\n    from solver import a")
    assert circle(import_graph(tmp_path)) == {"solver.a", "solver.b"}


def test_no_two_classes_share_a_name():
    assert shared_class_names(ROOT) == {}


def test_a_name_that_a_nested_class_shares_is_found(tmp_path):
    for package in ("solver", "workflow"):
        (tmp_path / package).mkdir()
    (tmp_path / "solver/a.py").write_text("class Mesh: ...\nclass Plan: ...")
    (tmp_path / "workflow/b.py").write_text("def f():\n    class Plan: ...")
    assert shared_class_names(tmp_path) == {"Plan": ["solver/a.py", "workflow/b.py"]}


def test_nothing_imports_a_step():
    assert [module for module, names in GRAPH.items() if any(n.startswith("workflow.steps") for n in names)] == []


def test_nothing_outside_a_goal_imports_one():
    each = {f"analysis.goals.{kind}" for kind in goals.kinds()}
    assert len(each) >= 5
    assert [module for module, names in GRAPH.items() if module not in each and names & each] == []


def test_the_goals_in_the_guide_need_only_their_own_files(tmp_path, monkeypatch):
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    folder = shutil.copytree(ROOT / "analysis/goals", tmp_path / "goals")
    for name, code in re.findall(r"This is `(\w+\.py)`:\s+```python\n(.*?)```", guide, re.DOTALL):
        (folder / name).write_text(code)
    monkeypatch.setattr(goals, "__path__", [str(folder)])
    monkeypatch.setattr(goals, "kinds", goals.kinds.__wrapped__)

    goal = read_design(save(tmp_path / "a.yaml", strip_pmc(goal={"kind": "mirror"}))).goal
    assert goal.deviation(goal.problem.response(goal.susceptances)).max() < goal.limit

    splitter = strip_spec(goal={"kind": "splitter", "least": "-4 dB"}, frequency=20, angles=[0, 30])
    assert read_design(save(tmp_path / "b.yaml", splitter)).outline()[:2] == [
        "Limit: lowest reflection -4 dB, at 20 GHz, 0 to 30°",
        "Limit: lowest transmission -4 dB, at 20 GHz, 0 to 30°",
    ]
