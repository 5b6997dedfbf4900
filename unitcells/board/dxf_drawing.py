"""A panel as one DXF drawing in mm, with a layer for each metal layer, each set of vias, the parts and the outline."""

import io

import ezdxf.filemanagement
import numpy as np
import shapely
from shapely import Polygon
from shapely.affinity import translate

from unitcells.board.panel import Panel
from unitcells.shapes.geometry import rectangle

_DECIMALS = 6

_MILLIMETRES = 4
"""The value of $INSUNITS."""

_UNUSED_COLUMNS = 3
"""Each vertex of a polyline also has two widths and a bulge."""


def dxf_drawing(panel: Panel) -> str:
    layers: dict[str, list[Polygon]] = {f"L{number}": shapes for number, shapes in enumerate(panel.layers, 1)}
    layers["OUTLINE"] = [panel.outline]
    for placed in panel.parts:
        body = rectangle(placed.part.rect)
        copies = [translate(body, *shift) for shift in placed.positions - placed.part.centre]
        layers.setdefault(f"PARTS_L{placed.sheet + 1}", []).extend(copies)

    document = ezdxf.filemanagement.new(units=_MILLIMETRES)
    for colour, (name, shapes) in enumerate(layers.items(), 1):
        document.layers.add(name, color=colour)
        for ring in shapely.get_rings(shapes):
            line = document.modelspace().add_lwpolyline([], close=True, dxfattribs={"layer": name})
            # In one piece: adding points one by one copies the whole array each time.
            vertices = shapely.get_coordinates(ring)[:-1].round(_DECIMALS)
            line.lwpoints.extend(np.pad(vertices, [(0, 0), (0, _UNUSED_COLUMNS)]))
    for holes in panel.vias:
        name = f"VIAS_L{holes.via.between[0]}_L{holes.via.between[1]}"
        if name not in document.layers:
            document.layers.add(name)
        for point in holes.positions.round(_DECIMALS).tolist():
            document.modelspace().add_circle(point, holes.via.diameter / 2, dxfattribs={"layer": name})
    text = io.StringIO()
    document.write(text)
    return text.getvalue()
