"""What a design aims for. ``base`` says what a goal must provide; each goal has a file, which is found by itself."""

import importlib
import inspect
import pkgutil
from functools import cache
from typing import Any

from analysis.goals.base import GoalEntry
from unitcells.errors import InputError, suggest
from unitcells.files.schema import check


@cache
def kinds() -> dict[str, type[GoalEntry]]:
    """Each file here that defines a subclass of ``GoalEntry`` is a goal, and the file's name is the goal's ``kind``."""
    entries = {}
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        for _, defined in inspect.getmembers(module, inspect.isclass):
            if GoalEntry in defined.__bases__ and defined.__module__ == module.__name__:
                entries[found.name] = defined
    return entries


def read_goal(data: Any) -> GoalEntry:
    """The ``goal`` of a design file: its keys, or its kind alone."""
    keys = data if isinstance(data, dict) else {"kind": data}
    kind = str(keys.get("kind")).strip().lower()
    if kind not in kinds():
        raise InputError(f"kind: got {keys.get('kind')!r}; {suggest(kind, kinds())}")
    return check(kinds()[kind], keys)
