"""Reading a design file, and choosing how it is to be designed."""

import re
from pathlib import Path
from typing import Any

from analysis.aperture.sampling import MOST_RANGES
from analysis.goals import BEAM
from solver.settings import Accuracy
from unitcells.errors import InputError, suggest, within
from unitcells.files.schema import check
from unitcells.files.text import read_yaml
from unitcells.states import check_names
from unitcells.variables import names_in
from unitcells.waves.polarization import CIRCULAR
from workflow.design.beam import BeamDesign
from workflow.design.build import BuildDesign
from workflow.design.design import BOARD_KEYS, Design
from workflow.design.keys import DesignFile
from workflow.design.method import with_method
from workflow.design.swept import SweptDesign

_DESIGN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.=-]{0,63}")
"""A design's name goes into paths and shell commands as it is, so it may hold nothing that needs quoting."""

_VARIABLE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")

_SWEEP_COLUMN = re.compile(
    r"freq_ghz|theta_deg|azimuth_deg|pol|error|curve|diffracted|onset_ghz|[rt]x?_(re|im|db|deg|axial_ratio)"
)
"""The headings of a sweep's table, beside which each variable gets a column of its own."""

_ELEMENT_COLUMNS = ("x_mm", "y_mm", "state", "theta_deg", "level_db", "phase_deg", "elements")
"""The same for the tables of an aperture's elements."""

_NOT_FOR_A_BEAM = {
    "angles": "its feed or its wave sets them",
    "azimuth": "its feed or its wave sets that",
    "panel": "its `aperture` is the panel",
    "method": "its elements are chosen from a table",
    "physical_bounds": "none applies",
    "polish": "its elements are chosen from a table",
    "grating_lobes": "they are always solved, and a note tells of them",
    "overlays": "it has no one cell to compare",
    "published": "it has no one cell to compare",
}
"""The keys that the goal `beam` would ignore, and why."""

_RESERVED = ("store", "snapshot", "run.log")
"""What the folder of results holds besides the designs."""


def read_design(path: Path | str, accuracy: Accuracy = "normal") -> Design:
    """The design in a file, as an instance of the class that will make it.

    Raises InputError for a fault in the file's keys or values. ``checks.check_design`` goes further.
    """
    path = Path(path)
    document = read_yaml(path)
    with within(path):
        check_name(path)
        if "frequencies" in document and not is_design(document):
            raise InputError("got a cell file, which `allangle solve` takes; wanted a design: see `allangle init`")
        file = check(DesignFile, document)
        if file.build:
            _check_build(file)
            return BuildDesign(path, file, accuracy)
        _check_variables(file)
        if file.goal is None:
            _check_sweep(file)
            return SweptDesign(path, file, accuracy)
        if file.goal.kind == BEAM:
            _check_beam(file)
            return BeamDesign(path, file, accuracy)
        _check_waves(file)
    return with_method(path, file, accuracy)


def is_design(document: dict[str, Any]) -> bool:
    """Whether a file's keys are those of a design, and not of a cell."""
    return bool({"goal", "free", "frequency", "build"} & document.keys())


def check_name(path: Path) -> None:
    if not _DESIGN_NAME.fullmatch(path.stem) or path.stem.lower() in _RESERVED:
        raise InputError(
            f"the file's name becomes a folder of results; got {path.stem!r}, wanted letters, digits, '.', '-', '=' "
            f"and '_', and not {' or '.join(_RESERVED)}"
        )


def _check_variables(file: DesignFile) -> None:
    if "stack" not in file.model_fields_set:
        raise InputError("stack: is missing, and is required, unless `build` says what the board may be made of")
    if not file.stack:
        raise InputError("stack: got no layers, wanted at least one")
    board = file.model_dump(include=set(BOARD_KEYS))
    check_names(file.states, board, file.free)
    used = names_in([board, [list(state.values()) for state in file.states.values()]], file.free)
    for name in file.free:
        if not _VARIABLE_NAME.fullmatch(name):
            raise InputError(f"free: got {name!r}, wanted a name of letters, digits and '_' that starts with a letter")
        if name not in used:
            # The board may use a misspelling of it.
            words = re.findall(r"[A-Za-z]\w*", str(board))
            unknown = sorted(names_in(board, words) - used - {"pec"}.union(*file.states.values()))
            hint = f"; for {unknown[0]!r}, {suggest(unknown[0], file.free)}" if unknown else ""
            raise InputError(f"free: got {name!r}, which no number of the board uses{hint}")


