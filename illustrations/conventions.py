"""Diagrams of the axes, angles, polarizations and reference planes, and of a stack."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle

from analysis.figures.style import BLUE, COPPER, GREEN, GREY, LAMINATE, PAGE, RED, panels

Point = tuple[float, float] | np.ndarray

_ANGLE = 40.0
_AZIMUTH = 30.0


def draw_axes() -> Figure:
    figure, (front, side) = panels(PAGE, 3.5, 1, 2, width_ratios=[1, 1.35])
    _from_the_front(front)
    _in_the_plane_of_incidence(side)
    for axes in (front, side):
        axes.set_aspect("equal")
        axes.set_axis_off()
    return figure


def _from_the_front(axes: Any) -> None:
    axes.add_patch(Rectangle((-1.5, -1.5), 3, 3, facecolor=LAMINATE))
    for x in (-1, 0, 1):
        for y in (-1, 0, 1):
            axes.add_patch(Rectangle((x - 0.33, y - 0.33), 0.66, 0.66, facecolor=COPPER, alpha=0.25, linewidth=0))
    arrow(axes, (0, 0), (1.75, 0), "x")
    arrow(axes, (0, 0), (0, 1.75), "y")
    along = np.array([np.cos(np.radians(_AZIMUTH)), np.sin(np.radians(_AZIMUTH))])
    axes.plot(*np.outer(along, [-1.75, 1.75]), color=GREY, linestyle="--", linewidth=0.9)
    axes.text(-1.45, -1.02, "plane of incidence", rotation=_AZIMUTH, color=GREY, fontsize="small")
    arrow(axes, (0, 0), 1.05 * along, "", RED)
    axes.text(0.35, 0.72, "E of TM", color=RED)
    arrow(axes, (0, 0), (-1.05 * along[1], 1.05 * along[0]), "E of TE", BLUE)
    axes.add_patch(Arc((0, 0), 1.3, 1.3, theta1=0, theta2=_AZIMUTH))
    axes.text(0.7, 0.12, "φ, azimuth")
    axes.set(xlim=(-1.7, 2), ylim=(-1.7, 2), title="Seen from the front: tangential E")


def _in_the_plane_of_incidence(axes: Any) -> None:
    depth, length = 0.55, 1.9
    sine, cosine = np.sin(np.radians(_ANGLE)), np.cos(np.radians(_ANGLE))
    axes.add_patch(Rectangle((-2, -depth), 4, depth, facecolor=LAMINATE))
    axes.broken_barh([(x, 0.5) for x in np.arange(-1.85, 1.8, 0.8)], (0, 0.06), facecolor=COPPER)
    for height, name in ((0, "front face:\nplane of r"), (-depth, "back face:\nplane of t")):
        axes.plot([-2, 2.1], [height, height], color=GREEN, linewidth=1)
        axes.text(2.15, height, name, color=GREEN, va="center", fontsize="small")
    axes.plot([0, 0], [-1.5, 1.7], color=GREY, linestyle=":", linewidth=0.9)

    source = length * np.array([-sine, cosine])
    arrow(axes, source, (0, 0), "")
    axes.text(*source + [0, 0.1], "incident", ha="center")
    arrow(axes, (0, 0), length * np.array([sine, cosine]), "r")
    arrow(axes, (0, -depth), (1.2 * sine, -depth - 1.2 * cosine), "t")
    axes.add_patch(Arc((0, 0), 1.2, 1.2, theta1=90, theta2=90 + _ANGLE))
    axes.text(-0.33, 0.68, "θ")

    middle = 0.72 * source
    arrow(axes, middle, middle + 0.55 * np.array([cosine, sine]), "TM", RED)
    axes.plot(*middle, marker="o", markersize=11, markerfacecolor="white", color=BLUE)
    axes.plot(*middle, marker="x", markersize=7, color=BLUE)
    axes.text(*middle - [0.2, 0.2], "TE, into the page", color=BLUE, ha="right")
    axes.set(xlim=(-2.7, 3.1), ylim=(-1.8, 1.9), title="In the plane of incidence")


def draw_stack() -> Figure:
    """From the front, which is at the top."""
    figure, axes = panels(PAGE, 2.9)
    for top, height, colour in ((0, 1, LAMINATE), (-1, 0.35, "#e9e3b8"), (-1.35, 1, LAMINATE)):
        axes.add_patch(Rectangle((0, top - height), 6, height, facecolor=colour, edgecolor="white"))
    axes.broken_barh([(0.3, 2.2), (3.5, 2.2)], (0, 0.16), facecolor=COPPER)
    axes.broken_barh([(0.3, 0.6), (1.9, 1.4), (4.2, 1.5)], (-1.16, 0.16), facecolor=COPPER)
    axes.broken_barh([(0, 6)], (-2.51, 0.16), facecolor=COPPER)
    axes.add_patch(Rectangle((1.27, -2.4), 0.26, 2.5, facecolor="#8a4f20"))
    labels = {
        0.08: "sheet, metal layer 1 (L1), grows: front",
        -0.5: "dielectric",
        -0.95: "sheet, L2, grows: back",
        -1.27: "dielectric, bondply: true",
        -1.85: "dielectric",
        -2.43: "ground, L3",
    }
    for height, text in labels.items():
        axes.text(6.15, height, text, va="center")
    axes.text(1.65, -1.85, "via, between: [1, 3], with a clearance in L2", va="center", fontsize="small")
    arrow(axes, (3, 0.95), (3, 0.15), "")
    axes.text(3.1, 0.65, "wave from the front")
    axes.annotate("", (-0.2, 0), (-0.2, -2.35), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
    axes.text(-0.3, -1.17, "h: the dielectrics alone", rotation=90, ha="right", va="center", fontsize="small")
    axes.set(xlim=(-0.7, 10), ylim=(-2.7, 1))
    axes.set_axis_off()
    return figure


def arrow(axes: Any, start: Point, end: Point, label: str, colour: str = "black") -> None:
    """Its label lies just beyond its head."""
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0})
    direction = np.subtract(end, start) / np.linalg.norm(np.subtract(end, start))
    axes.text(*(end + 0.17 * direction), label, color=colour, ha="center", va="center")
