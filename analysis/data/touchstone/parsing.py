"""The numbers in a Touchstone file. scikit-rf parses them; what it would misread is settled or refused here first."""

import io
import re
import warnings
from dataclasses import dataclass

import numpy as np
import skrf
from skrf.io import Touchstone

from analysis.arrays import Complexes, Floats
from unitcells.errors import InputError
from unitcells.files.units import parse

_CONVERSIONS = {"y": skrf.network.y2s, "z": skrf.network.z2s, "g": skrf.network.g2s, "h": skrf.network.h2s}
_WORDS = {"unit": ("ghz", "hz", "khz", "mhz"), "kind": ("s", *_CONVERSIONS), "form": ("ma", "db", "ri")}
"""Of the option line; the first of each is the format's default."""


@dataclass(frozen=True)
class Network:
    """``s`` is [frequency, port, port], and ``impedance`` is [frequency, port] in ohms, or None if none is stated.

    ``modal`` data were not renormalised: each port is in its own mode's impedance. ``doubt`` is a second impedance
    that the file states, against ``impedance``. ``definition`` is scikit-rf's name for the kind of waves.
    """

    frequency: Floats
    s: Complexes
    impedance: Complexes | None
    modal: bool
    doubt: float | None
    definition: str


def read_network(text: str, suffix: str, notes: list[str]) -> Network:
    lines = [line.strip() for line in text.split("\n")]
    words, resistances = _option_line(lines)
    parsed = _parse(lines, words, suffix)
    _check_counts(lines, parsed, notes)
    version_1 = parsed.version not in ("2.0", "2.1")
    if resistances and len(resistances) not in (1, parsed.rank):
        raise InputError(f"the option line has {len(resistances)} impedances, wanted one, or one for each port")

    modal = resistances == [0] or bool(re.search(r"!\s*Data is not renormali[sz]ed", text, re.IGNORECASE))
    listed = parsed.has_hfss_port_impedances or parsed.reference is not None
    impedance: Complexes | None
    if listed:
        impedance = parsed.z0.astype(complex)
    elif modal and not any(resistances):
        impedance = None
    else:
        impedance = np.broadcast_to(resistances or 50, parsed.z0.shape).astype(complex)
    if impedance is not None and not impedance.any():
        impedance, modal = None, True
    doubt = None
    if parsed.has_hfss_port_impedances and resistances and not modal:
        doubt = None if np.allclose(parsed.z0, resistances, rtol=2e-3) else resistances[0]

    s = parsed.s
    if words["kind"] != "s":
        if impedance is None or (version_1 and modal and not resistances):
            raise InputError(f"holds {words['kind'].upper()} data but no reference impedance; wanted R above 0 ohm")
        if version_1 and resistances:
            impedance, doubt = np.broadcast_to(resistances, parsed.z0.shape).astype(complex), None
        # Version 1 divides impedances by the reference and multiplies admittances by it; version 2 does neither.
        s = _CONVERSIONS[words["kind"]](s, np.ones_like(impedance) if version_1 else impedance)
    definition = parsed.s_def if parsed.s_def and words["kind"] == "s" else "power"
    return Network(parsed.f / 1e9, s, impedance, modal, doubt, definition)


def _option_line(lines: list[str]) -> tuple[dict[str, str], list[float]]:
    """The words of ``# GHz S MA R 50``, which may come in any order, and its impedances."""
    words = {key: choices[0] for key, choices in _WORDS.items()}
    resistances = []
    n = next((n for n, line in enumerate(lines) if line.startswith("#")), None)
    if n is None:
        raise InputError("has no option line such as '# GHz S MA R 50', so its units are unknown")
    for word in lines[n][1:].partition("!")[0].lower().split():
        key = next((key for key, choices in _WORDS.items() if word in choices), None)
        resistance = parse(word.removeprefix("r"), {})
        if key:
            words[key] = word
        elif resistance is not None and resistance >= 0:
            resistances.append(resistance)
        elif word not in ("r", "ohm", "ohms"):
            raise InputError(f"line {n + 1}: got {word!r}, wanted an option line such as '# GHz S MA R 50'")
    return words, resistances


def _parse(lines: list[str], words: dict[str, str], suffix: str) -> Touchstone:
    """The file's matrices as they stand. scikit-rf is told that they are S, as it scales version 1's Y wrongly."""
    for n, fields in _numeric_lines(lines).items():
        if wrong := next((field for field in fields if not _is_number(field)), None):
            raise InputError(f"line {n}: got {wrong!r}, wanted a finite number, with a point for decimals")
    text = "\n".join(f"# {words['unit']} s {words['form']} r 50" if line.startswith("#") else line for line in lines)
    if re.search(r"^\[Matrix Format\]\s*(upper|lower)", text, re.IGNORECASE | re.MULTILINE):
        # A triangle has no order, and scikit-rf loses the transmission of one that states the older order.
        text = re.sub(r"(?im)^\[Two-Port Data Order\].*", "[Two-Port Data Order] 12_21", text)
    source = io.StringIO(text)
    source.name = f"data{suffix}"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = Touchstone(source)
    except Exception as problem:  # scikit-rf raises many kinds on a faulty file
        raise InputError(f"cannot be read as Touchstone; is it cut short? ({problem})") from None
    if not len(parsed.f) or not np.isfinite(parsed.s).all():
        raise InputError("holds no data, or values that are not finite")
    return parsed


def _check_counts(lines: list[str], parsed: Touchstone, notes: list[str]) -> None:
    """A line that starts a frequency has an odd count of numbers, so rows that were merged or lost show."""
    if set(parsed.port_modes) != {"S"}:
        raise InputError("holds mixed-mode data, wanted a port for each wave")
    if parsed.frequency_nb not in (None, len(parsed.f)):
        raise InputError(f"states {parsed.frequency_nb} frequencies but holds {len(parsed.f)}; is it cut short?")
    if parsed.z0.shape != parsed.s.shape[:2]:
        raise InputError("wanted a `! Port Impedance` line with every port for each frequency; is it cut short?")
    if parsed.s_flat.shape[1] not in (parsed.rank**2, parsed.rank * (parsed.rank + 1) // 2):
        raise InputError(f"has too few numbers for {parsed.rank} ports; is it cut short?")
    starts = [n for n, fields in _numeric_lines(lines).items() if len(fields) % 2]
    noise = 0 if parsed.noise is None else len(parsed.noise)
    if noise and parsed.noise.shape[1] != 5:
        raise InputError(f"line {starts[-noise]}: the frequency falls here, wanted rising frequencies")
    if noise:
        notes.append("ignored the noise parameters")
    if parsed.version == "1.0" and len(starts) - noise > len(parsed.f) and parsed.rank == 2:
        raise InputError(f"line {starts[0]}: has rows of another length than the {parsed.rank} ports in its name need")
    order = np.argsort(parsed.f)
    repeats = np.flatnonzero(np.diff(parsed.f[order]) == 0)
    for first, second in zip(order[repeats], order[repeats + 1], strict=True):
        if not np.allclose(parsed.s[first], parsed.s[second], rtol=0, atol=1e-9):
            raise InputError(f"holds different values for {parsed.f[first] / 1e9:g} GHz; wanted one row")


def _numeric_lines(lines: list[str]) -> dict[int, list[str]]:
    """The fields of each line that is neither a comment nor a keyword, by line number."""
    return {n: line.partition("!")[0].split() for n, line in enumerate(lines, 1) if line and line[0] not in "!#["}


def _is_number(field: str) -> bool:
    try:
        return float(field) < np.inf  # a level may be minus infinity dB
    except ValueError:
        return False
