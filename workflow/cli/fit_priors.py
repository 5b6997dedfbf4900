"""The option ``--prior`` of ``allangle fit``: its names, and how each one's size is read."""

from dataclasses import fields

from analysis.measurement.bench import BenchPriors
from analysis.measurement.local_model import BoardParameter
from analysis.measurement.variations import common_quantities
from unitcells.cell import Cell
from unitcells.errors import InputError, suggest, warn_once, within
from unitcells.files import units

_DECIBELS = units.Quantity("a level", "dB", {"db": 1.0}, 0, 10)
_SHARE = units.Quantity("a share (or a percentage with %)", "", {"%": 0.01}, 1e-4, 0.18)
PRIORS = {
    "gain": (_DECIBELS, 1),
    "slope": (_DECIBELS, 1),
    "phase": (units.Quantity("an angle", "degrees", units.ANGLES, 0, 180), 1),
    "plane": (units.length(0, 10), 1),
    "angle": (units.Quantity("an angle", "degrees", units.ANGLES, 0, 10), 1),
    "etch": (units.length(1e-4, 0.2), 1000),
    "eps_r": (_SHARE, 100),
    "thickness": (_SHARE, 100),
    "tan_delta": (units.number(1e-6, 1), 1),
    "metal_loss": (units.Quantity("a share (or a percentage with %)", "", {"%": 0.01}, 1e-4, 10), 100),
    "resistance": (_SHARE, 100),
    "capacitance": (_SHARE, 100),
    "inductance": (_SHARE, 100),
}
"""For each name in ``--prior``, what reads its value, and the factor from that to the unit in which it is printed."""


def read_priors(texts: list[str], *cells: Cell) -> tuple[list[BoardParameter], BenchPriors]:
    """The board's quantities and the bench's priors, with those of ``--prior`` in place of the defaults.

    The ``cells`` are the board in each state that was measured.
    """
    of_bench = [field.name for field in fields(BenchPriors)]
    known = of_bench + [quantity.key for quantity in common_quantities(cells, {})]
    given = {}
    for text in texts:
        name, equals, size = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"got {text!r}, wanted NAME=SIZE, such as gain=1dB")
        if name not in known:
            raise InputError(f"got {name!r}, which is not fitted for this board; {suggest(name, known)}")
        read, factor = PRIORS[name]
        with within(name):
            given[name] = factor * read(size)
    quantities = common_quantities(cells, given)
    for quantity in quantities:
        wanted, unit = given.get(quantity.key, 0), quantity.unit
        if wanted > quantity.prior:
            warn_once(
                f"--prior: {quantity.key}: got {wanted:.3g}{unit}, but {quantity.prior:.3g}{unit} is used, since "
                f"this board's {quantity.name} can be fitted only up to ±{quantity.most:.3g}{unit}"
            )
    return quantities, BenchPriors(**{name: given[name] for name in of_bench if name in given})
