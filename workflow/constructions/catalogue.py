"""The catalogue: design files, of which some are starters, some are constructions, and some are both.

A file with a ``goal`` or with variables to sweep is a starter. One with the key ``construction`` can be fitted to any
specification and stock. That key comes last, so that a starter can be written without it.
"""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from analysis.constructions.screening import IdealSheet
from analysis.constructions.stacks import Skeleton
from unitcells.errors import InputError, suggest, within
from unitcells.files.schema import check
from unitcells.files.text import read_text, read_yaml
from unitcells.stack import kind_of
from unitcells.variables import names_in
from workflow.constructions.keys import BuildEntry, ConstructionEntry

CATALOGUE = Path(__file__).parents[1] / "catalogue"

_STARTER_MARK = "THIS_FILE"
"""A starter's comments hold this, in place of the name that the user gives it."""

_CONSTRUCTION_KEY = re.compile(r"^\n*^construction:.*", re.MULTILINE | re.DOTALL)


def starters() -> list[str]:
    return sorted(path.stem for path in CATALOGUE.glob("*.yaml") if _STARTER_MARK in read_text(path))


def starter_text(starter: str, file_name: str) -> str:
    text = _CONSTRUCTION_KEY.sub("", read_text(CATALOGUE / f"{starter}.yaml"))
    return text.replace(_STARTER_MARK, file_name)


@dataclass(frozen=True, eq=False)
class CatalogueEntry:
    """One construction. ``document`` holds the keys of its file."""

    path: Path
    document: dict[str, Any]
    keys: ConstructionEntry

    @property
    def is_built_in(self) -> bool:
        return self.path.parent == CATALOGUE

    @cached_property
    def sheets(self) -> list[dict[str, Any]]:
        return [layer for layer in self.document["stack"] if kind_of(layer) == "sheet"]

    @cached_property
    def skeleton(self) -> Skeleton:
        """Each run of dielectrics is one slot."""
        kinds = [kind_of(layer) for layer in self.document["stack"]]
        runs = [(kind, len(list(run))) for kind, run in groupby(kinds) if kind != "ground"]
        layers = tuple(kind == "sheet" for kind, count in runs for _ in range(count if kind == "sheet" else 1))
        return Skeleton(layers, kinds[-1] == "ground", self.keys.plies, self.keys.symmetric)

    @property
    def metal_layers(self) -> int:
        return len(self.sheets) + self.skeleton.is_grounded

    @property
    def has_vias(self) -> bool:
        return bool(self.document.get("vias"))

    @property
    def is_anisotropic(self) -> bool:
        return any(len(circuits) > 1 for circuits in self.keys.sheets or [])

    @property
    def is_tried_turned(self) -> bool:
        """Vias, parts and shifts would not turn with the patterns, and nor would a triangular lattice."""
        is_placed = self.has_vias or any(sheet.get("lumped") or sheet.get("shift") for sheet in self.sheets)
        return self.is_anisotropic and not is_placed and self.document.get("lattice") != "triangular"

    def needs(self, build: BuildEntry) -> list[str]:
        """The keys that ``build`` would have to have, to allow it."""
        is_lacking = {
            f"`ground: {str(self.skeleton.is_grounded).lower()}`": self.skeleton.is_grounded != build.ground,
            f"`max_layers: {self.metal_layers}`": self.metal_layers > build.max_layers,
            "`vias: true`": self.has_vias and not build.vias,
            "some `films`": not build.films and any("resistance" in sheet for sheet in self.sheets),
        }
        return [key for key, lacking in is_lacking.items() if lacking]

    def ideal_sheets(self, films: tuple[float, ...]) -> tuple[tuple[IdealSheet, ...], list[int]]:
        """The distinct ones, and the index among them of each sheet. Sheets with the same keys are one."""
        distinct: dict[str, IdealSheet] = {}
        indices = []
        for sheet, circuits in zip(self.sheets, self.keys.sheets or [], strict=True):
            key = repr([sheet.get(name) for name in ("pattern", "params", "complement", "resistance")])
            distinct.setdefault(key, IdealSheet(circuits, films if "resistance" in sheet else ()))
            indices.append(list(distinct).index(key))
        return tuple(distinct.values()), indices


def read_entry(path: Path) -> CatalogueEntry:
    document = read_yaml(path)
    with within(path):
        if "construction" not in document:
            raise InputError("construction: is missing; wanted at least its `name`")
        with within("construction"):
            keys = check(ConstructionEntry, document["construction"])
        stack = document.get("stack")
        if not isinstance(stack, list) or not all(isinstance(layer, dict) for layer in stack):
            raise InputError("stack: wanted a list of layers")
        entry = CatalogueEntry(path, document, keys)
        if not entry.skeleton.slots:
            raise InputError("stack: wanted at least one dielectric, whose place the stock will fill")
        if keys.sheets is not None and len(keys.sheets) != len(entry.sheets):
            raise InputError(
                f"construction.sheets: got {len(keys.sheets)}, wanted one for each of the {len(entry.sheets)} sheets"
            )
        board = [document.get(key) for key in ("period", "stack", "vias", "materials")]
        for name in keys.ranges.keys() - names_in(board, keys.ranges):
            raise InputError(f"construction.ranges.{name}: is used nowhere in the board")
        if document.get("states"):
            raise InputError("states: are not for a construction")
    return entry


@cache
def built_in() -> list[CatalogueEntry]:
    return [read_entry(path) for path in sorted(CATALOGUE.glob("*.yaml")) if _CONSTRUCTION_KEY.search(read_text(path))]


def entries_for(build: BuildEntry, folder: Path) -> list[CatalogueEntry]:
    """The user's own, which lie in the ``folder``, and ours of other names; or those that ``only`` names."""
    with within("add"):
        entries = [read_entry(folder / name) for name in build.add]
        own = [entry.path.stem for entry in entries]
        if twice := [name for name in own if own.count(name) > 1]:
            raise InputError(f"got two files that are called {twice[0]}, wanted a name for each")
    entries += [entry for entry in built_in() if entry.path.stem not in own]
    known = [entry.path.stem for entry in entries]
    for name in build.only:
        if Path(name).stem not in known:
            raise InputError(f"only: got {name!r}; {suggest(name, known)}")
    wanted = {Path(name).stem for name in build.only}
    named = [entry for entry in entries if entry.path.stem in wanted or (not wanted and not entry.is_built_in)]
    for entry in named:
        if needs := entry.needs(build):
            raise InputError(f"the construction {entry.path.stem} needs {' and '.join(needs)}")
    return named if wanted else [entry for entry in entries if not entry.needs(build)]
