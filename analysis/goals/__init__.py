"""The goals that a design can have, each in a file of its own that is named after its ``kind``.

To add one, start from ``base``, which says what a goal must provide. ``limit`` defines a limit, ``problem`` describes
the board for which a goal is set, and ``sheets`` serves the goals that the paper's method can design for.
"""

import importlib
import inspect
import pkgutil
from functools import cache
from typing import Any

from analysis.aperture.keys import BeamGoalEntry
from analysis.goals.base import GoalEntry
from unitcells.errors import InputError, suggest
from unitcells.files.schema import check

BEAM = "beam"
"""The one goal that is set for a whole aperture and not for a cell. It has no limits, and lives in ``aperture``."""


@cache
def kinds() -> dict[str, type[GoalEntry]]:
    """The keys of each goal, by its ``kind``. A goal is any file here with a direct subclass of ``GoalEntry``."""
    entries: dict[str, Any] = {}
    for file in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{file.name}")
        for _, member in inspect.getmembers(module, inspect.isclass):
            if GoalEntry in member.__bases__ and member.__module__ == module.__name__:
                entries[file.name] = member
    return entries


def read_goal(data: Any) -> GoalEntry | BeamGoalEntry:
    """Check the ``goal`` of a design file, which is either a mapping of keys or the name of a kind alone."""
    keys = data if isinstance(data, dict) else {"kind": data}
    kind = str(keys.get("kind")).strip().lower()
    if kind == BEAM:
        return check(BeamGoalEntry, keys | {"kind": BEAM})
    if kind not in kinds():
        raise InputError(f"kind: got {keys.get('kind')!r}; {suggest(kind, [*kinds(), BEAM])}")
    return check(kinds()[kind], keys)