def _check_sweep(file: DesignFile) -> None:
    if not file.free and not file.states:
        raise InputError("wanted a `goal` to design for, or variables in `free` to sweep, or `states`")
    if not file.frequency and not file.frequencies:
        raise InputError("frequency: is missing; a sweep wants it, or `frequencies`")
    for name, free in file.free.items():
        if _SWEEP_COLUMN.fullmatch(name) or (name == "state" and file.states):
            raise InputError(f"free: got {name!r}, which is a column of the sweep's table; wanted another name")
        if free.range or free.data:
            raise InputError(
                f"free.{name}: a design with no `goal` is a sweep, so wanted its values, as in "
                "`sweep: {start: 1, stop: 2, count: 5}`; or add a goal"
            )
    if file.has_all_azimuths:
        raise InputError(
            "azimuth: got all, which is for a design with a `goal`; a sweep wants the azimuths of its table, as in "
            "`azimuth: [0, 45]` or `azimuth: {start: 0, stop: 90, step: 15}`"
        )
    if file.method != "auto":
        raise InputError(f"method: got {file.method}, but a design with no `goal` is a sweep; remove it, or add a goal")
    for key in ("overlays", "published"):
        if getattr(file, key):
            raise InputError(f"{key}: is for a design with a `goal`; a sweep has no one board to compare")


def _check_build(file: DesignFile) -> None:
    for key in ("stack", "period", "lattice", "vias", "free", "states", "method", "published"):
        if key in file.model_fields_set:
            raise InputError(f"{key}: does not go with `build`, which leaves the construction to the run; remove one")
    if file.goal is None or file.goal.kind == BEAM or not file.has_specification:
        raise InputError("goal: wanted `kind: spec` with its `limits`, since `build` chooses a construction for those")
    _check_waves(file)


def _check_beam(file: DesignFile) -> None:
    if not file.frequency:
        raise InputError("frequency: is missing, and is required")
    for key, reason in _NOT_FOR_A_BEAM.items():
        if key in file.model_fields_set:
            raise InputError(f"{key}: is not for the goal `beam`, since {reason}; remove it")
    varying = [name for name, free in file.free.items() if free.range or len(free.choices or free.sweep) > 1]
    if not varying and len(file.states) < 2:
        raise InputError("wanted variables in `free` or two or more `states`, in which the aperture's elements differ")
    if varying and file.states:
        raise InputError(
            f"free.{varying[0]}: each element of an aperture takes its own values or one of the `states`, but not "
            "both; design the cell first with the goal `spec`, and then put its values in place of the variables"
        )
    for name, free in file.free.items():
        if name in _ELEMENT_COLUMNS:
            raise InputError(f"free: got {name!r}, which is a column of the table of elements; wanted another name")
        if free.data:
            raise InputError(f"free.{name}.data: is for a look-up table; wanted a `range`, `choices` or a `sweep`")
    if (ranges := sum(bool(free.range) for free in file.free.values())) > MOST_RANGES:
        raise InputError(f"free: got {ranges} ranges, wanted at most {MOST_RANGES}; tie some together by arithmetic")


def _check_waves(file: DesignFile) -> None:
    if file.states and file.overlays:
        raise InputError("overlays: cannot be told apart by state; compare data with `allangle fit --state` instead")
    if file.states and not file.has_specification:
        raise InputError(f"states: are for the goal `spec` or `beam`, or for a sweep, but the goal is {file.goal.kind}")
    if not file.has_specification and not file.frequency:
        raise InputError("frequency: is missing, and is required")
    if set(file.polarization) & set(CIRCULAR) and (file.overlays or not file.has_specification):
        raise InputError("polarization: circular waves are for a `spec` or a sweep, with no overlays; wanted TE or TM")
    if file.has_specification and file.angles:
        raise InputError("angles: this goal does not use them; give each of its limits a `max_angle`")
