"""Gerber X2 layers, written by gerber-writer. Every layer is seen from the front, and none is mirrored."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import gerber_writer
import shapely
from shapely import Polygon

from unitcells.board import software
from unitcells.board.panel import PlacedVias

_DECIMALS = 6
"""Of a coordinate in mm, as the format has them."""

_PROFILE_WIDTH = 0.1
"""In mm, of the line that draws the outline. The board's edge is the middle of that line."""


def regions_layer(
    function: str,
    shapes: Iterable[Polygon],
    aperture_function: str = "",
    via_pads: Sequence[PlacedVias] = (),
    negative: bool = False,
) -> str:
    """A layer of filled ``shapes``, each of which must come before any that lie in its holes.

    ``function`` is its .FileFunction. In a ``negative`` layer, such as a solder mask, the image is where the material
    is absent.
    """
    layer = _layer(function, negative)
    for shape in shapes:
        layer.add_region(_contour(shape.exterior), aperture_function)
        for hole in shape.interiors:
            layer.add_region(_contour(hole), aperture_function, negative=True)
    for placed in via_pads:
        pad = gerber_writer.Circle(placed.via.diameter, "ViaPad")
        for x, y in placed.positions.round(_DECIMALS).tolist():
            layer.add_pad(pad, (x, y))
    return _text_of(layer)


def profile_layer(outline: Polygon) -> str:
    layer = _layer("Profile,NP", negative=False)
    layer.add_traces_path(_contour(outline.exterior), _PROFILE_WIDTH, "Profile")
    return _text_of(layer)


def _layer(function: str, negative: bool) -> gerber_writer.DataLayer:
    gerber_writer.set_generation_software(software.VENDOR, software.APPLICATION, software.VERSION)
    return gerber_writer.DataLayer(function, negative=negative)


def _text_of(layer: gerber_writer.DataLayer) -> str:
    """gerber-writer leaves out the date's time zone, and the attribute which says that the layers are in register."""
    date = datetime.now(UTC).isoformat(timespec="seconds")
    header = f"G04 #@! TF.CreationDate,{date}*\nG04 #@! TF.SameCoordinates*"
    return re.sub(r"G04 #@! TF\.CreationDate,[^*]*\*", header, layer.dumps_gerber(), count=1)


def _contour(ring: shapely.LinearRing) -> gerber_writer.Path:
    first, *rest = map(tuple, shapely.get_coordinates(ring).round(_DECIMALS).tolist())
    path = gerber_writer.Path()
    path.moveto(first)
    for point in rest:
        path.lineto(point)
    return path
