"""Excellon drill files, in the XNC subset: metric, with decimal points, and so with no doubt about zeros."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unitcells.files.text import write_text


def write_drill(
    path: Path, span: tuple[int, int], layers: int, holes: Sequence[tuple[float, NDArray[np.float64]]]
) -> None:
    """Plated ``holes``, each a diameter and its places, through the ``span`` of the board's copper ``layers``."""
    kind = ("Buried", "Blind", "PTH")[(span[0] == 1) + (span[1] == layers)]
    tools = sorted({round(diameter, 4) for diameter, _ in holes})
    lines = ["M48", f"; #@! TF.FileFunction,Plated,{span[0]},{span[1]},{kind}", "METRIC"]
    lines += [f"T{n:02}C{diameter:.4f}" for n, diameter in enumerate(tools, 1)]
    lines += ["%", "G05"]
    for n, tool in enumerate(tools, 1):
        lines.append(f"T{n:02}")
        lines += [f"X{x:.4f}Y{y:.4f}" for diameter, points in holes if round(diameter, 4) == tool for x, y in points]
    write_text(path, "\n".join([*lines, "M30", ""]))
