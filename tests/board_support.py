"""Writing a panel's files, and reading its copper back."""

import shapely
from pygerber.gerberx3.parser2.commands2.region2 import Region2
from pygerber.gerberx3.parser2.parser2 import Parser2
from pygerber.gerberx3.state_enums import Polarity
from pygerber.gerberx3.tokenizer.tokenizer import Tokenizer

from unitcells.board.export import panel_files
from unitcells.board.file_set import replace_files
from unitcells.board.inspection import checked_panel


def write_panel(folder, name, board, size):
    """The files of an export, less its picture."""
    panel = checked_panel(board, size)
    replace_files(folder, name, panel_files(name, panel))
    return panel


def gerber_copper(text):
    """The regions of a Gerber file, by pygerber, which shares nothing with the writer or with the product's reader."""
    copper = shapely.Polygon()
    for region in Parser2().parse(Tokenizer().tokenize(text)):
        if isinstance(region, Region2):
            corners = [line.start_point for line in region.command_buffer]
            shape = shapely.Polygon([(float(p.x.as_millimeters()), float(p.y.as_millimeters())) for p in corners])
            copper = copper.union(shape) if region.transform.polarity == Polarity.Dark else copper.difference(shape)
    return copper


def artwork_copper(artwork):
    """The same for a layer that the product has read back, which is much quicker."""
    copper = shapely.Polygon()
    for corners, is_dark in zip(artwork.polygons, artwork.is_dark, strict=True):
        shape = shapely.Polygon(corners)
        copper = copper.union(shape) if is_dark else copper.difference(shape)
    return copper
