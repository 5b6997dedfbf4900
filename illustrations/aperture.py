"""The diagram of an aperture: its axes, its feed and its beam."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Polygon, Rectangle

from analysis.figures.style import BLUE, COPPER, GREY, LAMINATE, PAGE, RED, panels
from illustrations.conventions import arrow

_FEED = np.array([-0.9, 1.9])
_ANGLE, _AZIMUTH = 30.0, 40.0


def draw_aperture() -> Figure:
    figure, (side, front) = panels(PAGE, 3.3, 1, 2, width_ratios=[1.25, 1])
    side.add_patch(Polygon([_FEED, (-1.6, 0), (1.6, 0)], facecolor=BLUE, alpha=0.1))
    side.add_patch(Rectangle((-1.6, -0.12), 3.2, 0.12, facecolor=COPPER))
    side.plot(*_FEED, "o", color=BLUE)
    side.text(*_FEED + [0, 0.12], "feed, at (x, y, z)", color=BLUE, ha="center")
    arrow(side, _FEED, (0, 0), "", BLUE)
    arrow(side, (0, 0), (2, 0), "x")
    arrow(side, (0, 0), (0, 1.7), "z")
    side.plot([0, 0], [0, -1.2], color=GREY, linestyle=":", linewidth=0.9)
    sine, cosine = np.sin(np.radians(_ANGLE)), np.cos(np.radians(_ANGLE))
    arrow(side, (0, 0), (1.9 * sine, 1.9 * cosine), "beam", RED)
    arrow(side, (0, 0), (1.3 * sine, -1.3 * cosine), "", RED)
    side.text(0.75, -1.05, "beam, if there\nis no ground", color=RED)
    side.add_patch(Arc((0, 0), 2, 2, theta1=90 - _ANGLE, theta2=90))
    side.add_patch(Arc((0, 0), 1.5, 1.5, theta1=-90, theta2=_ANGLE - 90))
    side.text(0.04, 1.1, "angle")
    side.set(xlim=(-1.9, 2.3), ylim=(-1.3, 2.3), title="From the side")

    front.add_patch(Circle((0, 0), 1.5, facecolor=LAMINATE, edgecolor=GREY, linewidth=0.8))
    arrow(front, (0, 0), (1.8, 0), "x")
    arrow(front, (0, 0), (0, 1.8), "y")
    along = np.array([np.cos(np.radians(_AZIMUTH)), np.sin(np.radians(_AZIMUTH))])
    arrow(front, (0, 0), 1.7 * along, "beam", RED)
    front.add_patch(Arc((0, 0), 1.2, 1.2, theta1=0, theta2=_AZIMUTH))
    front.text(0.65, 0.15, "azimuth")
    front.plot(_FEED[0], 0, "o", color=BLUE)
    arrow(front, (_FEED[0], 0), (_FEED[0], 0.6), "E of TE", BLUE)
    front.text(_FEED[0], -0.25, "feed", color=BLUE, ha="center")
    front.set(xlim=(-1.7, 2.1), ylim=(-1.7, 2.1), title="From the front")
    for axes in (side, front):
        axes.set_aspect("equal")
        axes.set_axis_off()
    return figure
