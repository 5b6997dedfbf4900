"""Reading an exported archive back with gerbonara, which shares no code with what wrote it."""

import io
import warnings
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray


@dataclass(frozen=True)
class Artwork:
    """One Gerber file: its .FileFunction, and its polygons in the order in which they add to or clear the image."""

    file: str
    function: tuple[str, ...]
    polygons: list[NDArray[np.float64]]
    is_dark: list[bool]


@dataclass(frozen=True)
class ArchivedBoard:
    """``holes`` is [hole, x or y or diameter], and ``outline`` [corner, x or y]. Lengths are in mm."""

    layers: list[Artwork]
    holes: NDArray[np.float64]
    outline: NDArray[np.float64]

    @property
    def size(self) -> tuple[float, float]:
        width, height = self.outline.max(axis=0)
        return float(width), float(height)


def read_archive(archive: bytes) -> ArchivedBoard:
    import gerbonara  # slow to import

    layers, holes, corners = [], [], []
    with zipfile.ZipFile(io.BytesIO(archive)) as files, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # gerbonara remarks on harmless things, such as an empty layer
        for name in files.namelist():
            text = files.read(name).decode()
            if name.endswith(".drl"):
                drills = gerbonara.ExcellonFile.from_string(text).drills()
                holes += [(hole.x, hole.y, hole.tool.diameter) for hole in drills]
            elif name.endswith(".gm1"):
                corners = [(line.x2, line.y2) for line in gerbonara.GerberFile.from_string(text).objects]
            elif "%FSLA" in text and not name.endswith((".md", ".csv", ".gbrjob")):
                layers.append(_artwork(name, text, gerbonara.GerberFile.from_string(text).objects))
    return ArchivedBoard(layers, np.reshape(holes, (-1, 3)), np.array(corners))


def _artwork(name: str, text: str, objects: list[Any]) -> Artwork:
    function = text.partition("TF.FileFunction,")[2].partition("*")[0]
    return Artwork(
        name, tuple(function.split(",")), list(map(_corners, objects)), [own.polarity_dark for own in objects]
    )


def _corners(graphic: Any) -> NDArray[np.float64]:
    """Our layers hold only regions with straight sides, and round pads."""
    if hasattr(graphic, "outline"):
        return np.array(graphic.outline)
    return shapely.get_coordinates(shapely.Point(graphic.x, graphic.y).buffer(graphic.aperture.diameter / 2))
