"""From a pattern's name and parameters to metal: the library, a user's own function, or a DXF file."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError, suggest, within
from unitcells.files import units
from unitcells.shapes.extent import Source, spans, unit_advice
from unitcells.shapes.geometry import Period, shape_from
from unitcells.shapes.patterns import COUNTS, LIBRARY
from unitcells.shapes.user_patterns import call, load_pattern

MAX_VERTICES = 5000
_MAX_PERIODS = 12
_DIMENSION = units.length(0.002, 1000)
_COUNT = units.number(0, 1000, "a count")


def draw(pattern: str, params: Mapping[str, Any], period: Period, folder: Path) -> BaseGeometry:
    """The metal of ``pattern``, not yet wrapped. Files are looked for relative to ``folder``."""
    with within("pattern"):
        function = _find(pattern, folder)
    with within(f"{pattern} params"):
        signature = inspect.signature(function).parameters
        own = {n: p for n, p in signature.items() if n != "period" and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
        for name, value in params.items():
            if name not in own and not any(p.kind == p.VAR_KEYWORD for p in signature.values()):
                raise InputError(f"unknown key {name!r}; {suggest(name, own) if own else 'this pattern takes none'}")
            if pattern in LIBRARY and own[name].annotation in (float, float | None, int):
                with within(name):
                    _DIMENSION(value)
        if missing := [name for name, p in own.items() if p.default is p.empty and name not in params]:
            raise InputError(f"{missing[0]}: is missing; the pattern takes {', '.join(own)}")
        shape = shape_from(call(partial(function, **params, **({"period": period} if "period" in signature else {}))))
        if shape.is_empty:
            raise InputError("got no metal at all; leave the sheet out if it is to be bare")
        x0, y0, x1, y1 = shape.bounds
        if not 0.002 <= max(x1 - x0, y1 - y0) <= _MAX_PERIODS * max(period) or max(map(abs, shape.bounds)) > 1e5:
            advice = unit_advice(shape, period, source_of(pattern, params, folder))
            raise InputError(f"{spans(shape, period)}; wanted about one period, so {advice}")
        vertices = sum(len(ring.coords) - 1 for ring in shapely.get_rings(shapely.get_parts(shape)))
        if vertices > MAX_VERTICES:
            raise InputError(f"got {vertices} vertices, wanted at most {MAX_VERTICES}")
        return shape


def converted_params(pattern: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """With their units converted. The library takes lengths and counts, and a user's own function angles as well."""
    converted = {}
    for name, value in params.items():
        with within(name):
            converted[name] = _converted(pattern, name, value)
    return converted


def _converted(pattern: str, name: str, value: Any) -> Any:
    if pattern == "dxf":
        return value
    if pattern not in LIBRARY:
        return units.parameter(value, units.LENGTHS | units.ANGLES)
    if name in COUNTS and value is not None:
        _COUNT(value)
    return units.parameter(value, units.LENGTHS)


def source_of(pattern: str, params: Mapping[str, Any], folder: Path) -> Source:
    if pattern != "dxf":
        return Source(is_typed=pattern in LIBRARY)
    from unitcells.files.dxf import drawing_unit

    file, stated = str(params["file"]), params.get("units")
    return Source(partial(drawing_unit, folder / file, stated), file, is_from_header=not stated)


def _find(pattern: str, folder: Path) -> Callable[..., Any]:
    if pattern in LIBRARY:
        return LIBRARY[pattern]
    if pattern == "dxf":
        from unitcells.files.dxf import read_dxf

        return lambda file, period, layer=None, units=None: read_dxf(folder / str(file), layer, units, period)
    own = re.fullmatch(r"(.+\.py):(\w+)", pattern)
    if not own:
        raise InputError(f"got {pattern!r}; {suggest(pattern, [*LIBRARY, 'dxf'])} (or FILE.py:FUNCTION for your own)")
    return load_pattern(folder / own[1], own[2])
