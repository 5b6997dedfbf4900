"""Parsing the matrices and the reference impedances of a Touchstone file.

The option line, such as ``# GHz S MA R 50``, gives the unit of frequency, the kind of parameter, the format of the
numbers and the reference resistance. Each frequency is followed by a pair of numbers for each element of its matrix.
Comments start with ``!``. Version 2 adds keywords in square brackets, among them ``[Reference]`` with an impedance for
each port. HFSS gives each port's impedance at each frequency in ``! Port Impedance`` comments.

scikit-rf does the parsing. Whatever it would misread is corrected or refused here.
"""

import io
import re
import warnings
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import skrf
from skrf.io import Touchstone

from analysis.arrays import Complexes, Floats
from unitcells.errors import InputError
from unitcells.files.units import parse

IMPEDANCE_TOLERANCE = 2e-3
"""Impedances that differ by less than this fraction are the same. It allows 377 Ω for η0, and reflects only -60 dB."""
_DEFAULT_RESISTANCE = 50
"""In ohms: the format's default for an option line that gives none."""
_NOISE_COLUMNS = 5
"""A row of noise parameters has a frequency, a noise figure, a complex source reflection and a noise resistance."""
_REPEAT_TOLERANCE = 1e-9
"""Two rows for one frequency must agree to this, as they do where the segments of a sweep share an end."""
_HZ_PER_GHZ = 1e9

_FREQUENCY_UNITS = ("ghz", "hz", "khz", "mhz")
_NUMBER_FORMATS = ("ma", "db", "ri")
"""Magnitude and angle; decibels and angle; real and imaginary parts."""
_CONVERSIONS_TO_S = {"y": skrf.network.y2s, "z": skrf.network.z2s, "g": skrf.network.g2s, "h": skrf.network.h2s}

