"""Named materials: default values for the keys of a layer."""

import re
from collections.abc import Mapping
from typing import Any

from unitcells.errors import InputError, suggest

COPPER = 5.8e7

# Makers' data-sheet values near 10 GHz. Where a sheet gives a process and a design permittivity, this is the latter.
# FR-4 varies by maker, weave and frequency; these are typical figures.
MATERIALS: dict[str, dict[str, Any]] = {
    "RO3003": {"eps_r": 3.0, "tan_delta": 0.001},
    "RO4450F": {"eps_r": 3.52, "tan_delta": 0.004},
    "RO4003C": {"eps_r": 3.55, "tan_delta": 0.0027},
    "RO4350B": {"eps_r": 3.66, "tan_delta": 0.0037},
    "RT/duroid 5880": {"eps_r": 2.2, "tan_delta": 0.0009},
    "FR-4": {"eps_r": 4.3, "tan_delta": 0.02},
    "air": {"eps_r": 1.0, "tan_delta": 0.0},
    "copper": {"conductivity": COPPER},
    "0.25 oz copper": {"conductivity": COPPER, "thickness": 0.009},
    "0.5 oz copper": {"conductivity": COPPER, "thickness": 0.018},
    "1 oz copper": {"conductivity": COPPER, "thickness": 0.035},
    "2 oz copper": {"conductivity": COPPER, "thickness": 0.070},
}


def properties(name: str, overrides: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The library's values for ``name`` with the user's on top. Case, spaces and hyphens do not matter."""
    known = [*MATERIALS.items(), *overrides.items()]
    found = [values for key, values in known if plain_name(key) == plain_name(name)]
    if not found:
        raise InputError(f"material: got {name!r}; {suggest(name, [*MATERIALS, *overrides])}")
    return {key: value for values in found for key, value in values.items()}


def plain_name(name: str) -> str:
    """The same for every spelling of a material's name."""
    return re.sub(r"[\s/_-]", "", name.lower())
