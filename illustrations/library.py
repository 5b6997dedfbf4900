"""Pictures that the product's own code draws: the library's patterns, a loaded loop, and a mesh."""

import inspect
import math
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle

from analysis.figures import plan_view
from analysis.figures.cells import draw_cell
from analysis.figures.style import BLUE, COPPER, GREY, PAGE, panels
from solver.plan import make_plan
from solver.settings import PRESETS
from unitcells.cellfile import make_cell
from unitcells.shapes.patterns import LIBRARY, has_named_sizes

_PERIOD = 10.0
_COLUMNS = 4

Place = tuple[float, float]


@dataclass(frozen=True)
class _Sample:
    """A pattern's parameters, and for each that is a length, the two ends of its arrow and the place of its name."""

    params: dict[str, float]
    arrows: dict[str, tuple[Place, Place, Place]]
    period: tuple[float, float] = (_PERIOD, _PERIOD)


def _across(x0: float, x1: float, y: float, name_at: Place | None = None) -> tuple[Place, Place, Place]:
    return (x0, y), (x1, y), name_at or ((x0 + x1) / 2, y)


def _upright(y0: float, y1: float, x: float, name_at: Place | None = None) -> tuple[Place, Place, Place]:
    return (x, y0), (x, y1), name_at or (x, (y0 + y1) / 2)


SAMPLES = {
    "meander": _Sample(
        {"width": 6, "trace": 1, "gap": 1.5},
        {
            "width": _across(-3, 3, 5),
            "trace": _upright(0.75, 1.75, 0, (1.5, 1.25)),
            "gap": _upright(-0.75, 0.75, 0, (-1.3, 0)),
        },
        period=(_PERIOD, 5),
    ),
    "loaded_strip": _Sample(
        {"width": 6, "trace": 1, "gap": 1.4},
        {
            "width": _across(-3, 3, 2.6),
            "trace": _across(-0.5, 0.5, -3.5, (2.2, -3.5)),
            "gap": _upright(-0.7, 0.7, 2, (3.6, 0)),
        },
    ),
    "strip": _Sample({"width": 5}, {"width": _across(-2.5, 2.5, 0)}),
    "patch": _Sample({"width": 7, "length": 5}, {"width": _across(-3.5, 3.5, 3.4), "length": _upright(-2.5, 2.5, 0)}),
    "dog_bone": _Sample(
        {"width": 5, "length": 7, "trace": 1},
        {
            "width": _across(-2.5, 2.5, 4.3),
            "length": _upright(-3.5, 3.5, 3.3),
            "trace": _across(-0.5, 0.5, 0, (-2.2, 0)),
        },
    ),
    "square_loop": _Sample(
        {"size": 7, "trace": 1.2}, {"size": _across(-3.5, 3.5, 4.3), "trace": _across(2.3, 3.5, 0, (0.6, 0))}
    ),
    "ring": _Sample(
        {"diameter": 7.4, "trace": 1.2}, {"diameter": _across(-3.7, 3.7, 4.3), "trace": _across(2.5, 3.7, 0, (0.8, 0))}
    ),
    "split_ring": _Sample(
        {"diameter": 7.4, "trace": 1.2, "gap": 1.4},
        {
            "diameter": _across(-3.7, 3.7, 4.3),
            "trace": _upright(-3.7, -2.5, 0, (0, -1.7)),
            "gap": _upright(-0.7, 0.7, 3.1, (1.5, 0)),
        },
    ),
    "hexagon": _Sample({"width": 7}, {"width": _across(-3.5, 3.5, 0)}),
    "hexagonal_loop": _Sample(
        {"width": 7, "trace": 1.2}, {"width": _across(-3.5, 3.5, 4.4), "trace": _across(2.3, 3.5, 0, (0.6, 0))}
    ),
    "tripole": _Sample(
        {"length": 4.2, "trace": 1.2}, {"length": _upright(0, 4.2, 2.6), "trace": _across(-0.6, 0.6, 2.5, (-2.4, 2.5))}
    ),
    "cross": _Sample(
        {"length": 7.6, "trace": 1.4},
        {"length": _across(-3.8, 3.8, 4.4), "trace": _across(-0.7, 0.7, -2.5, (2.5, -2.5))},
    ),
    "jerusalem_cross": _Sample(
        {"length": 7.6, "cap": 3.6, "trace": 0.9},
        {
            "length": _across(-3.8, 3.8, 4.4),
            "cap": _across(-1.8, 1.8, -4.4),
            "trace": _across(-0.45, 0.45, 2.2, (2.1, 2.3)),
        },
    ),
    "wire_grid": _Sample(
        {"trace": 1, "pad": 4}, {"pad": _across(-2, 2, 0), "trace": _across(-0.5, 0.5, 3.5, (2.3, 3.5))}
    ),
    "meandered_grid": _Sample(
        {"width": 2.6, "trace": 0.4, "gap": 0.6, "turns": 2, "pad": 1.6},
        {
            "width": _upright(-1.3, 1.3, -3.3, (-2.9, 2.1)),
            "trace": _across(-0.2, 0.2, 2.6, (1.9, 2.6)),
            "gap": _across(4.2, 4.8, 0.3, (3.7, -1)),
            "pad": _across(-0.8, 0.8, -1.3, (-1.7, -2)),
        },
    ),
    "interdigital": _Sample(
        {"length": 4, "fingers": 4, "trace": 0.9, "gap": 0.7},
        {
            "length": _upright(-1.65, 2.35, -3.5, (-4.5, 0.3)),
            "trace": _across(-0.45, 0.45, 4.2, (2.1, 4.2)),
            "gap": _upright(1.65, 2.35, 2.4, (4, 2)),
        },
    ),
}


