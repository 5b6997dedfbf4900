"""Which package may import which."""

import ast

import pytest
from support import ROOT

ALLOWED = {
    "unitcells": set(),
    "solver": {"unitcells", "meep"},
    "analysis": {"unitcells"},
    "workflow": {"unitcells", "solver", "analysis"},
}


@pytest.mark.parametrize("package", ALLOWED)
def test_imports_go_one_way(package):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    assert imported & {*ALLOWED, "meep"} - {package} == ALLOWED[package]
