"""The circuit of a lumped part: resistors, inductors, capacitors and further branches, in series or in parallel.

R is in ohms, L in nH, C in pF and frequencies in GHz. The time dependence is exp(+jωt).
"""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unitcells.components.sampled import SampledBranch
from unitcells.constants import FREE_SPACE_IMPEDANCE, LIGHT_SPEED

LEAST_IMPEDANCE = 0.005
"""The least |Z| in ohms with which a lumped part is solved. It is less than a solder joint has at microwaves."""

ELEMENTS = {"resistance": "R", "inductance": "L", "capacitance": "C"}
"""The kinds of element. Each is a field of a circuit, and has this key in a file."""

OPEN = {"resistance": math.inf, "inductance": math.inf, "capacitance": 0.0}
"""The value at which each kind of element is an open circuit."""
SHORT = {"resistance": 0.0, "inductance": 0.0, "capacitance": math.inf}
"""The value at which each kind of element is a short circuit."""

_STRAY_RESISTANCE = 1e-9
"""The ohms that are added to each element for the solver, so that a short circuit has a finite admittance."""
_OHMS_PER_NS_PER_PF = 1e3
"""The unit of 1 / (jωC), with ω in rad/ns and C in pF."""


@dataclass(frozen=True)
class Circuit:
    """Elements and further ``branches``, all in series or all in parallel. An element that is absent is None.

    R is in ohms, L in nH and C in pF. A value of 0 is the limit of small values: a resistor or an inductor is then a
    short circuit, and a capacitor is an open circuit. An infinite value is the opposite. A circuit with nothing in it
    is open.
    """

    resistance: float | None = None
    inductance: float | None = None
    capacitance: float | None = None
    in_series: bool = True
    branches: tuple["Circuit | SampledBranch", ...] = ()

    @property
    def elements(self) -> dict[str, float]:
        """The value of each element that is present, by its kind. Those within the branches are left out."""
        values = {kind: getattr(self, kind) for kind in ELEMENTS}
        return {kind: value for kind, value in values.items() if value is not None}

    @property
    def is_open(self) -> bool:
        """Whether it passes no current at any frequency."""
        are_open = [value == OPEN[kind] for kind, value in self.elements.items()]
        are_open += [branch.is_open for branch in self.branches]
        return all(are_open) or (self.in_series and any(are_open))

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency in GHz that all the Touchstone files within it cover."""
        bands = [(0.0, math.inf), *(branch.band for branch in self.branches)]
        return max(low for low, _ in bands), min(high for _, high in bands)

    def has_value(self, kind: str) -> bool:
        """Whether an element of this kind, at any depth, is neither an open nor a short circuit."""
        circuits = [branch for branch in self.branches if isinstance(branch, Circuit)]
        return _is_ordinary(getattr(self, kind)) or any(circuit.has_value(kind) for circuit in circuits)

    def with_values(self, change: Callable[[str, float], float]) -> "Circuit":
        """The circuit with ``change(kind, value)`` for each value, at any depth. Open and short circuits stay so."""
        changed: dict[str, Any] = {
            kind: change(kind, value) for kind, value in self.elements.items() if _is_ordinary(value)
        }
        branches = [branch.with_values(change) if isinstance(branch, Circuit) else branch for branch in self.branches]
        return replace(self, **changed, branches=tuple(branches))

    def check_band(self, frequencies: Sequence[float]) -> None:
        """Raise InputError if a Touchstone file within it does not give its impedance at these frequencies in GHz."""
        for branch in self.branches:
            branch.check_band(frequencies)

    def doubts(self, frequencies: Sequence[float]) -> Iterator[str]:
        """Why a Touchstone file within it may not give its impedance well at these frequencies in GHz."""
        for branch in self.branches:
            yield from branch.doubts(frequencies)

    def impedance(self, frequency: float) -> complex:
        """Z in ohms at a frequency in GHz. It is exactly 0 for a short circuit, and infinite for an open one."""
        if self.is_open:
            return complex(math.inf)
        impedances = self._element_impedances(2j * math.pi * float(frequency))
        impedances += [branch.impedance(frequency) for branch in self.branches]
        if self.in_series:
            return complex(sum(impedances))
        if 0 in impedances:
            return 0j
        siemens = sum(1 / impedance for impedance in impedances if cmath.isfinite(impedance))
        return complex(1 / siemens if siemens else math.inf)

    def admittance(self, wavenumber: Any) -> Any:
        """The normalised admittance η0 Y at a free-space wavenumber in rad/mm, or at an array of them.

        The magnitude of Y is limited to 1 / ``LEAST_IMPEDANCE``, and its phase is kept.
        """
        j_omega = 1j * wavenumber * LIGHT_SPEED  # in rad/ns
        if self.is_open:
            return 0 * j_omega
        siemens = self.siemens(j_omega)
        reduction = np.maximum(1, np.abs(siemens) * LEAST_IMPEDANCE)
        return FREE_SPACE_IMPEDANCE * siemens / reduction

    def siemens(self, j_omega: Any) -> Any:
        """The admittance of a circuit that is not open, at jω in rad/ns. It is finite even for a short circuit."""
        impedances = [impedance + _STRAY_RESISTANCE for impedance in self._element_impedances(j_omega)]
        impedances += [1 / branch.siemens(j_omega) for branch in self.branches if not branch.is_open]
        return 1 / sum(impedances) if self.in_series else sum(1 / impedance for impedance in impedances)

    def _element_impedances(self, j_omega: Any) -> list[Any]:
        """R, jωL and 1 / (jωC) in ohms, for the elements that are not open. Each has the shape of ``j_omega``."""
        impedances = []
        for kind, value in self.elements.items():
            if value == OPEN[kind]:
                continue
            if value == SHORT[kind]:
                impedances.append(0 * j_omega)
            elif kind == "resistance":
                impedances.append(value + 0 * j_omega)
            elif kind == "inductance":
                impedances.append(j_omega * value)
            else:
                impedances.append(_OHMS_PER_NS_PER_PF / (j_omega * value))
        return impedances


def number_or_word(kind: str, value: float) -> float | str:
    """An element's value as it is written: the number, or ``open`` or ``short`` in place of an infinite one."""
    if math.isfinite(value):
        return float(value)
    return "open" if value == OPEN[kind] else "short"


def _is_ordinary(value: float | None) -> bool:
    """Whether an element is present, and is neither an open nor a short circuit."""
    return value is not None and 0 < value < math.inf
