"""Copying the figures of finished designs into the manual, at a size for a screen."""

from pathlib import Path

from PIL import Image

_WIDTH = 940
"""In pixels."""

_COLOURS = 128
"""Line drawings lose nothing in a palette of this size, and take a third of the space."""

_USUAL = ("figures/cell", "figures/limits")

FIGURES = {
    "radome": ("figures/cell", "figures/response", "figures/lookup_top"),
    "pmc": ("figures/cell", "figures/response"),
    "radome_10ghz": ("figures/cell", "figures/response"),
    "pmc_anchor": ("figures/cell", "figures/response"),
    "angular_filter": ("figures/cell", "figures/response"),
    "radome_28db": _USUAL,
    "radome_yield": ("figures/cell", "figures/tolerance"),
    "radome_dual": _USUAL,
    "pmc_tolerant": ("figures/cell", "figures/tolerance"),
    "mushroom": (*_USUAL, "figures/dispersion"),
    "meander_polarizer": _USUAL,
    "varactor": ("figures/cell", "figures/sweep_c_pf", "figures/phase_points"),
    "one_bit_cell": (*_USUAL, "board/one_bit_cell-panel"),
    "metagrating": _USUAL,
    "coded_surface": ("figures/codes", "figures/cuts"),
    "dish": ("figures/element_table", "figures/elements", "figures/cuts", "figures/gain", "board/dish-panel"),
    "filter": (*_USUAL, "board/filter-panel"),
    "tee": ("figures/cell", "figures/response"),
}
"""For each example and tutorial, the figures that the manual shows."""


def collect(results: Path, folder: Path) -> None:
    """Those of the designs that ``results`` holds. The others stay as they are."""
    for design, figures in FIGURES.items():
        for figure in figures if (results / design).is_dir() else ():
            with Image.open(results / design / f"{figure}.png") as image:
                image.thumbnail((_WIDTH, 2 * _WIDTH), Image.Resampling.LANCZOS)
                name = Path(figure).name.removeprefix(f"{design}-")
                image.convert("RGB").quantize(_COLOURS).save(folder / f"{design}-{name}.png", optimize=True)
