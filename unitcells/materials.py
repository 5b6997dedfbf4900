"""The library of laminates and foils. A named material supplies default values for the keys of a layer."""

import re
from collections.abc import Mapping
from typing import Any

from unitcells.errors import InputError, suggest

COPPER = 5.8e7
"""The conductivity of annealed copper at 20 °C, in S/m."""

_SOLDER_MASK = "solder mask"

# Makers' data-sheet values near 10 GHz. Where both a process and a design permittivity are given, this is the latter.
# FR-4 and solder mask vary by maker and frequency; these are typical figures. The mask is as deep as 1 oz copper.
MATERIALS: dict[str, dict[str, Any]] = {
    "RO3003": {"eps_r": 3.0, "tan_delta": 0.001},
    "RO4450F": {"eps_r": 3.52, "tan_delta": 0.004},
    "RO4003C": {"eps_r": 3.55, "tan_delta": 0.0027},
    "RO4350B": {"eps_r": 3.66, "tan_delta": 0.0037},
    "RT/duroid 5880": {"eps_r": 2.2, "tan_delta": 0.0009},
    "FR-4": {"eps_r": 4.3, "tan_delta": 0.02},
    _SOLDER_MASK: {"eps_r": 3.5, "tan_delta": 0.025, "thickness": 0.035},
    "air": {"eps_r": 1.0, "tan_delta": 0.0},
    "copper": {"conductivity": COPPER},
    "0.25 oz copper": {"conductivity": COPPER, "thickness": 0.009},
    "0.5 oz copper": {"conductivity": COPPER, "thickness": 0.018},
    "1 oz copper": {"conductivity": COPPER, "thickness": 0.035},
    "2 oz copper": {"conductivity": COPPER, "thickness": 0.070},
}

BONDPLIES = ("ro4450f",)
"""The plain names of those that only bond other laminates, and carry no copper of their own."""


def properties(name: str, overrides: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The values of the material ``name``: those in the library, updated with the user's ``overrides``."""
    has_own_mask = plain_name(name) == plain_name(_SOLDER_MASK) and not is_library_mask(name, overrides)
    known = [*([] if has_own_mask else MATERIALS.items()), *overrides.items()]
    definitions = [values for other, values in known if plain_name(other) == plain_name(name)]
    if not definitions:
        raise InputError(f"material: got {name!r}; {suggest(name, [*MATERIALS, *overrides])}")
    merged: dict[str, Any] = {}
    for values in definitions:
        merged.update(values)
    return merged


def is_library_mask(name: str, overrides: Mapping[str, Mapping[str, Any]]) -> bool:
    """A file that has a solder mask among its ``materials`` defines its own, which takes nothing from the library's."""
    return plain_name(name) == plain_name(_SOLDER_MASK) and plain_name(name) not in map(plain_name, overrides)


def plain_name(name: str) -> str:
    """A material's name in lower case, without spaces, slashes, underscores or hyphens: FR-4 becomes fr4."""
    return re.sub(r"[\s/_-]", "", name.lower())
