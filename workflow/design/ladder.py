"""The solver's settings for the final board of a search, from the quickest to the finest."""

from dataclasses import replace

from solver.settings import PRESETS, Accuracy, Settings

THOROUGH_RUNG = 1
"""The place in the ``final_ladder`` of the solve that follows the quick one."""

_THREE_MESHES = (1, 2, 3)
"""The fewest meshes that give two extrapolations to compare."""

_ANY_ERROR = 2.0
"""No two passive coefficients lie further apart than this, so as a tolerance it asks for no extra mesh."""

_QUICK_BUDGET = 1e10
"""In cell updates. It is half the budget of `normal`, so that the quick solve of a large cell omits its third mesh."""


def final_ladder(accuracy: Accuracy) -> list[Settings]:
    """The settings of a search's final solves. Each is used only if the one before leaves the verdict in doubt.

    What counts is the error beside the margin, so a quick solve comes first. At `normal` that has three meshes, but
    steps and samples as a draft does; the thorough one follows, and `fine` for a limit tighter than even its error.
    """
    if accuracy == "normal":
        quick = replace(PRESETS["draft"], levels=_THREE_MESHES, budget=_QUICK_BUDGET, tolerance=_ANY_ERROR)
        thorough = replace(PRESETS["normal"], levels=_THREE_MESHES)
        return [quick, thorough, PRESETS["fine"]]
    quick = replace(PRESETS[accuracy], tolerance=_ANY_ERROR)
    return [quick] if accuracy == "draft" else [quick, PRESETS[accuracy]]
