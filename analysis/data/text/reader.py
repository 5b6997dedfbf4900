"""r and t from a table: a CSV file, an HFSS report, a CST ASCII export or a network analyser's trace file."""

import cmath
import math
from collections.abc import Mapping

import numpy as np

from analysis.arrays import Floats, two_port
from analysis.data.options import Options
from analysis.data.samples import COEFFICIENTS, Samples, listing
from analysis.data.text.blocks import TextBlock, read_blocks
from analysis.data.text.columns import NAMES, Column, understand
from analysis.data.text.headings import split_variation
from analysis.data.text.points import Points, SweepPoint, Value
from analysis.data.text.traces import assign
from analysis.data.text.variables import ROLES, check_selection, same_name
from unitcells.errors import InputError, suggest

_FORMS = (("complex",), ("re", "im"), ("db", "deg"), ("mag", "deg"), ("db",), ("mag",), ("deg",))
"""The parts that make a coefficient, best first."""


def read_table(text: str, options: Options) -> Samples:
    _check_options(options)
    notes: list[str] = []
    blocks = read_blocks(text)
    tables = assign([understand(block, options, notes) for block in blocks], options, notes)
    _check_columns(blocks, tables, options)
    points = Points(options)
    for block, columns in zip(blocks, tables, strict=True):
        points.add(block, columns)
    check_selection(options.select, points.seen)
    if not points.values:
        raise InputError(_why_empty(points, options))

    forms = {name: _form(name, points.values) for name in COEFFICIENTS}
    rows = list(points.values.values())
    r, t, back = (np.array([_coefficient(name, form, row) for row in rows]) for name, form in forms.items())
    lacking = {f"{name}_deg" for name, form in forms.items() if form in (("db",), ("mag",))}
    lacking |= {f"{name}_mag" for name, form in forms.items() if form == ("deg",)}
    if ignored := _ignored(tables, forms):
        notes.append(f"ignored {listing(ignored, most=40)}")
    return Samples(
        frequency=np.array([point.frequency for point in points.values]),
        angle=_angles(list(points.values), tables, options, notes),
        width=np.array([point.width for point in points.values], float),
        s=two_port(r, t, back),
        error=np.array([row["error"].number.real if "error" in row else 0.0 for row in rows]),
        lacking=frozenset(lacking),
        swept=_swept(list(points.values)),
        notes=tuple(notes),
    )


def _check_options(options: Options) -> None:
    if options.renormalize:
        raise InputError(
            "renormalize: got true, but a table states no reference impedance; wanted a Touchstone file, "
            "or a table that was exported without renormalisation"
        )
    for name in options.columns:
        if name not in NAMES:
            raise InputError(f"columns: unknown key {name!r}; {suggest(name, NAMES)}")


def _check_columns(blocks: list[TextBlock], tables: list[list[Column]], options: Options) -> None:
    columns = [column for table in tables for column in table]
    titles = listing(list(dict.fromkeys(f"{c.index + 1} = {c.heading!r}" if c.heading else c.title for c in columns)))
    variables = {name for block in blocks for name in block.parameters}
    variables |= {name for column in columns for name in column.variation}
    for name, text in options.columns.items():
        is_variable = name in ROLES and any(same_name(text, variable) for variable in variables)
        if not is_variable and not any(column.answers_to(text) for column in columns):
            others = f", or one of the variables {listing(sorted(variables))}" if variables and name in ROLES else ""
            raise InputError(f"columns: {name}: got {text!r}, wanted a heading or a number from {titles}{others}")
    if not any(column.coefficient in ("r", "t") for column in columns):
        if any(blocks[0].headings):
            got = f"line {blocks[0].line}: cannot tell r or t among {titles}"
        else:
            got = f"has no heading row above its {len(blocks[0].headings)} columns"
        raise InputError(
            f"{got}; wanted headings such as freq_ghz, r_db and r_deg. Say what the columns hold, as in "
            "`columns: {freq_ghz: 1, r_db: 2, r_deg: 3}`, or which `ports` to read"
        )


def _why_empty(points: Points, options: Options) -> str:
    held = {value.upper() for values in points.seen.values() for value in values} & {"TE", "TM"}
    if held and options.polarization not in held:
        return f"has no rows of data for {options.polarization}, only for {held.pop()}"
    selected = "".join(f" and {name} = {value}" for name, value in options.select.items())
    return f"has no rows of data for {options.polarization}{selected}"


def _form(name: str, values: Mapping[SweepPoint, Mapping[str, Value]]) -> tuple[str, ...]:
    """The parts from which a coefficient is read: the same in every row that has any."""
    keys = {key for row in values.values() for key in row if key.startswith(f"{name}_")}
    form = next((form for form in _FORMS if {f"{name}_{part}" for part in form} <= keys), ())
    needed = {f"{name}_{part}" for part in form}
    for point, row in values.items():
        present = sorted(keys & row.keys())
        if present and not (needed and needed <= row.keys()):
            wanted = " with ".join(sorted(needed)) or f"{name}_re with {name}_im, or {name}_db or {name}_mag"
            raise InputError(
                f"line {row[present[0]].line}: has only a part of {name} at {point.frequency:g} GHz, "
                f"{' and '.join(present)}; wanted {wanted}"
            )
    return form


def _coefficient(name: str, form: tuple[str, ...], row: Mapping[str, Value]) -> complex:
    parts = {part: row[f"{name}_{part}"].number for part in form if f"{name}_{part}" in row}
    if not parts:
        return complex(math.nan)
    if "complex" in parts:
        return parts["complex"]
    if "re" in parts:
        return parts["re"] + 1j * parts["im"]
    size = 10 ** (parts["db"].real / 20) if "db" in parts else parts.get("mag", 1).real
    return cmath.rect(size, math.radians(parts.get("deg", 0).real))


def _ignored(tables: list[list[Column]], forms: Mapping[str, tuple[str, ...]]) -> list[str]:
    def is_read(column: Column) -> bool:
        part = "deg" if column.part == "rad" else column.part
        return bool(column.role) or part in forms.get(column.coefficient or "", ())

    unread = [column for table in tables for column in table if not is_read(column)]
    return list(dict.fromkeys(repr(split_variation(c.heading)[0]) if c.heading else c.title for c in unread))


def _angles(points: list[SweepPoint], tables: list[list[Column]], options: Options, notes: list[str]) -> Floats:
    """A column or a sweep of angles stands. A model's one ``theta`` may be something else, so it yields to `angle`."""
    stated = {point.angle for point in points if point.angle is not None}
    if options.angle is not None and stated - {options.angle}:
        if len(stated) == 1 and not any(column.role == "angle" for table in tables for column in table):
            notes.append(f"took the angle to be {options.angle:g}°, as given, though the file says {stated.pop():g}°")
            return np.full(len(points), float(options.angle))
        notes.append("the file holds its own angles, so `angle` is not used; `select` picks one of them")
    return np.array([options.assumed_angle() if point.angle is None else point.angle for point in points], float)


def _swept(points: list[SweepPoint]) -> dict[str, np.ndarray]:
    """The other variables that take more than one value."""
    settings = {others: dict(others) for others in {point.others for point in points}}
    names = sorted({name for setting in settings.values() for name in setting})
    changing = [name for name in names if len({setting.get(name) for setting in settings.values()}) > 1]
    return {name: np.array([settings[point.others].get(name, "") for point in points]) for name in changing}
