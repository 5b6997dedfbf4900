"""A checked design: its cells, its analytical model, and the solves that each step asks for."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Complexes, Response
from analysis.cascade import Cascade
from analysis.data.options import Options
from analysis.data.reading import read_data
from analysis.data.samples import Samples
from analysis.extraction import table_admittance
from analysis.goals.base import Goal
from analysis.goals.problem import Problem
from analysis.search.lookup import Row, extracted_row
from analysis.search.tuning import described
from analysis.search.yields import Cases, cases
from solver.settings import Accuracy
from unitcells.cell import Cell, Dielectric, Incidence
from unitcells.cellfile import check_wave_count
from unitcells.errors import InputError, suggest, within
from unitcells.files.schema import check
from unitcells.files.text import read_yaml
from unitcells.stack import DielectricEntry, GroundEntry, SheetEntry
from workflow.design.keys import NAME, SOLVER_ACCURACY, DataFile, DesignFile, Purpose
from workflow.store import Request, numerics

RESULTS = Path("results")
_RESERVED = ("store", "snapshot")


@dataclass(frozen=True)
class Design:
    path: Path
    file: DesignFile
    accuracy: Accuracy

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def folder(self) -> Path:
        return RESULTS / self.name

    @cached_property
    def variables(self) -> dict[int, tuple[str, str]]:
        """For each sheet, by its position in the stack: the parameter that is free, and the name of its width."""
        found = {}
        for n, entry in enumerate(self.file.entries()):
            if isinstance(entry, SheetEntry):
                named = [(key, value) for key, value in entry.params.items() if isinstance(value, str)]
                free = [(key, value) for key, value in named if value in self.file.free]
                if len(free) != 1:
                    hint = f"; {suggest(named[0][1], self.file.free)}" if named and not free else ""
                    raise InputError(
                        f"stack[{n + 1}]: params: got {len(free)} names from `free`, wanted exactly one{hint}"
                    )
                found[n] = free[0]
        return found

    def cascade(self, bondply: bool) -> Cascade:
        entries = self.file.entries()
        layers = [
            Dielectric(entry.thickness, entry.eps_r, entry.tan_delta)
            if isinstance(entry, DielectricEntry)
            else self.variables[n][1]
            for n, entry in enumerate(entries)
            if isinstance(entry, SheetEntry) or (isinstance(entry, DielectricEntry) and (bondply or not entry.bondply))
        ]
        return Cascade(tuple(layers), isinstance(entries[-1], GroundEntry), self.file.polarization)

    @cached_property
    def problem(self) -> Problem:
        model, whole = self.cascade(bondply=False), self.cascade(bondply=True)
        return Problem(model, self.file.frequency, np.array(sorted(self.file.angles)), whole.height - model.height)

    @cached_property
    def goal(self) -> Goal:
        with within(self.path), within("goal"):
            return self.file.goal.goal(self.problem)

    @cached_property
    def order(self) -> list[str]:
        """The order of the look-up tables: outer sheets before the middle one; on other boards, from the back."""
        model, layout = self.problem.model, self.problem.model.three_sheets()
        return (
            sorted(model.names, key=lambda name: name == layout[2])
            if layout and not model.grounded
            else model.names[::-1]
        )

    def before(self, name: str | None) -> list[str]:
        """The tables made before this one; for None, all of them."""
        return self.order[: self.order.index(name)] if name else self.order

    @property
    def table_angle(self) -> float:
        """Over a ground plane the table is made where the design is most sensitive."""
        return self.problem.steepest if self.problem.model.grounded else 0.0

    @property
    def goal_frequencies(self) -> list[float]:
        return sorted({self.file.frequency, *self.file.goal.band})

    @property
    def frequencies(self) -> list[float]:
        plotted = self.file.frequencies or np.round(self.file.frequency * np.linspace(0.9, 1.1, 41), 9).tolist()
        return sorted({*plotted, *self.goal_frequencies})

    def cell(self, widths: Mapping[str, float]) -> Cell:
        """The board with these widths. A sheet whose width is not given is left out."""
        entries: list[Any] = self.file.entries()
        params = {
            n: entries[n].params | {key: widths[name]} if name in widths else None
            for n, (key, name) in self.variables.items()
        }
        with within(self.path), within(f"with {described(widths)}"):
            return self.file.build(self.path.parent, params)

    def request(self, widths: Mapping[str, float], purpose: Purpose, angles: Any, frequencies: Any = None) -> Request:
        incidence = Incidence(
            tuple(map(float, frequencies or [self.file.frequency])),
            tuple(map(float, angles)),
            (self.file.polarization,),
            self.file.azimuth,
        )
        return Request(self.cell(widths), incidence, SOLVER_ACCURACY[self.accuracy][purpose])

    def table_request(self, widths: Mapping[str, float]) -> Request:
        return self.request(widths, "sweep", [self.table_angle])

    def probe_request(self, widths: Mapping[str, float]) -> Request:
        return self.request(widths, "sweep", self.goal.probes)

    def goal_request(self, widths: Mapping[str, float]) -> Request:
        return self.request(widths, "sweep", self.problem.angles, self.goal_frequencies)

    def validation_request(self, widths: Mapping[str, float], purpose: Purpose) -> Request:
        return self.request(widths, purpose, sorted({*self.file.angles, *self.goal.probes}), self.frequencies)

    def validated(self, widths: Mapping[str, float], purpose: Purpose) -> Response:
        request = self.validation_request(widths, purpose)
        return request.response(f"{described(widths)} at all angles ({request.accuracy})")

    def stage_requests(self, widths: Mapping[str, Mapping[str, float]]) -> dict[str, Request]:
        """The solves by which the tuned and the final ``widths`` are reported."""
        return {
            "tuned": self.validation_request(widths["tuned"], "check"),
            "final": self.validation_request(widths["final"], "finish"),
        }

    def table_row(self, name: str, width: float, s: Complexes, error: float) -> Row:
        """The admittance of the sheet ``name``, from S of the board that its table is made on."""
        problem, known = self.problem, {n: 1j * self.goal.susceptances[n] for n in self.before(name)}
        board = self.goal.board if problem.is_papers else None

        def extract(s: Complexes) -> complex:
            return table_admittance(problem.model, board, name, known, s, problem.frequency, self.table_angle)

        return extracted_row(width, extract, s, error)

    def over_goal(self, response: Response) -> Response:
        return response.select(self.goal_frequencies, self.problem.angles.tolist())

    @property
    def tolerance_cases(self) -> Cases:
        """A draft takes one-sided differences."""
        return cases(self.file.tolerances.quantities(self.problem.model.height > 0), self.accuracy != "draft")

    def tolerance_request(self, widths: Mapping[str, float], offsets: Mapping[str, float]) -> Request:
        nominal = self.goal_request(widths)
        with within(self.path):
            cell = self.file.tolerances.varied(nominal.cell, offsets)
        return replace(nominal, cell=cell).meshed_like(nominal)

    def samples(self, source: DataFile, angle: float | None = None) -> Samples:
        """The rows of a data file at the design frequency. ``angle`` stands in if neither it nor its entry has one."""
        path = self.path.parent / source.file
        options = Options(
            polarization=self.file.polarization,
            grounded=self.problem.model.grounded,
            angle=source.angle,
            default_angle=angle,
            renormalize=source.renormalize,
            ports=source.ports,
            columns=source.columns,
            select=source.select,
        )
        samples = read_data(path, options)
        with within(path):
            samples = samples.at(self.file.frequency)
        return samples if source.width is None else replace(samples, width=np.full(len(samples.s), source.width))

    def sweep(self, name: str) -> list[float]:
        free = self.file.free[name]
        given = [width for source in free.data for width in self.samples(source, self.table_angle).width.tolist()]
        return sorted({*given} or free.sweep)

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        """No step takes a width outside its table."""
        sweeps = {name: self.sweep(name) for name in self.order}
        return {name: (min(widths), max(widths)) for name, widths in sweeps.items()}

    @property
    def typical(self) -> dict[str, float]:
        """Widths for estimates of cost, before the real ones are known."""
        return {name: sum(limits) / 2 for name, limits in self.limits.items()}

    def digest(self, *keys: str, widths: Mapping[str, float] | None = None) -> str:
        """Changes with the board, the solver, the metal at ``widths``, and these keys and the files that they name."""
        keys = ("period", "stack", "materials", "frequency", "angles", "polarization", "azimuth", *keys)
        named = [
            entry.pattern.rpartition(":")[0] or entry.params.get("file", "")
            for entry in self.file.entries()
            if isinstance(entry, SheetEntry)
        ]
        named += [source.file for free in self.file.free.values() for source in free.data if "free" in keys]
        named += [source.file for source in self.file.overlays if "overlays" in keys]
        if "published" in keys:
            named.append(self.file.published)
        paths = [self.path.parent / str(name) for name in named]
        parts = [self.file.model_dump(include=set(keys)), self.accuracy, numerics()]
        parts += [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths if path.is_file()]
        parts += [sheet.metal.wkb_hex for _, sheet in self.cell(widths).sheets] if widths else []
        return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def read_design(path: Path | str, accuracy: Accuracy = "normal") -> Design:
    """Raises InputError for a fault in the file's keys or values. ``checks.check_design`` goes further."""
    path = Path(path)
    document = read_yaml(path)
    with within(path):
        check_name(path)
        if "frequencies" in document and not {"goal", "free", "frequency"} & document.keys():
            raise InputError("got a cell file, which `allangle solve` takes; wanted a design: see `allangle init`")
        design = Design(path, check(DesignFile, document), accuracy)
        used = {name for _, name in design.variables.values()}
        if not used:
            raise InputError("stack: got no sheet, wanted at least one with a width named in `free`")
        for name, free in design.file.free.items():
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,31}", name) or name not in used:
                raise InputError(
                    f"free: got {name!r}, wanted a name of letters, digits and '_' that a sheet's params use"
                )
            if bool(free.sweep) == bool(free.data) or 0 < len(free.sweep) < 3:
                raise InputError(f"free.{name}: wanted either a `sweep` of three or more values, or `data`")
        check_wave_count(design.frequencies, design.file.angles)
    return design


def check_name(path: Path) -> None:
    if not NAME.fullmatch(path.stem) or path.stem.lower() in _RESERVED:
        raise InputError(
            f"the file's name becomes a folder of results; got {path.stem!r}, wanted letters, digits, '.', '-' "
            f"and '_', and not {' or '.join(_RESERVED)}"
        )
