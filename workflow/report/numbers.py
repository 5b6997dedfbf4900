"""Numbers for the report: with their units, and with no more figures than their error or manufacture justifies."""

import math

from analysis.metrics import number
from unitcells.errors import InputError
from unitcells.files.dimensions import ANGLE, CAPACITANCE, INDUCTANCE, LENGTH, NUMBER, RESISTANCE, Dimension
from workflow.design.design import Design

_UNITS = {NUMBER: "", LENGTH: "mm", ANGLE: "°", RESISTANCE: "Ω", INDUCTANCE: "nH", CAPACITANCE: "pF"}

_LENGTH_DECIMALS = 3
"""A micrometre is finer than any etching or lamination."""

_PART_FIGURES = 3
"""No part, film or laminate is made to better than a few tenths of a per cent."""

_MOST_FIGURES = 4


def units_of(design: Design) -> dict[str, str]:
    """The unit of each variable: that of its values, or else the only one that suits the keys which use it."""
    known = {name: free.dimension for name, free in design.file.free.items() if free.dimension}
    # In a product, one variable's unit follows only once the other's is known.
    for _ in design.file.free:
        for name in design.file.free.keys() - known.keys():
            suitable = [dimension for dimension in _UNITS if _suits(design, known | {name: dimension})]
            if len(suitable) == 1:
                known[name] = suitable[0]
    return {name: _UNITS.get(known.get(name, NUMBER), "") for name in design.file.free}


def _suits(design: Design, dimensions: dict[str, Dimension]) -> bool:
    try:
        for state in design.states:
            design.filled_keys(design.typical, dimensions, state)
    except InputError:
        return False
    return True


def as_made(value: float, unit: str) -> str:
    """The value of a variable, with its unit."""
    if unit == "mm":
        return f"{number(round(value, _LENGTH_DECIMALS), digits=7)} mm"
    return number(value, _PART_FIGURES) + (unit if unit in ("", "°") else f" {unit}")


def within_error(value: float | None, error: float | None) -> str:
    """The value, to the decimal place of its error's second figure."""
    if not value or not error or not math.isfinite(value) or not math.isfinite(error):
        return number(value, _MOST_FIGURES)
    figures = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return number(value, min(max(figures, 1), _MOST_FIGURES))
