"""Solves, stored by their content: the same request is never solved twice, and a changed one is never stale."""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

import solver
from analysis.arrays import Complexes, Response, TracedResonance, two_port
from solver.cache import keeping
from solver.fields.engine import meep_version
from solver.floquet import Order, on_rectangle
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
from unitcells.states import NO_STATE
from workflow import events
from workflow.events import RESULTS, log
from workflow.processes.environment import CORES, MEMORY_CAP
from workflow.source_digest import source_digest

STORE = RESULTS / "store"

KEY_LENGTH = 24
"""In hexadecimal digits. With 96 bits, no two solves of any store will share a name by chance."""

_SOLUTIONS_KEPT = 32
"""Enough for the final board at all of its azimuths, with its tolerance cases."""

_LARGEST_KEPT = 4e6
"""In bytes. A larger solution is read each time, so that those which are kept take little memory."""

_PROGRESS_SECONDS = 4
"""A solve logs its progress at most this often, so a quick one logs none."""


@cache
def numerics() -> str:
    """A digest of Meep's version, the solver's code, and all of our code that the solver imports."""
    code = source_digest(Path(solver.__file__).parent)
    return hashlib.sha256(f"{meep_version()} {code}".encode()).hexdigest()


def cap_memory(gigabytes: float | None) -> None:
    """Limit the memory of every solve of this process, and of the jobs that it starts."""
    if gigabytes is not None:
        os.environ[MEMORY_CAP] = repr(gigabytes)


def capped_settings(accuracy: Accuracy | Settings) -> Settings:
    """The settings with any such limit."""
    cap = os.environ.get(MEMORY_CAP)
    with within(MEMORY_CAP):
        return settings_for(accuracy, MEMORY(cap) if cap else None)


@dataclass(frozen=True)
class Request:
    """All that decides a solve. ``like`` fixes the mesh's cell counts, and ``watch`` says where resonances matter.

    With an ``anchor``, the cell is solved on the fields of that board where they fit, and is not time-stepped itself.
    """

    cell: Cell
    incidence: Incidence
    accuracy: Accuracy | Settings
    like: Counts | None = None
    watch: Watch = Watch()
    anchor: Cell | None = None
    state: str = NO_STATE
    """The name of the state that the cell is in. It only tells requests apart, and changes no solve."""

    @property
    def settings(self) -> Settings:
        return capped_settings(self.accuracy)

    @property
    def path(self) -> Path:
        content = [
            to_document(self.cell, self.incidence, labels=False),
            self.settings.to_stored(),
            self.like,
            asdict(self.watch),
            self.anchor and to_document(self.anchor, self.incidence, labels=False),
            numerics(),
        ]
        key = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:KEY_LENGTH]
        return STORE / f"{key}.h5"

    def plan(self) -> Plan:
        return make_plan(self.cell, self.incidence, self.settings, self.like)

    def meshed_like(self, other: "Request") -> "Request":
        """This request with the other's cell counts, so that no change of mesh enters the difference of the two."""
        counts = other.plan().mesh.counts
        return replace(self, like=None if self.plan().mesh.counts == counts else counts)

    def anchored_to(self, anchor: Cell) -> "Request":
        """This request on the fields of a board that is nearly the same, meshed with the same cell counts."""
        return self if self.cell == anchor else replace(self, anchor=anchor)

    def solution(self, label: str = "a cell") -> Solution:
        """Read the solution from the store, or else solve and store it. ``label`` names the board in the log."""
        path = self.path
        if path.exists():
            try:
                file = path.stat()
                return _read(path.absolute(), file.st_mtime_ns) if file.st_size < _LARGEST_KEPT else read_solution(path)
            except StorageError as problem:
                log.warning("%s; solving it again", problem)
        return self._solve_and_store(path, f"{label}, in the state {self.state}" if self.state else label)

    def _solve_and_store(self, path: Path, label: str) -> Solution:
        began = shown = time.monotonic()

        def progress(message: str) -> None:
            nonlocal shown
            if time.monotonic() - shown > _PROGRESS_SECONDS:
                shown = time.monotonic()
                log.info("solving %s: %s", label, message)

        cores = int(os.environ.get(CORES, 1))
        with keeping():
            solution = solve(
                self.cell,
                self.incidence,
                self.settings,
                like=self.like,
                watch=self.watch,
                anchor=self.anchor,
                cores=cores,
                progress=progress,
            )
        write_solution(path, solution)
        log.info("solved %s in %.1f s", label, time.monotonic() - began)
        _, expected_cost = self.plan().expected()
        events.tell_work(expected_cost.seconds)
        for warning in solution.warnings:
            log.warning("%s: %s", label, warning)
        return solution

    def response(self, label: str = "a cell") -> Response:
        return response_of(self.solution(label))


@lru_cache(maxsize=_SOLUTIONS_KEPT)
def _read(path: Path, written: int) -> Solution:
    """A job asks for the same solve many times. The time when it was ``written`` tells a file that was replaced."""
    return read_solution(path)


def response_of(solution: Solution, polarization: Polarization | None = None, order: Order | None = None) -> Response:
    """The response to a wave from the front, in the form that ``analysis`` uses. By default, of the first asked for.

    It holds the waves of any higher ``order``, which is counted on the true lattice.
    """
    r, t = solution.r(polarization, "front"), solution.t(polarization, "front")
    r_back = 0 if solution.cell.ground else solution.r(polarization, "back")
    rx, tx = solution.r(polarization, "front", cross=True), solution.t(polarization, "front", cross=True)
    cross = np.stack([rx, tx], axis=-1)
    return Response(
        frequencies=np.array(solution.incidence.frequencies),
        angles=np.array(solution.incidence.angles),
        s=two_port(r, t, r_back),
        error=solution.error(polarization, "front"),
        absorbed_error=solution.for_wave(solution.levels[-1].absorbed_error, polarization, "front"),
        cross=cross if cross.any() else None,
        polarization=polarization or solution.incidence.polarizations[0],
        diffracted=solution.diffracted(polarization, "front") if solution.orders else None,
        resonances=tuple(_traced_resonances(solution, polarization, order)),
        in_order=_in_order(solution, polarization, order) if order else None,
    )


def _in_order(solution: Solution, polarization: Polarization | None, order: Order) -> Complexes:
    """They are zero on the side of a ground plane, and for an order that propagates at none of the waves."""
    waves = np.zeros((*solution.scattering.shape[:2], 2, 2), complex)
    if (index := on_rectangle(order, solution.cell)) in solution.orders:
        solved = solution.order_waves(polarization, "front")[:, :, :, solution.orders.index(index)]
        waves[:, :, : solved.shape[2]] = solved
    return waves


def _traced_resonances(
    solution: Solution, polarization: Polarization | None, order: Order | None
) -> Iterator[TracedResonance]:
    """The resonances that were traced, and that this incident wave excites."""
    for resonance in solution.resonances:
        trace = resonance.trace
        if not trace or not len(trace.angles):
            continue
        if solution.for_wave(resonance.depth, polarization, "front") > LEAST_DEPTH:
            response = response_of(solution.across(trace), polarization, order)
            place = resonance.frequency, resonance.angle, resonance.along_angle, resonance.uncertainty
            yield TracedResonance(*place, resonance.description, trace.frequencies, trace.angles, response)