_NOT_RENORMALISED = re.compile(r"!\s*Data is not renormali[sz]ed", re.IGNORECASE)
_TRIANGULAR_MATRIX = re.compile(r"^\[Matrix Format\]\s*(upper|lower)", re.IGNORECASE | re.MULTILINE)
_TWO_PORT_ORDER = re.compile(r"^\[Two-Port Data Order\].*", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class TouchstoneData:
    """The network in a Touchstone file, as S parameters."""

    frequency: Floats
    """In GHz."""
    s: Complexes
    """[frequency, port, port]."""
    reference_impedance: Complexes | None
    """[frequency, port] in ohms, or None if the file states none."""
    is_modal: bool
    """Whether the file says that it was not renormalised, so that each port is in its own mode's impedance."""
    conflicting_resistance: float | None
    """The option line's resistance, if it contradicts the impedances in the comments."""
    wave_definition: str
    """scikit-rf's name for the kind of waves that S relates, such as "power". It matters for complex impedances."""


@dataclass
class _OptionLine:
    """The words of the option line in lower case, with the format's defaults."""

    frequency_unit: str = "ghz"
    parameter: str = "s"
    number_format: str = "ma"
    resistances: list[float] = field(default_factory=list)


def parse_touchstone(text: str, suffix: str, notes: list[str]) -> TouchstoneData:
    """Parse a file's text. Y, Z, G and H parameters are converted to S."""
    lines = [line.strip() for line in text.split("\n")]
    option_line = _read_option_line(lines)
    resistances = option_line.resistances
    parsed = _parse_matrices(lines, option_line, suffix)
    _check_complete(parsed)
    _check_rows(lines, parsed, notes)
    _check_repeated_frequencies(parsed)
    if resistances and len(resistances) not in (1, parsed.rank):
        raise InputError(f"the option line has {len(resistances)} impedances, wanted one, or one for each port")

    # CST marks data that were not renormalised with R 0, and HFSS with a comment.
    is_modal = resistances == [0] or bool(_NOT_RENORMALISED.search(text))
    reference = _stated_reference(parsed, resistances, is_modal)
    if reference is not None and not reference.any():
        reference = None
        is_modal = True
    has_two_references = parsed.has_hfss_port_impedances and resistances and not is_modal
    conflicting_resistance = None
    if has_two_references and not np.allclose(parsed.z0, resistances, rtol=IMPEDANCE_TOLERANCE):
        conflicting_resistance = resistances[0]

    frequency = parsed.f / _HZ_PER_GHZ
    if option_line.parameter == "s":
        definition = parsed.s_def or "power"
        return TouchstoneData(frequency, parsed.s, reference, is_modal, conflicting_resistance, definition)

    # Version 1 holds Z / R and Y R, with R from the option line. Version 2 holds Z in ohms and Y in siemens.
    is_normalised = parsed.version not in ("2.0", "2.1")
    if reference is None or (is_normalised and is_modal and not resistances):
        raise InputError(f"holds {option_line.parameter.upper()} data but no reference impedance; wanted R above 0 ohm")
    if is_normalised and resistances:
        reference = _for_each_frequency(resistances, parsed)
        conflicting_resistance = None
    to_s = _CONVERSIONS_TO_S[option_line.parameter]
    s = to_s(parsed.s, np.ones_like(reference) if is_normalised else reference)
    return TouchstoneData(frequency, s, reference, is_modal, conflicting_resistance, "power")


def _stated_reference(parsed: Touchstone, resistances: list[float], is_modal: bool) -> Complexes | None:
    """The reference impedances. Those that are listed for each port take precedence over the option line."""
    if parsed.has_hfss_port_impedances or parsed.reference is not None:
        return parsed.z0.astype(complex)
    if is_modal and not any(resistances):
        return None
    return _for_each_frequency(resistances or [_DEFAULT_RESISTANCE], parsed)


def _for_each_frequency(resistances: list[float], parsed: Touchstone) -> Complexes:
    return np.broadcast_to(resistances, parsed.z0.shape).astype(complex)


def _read_option_line(lines: list[str]) -> _OptionLine:
    """Read the first line that starts with ``#``. Its words may come in any order."""
    index = next((index for index, line in enumerate(lines) if line.startswith("#")), None)
    if index is None:
        raise InputError("has no option line such as '# GHz S MA R 50', so its units are unknown")
    option_line = _OptionLine()
    for word in _fields(lines[index].removeprefix("#").lower()):
        resistance = parse(word.removeprefix("r"), {})  # some files write R50 with no space
        if word in _FREQUENCY_UNITS:
            option_line.frequency_unit = word
        elif word == "s" or word in _CONVERSIONS_TO_S:
            option_line.parameter = word
        elif word in _NUMBER_FORMATS:
            option_line.number_format = word
        elif resistance is not None and resistance >= 0:
            option_line.resistances.append(resistance)
        elif word not in ("r", "ohm", "ohms"):
            raise InputError(f"line {index + 1}: got {word!r}, wanted an option line such as '# GHz S MA R 50'")
    return option_line


def _parse_matrices(lines: list[str], option_line: _OptionLine, suffix: str) -> Touchstone:
    """Parse the matrices without converting them, so that the result's ``s`` holds whichever parameters the file has.

    scikit-rf is told that they are S parameters, since it scales the Y parameters of version 1 wrongly.
    """
    for number, fields in _data_lines(lines).items():
        for text in fields:
            if not _is_number(text):
                raise InputError(f"line {number}: got {text!r}, wanted a finite number, with a point for decimals")

    as_s_parameters = f"# {option_line.frequency_unit} s {option_line.number_format} r {_DEFAULT_RESISTANCE}"
    text = "\n".join(as_s_parameters if line.startswith("#") else line for line in lines)
    if _TRIANGULAR_MATRIX.search(text):
        # The order of S12 and S21 means nothing in a triangular matrix, but with 21_12 scikit-rf loses both.
        text = _TWO_PORT_ORDER.sub("[Two-Port Data Order] 12_21", text)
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


def _check_complete(parsed: Touchstone) -> None:
    """Refuse a file unless it has a whole single-ended matrix, and its impedances, for every frequency."""
    if set(parsed.port_modes) != {"S"}:
        raise InputError("holds mixed-mode data, wanted a port for each wave")
    if parsed.frequency_nb not in (None, len(parsed.f)):
        raise InputError(f"states {parsed.frequency_nb} frequencies but holds {len(parsed.f)}; is it cut short?")
    if parsed.z0.shape != parsed.s.shape[:2]:
        raise InputError("wanted a `! Port Impedance` line with every port for each frequency; is it cut short?")
    ports = parsed.rank
    full_matrix = ports**2
    triangular_matrix = ports * (ports + 1) // 2
    if parsed.s_flat.shape[1] not in (full_matrix, triangular_matrix):
        raise InputError(f"has too few numbers for {ports} ports; is it cut short?")


def _check_rows(lines: list[str], parsed: Touchstone, notes: list[str]) -> None:
    """Refuse rows that scikit-rf has merged, or has mistaken for noise parameters."""
    # A line that starts with a frequency has an odd number of fields, since the rest come in pairs.
    frequency_lines = [number for number, fields in _data_lines(lines).items() if len(fields) % 2 == 1]
    # In a two-port file of version 1, a fall in frequency marks the start of the noise parameters.
    noise_rows = 0 if parsed.noise is None else len(parsed.noise)
    if noise_rows:
        if parsed.noise.shape[1] != _NOISE_COLUMNS:
            raise InputError(
                f"line {frequency_lines[-noise_rows]}: the frequency falls here, wanted rising frequencies"
            )
        notes.append("ignored the noise parameters")
    rows_were_merged = len(frequency_lines) - noise_rows > len(parsed.f)
    if rows_were_merged and parsed.version == "1.0" and parsed.rank == 2:
        raise InputError(
            f"line {frequency_lines[0]}: has rows of another length than the {parsed.rank} ports in its name need"
        )


def _check_repeated_frequencies(parsed: Touchstone) -> None:
    for first, second in pairwise(np.argsort(parsed.f)):
        if parsed.f[first] != parsed.f[second]:
            continue
        if not np.allclose(parsed.s[first], parsed.s[second], rtol=0, atol=_REPEAT_TOLERANCE):
            raise InputError(f"holds different values for {parsed.f[first] / _HZ_PER_GHZ:g} GHz; wanted one row")


def _data_lines(lines: list[str]) -> dict[int, list[str]]:
    """The fields of each line that is not a comment, an option line or a keyword, by line number."""
    return {
        number: _fields(line) for number, line in enumerate(lines, 1) if line and not line.startswith(("!", "#", "["))
    }


def _fields(line: str) -> list[str]:
    """The words of a line, up to any comment."""
    before_comment, _, _ = line.partition("!")
    return before_comment.split()


def _is_number(text: str) -> bool:
    try:
        return float(text) < np.inf  # a level may be minus infinity dB
    except ValueError:
        return False
