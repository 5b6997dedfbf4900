"""Combining the parts that a table holds into the complex coefficients r, t and rb.

A coefficient is re + j im, or |S| exp(jφ), with |S| = 10^(dB / 20).
"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

from analysis.data.text.points import PointValues, SweepPoint
from unitcells.errors import InputError

_COMBINATIONS = (("complex",), ("re", "im"), ("db", "deg"), ("mag", "deg"), ("db",), ("mag",), ("deg",))
"""The sets of parts from which a coefficient can be read, in order of preference. The last three are incomplete."""


@dataclass(frozen=True)
class CoefficientFormat:
    """The ``parts`` from which the coefficient ``name`` is read. There are none if the table does not hold it."""

    name: str
    parts: tuple[str, ...]

    @property
    def keys(self) -> set[str]:
        """The keys of its parts in ``PointValues``."""
        return {f"{self.name}_{part}" for part in self.parts}

    @property
    def lacking(self) -> set[str]:
        """The key of its phase or of its magnitude, if the table has only the other."""
        if self.parts in (("db",), ("mag",)):
            return {f"{self.name}_deg"}
        if self.parts == ("deg",):
            return {f"{self.name}_mag"}
        return set()

    def value(self, values: PointValues) -> complex:
        """The coefficient at one point, or NaN if it is not given there.

        A magnitude of 1 or a phase of 0 stands in for one that the table lacks.
        """
        if not self.keys & values.keys():
            return complex(math.nan)
        numbers = {part: values[f"{self.name}_{part}"].number for part in self.parts}
        if "complex" in numbers:
            return numbers["complex"]
        if "re" in numbers:
            return numbers["re"] + 1j * numbers["im"]
        magnitude = 10 ** (numbers["db"].real / 20) if "db" in numbers else numbers.get("mag", 1).real
        phase = math.radians(numbers.get("deg", 0).real)
        return cmath.rect(magnitude, phase)


def choose_format(name: str, at_point: Mapping[SweepPoint, PointValues]) -> CoefficientFormat:
    """The best format in which a table holds the coefficient ``name``. Every point must have all of it, or none."""
    available: set[str] = set()
    for values in at_point.values():
        available.update(key for key in values if key.startswith(f"{name}_"))
    candidates = (CoefficientFormat(name, parts) for parts in _COMBINATIONS)
    chosen = next((candidate for candidate in candidates if candidate.keys <= available), CoefficientFormat(name, ()))

    needed = chosen.keys
    for point, values in at_point.items():
        present = sorted(available & values.keys())
        is_complete = needed and needed <= values.keys()
        if present and not is_complete:
            wanted = " with ".join(sorted(needed)) or f"{name}_re with {name}_im, or {name}_db or {name}_mag"
            raise InputError(
                f"line {values[present[0]].line}: has only a part of {name} at {point.frequency:g} GHz, "
                f"{' and '.join(present)}; wanted {wanted}"
            )
    return chosen
