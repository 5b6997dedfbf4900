"""A panel of cells as Gerber and DXF files, with its outline, drill files, parts and a stack-up note.

Every layer is drawn as seen from the front, with the origin at the panel's lower left corner.
"""

from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Polygon

from unitcells.board.drill import write_drill
from unitcells.board.panel import panel_cells, places, sheet_shapes
from unitcells.board.placement import placed_parts, write_placement
from unitcells.board.stackup import gerber_side, stackup_note
from unitcells.cell import Cell, Via
from unitcells.files.text import atomic, write_text

Holes = list[tuple[Via, NDArray[np.float64]]]
"""Each via, with its places on the panel."""


def write_panel(folder: Path, name: str, cell: Cell, size: tuple[float, float]) -> None:
    """``size`` is in mm along x and y."""
    note = stackup_note(cell, size, panel_cells(cell.pitch, size))
    outline = shapely.box(0, 0, *size)
    layers = [sheet_shapes(sheet.metal, cell, size) for _, sheet in cell.sheets]
    if cell.ground:
        layers.append([outline])
    holes = [(via, places(via.at, (via.diameter / 2,) * 2, cell, size)) for via in cell.vias]
    for n, shapes in enumerate(layers, 1):
        ends = [(via, points) for via, points in holes if n in via.between]
        _write_gerber(folder / f"{name}-L{n}.gbr", f"Copper,L{n},{gerber_side(n, len(layers))}", shapes, ends)
    _write_gerber(folder / f"{name}-outline.gbr", "Profile,NP", [outline], [])
    for first, last in dict.fromkeys(via.between for via in cell.vias):
        own = [(via.diameter, points) for via, points in holes if via.between == (first, last)]
        write_drill(folder / f"{name}-L{first}-L{last}.drl", (first, last), len(layers), own)
    drawn = {f"L{n}": shapes for n, shapes in enumerate(layers, 1)} | {"OUTLINE": [outline]}
    if parts := placed_parts(cell, size):
        write_placement(folder / f"{name}-parts.csv", parts)
        for part in parts:
            drawn.setdefault(f"PARTS_L{part.layer}", []).append(part.outline)
    _write_dxf(folder / f"{name}.dxf", drawn, holes)
    write_text(folder / f"{name}-stackup.txt", note)


def _write_gerber(path: Path, function: str, shapes: list[Polygon], pads: Holes) -> None:
    import gerber_writer

    def contour(ring: shapely.LinearRing) -> gerber_writer.Path:
        traced, (first, *rest) = gerber_writer.Path(), map(tuple, shapely.get_coordinates(ring).round(6).tolist())
        traced.moveto(first)
        for point in rest:
            traced.lineto(point)
        return traced

    gerber_writer.set_generation_software("allangle", "allangle", "1")
    layer = gerber_writer.DataLayer(function)
    for shape in shapes:
        if function.startswith("Profile"):
            layer.add_traces_path(contour(shape.exterior), 0.1, "Profile")
            continue
        layer.add_region(contour(shape.exterior), "Conductor")
        for hole in shape.interiors:
            layer.add_region(contour(hole), "Conductor", negative=True)
    for via, points in pads:
        pad = gerber_writer.Circle(via.diameter, "ViaPad")
        for point in points.tolist():
            layer.add_pad(pad, tuple(point))
    write_text(path, layer.dumps_gerber())


def _write_dxf(path: Path, layers: dict[str, list[Polygon]], holes: Holes) -> None:
    import ezdxf.filemanagement

    document = ezdxf.filemanagement.new(units=4)
    for colour, (name, shapes) in enumerate(layers.items(), 1):
        document.layers.add(name, color=colour)
        for ring in shapely.get_rings(shapes):
            line = document.modelspace().add_lwpolyline([], close=True, dxfattribs={"layer": name})
            # In one piece: adding points one by one copies the whole array each time.
            line.lwpoints.extend(np.pad(shapely.get_coordinates(ring)[:-1].round(6), [(0, 0), (0, 3)]))
    for via, points in holes:
        name = f"VIAS_L{via.between[0]}_L{via.between[1]}"
        if name not in document.layers:
            document.layers.add(name)
        for point in points.tolist():
            document.modelspace().add_circle(point, via.diameter / 2, dxfattribs={"layer": name})
    with atomic(path) as partial:
        document.saveas(partial)
