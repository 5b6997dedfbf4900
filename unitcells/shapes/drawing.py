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
from unitcells.shapes.extent import DrawingSource, described_size, unit_advice
from unitcells.shapes.geometry import Period, bounding_size, shape_from
from unitcells.shapes.patterns import COUNTS, LIBRARY
from unitcells.shapes.user_patterns import load_pattern, run_pattern_code

MAX_VERTICES = 5000
"""The most that one sheet may have. Finding its narrowest trace takes a time that grows as the square of this."""

SMALLEST_SIZE = 0.002
"""In mm. Nothing so small can be etched, so a smaller length is probably in the wrong unit."""

LARGEST_SIZE = 1000
"""In mm. A larger length is probably in the wrong unit."""

_MAX_PERIODS = 12
"""How many periods a drawing may span. Wrapping it takes a copy for every cell that it reaches."""

_MAX_COORDINATE = 1e5
"""In mm. Within this distance of the origin, floating-point error stays far below the snapping grid."""

_MAX_COUNT = 1000
"""A first check on any parameter that counts something. Each pattern has a lower limit of its own."""

_DIMENSION = units.length(SMALLEST_SIZE, LARGEST_SIZE)
_COUNT = units.number(0, _MAX_COUNT, "a count")


def draw(pattern: str, params: Mapping[str, Any], period: Period, folder: Path) -> BaseGeometry:
    """The metal of ``pattern``, not yet wrapped. Files are looked for relative to ``folder``."""
    with within("pattern"):
        function = _pattern_function(pattern, folder)
    with within(f"{pattern} params"):
        signature = inspect.signature(function)
        _check_params(params, signature, is_library=pattern in LIBRARY)
        if "period" in signature.parameters:
            function = partial(function, **params, period=period)
        else:
            function = partial(function, **params)
        shape = shape_from(run_pattern_code(function))

        if shape.is_empty:
            raise InputError("got no metal at all; leave the sheet out if it is to be bare")
        if not _has_usable_size(shape, period):
            advice = unit_advice(shape, period, source_of(pattern, params, folder))
            raise InputError(f"{described_size(shape, period)}; wanted about one period, so {advice}")
        vertices = _vertex_count(shape)
        if vertices > MAX_VERTICES:
            raise InputError(f"got {vertices} vertices, wanted at most {MAX_VERTICES}")
        return shape


def converted_params(pattern: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with their units converted to mm and degrees.

    The library takes lengths and counts, and a user's own function takes angles as well.
    """
    converted = {}
    for name, value in params.items():
        with within(name):
            converted[name] = _converted(pattern, name, value)
    return converted


def source_of(pattern: str, params: Mapping[str, Any], folder: Path) -> DrawingSource:
    """Where the pattern's numbers come from, which decides how a suspect size is reported."""
    if pattern != "dxf":
        return DrawingSource(is_typed=pattern in LIBRARY)
    from unitcells.files.dxf import drawing_unit

    file = str(params["file"])
    stated_unit = params.get("units")
    return DrawingSource(partial(drawing_unit, folder / file, stated_unit), file, is_from_header=not stated_unit)


def _converted(pattern: str, name: str, value: Any) -> Any:
    if pattern == "dxf":
        return value
    if pattern not in LIBRARY:
        return units.parameter(value, units.LENGTHS | units.ANGLES)
    if name in COUNTS and value is not None:
        _COUNT(value)
    return units.parameter(value, units.LENGTHS)


def _pattern_function(pattern: str, folder: Path) -> Callable[..., Any]:
    if pattern in LIBRARY:
        return LIBRARY[pattern]
    if pattern == "dxf":
        return partial(_dxf_pattern, folder)
    match = re.fullmatch(r"(?P<file>.+\.py):(?P<function>\w+)", pattern)
    if not match:
        raise InputError(f"got {pattern!r}; {suggest(pattern, [*LIBRARY, 'dxf'])} (or FILE.py:FUNCTION for your own)")
    return load_pattern(folder / match["file"], match["function"])


def _dxf_pattern(folder: Path, file: Any, period: Period, layer: Any = None, units: Any = None) -> BaseGeometry:
    """The ``dxf`` pattern. The names of the arguments after ``folder`` are keys of the cell file."""
    from unitcells.files.dxf import read_dxf

    return read_dxf(folder / str(file), layer, units, period)


def _check_params(params: Mapping[str, Any], signature: inspect.Signature, is_library: bool) -> None:
    """Refuse unknown and missing keys, and for a pattern of the library any number that is out of range."""
    keys = {}
    takes_any_key = False
    for name, parameter in signature.parameters.items():
        if parameter.kind == parameter.VAR_KEYWORD:
            takes_any_key = True
        elif parameter.kind != parameter.VAR_POSITIONAL and name != "period":
            keys[name] = parameter

    for name, value in params.items():
        if name not in keys and not takes_any_key:
            advice = suggest(name, keys) if keys else "this pattern takes none"
            raise InputError(f"unknown key {name!r}; {advice}")
        if is_library and keys[name].annotation in (float, float | None, int):
            with within(name):
                _DIMENSION(value)
    for name, parameter in keys.items():
        if parameter.default is parameter.empty and name not in params:
            raise InputError(f"{name}: is missing; the pattern takes {', '.join(keys)}")


def _has_usable_size(shape: BaseGeometry, period: Period) -> bool:
    size = max(bounding_size(shape))
    furthest = max(abs(coordinate) for coordinate in shape.bounds)
    return SMALLEST_SIZE <= size <= _MAX_PERIODS * max(period) and furthest <= _MAX_COORDINATE


def _vertex_count(shape: BaseGeometry) -> int:
    rings = shapely.get_rings(shapely.get_parts(shape))
    return sum(len(ring.coords) - 1 for ring in rings)
