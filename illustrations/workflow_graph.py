"""The workflow's jobs, grouped as a user meets them."""

from matplotlib.figure import Figure

from analysis.figures.style import GREY, PAGE, panels

_FILE, _SOLVES, _OTHER = "#f1ede0", "#cfe3f3", "#eeeeee"

_BOXES = {
    "design": (0, 2, "design file", _FILE),
    "goals": (1, 3, "ideal sheets", _OTHER),
    "tables": (2, 3, "look-up tables", _SOLVES),
    "tune": (3, 3, "tune, polish", _SOLVES),
    "explore": (2, 2, "explore", _SOLVES),
    "refine": (3, 2, "refine the best", _SOLVES),
    "elements": (2, 1.3, "element table", _SOLVES),
    "layout": (3.4, 1.3, "layout, far field,\nboard files", _OTHER),
    "sweep": (2, 0.6, "solve each point", _SOLVES),
    "finish": (4, 2.5, "final board:\nfine meshes,\nother azimuths", _SOLVES),
    "touchstone": (5.1, 3.5, "Touchstone files", _FILE),
    "boards": (5.1, 2.8, "board files", _FILE),
    "tolerances": (5.1, 2.1, "tolerance cases", _SOLVES),
    "verdict": (5.1, 1.35, "yield, verdict", _OTHER),
    "report": (5.1, 0.6, "figures, report", _FILE),
}
"""The column, the height, the text and the colour of each."""

_ARROWS = {
    ("design", "goals"): "paper's method",
    ("design", "explore"): "search",
    ("design", "sweep"): "sweep",
    ("design", "elements"): "beam",
    ("elements", "layout"): "",
    ("layout", "report"): "",
    ("tune", "explore"): "if missed",
    **dict.fromkeys([("goals", "tables"), ("tables", "tune"), ("explore", "refine"), ("sweep", "report")], ""),
    **dict.fromkeys([("tune", "finish"), ("refine", "finish"), ("tolerances", "verdict"), ("verdict", "report")], ""),
    **dict.fromkeys([("finish", "touchstone"), ("finish", "boards"), ("finish", "tolerances")], ""),
}


def draw_workflow() -> Figure:
    figure, axes = panels(1.2 * PAGE, 3.1)
    axes.set(xlim=(-0.4, 5.6), ylim=(0, 3.8))
    axes.set_axis_off()
    texts = {}
    for name, (x, y, text, colour) in _BOXES.items():
        box = {"boxstyle": "round,pad=0.45", "facecolor": colour, "edgecolor": GREY, "linewidth": 0.7}
        texts[name] = axes.text(x, y, text, ha="center", va="center", bbox=box)
    for (start, end), label in _ARROWS.items():
        (x0, y0), (x1, y1) = _BOXES[start][:2], _BOXES[end][:2]
        ends = {"patchA": texts[start].get_bbox_patch(), "patchB": texts[end].get_bbox_patch()}
        axes.annotate("", (x1, y1), (x0, y0), arrowprops={"arrowstyle": "-|>", "color": GREY, **ends})
        if label:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(
                (x0 + x1) / 2, (y0 + y1) / 2, label, ha="center", va="center", fontsize="small", bbox=box, zorder=4
            )
    axes.text(-0.35, 0.05, "Blue jobs run Meep, and keep their solves in results/store/.", fontsize="small", color=GREY)
    return figure
