"""What the Snakefile needs of the designs: targets, inputs, commands, and each job's memory and time."""

import math
import os
import shlex
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from solver.plan import Cost
from unitcells.errors import InputError
from workflow.design.checks import load_designs
from workflow.design.design import Design
from workflow.design.records import LookUp, Summary

RULES = Path(__file__).parent / "rules"

_SOLVES = {
    "point": {"probe": 1},
    "table": {"probe": 4},
    "tune": {"probe": 40, "check": 3},
    "polish": {"goal": 4, "finish": 5},
    "tolerance": {"goal": 1},
    "convergence": {"finish": 8},
}
"""The most solves of each kind that a job is likely to make."""


@dataclass
class Wiring:
    designs: dict[str, Design]
    costs: dict[tuple[str, str], Cost] = field(default_factory=dict)
    began: float = field(default_factory=time.time)

    def targets(self, name: str) -> list[str]:
        """The file or folder ``name`` of every design."""
        return [str(design.folder / name) for design in self.designs.values()]

    def extras(self) -> list[str]:
        """Board files and convergence studies made earlier, which must not be left stale."""
        return [path for path in self.boards() + self.targets("convergence") if Path(path).exists()]

    def tables(self) -> list[str]:
        return [str(LookUp.path(d, name)) for d in self.designs.values() for name in d.order]

    def boards(self) -> list[str]:
        return [f"{design.folder}/board" for design in self.designs.values() if design.file.panel]

    def earlier_tables(self, wildcards: Any) -> list[str]:
        """Those before the table ``wildcards.name``; without that wildcard, all."""
        design = self.designs[wildcards.design]
        return [str(LookUp.path(design, name)) for name in design.before(wildcards.get("name"))]

    def table_points(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return _points(design, f"lookup-{wildcards.name}", design.file.free[wildcards.name].sweep)

    def susceptibility_points(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        name = design.goal.swept
        return _points(design, f"susceptibilities-{name}", design.sweep(name)) if name else []

    def tolerance_cases(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return [f"{design.folder}/solves/tolerance/{case}.csv" for case in design.tolerance_cases]

    def command(self, step: str) -> Callable[[Any], str]:
        def words(wildcards: Any) -> str:
            design = self.designs[wildcards.design]
            # -P keeps a user's own analysis.py or workflow/ in the working folder from hiding the package's.
            return shlex.join([sys.executable, "-P", "-m", "workflow.jobs", step, str(design.path), design.accuracy])

        return words

    def digest(self, *keys: str) -> Callable[[Any], str]:
        """A parameter that changes, and so reruns the job, when the board or one of these keys of the design does."""

        def of(wildcards: Any) -> str:
            design = self.designs[wildcards.design]
            point = {wildcards.name: float(wildcards.point)} if wildcards.get("point") else None
            return design.digest(*keys, widths=point)

        return of

    def memory(self, job: str) -> Callable[..., int]:
        """In MB. Widths not yet known are taken from the middle of their sweeps, and each retry asks for more."""

        def megabytes(wildcards: Any, attempt: int) -> int:
            return math.ceil(1.3 * attempt * max(self._cost(wildcards, kind).memory for kind in _SOLVES[job]) / 1e6)

        return megabytes

    def runtime(self, job: str) -> Callable[..., int]:
        """In minutes, with room for a slower node."""

        def minutes(wildcards: Any, attempt: int) -> int:
            seconds = sum(count * self._cost(wildcards, kind).seconds for kind, count in _SOLVES[job].items())
            return math.ceil(attempt * (2 + 4 * seconds / 60))

        return minutes

    def announce(self) -> None:
        """Print the verdict of each design whose report this run wrote."""
        for design in self.designs.values():
            report = design.folder / "report.html"
            if report.exists() and report.stat().st_mtime >= self.began:
                verdict = Summary.of(design).verdict["final"].text
                print(f"{design.name}: {verdict}. See {report}", file=sys.stderr)

    def _cost(self, wildcards: Any, kind: str) -> Cost:
        design = self.designs[wildcards.design]
        point = {wildcards.name: float(wildcards.point)} if wildcards.get("point") else {}
        key = design.name, f"{kind}{point}"
        if key not in self.costs:
            self.costs[key] = _cost(design, kind, design.typical | point)
        return self.costs[key]


def _cost(design: Design, kind: str, widths: dict[str, float]) -> Cost:
    """Of one solve, with one level more than expected."""
    try:
        if kind in ("probe", "goal"):
            plan = (design.probe_request if kind == "probe" else design.goal_request)(widths).plan()
        else:
            plan = design.validation_request(widths, "check" if kind == "check" else "finish").plan()
    except InputError:
        return Cost(0, 1e9)  # these widths are only a guess; if the real ones fail too, the job says why
    levels, cost = plan.expected()
    extra = plan.next_level(levels, accurate=False)
    return Cost(cost.updates + plan.cost(extra).updates, plan.cost(extra).memory) if extra else cost


def wire(config: Mapping[str, Any]) -> Wiring:
    """Bad input ends the process here, with status 2: raised, Snakemake would wrap it in a traceback."""
    try:
        return Wiring(load_designs(config))
    except InputError as problem:
        print(f"allangle: {problem}", file=sys.stderr, flush=True)
        os._exit(2)


def _points(design: Design, stage: str, widths: Any) -> list[str]:
    return [f"{design.folder}/solves/{stage}/{width!r}.csv" for width in widths]