def draw_patterns() -> Figure:
    assert SAMPLES.keys() == {name for name in LIBRARY if has_named_sizes(name)} - {"solid"}
    rows = math.ceil(len(SAMPLES) / _COLUMNS)
    figure, grid = panels(PAGE * 1.15, 2.25 * rows, rows, _COLUMNS)
    for axes, (name, sample) in zip(grid.flat, SAMPLES.items(), strict=False):
        _draw_sample(axes, name, sample)
    return figure


def _draw_sample(axes: Any, name: str, sample: _Sample) -> None:
    assert sample.params.keys() == inspect.signature(LIBRARY[name]).parameters.keys() - {"period"}
    layer = {"kind": "sheet", "pattern": name, "params": sample.params, "thickness": 0}
    cell, _ = make_cell(period=sample.period, stack=[layer], frequencies=1)
    axes.add_patch(
        PathPatch(plan_view.metal_in_view(cell, cell.sheets[0][1]), facecolor=COPPER, alpha=0.6, linewidth=0)
    )
    corner = -sample.period[0] / 2, -sample.period[1] / 2
    axes.add_patch(Rectangle(corner, *sample.period, fill=False, edgecolor=GREY, linestyle="--", linewidth=0.7))
    for parameter, (start, end, name_at) in sample.arrows.items():
        arrow = {"arrowstyle": "|-|", "color": BLUE, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 2, "linewidth": 1.1}
        axes.annotate("", start, end, arrowprops=arrow)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(*name_at, parameter, color=BLUE, ha="center", va="center", fontsize="small", bbox=box)
    counts = [f"{key}: {value:g}" for key, value in sample.params.items() if key in ("turns", "fingers")]
    reach = 0.59 * _PERIOD
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", title=", ".join([name, *counts]))
    axes.set_axis_off()


def draw_loaded_loop() -> Figure:
    resistors = {"cut": True, "count": 4, "package": "0402", "series": {"R": 150}}
    loop = {"pattern": "square_loop", "params": {"size": 8, "trace": 0.5}, "material": "1 oz copper"}
    laminate = {"kind": "dielectric", "material": "FR-4", "thickness": 3.2}
    stack = [{"kind": "sheet", "lumped": resistors} | loop, laminate, {"kind": "ground"}]
    return draw_cell(make_cell(period=[11, 11], stack=stack, frequencies=10)[0])


def draw_mesh() -> Figure:
    cross = {"pattern": "jerusalem_cross", "params": {"length": 4.4, "cap": 2, "trace": 0.5}, "material": "1 oz copper"}
    stack = [{"kind": "sheet"} | cross, {"kind": "dielectric", "material": "RO3003", "thickness": 0.762}]
    cell, waves = make_cell(period=[5, 5], stack=stack, frequencies=15)
    x, y, z = (points[::2] for points in make_plan(cell, waves, PRESETS["normal"]).mesh.points(1))
    return draw_cell(cell, mesh=(x, y, z))
