"""What every design has: a board with variables, and the cell for any values of them."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.data.samples import Samples
from analysis.search.space import Space
from solver.settings import Accuracy
from unitcells.cell import Cell, Incidence
from unitcells.cellfile import to_document
from unitcells.errors import InputError, within
from unitcells.files.schema import check
from unitcells.shapes.patterns import LIBRARY
from unitcells.stack import BoardEntry, kind_of
from unitcells.variables import Values, described, filled
from workflow.design.keys import DataFile, DesignFile
from workflow.events import RESULTS
from workflow.source_digest import files_digest
from workflow.store import numerics

BOARD_KEYS = ("period", "lattice", "stack", "vias", "materials")

NARROW_KEYS = {
    *("title", "goal", "free", "frequencies", "rules", "polish", "tolerances"),
    *("panel", "plots", "overlays", "published"),
}
"""The keys of a design file that only some jobs depend on, which name them in their rules. All depend on any other."""


@dataclass(frozen=True)
class Design:
    path: Path
    file: DesignFile
    accuracy: Accuracy

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def folder(self) -> Path:
        return RESULTS / self.name

    def board(self, values: Mapping[str, float]) -> BoardEntry:
        keys: dict[str, Any] = {"format_version": self.file.format_version, "rules": self.file.rules, "stack": []}
        keys |= filled({key: getattr(self.file, key) for key in BOARD_KEYS if key != "stack"}, values)
        for n, layer in enumerate(self.file.stack, 1):
            with within(f"stack[{n}]"):
                keys["stack"].append(filled(layer, values))
        return check(BoardEntry, keys)

    def cell(self, values: Mapping[str, float]) -> Cell:
        """As it will be made, with any ``offsets``."""
        try:
            drawn = self.drawn(values)
        except InputError as problem:
            self._note_fingerprint(values, problem)
            raise
        self._note_fingerprint(values, drawn)
        with within(self.path), within("offsets"):
            return self.file.offsets.applied(drawn)

    def varied(self, cell: Cell, offsets: Mapping[str, float]) -> Cell:
        try:
            return self.file.tolerances.varied(cell, offsets)
        except InputError as problem:
            raise InputError(f"tolerances.{problem}") from None

    def drawn(self, values: Mapping[str, float]) -> Cell:
        with within(self.path), within(f"with {described(values)}" if values else "as it stands"):
            return self.board(values).build(self.path.parent)

    def listed(self, name: str) -> list[float]:
        """The values that the file gives for a variable, in order; for a range, its ends."""
        free = self.file.free[name]
        return list(free.range or free.choices or free.sweep)

    @cached_property
    def space(self) -> Space:
        """A sweep stands for the range that it spans."""
        listed = {name: self.listed(name) for name in self.file.free}
        choices = {name: tuple(v) for name, v in listed.items() if self.file.free[name].choices or len(v) == 1}
        return Space({name: (v[0], v[-1]) for name, v in listed.items() if name not in choices}, choices)

    @cached_property
    def typical(self) -> Values:
        """Values that can be drawn, for checks and estimates of cost: those in the middle, if they can."""
        middle = {name: options[len(options) // 2] for name, options in self.space.choices.items()}
        middle = self.in_order(self.space.moved(middle, np.full(len(self.space.ranges), 0.5)))
        try:
            self.cell(middle)
        except InputError as problem:
            for other in self.space.spread(1, self.can_be_drawn) if self.file.free else []:
                return self.in_order(other)
            raise self.hopeless(str(problem)) from None
        return middle

    def hopeless(self, problem: str) -> InputError:
        """The error for a design of which no board can be made, where the typical one has this ``problem``."""
        return InputError(problem + (" (no other values in `free` were found to do better)" if self.file.free else ""))

    @cached_property
    def example(self) -> Values:
        """Values that can be made and solved."""
        return self.typical

    def can_be_drawn(self, values: Values) -> bool:
        try:
            self.cell(values)
        except InputError:
            return False
        return True

    def in_order(self, values: Values) -> Values:
        return {name: values[name] for name in self.file.free}

    @property
    def grounded(self) -> bool:
        return kind_of(self.file.stack[-1]) == "ground"

    def data(self, source: DataFile, angle: float | None = None) -> Samples:
        """The rows of a data file, for the first polarization. ``angle`` stands in if it and its entry have none."""
        options = Options(
            polarization=self.file.polarization[0],
            grounded=self.grounded,
            angle=source.angle,
            default_angle=angle,
            renormalize=source.renormalize,
            ports=source.ports,
            columns=source.columns,
            select=source.select,
        )
        samples = read_data(self.path.parent / source.file, options)
        return samples if source.width is None else replace(samples, width=np.full(len(samples.s), source.width))

    def digest(self, *keys: str) -> str:
        """Changes with our code, and with any key of the design file but the ``NARROW_KEYS`` that are not named.

        It follows the data files that those keys name. The files behind a pattern are followed by ``fingerprint``.
        """
        named = []
        if "free" in keys:
            named += [source.file for free in self.file.free.values() for source in free.data]
        if "overlays" in keys:
            named += [source.file for source in self.file.overlays]
        if "published" in keys:
            named.append(self.file.published)
        paths = [self.path.parent / name for name in named]
        files = [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths if path.is_file()]
        content = self.file.model_dump(exclude=NARROW_KEYS - set(keys))
        return _digest([content, self.accuracy, numerics(), _our_code(), files])

    def fingerprint(self, values: Mapping[str, float]) -> str:
        """A digest of the board at these values, or of the reason why it cannot be drawn."""
        key = _key(values)
        if key not in self.fingerprints:
            # An earlier run may have had variables that this one has not.
            if not self._has_own_patterns or not values.keys() <= self.file.free.keys():
                return ""
            self.can_be_drawn(dict(values))
        return self.fingerprints[key]

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        """Of each board that this process has drawn, by its values as JSON.

        It stays empty if all patterns are from the library, since the ``digest`` then settles every board.
        """
        return {}

    def _note_fingerprint(self, values: Mapping[str, float], outcome: Cell | InputError) -> None:
        key = _key(values)
        if not self._has_own_patterns or key in self.fingerprints:
            return
        if isinstance(outcome, Cell):
            self.fingerprints[key] = _digest(to_document(outcome, Incidence(()), labels=False))
        else:
            self.fingerprints[key] = _digest(str(outcome))

    @cached_property
    def _has_own_patterns(self) -> bool:
        return any(str(layer["pattern"]) not in LIBRARY for layer in self.file.stack if "pattern" in layer)


@cache
def _our_code() -> str:
    """A change to any of it runs the jobs again. Their solves come from the store, whose key follows the solver."""
    return files_digest(Path(__file__).parents[2])


def _key(values: Mapping[str, float]) -> str:
    return json.dumps({name: float(value) for name, value in values.items()})


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:16]
