"""Solves, stored by their content: the same request is never solved twice, and a changed one is never stale."""

import hashlib
import json
import logging
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

import solver
from analysis.arrays import Response, TracedResonance, two_port
from solver.fields.engine import meep_version
from solver.mesh.lines import Counts
from solver.plan import Plan, make_plan
from solver.resonances.rational import LEAST_DEPTH
from solver.resonances.resonance import Watch
from solver.settings import Accuracy, Settings, settings_for
from solver.solution import Solution
from solver.solve import solve
from solver.storage import read_solution, write_solution
from unitcells.cell import Cell, Incidence, Polarization
from unitcells.cellfile import to_document
from unitcells.errors import StorageError, within
from unitcells.files.units import MEMORY
from unitcells.variables import Values, described
from workflow import events
from workflow.events import RESULTS
from workflow.source_digest import source_digest

STORE = RESULTS / "store"
CORES, MEMORY_CAP = "ALLANGLE_CORES", "ALLANGLE_MEMORY"
log = logging.getLogger("allangle")


@cache
def numerics() -> str:
    """A digest of Meep's version, the solver's code, and all of our code that the solver imports."""
    code = source_digest(Path(solver.__file__).parent)
    return hashlib.sha256(f"{meep_version()} {code}".encode()).hexdigest()


def cap_memory(gigabytes: float | None) -> None:
    """For every solve of this process, and of the jobs that it starts."""
    if gigabytes is not None:
        os.environ[MEMORY_CAP] = repr(gigabytes)


@dataclass(frozen=True)
class Request:
    cell: Cell
    incidence: Incidence
    accuracy: Accuracy | Settings
    like: Counts | None = None
    watch: Watch = Watch()

    @property
    def settings(self) -> Settings:
        cap = os.environ.get(MEMORY_CAP)
        with within(MEMORY_CAP):
            return settings_for(self.accuracy, MEMORY(cap) if cap else None)

    @property
    def path(self) -> Path:
        content = [
            to_document(self.cell, self.incidence, labels=False),
            asdict(self.settings),
            self.like,
            asdict(self.watch),
            numerics(),
        ]
        return STORE / f"{hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]}.h5"

    def plan(self) -> Plan:
        return make_plan(self.cell, self.incidence, self.settings, self.like)

    def meshed_like(self, other: "Request") -> "Request":
        """With the other's cell counts, so that the difference between the two is free of changes of mesh."""
        counts = other.plan().mesh.counts
        return replace(self, like=None if self.plan().mesh.counts == counts else counts)

    def solution(self, label: str = "a cell") -> Solution:
        """From the store, or else solved and stored."""
        path = self.path
        if path.exists():
            try:
                return read_solution(path)
            except StorageError as problem:
                log.warning("%s; solving it again", problem)
        began = shown = time.monotonic()

        def progress(message: str) -> None:
            nonlocal shown
            if time.monotonic() - shown > 4:
                shown = time.monotonic()
                log.info("solving %s: %s", label, message)

        cores = int(os.environ.get(CORES, 1))
        solution = solve(
            self.cell, self.incidence, self.settings, like=self.like, watch=self.watch, cores=cores, progress=progress
        )
        write_solution(path, solution)
        log.info("solved %s in %.1f s", label, time.monotonic() - began)
        events.tell(work=self.plan().expected()[1].seconds)
        for warning in solution.warnings:
            log.warning("%s: %s", label, warning)
        return solution

    def response(self, label: str = "a cell") -> Response:
        return response_of(self.solution(label))


def smooth(request: Callable[[Values], Request], start: Values, why: str) -> Callable[[Values], Response]:
    """The response as a function of the widths, always with the cell counts of the mesh at ``start``."""
    anchor = request(start)
    return lambda widths: request(widths).meshed_like(anchor).response(f"{described(widths)} for {why}")


def response_of(solution: Solution, polarization: Polarization | None = None) -> Response:
    """To a wave from the front; by default of the first polarization asked."""
    r, t, rx, tx = (of(polarization, "front", cross) for cross in (False, True) for of in (solution.r, solution.t))
    back = 0 if solution.cell.ground else solution.r(polarization, "back")
    crossed = np.stack([rx, tx], axis=-1)
    return Response(
        np.array(solution.incidence.frequencies),
        np.array(solution.incidence.angles),
        two_port(r, t, back),
        solution.error(polarization, "front"),
        solution.for_wave(solution.levels[-1].absorbed_error, polarization, "front"),
        crossed if crossed.any() else None,
        polarization or solution.incidence.polarizations[0],
        solution.diffracted(polarization, "front") if solution.orders else None,
        tuple(_traced_resonances(solution, polarization)),
    )


def _traced_resonances(solution: Solution, polarization: Polarization | None) -> Iterator[TracedResonance]:
    """Those that this incident wave excites."""
    for own in solution.resonances:
        if own.trace and len(own.trace.angles) and solution.for_wave(own.depth, polarization, "front") > LEAST_DEPTH:
            response = response_of(solution.across(own.trace), polarization)
            place = own.frequency, own.angle, own.along_angle, own.uncertainty
            yield TracedResonance(*place, own.description, own.trace.frequencies, own.trace.angles, response)
