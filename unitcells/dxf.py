"""Reading one cell's metal from a DXF drawing."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ezdxf import disassemble, recover
from ezdxf import path as paths
from ezdxf.lldxf.const import DXFError
from shapely.geometry.base import BaseGeometry

from unitcells.errors import InputError, suggest, within
from unitcells.geometry import shape_from
from unitcells.units import LENGTHS

_HEADER_UNITS = {1: "in", 4: "mm", 5: "cm", 6: "m", 9: "mil", 12: "nm", 13: "um"}
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE", "SOLID", "TRACE"}
_NOTES = {"TEXT", "MTEXT", "DIMENSION", "LEADER", "MULTILEADER", "POINT", "ATTRIB", "ATTDEF", "XLINE", "RAY"}
_SAG = 3e-4
"""How far, in mm, a chord may lie from its curve."""


def read_dxf(path: Path, layer: Any = None, units: str | None = None) -> BaseGeometry:
    """Closed outlines, hatches and polylines with a width are metal; an outline inside another is a hole."""
    with within(path):
        try:
            document, _ = recover.readfile(path)
        except (OSError, DXFError, UnicodeError) as problem:
            raise InputError(f"cannot be read as an ASCII DXF drawing: {problem}") from None
        unit = units or _HEADER_UNITS.get(document.units)
        if unit not in LENGTHS:
            raise InputError(f"units: got {unit or 'none in the drawing'}; add `units: mm` (or mil, in, um) to params")
        drawn = [entity for entity in document.modelspace() if entity.dxftype() not in _NOTES]
        entities = [(own.dxf.layer, entity) for own in drawn for entity in disassemble.recursive_decompose([own])]
        named = [
            (outer if e.dxf.layer == "0" else e.dxf.layer, e) for outer, e in entities if e.dxftype() not in _NOTES
        ]
        layers = sorted({name for name, _ in named})
        if layer is None and len(layers) > 1:
            raise InputError(f"layer: the drawing uses {', '.join(layers)}; add the metal's `layer` to params")
        chosen = [entity for name, entity in named if layer is None or name.lower() == str(layer).lower()]
        if not chosen:
            raise InputError(f"layer: got {layer!r}; {suggest(layer, layers)}" if layers else "the drawing is empty")
        return _metal(chosen, LENGTHS[unit])


def _metal(entities: list[Any], scale: float) -> BaseGeometry:
    def flat(curve: Any) -> np.ndarray:
        size = max(1.0, scale * (curve.bbox().size.magnitude if len(curve) else 0) / 5)
        return np.round([(v.x * scale, v.y * scale) for v in curve.flattening(_SAG * size / scale, segments=4)], 6)

    filled, lines = [], []
    for entity in entities:
        kind = entity.dxftype()
        if kind in ("HATCH", "MPOLYGON"):
            filled.append(_nested([flat(loop) for loop in paths.from_hatch(entity)]))
        elif kind not in _CURVES:
            raise InputError(f"got a {kind}, wanted polylines, lines, arcs, circles, splines or hatches")
        elif getattr(entity, "has_width", False):
            if kind != "LWPOLYLINE" or not entity.dxf.const_width:
                raise InputError("got a polyline of varying width, wanted a constant width or its outline")
            line = shapely.LineString(flat(paths.make_path(entity)))
            filled.append(line.buffer(entity.dxf.const_width * scale / 2, cap_style="flat", join_style="mitre"))
        else:
            lines.append(flat(paths.make_path(entity)))
    loops = [line for line in lines if len(line) > 3 and (line[0] == line[-1]).all()]
    pieces = [shapely.LineString(line) for line in lines if len(line) > 1 and (line[0] != line[-1]).any()]
    for chain in shapely.get_parts(shapely.line_merge(shapely.set_precision(shapely.MultiLineString(pieces), 1e-5))):
        if not chain.is_closed:
            raise InputError(f"an outline is open at {chain.coords[0]} mm; wanted closed outlines")
        loops.append(np.array(chain.coords))
    return shape_from([*filled, _nested(loops)])


def _nested(loops: list[np.ndarray]) -> BaseGeometry:
    """Largest first, each loop adds metal, or cuts a hole if it lies within an odd number of others."""
    shapes = sorted((shape_from(loop) for loop in loops), key=lambda shape: -shape.area)
    metal = shapely.Polygon()
    seen: list[BaseGeometry] = []
    for shape in shapes:
        if not any(shape.equals(other) for other in seen):
            is_hole = sum(other.contains_properly(shape) for other in seen) % 2
            metal = metal.difference(shape) if is_hole else metal.union(shape)
            seen.append(shape)
    return metal
