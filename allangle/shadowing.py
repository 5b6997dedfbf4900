"""Keeping a user's own ``analysis.py`` or ``solver.py`` from being taken for the package of that name.

Python looks beside the running script before it looks among the installed packages.
"""

import importlib.util
import sys
from importlib.machinery import PathFinder
from pathlib import Path

_PACKAGES = ("unitcells", "solver", "analysis", "workflow")
"""Each may import only those before it."""

_ROOT = Path(__file__).resolve().parents[1]


def claim_package_names() -> None:
    """Make each name mean our package, or raise ImportError with the file to rename.

    The running script may have such a name, since nothing imports it. Any other file is left its name: if we took it,
    the user's own ``import analysis`` would get our package.
    """
    for name in _PACKAGES:
        found = _file_of(name)
        if found is None or found == _ROOT / name / "__init__.py":
            continue
        if name in sys.modules or found != _file_of("__main__"):
            shadow = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{shadow} hides allangle's own package `{name}`. Rename it, for example to my_{shadow.name}, and "
                "start Python again"
            )
        _import_ours(name)


def _file_of(name: str) -> Path | None:
    """The file that an import of this name has given, or would give."""
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        spec = importlib.util.find_spec(name)
        file = spec.origin if spec else None
    return Path(file).resolve() if file else None


def _import_ours(name: str) -> None:
    spec = PathFinder.find_spec(name, [str(_ROOT)])
    assert spec and spec.loader
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
