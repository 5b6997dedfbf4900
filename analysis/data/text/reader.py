"""Reading r and t from a table: a CSV file, an HFSS report, a CST ASCII export or a network analyser's trace file."""

import numpy as np

from analysis.arrays import Floats, two_port
from analysis.data.options import Options
from analysis.data.samples import COEFFICIENTS, Samples, listing
from analysis.data.text.blocks import TextBlock, read_blocks
from analysis.data.text.coefficients import CoefficientFormat, choose_format
from analysis.data.text.columns import COLUMN_KEYS, Column
from analysis.data.text.headings import split_variation
from analysis.data.text.inference import identify_columns
from analysis.data.text.points import SweepPoint, SweepValues, value_key
from analysis.data.text.traces import assign_coefficients
from analysis.data.text.variables import VARIABLE_KEYS, check_selection, same_name
from unitcells.errors import InputError, suggest

_MAX_IGNORED_LISTED = 40
"""The most ignored columns that are named. It is generous, since the user must be able to spot one that matters."""


def read_table(text: str, options: Options) -> Samples:
    """Read the text of a table, by the steps that this package's docstring lists."""
    _check_options(options)
    notes: list[str] = []
    blocks = read_blocks(text)
    tables = [identify_columns(block, options, notes) for block in blocks]
    tables = assign_coefficients(tables, options, notes)
    all_columns = [column for columns in tables for column in columns]
    _check_mapping(blocks, all_columns, options)
    _check_has_r_or_t(blocks[0], all_columns)

    sweep = SweepValues(options)
    for block, columns in zip(blocks, tables, strict=True):
        sweep.add_block(block, columns)
    check_selection(options.select, sweep.labels_seen)
    if not sweep.at_point:
        raise InputError(_why_empty(sweep, options))

    points = list(sweep.at_point)
    rows = list(sweep.at_point.values())
    formats = [choose_format(name, sweep.at_point) for name in COEFFICIENTS]
    coefficients = {}
    lacking: set[str] = set()
    for own_format in formats:
        coefficients[own_format.name] = np.array([own_format.value(row) for row in rows])
        lacking |= own_format.lacking
    ignored = _ignored_titles(all_columns, formats)
    if ignored:
        notes.append(f"ignored {listing(ignored, most=_MAX_IGNORED_LISTED)}")
    angles = _angles(points, all_columns, options, notes)
    return Samples(
        frequency=np.array([point.frequency for point in points]),
        angle=angles,
        width=np.array([point.width for point in points], float),
        s=two_port(coefficients["r"], coefficients["t"], coefficients["rb"]),
        error=np.array([row["error"].number.real if "error" in row else 0.0 for row in rows]),
        lacking=frozenset(lacking),
        swept=_other_swept_variables(points),
        notes=tuple(notes),
    )


def _check_options(options: Options) -> None:
    if options.renormalize:
        raise InputError(
            "renormalize: got true, but a table states no reference impedance; wanted a Touchstone file, "
            "or a table that was exported without renormalisation"
        )
    for key in options.columns:
        if key not in COLUMN_KEYS:
            raise InputError(f"columns: unknown key {key!r}; {suggest(key, COLUMN_KEYS)}")


def _check_mapping(blocks: list[TextBlock], columns: list[Column], options: Options) -> None:
    """Refuse an item of the user's `columns` that names neither a column nor one of the model's variables."""
    variables: set[str] = set()
    for block in blocks:
        variables.update(block.parameters)
    for column in columns:
        variables.update(column.variation)

    for key, text in options.columns.items():
        allowed_variables = sorted(variables) if key in VARIABLE_KEYS else []
        if any(same_name(text, variable) for variable in allowed_variables):
            continue
        if any(column.is_called(text) for column in columns):
            continue
        message = f"columns: {key}: got {text!r}, wanted a heading or a number from {_listed(columns)}"
        if allowed_variables:
            message += f", or one of the variables {listing(allowed_variables)}"
        raise InputError(message)


def _check_has_r_or_t(first_block: TextBlock, columns: list[Column]) -> None:
    if any(column.coefficient in ("r", "t") for column in columns):
        return
    if any(first_block.headings):
        fault = f"line {first_block.line}: cannot tell r or t among {_listed(columns)}"
    else:
        fault = f"has no heading row above its {len(first_block.headings)} columns"
    raise InputError(
        f"{fault}; wanted headings such as freq_ghz, r_db and r_deg. Say what the columns hold, as in "
        "`columns: {freq_ghz: 1, r_db: 2, r_deg: 3}`, or which `ports` to read"
    )


def _listed(columns: list[Column]) -> str:
    """The columns as text for a message, such as ``1 = 'freq_ghz', 2 = 'S11'``."""
    titles = [f"{column.number} = {column.title}" if column.heading else column.title for column in columns]
    return listing(list(dict.fromkeys(titles)))


def _why_empty(sweep: SweepValues, options: Options) -> str:
    """The message for a table that has no rows for the wanted polarization and selection."""
    labels = {label.upper() for own_labels in sweep.labels_seen.values() for label in own_labels}
    polarizations = labels & {"TE", "TM"}
    if polarizations and options.polarization not in polarizations:
        return f"has no rows of data for {options.polarization}, only for {polarizations.pop()}"
    selection = "".join(f" and {name} = {value}" for name, value in options.select.items())
    return f"has no rows of data for {options.polarization}{selection}"


def _ignored_titles(columns: list[Column], formats: list[CoefficientFormat]) -> list[str]:
    """The columns that were not read, for a message. Those that differ only in their variation are named once."""
    keys_read = {key for own_format in formats for key in own_format.keys}
    titles = []
    for column in columns:
        if column.role or value_key(column) in keys_read:
            continue
        without_variation, _ = split_variation(column.heading)
        titles.append(repr(without_variation) if column.heading else column.title)
    return list(dict.fromkeys(titles))


def _angles(points: list[SweepPoint], columns: list[Column], options: Options, notes: list[str]) -> Floats:
    """The angle of incidence at each point.

    A column or a sweep of angles is always used. A model's single ``theta`` may be something else, so the user's
    `angle` overrides it.
    """
    stated = {point.angle for point in points if point.angle is not None}
    if options.angle is not None and stated - {options.angle}:
        has_angle_column = any(column.role == "angle" for column in columns)
        if len(stated) == 1 and not has_angle_column:
            notes.append(f"took the angle to be {options.angle:g}°, as given, though the file says {stated.pop():g}°")
            return np.full(len(points), float(options.angle))
        notes.append("the file holds its own angles, so `angle` is not used; `select` picks one of them")
    return np.array([options.assumed_angle() if point.angle is None else point.angle for point in points], float)


def _other_swept_variables(points: list[SweepPoint]) -> dict[str, np.ndarray]:
    """For each variable with no role that takes more than one value, its label at each point."""
    distinct = {point.others for point in points}
    variations = {others: dict(others) for others in distinct}
    names = {name for variation in variations.values() for name in variation}
    swept = {}
    for name in sorted(names):
        labels = {variation.get(name) for variation in variations.values()}
        if len(labels) > 1:
            swept[name] = np.array([variations[point.others].get(name, "") for point in points])
    return swept
