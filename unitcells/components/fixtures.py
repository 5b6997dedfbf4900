"""The impedance between a part's two terminals, from its network in the fixture in which it was measured.

A one-port is that impedance. A two-port has the chain matrix [[A, B], [C, D]]. A part in series with the line is B, the
series arm of the equivalent Π network, which leaves out the capacitance of the fixture's pads to its ground. A part in
shunt is 1 / C, the shunt arm of the equivalent T network, which leaves out the inductance of the line.
"""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from unitcells.components.part_files import PartNetwork, parse_part_file
from unitcells.components.sampled import MAX_SAMPLES, REFERENCE_RESISTANCE, SampledBranch, check_passive
from unitcells.errors import InputError, warn_once

Fixture = Literal["series", "shunt"]

_REFLECTION_DECIMALS = 9
"""Far more than any file is accurate to. Rounding keeps a written cell short, and its key in the store steady."""
_FREQUENCY_DIGITS = 12
"""Frequencies are rounded to so many significant digits, which undoes the rounding error of a change of unit."""
_RECIPROCITY_TOLERANCE = 0.1
"""S21 and S12 of a two-terminal part are equal. They may differ by this, which is more than any measurement errs."""
_WRONG_FIXTURE_RATIO = 2.0
"""A file suits the other fixture if this one would leave out so many times as much of it."""
_NEGLIGIBLE_STRAY = 1e-3
"""A fixture that leaves out less than this is as good as the other."""
_NOTABLE_STRAY = 0.7
"""A fixture that leaves out more than this is warned of. It is about 0.1 pF at each pad, at 6 GHz."""
_CACHED_FILES = 64
"""So many files are kept parsed, since a design builds its cell again for every set of values."""


@lru_cache(maxsize=_CACHED_FILES)
def sampled_branch(text: str, name: str, fixture: Fixture | None) -> SampledBranch:
    """The part in a Touchstone file's ``text``. A two-port with no ``fixture`` must look like a series one."""
    network = parse_part_file(text, name)
    check_passive(network.frequencies, np.abs(network.s).max(axis=(1, 2)))
    if len(network.resistances) == 2:
        voltage, current = _two_port_terminals(network, name, fixture)
    elif fixture:
        raise InputError(f"got `fixture: {fixture}` with a one-port file, wanted it only with a two-port")
    else:
        voltage, current = network.resistances[0] * (1 + network.s[:, 0, 0]), 1 - network.s[:, 0, 0]
    incident = voltage + REFERENCE_RESISTANCE * current
    if not incident.all():
        unknown = network.frequencies[incident == 0][0]
        raise InputError(f"got data that give no impedance at {unknown:g} GHz, wanted a part with two terminals")
    reflections = ((voltage - REFERENCE_RESISTANCE * current) / incident).round(_REFLECTION_DECIMALS) + 0.0
    check_passive(network.frequencies, np.abs(reflections))
    count = len(reflections)
    kept = np.linspace(0, count - 1, min(count, MAX_SAMPLES)).round().astype(int)
    frequencies = tuple(float(f"{frequency:.{_FREQUENCY_DIGITS}g}") for frequency in network.frequencies[kept])
    return SampledBranch(frequencies, tuple(reflections[kept].tolist()), name)


def _two_port_terminals(network: PartNetwork, name: str, fixture: Fixture | None) -> tuple[np.ndarray, np.ndarray]:
    """A voltage across the part and the current that it drives. Unlike their ratio, both are always finite."""
    (s11, s12), (s21, s22) = network.s.transpose(1, 2, 0)
    asymmetry = np.abs(s21 - s12)
    if asymmetry.max() > _RECIPROCITY_TOLERANCE:
        raise InputError(
            f"got S21 and S12 that differ by {asymmetry.max():.2g} at {network.frequencies[asymmetry.argmax()]:g} GHz, "
            "wanted a part with two terminals, measured in both directions"
        )
    # These are 2 S21 B / R and 2 S21 C R. The second is 0 for a part in series, and the first for a part in shunt.
    series_arm = (1 + s11) * (1 + s22) - s12 * s21
    shunt_arm = (1 - s11) * (1 - s22) - s12 * s21
    _check_fixture({"series": _rms(shunt_arm), "shunt": _rms(series_arm)}, name, fixture)
    resistance = math.sqrt(network.resistances.prod())
    if fixture == "shunt":
        return resistance * (s21 + s12), shunt_arm
    return resistance * series_arm, s21 + s12


def _check_fixture(strays: dict[str, float], name: str, stated: Fixture | None) -> None:
    """``strays`` says how much of the network each fixture would leave out."""
    chosen, other = ("shunt", "series") if stated == "shunt" else ("series", "shunt")
    suits_other = strays[chosen] > max(_WRONG_FIXTURE_RATIO * strays[other], _NEGLIGIBLE_STRAY)
    if suits_other and not stated:
        raise InputError(
            "got a two-port that looks like a part in shunt, wanted its fixture stated, as in "
            f"`touchstone: {{file: {name}, fixture: shunt}}`, or `series` if it was in series with the line"
        )
    if suits_other:
        warn_once(f"{name}: is read as a part in {chosen}, but looks like one in {other}; check `fixture`")
    elif strays[chosen] > _NOTABLE_STRAY:
        warn_once(
            f"{name}: holds much more than a part in {chosen}, such as large pads or lengths of line, which falsify "
            "its impedance; check that the file's reference planes are at the part's terminals"
        )


def _rms(values: np.ndarray) -> float:
    return math.sqrt(np.mean(np.abs(values) ** 2))
