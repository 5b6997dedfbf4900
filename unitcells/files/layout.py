"""A panel of cells as Gerber and DXF files, with its outline and a stack-up note.

Every layer is drawn as seen from the front, with the origin at the panel's lower left corner.
"""

import math
from pathlib import Path

import shapely
from shapely import MultiPolygon, Polygon
from shapely.affinity import translate

from unitcells.cell import Cell
from unitcells.errors import InputError
from unitcells.files.stackup import gerber_side, stackup_note
from unitcells.files.text import atomic, write_text
from unitcells.geometry import Period, polygons, tile

MAX_PANEL_CELLS = 250_000


def panel_cells(period: Period, size: tuple[float, float]) -> tuple[int, int]:
    """How many whole cells fit along x and y."""
    columns, rows = (math.floor(length / step + 1e-9) for length, step in zip(size, period, strict=True))
    if not 1 <= columns * rows <= MAX_PANEL_CELLS:
        raise InputError(
            f"panel: {size[0]:g} × {size[1]:g} mm holds {columns} × {rows} cells, wanted from 1 to {MAX_PANEL_CELLS}"
        )
    return columns, rows


def panel_metal(metal: MultiPolygon, period: Period, size: tuple[float, float]) -> list[Polygon]:
    """Whole cells, centred on the panel and joined wherever they touch, with each shape before any in its holes."""
    columns, rows = panel_cells(period, size)
    x, y = ((length - (n - 1) * step) / 2 for length, n, step in zip(size, (columns, rows), period, strict=True))
    column = tile(metal, period, range(1), range(rows))
    one_column, two_columns = (tile(metal, period, range(n), range(2)) for n in (1, 2))
    columns_touch = len(two_columns.geoms) < 2 * len(one_column.geoms)
    if columns_touch:
        shapes = list(translate(tile(column, period, range(columns), range(1)), x, y).geoms)
    else:
        shapes = [part for i in range(columns) for part in polygons(translate(column, x + i * period[0], y)).geoms]
    return sorted(shapes, key=lambda shape: -Polygon(shape.exterior).area)


def write_panel(folder: Path, name: str, cell: Cell, size: tuple[float, float]) -> None:
    """``size`` is in mm along x and y."""
    note = stackup_note(cell, size, panel_cells(cell.period, size))
    outline = shapely.box(0, 0, *size)
    layers = [panel_metal(sheet.metal, cell.period, size) for _, sheet in cell.sheets]
    if cell.ground:
        layers.append([outline])
    for n, shapes in enumerate(layers, 1):
        _write_gerber(folder / f"{name}-L{n}.gbr", f"Copper,L{n},{gerber_side(n, len(layers))}", shapes)
    _write_gerber(folder / f"{name}-outline.gbr", "Profile,NP", [outline])
    _write_dxf(folder / f"{name}.dxf", {f"L{n}": shapes for n, shapes in enumerate(layers, 1)} | {"OUTLINE": [outline]})
    write_text(folder / f"{name}-stackup.txt", note)


def _write_gerber(path: Path, function: str, shapes: list[Polygon]) -> None:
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
    write_text(path, layer.dumps_gerber())


def _write_dxf(path: Path, layers: dict[str, list[Polygon]]) -> None:
    import ezdxf.filemanagement
    import numpy as np

    document = ezdxf.filemanagement.new(units=4)
    for colour, (name, shapes) in enumerate(layers.items(), 1):
        document.layers.add(name, color=colour)
        for ring in shapely.get_rings(shapes):
            line = document.modelspace().add_lwpolyline([], close=True, dxfattribs={"layer": name})
            # In one piece: adding points one by one copies the whole array each time.
            line.lwpoints.extend(np.pad(shapely.get_coordinates(ring)[:-1].round(6), [(0, 0), (0, 3)]))
    with atomic(path) as partial:
        document.saveas(partial)
