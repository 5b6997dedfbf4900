"""r and t from elsewhere (another solver or a measurement), read from CSV."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.arrays import Complexes, Floats, two_port
from unitcells.errors import InputError, suggest, within
from unitcells.files import read_text
from unitcells.units import FULL_WIDTH, parse

_FREQUENCIES = {"freq_ghz": 1.0, "freq_mhz": 1e-3, "freq_hz": 1e-9}
_PARTS = [f"{name}_{part}" for name in ("r", "t", "rb") for part in ("re", "im", "mag", "db", "deg")]
_NUMBERS = [*_FREQUENCIES, "theta_deg", "width_mm", "error", *_PARTS]
_ALIASES = {"frequency": "freq", "angle": "theta", "polarization": "pol", "s11": "r", "s21": "t", "s22": "rb"}


@dataclass(frozen=True)
class Samples:
    """Rows of data. What the file does not hold is NaN; a coefficient without a phase is real, and not ``phased``."""

    frequency: Floats
    angle: Floats
    width: Floats
    s: Complexes
    error: Floats
    phased: bool = True

    def at(self, frequency: float) -> "Samples":
        """One row for each angle and width, interpolated between the two nearest frequencies if need be."""
        groups = np.column_stack([self.angle, np.nan_to_num(self.width)])
        rows, values = [], []
        for group in np.unique(groups, axis=0):
            own = np.flatnonzero((groups == group).all(axis=1))
            own = own[self.frequency[own].argsort()]
            f = self.frequency[own]
            if not f[0] * (1 - 1e-6) <= frequency <= f[-1] * (1 + 1e-6):
                raise InputError(f"covers {f[0]:g} to {f[-1]:g} GHz, wanted data at {frequency:g} GHz")
            nearest = np.abs(f - frequency).argmin()
            if np.abs(f - frequency)[nearest] > 0.02 * frequency:
                raise InputError(
                    f"has nothing nearer to {frequency:g} GHz than {f[nearest]:g}; wanted a point within 2%"
                )
            rows.append(own[nearest])
            values.append([np.interp(frequency, f, entry) for entry in self.s[own].reshape(-1, 4).T])
        s: Complexes = np.array(values).reshape(-1, 2, 2)
        return Samples(
            np.full(len(rows), frequency), self.angle[rows], self.width[rows], s, self.error[rows], self.phased
        )


def read_csv(path: Path, polarization: str = "TE", angle: float | None = None) -> Samples:
    """The rows of one polarization. ``angle`` stands in for a missing ``theta_deg`` column."""
    text = read_text(path)
    with within(path):
        columns = _columns(text, polarization)
        count = len(next(iter(columns.values())))
        unknown = np.full(count, np.nan)
        frequency = next(columns[name] * scale for name, scale in _FREQUENCIES.items() if name in columns)
        if "theta_deg" not in columns and angle is None:
            raise InputError("has no theta_deg column; add one, or give `angle` beside the file's name")
        r, t, back = (_coefficient(columns, name, unknown) for name in ("r", "t", "rb"))
        if np.isnan(r).all() and np.isnan(t).all():
            raise InputError("has neither r nor t; wanted r_re and r_im, or r_db (or r_mag) and r_deg, or those of t")
        samples = Samples(
            frequency,
            columns.get("theta_deg", np.full(count, angle)),
            columns.get("width_mm", unknown),
            two_port(r, t, back),
            columns.get("error", np.zeros(count)),
            all(
                f"{n}_deg" in columns
                for n in "rt"
                if f"{n}_re" not in columns and {f"{n}_db", f"{n}_mag"} & set(columns)
            ),
        )
        check_samples(samples)
        return samples


def check_samples(samples: Samples) -> None:
    if not (samples.frequency >= 0).all() or samples.frequency.max() > 1e4:
        raise InputError(f"got frequencies up to {samples.frequency.max():g} GHz; check their unit")
    if np.abs(samples.angle).max() >= 90:
        raise InputError(f"got an angle of {np.abs(samples.angle).max():g}°, wanted angles short of 90")
    if (largest := np.nanmax(np.abs(samples.s))) > 1.5:
        raise InputError(f"got a coefficient of size {largest:.3g}, wanted at most about 1; is it in dB or per cent?")
    keys = np.column_stack([samples.frequency, samples.angle, np.nan_to_num(samples.width)])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    clash = (np.nan_to_num(np.abs(samples.s - samples.s[first[group.ravel()]])) > 1e-9).any(axis=(1, 2))
    if clash.any():
        raise InputError("holds different values for {:g} GHz and {:g}°; wanted one row".format(*keys[clash][0]))


def _heading(text: str) -> str:
    return "_".join(_ALIASES.get(word, word) for word in re.findall(r"[a-z0-9]+", text.lower()))


def _columns(text: str, polarization: str) -> dict[str, Floats]:
    """Finds the heading row below any title, and the delimiter with it."""
    lines = text.split("\n")
    for start, line in enumerate(lines[:100]):
        for delimiter in ",;\t| ":
            reader = csv.reader(io.StringIO(line.strip(" ")), delimiter=delimiter, skipinitialspace=True)
            headings = [_heading(field) for field in next(reader, [])]
            if len(headings) > 1 and _FREQUENCIES.keys() & headings and set(_PARTS) & set(headings):
                return _rows(lines, start + 1, delimiter, headings, polarization)
    first = next((line for line in lines if line.strip()), "")
    raise InputError(
        f"has no heading row such as freq_ghz,theta_deg,r_re,r_im,t_re,t_im; it starts with {first[:60]!r}"
    )


def _rows(lines: list[str], start: int, delimiter: str, headings: list[str], polarization: str) -> dict[str, Floats]:
    numbers = [heading for heading in headings if heading in _NUMBERS]
    if repeated := [heading for heading in numbers if numbers.count(heading) > 1]:
        raise InputError(f"line {start}: the column {repeated[0]} is repeated")
    needed = max(n for n, heading in enumerate(headings) if heading) + 1
    reader = csv.reader((line.strip(" ") + "\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for fields in reader:
        place = f"line {start + reader.line_num}"
        if not "".join(fields).strip() or fields[0].startswith(("#", "!")) or list(map(_heading, fields)) == headings:
            continue
        if reader.line_num == 1 and not re.search(r"\d", "".join(fields)):
            continue  # a row of units
        if len(fields) < needed or "".join(fields[len(headings) :]).strip():
            raise InputError(f"{place}: got {len(fields)} fields, wanted {needed}, as in the heading row")
        row = dict(zip(headings, fields, strict=False))
        wave = row.get("pol", polarization).strip().upper().translate(FULL_WIDTH)
        if wave not in ("TE", "TM"):
            raise InputError(f"{place}: pol: got {row['pol']!r}; {suggest(wave, ['TE', 'TM'])}")
        # No value here reaches the thousands but a frequency in Hz or MHz, so elsewhere a comma is a decimal mark.
        values = [parse(row[h] if h in ("freq_hz", "freq_mhz") else row[h].replace(",", "."), {}) for h in numbers]
        if None in values:
            heading = numbers[values.index(None)]
            raise InputError(f"{place}: {heading}: got {row[heading]!r}, wanted a finite number")
        rows += [values] if wave == polarization else []
    if not rows:
        raise InputError(f"has no rows of data for {polarization}")
    return dict(zip(numbers, np.array(rows, float).T, strict=True))


def _coefficient(columns: dict[str, Floats], name: str, unknown: Floats) -> Complexes:
    re_, im, mag, db, deg = (columns.get(f"{name}_{part}") for part in ("re", "im", "mag", "db", "deg"))
    if re_ is not None and im is not None:
        return re_ + 1j * im
    size = mag if db is None else 10 ** (db / 20)
    if size is not None:
        return size * np.exp(1j * np.radians(0 if deg is None else deg))
    if any(part is not None for part in (re_, im, deg)):
        raise InputError(f"has only a part of {name}; wanted {name}_re with {name}_im, or {name}_db or {name}_mag")
    return unknown + 0j
