"""Fitting an entry of the catalogue to a specification and a stack: the keys of an ordinary design."""

import copy
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from analysis.constructions.stacks import Filling, thickness_of
from analysis.goals.limit import Limit
from unitcells.board.rules import DesignRules
from unitcells.cell import LIGHT_SPEED, Dielectric
from unitcells.errors import InputError, within
from unitcells.files import arithmetic
from unitcells.stack import kind_of
from unitcells.variables import names_in
from workflow.constructions.catalogue import CatalogueEntry
from workflow.constructions.keys import BuildEntry

_FRINGING_DEPTH = 1 / 50
"""In wavelengths: about how far the field of a pattern's gaps reaches into the laminate."""

_FINEST_PER_WAVELENGTH = 1 / 200
"""Finer features slow the mesh and spoil the yield, and are seldom needed."""

_BELOW_THE_LOBE = 0.97

_LEAST_SPAN = 1.6
"""The least ratio of a range's ends, if the largest period has pushed its upper end down."""

_NO_LOBE_LIMIT = 1e9
"""In mm: a largest period that pushes nothing."""

_FIGURES = 3

_TEXT_KEYS = ("kind", "material", "pattern", "grows", "file", "layer", "units", "along", "package", "touchstone")
"""No size is put into these."""


def scales(
    entry: CatalogueEntry, filling: Filling, frequency: float, limits: Sequence[Limit], rules: DesignRules
) -> dict[str, float]:
    """The names that an entry's arithmetic may use, in mm. ``frequency`` is the one at which its patterns work."""
    wavelength = LIGHT_SPEED / frequency
    lobe_free = min(
        LIGHT_SPEED / limit.reach.frequencies[-1] / (1 + math.sin(math.radians(limit.reach.steepest)))
        for limit in limits
    )
    names = {
        "wavelength": wavelength,
        "guided": wavelength / _effective_index(entry.skeleton.flat(filling), _FRINGING_DEPTH * wavelength),
        "max_period": _BELOW_THE_LOBE * lobe_free,
        "finest": max(rules.min_trace, rules.min_gap, _FINEST_PER_WAVELENGTH * wavelength),
        "min_drill": rules.min_drill,
        "height": thickness_of(filling),
    }
    for name, text in entry.keys.sizes.items():
        with within(entry.path), within(f"construction.sizes.{name}"):
            names[name] = _rounded(evaluated(text, names), math.ceil)
    return names


def evaluated(text: Any, names: Mapping[str, float]) -> float:
    try:
        return arithmetic.evaluate(str(text), names).value
    except InputError as problem:
        raise InputError(str(problem).replace("is not in `free`", "is not a known length")) from None


def _effective_index(layers: Sequence[Dielectric | None], depth: float) -> float:
    """That round the first sheet, whose field decays over this ``depth`` on each side."""
    if None not in layers:
        return 1.0
    first, sides = layers.index(None), []
    for side in (layers[:first][::-1], layers[first + 1 :]):
        permittivity, reached = 1.0, 0.0
        for ply in filter(None, side):
            share = math.exp(-reached / depth) * -math.expm1(-ply.thickness / depth)
            permittivity, reached = permittivity + (ply.eps_r * ply.mu_r - 1) * share, reached + ply.thickness
        sides.append(permittivity)
    return math.sqrt(sum(sides) / 2)


def _rounded(value: float, direction: Any) -> float:
    """To a few figures, up or down, so that a range never passes a design rule."""
    if value <= 0:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - _FIGURES + 1)
    return round(direction(round(value / unit, 6)) * unit, 9)


def fitted_keys(
    entry: CatalogueEntry, filling: Filling, is_turned: bool, build: BuildEntry, names: Mapping[str, float]
) -> dict[str, Any]:
    """``period``, ``stack``, ``free`` and any ``lattice`` and ``vias``. If ``is_turned``, it is rotated by 90°."""
    keys = {
        key: copy.deepcopy(entry.document[key])
        for key in ("period", "lattice", "stack", "vias")
        if key in entry.document
    }
    keys = _with_sizes(keys, {name: names[name] for name in entry.keys.sizes})
    sheets = [layer for layer in keys["stack"] if kind_of(layer) == "sheet"]
    free = dict(entry.document.get("free") or {})
    for name, ends in entry.keys.ranges.items():
        with within(entry.path), within(f"construction.ranges.{name}"):
            low, high = (evaluated(end, names) for end in ends)
            is_pushed_down = high < evaluated(ends[1], {**names, "max_period": _NO_LOBE_LIMIT})
        low = min(low, high / _LEAST_SPAN) if is_pushed_down else low
        free[name] = {"range": [_rounded(low, math.ceil), _rounded(high, math.floor)]}

    for number, sheet in enumerate(sheets, 1):
        if "resistance" in sheet:
            name = sheet["resistance"] if str(sheet["resistance"]).isidentifier() else f"film_{number}"
            sheet["resistance"], free[name] = name, {"choices": list(build.films)}
        elif build.copper:
            sheet["material"] = build.copper
            for own in ("thickness", "conductivity", "roughness"):
                sheet.pop(own, None)
        if is_turned:
            sheet["rotate"] = (
                f"{sheet['rotate']} + 90" if isinstance(sheet.get("rotate"), str) else sheet.get("rotate", 0) + 90
            )
    if is_turned:
        keys["period"] = keys["period"][::-1]
    keys["stack"] = _stack(entry, filling, sheets, build)
    used = names_in(keys, free)
    return keys | {"free": {name: variable for name, variable in free.items() if name in used}}


def _stack(
    entry: CatalogueEntry, filling: Filling, sheets: list[dict[str, Any]], build: BuildEntry
) -> list[dict[str, Any]]:
    stack: list[dict[str, Any]] = []
    waiting = iter(sheets)
    for ply in entry.skeleton.flat(filling):
        if ply is None:
            stack.append(next(waiting))
            continue
        layer = {"kind": "dielectric", "material": ply.material, "thickness": ply.thickness}
        if ply.bondply:
            layer["bondply"] = True
            if stack and kind_of(stack[-1]) == "sheet" and "resistance" not in stack[-1]:
                stack[-1]["grows"] = "back"  # it is etched on the core in front, and sinks into the bondply
        stack.append(layer)
    if entry.skeleton.is_grounded:
        stack.append({"kind": "ground", "material": build.copper} if build.copper else entry.document["stack"][-1])
    return stack


def _with_sizes(tree: Any, sizes: Mapping[str, float]) -> Any:
    """With a number in place of each of these names."""
    if isinstance(tree, dict):
        return {key: item if key in _TEXT_KEYS else _with_sizes(item, sizes) for key, item in tree.items()}
    if isinstance(tree, list):
        return [_with_sizes(item, sizes) for item in tree]
    if not isinstance(tree, str):
        return tree
    return sizes.get(tree.strip()) or re.sub(r"[A-Za-z_]\w*", lambda word: str(sizes.get(word[0], word[0])), tree)
