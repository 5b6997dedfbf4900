"""What the Snakefile needs of the designs: targets, inputs, commands, and each job's memory and time."""

import json
import math
import os
import shlex
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, ClassVar

from unitcells.errors import InputError
from workflow import events, geometry
from workflow.costs import Costs
from workflow.design.checks import load_designs
from workflow.design.design import Design
from workflow.design.records import Explored, LookUp, Polish, Refined, SweptBatch, summary_of
from workflow.design.searched import ROUNDS, SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.processes.lock import only_looks, take_lock
from workflow.processes.stopping import leave_jobs_to_the_cluster
from workflow.store import MEMORY_CAP

RULES = Path(__file__).parent / "rules"

SOLVED = ("goal", "free", "frequencies")
"""Besides the board, the keys on which everything after the look-up tables depends."""

_ENCODED_DESIGNS = "encoded_designs"


@dataclass
class Wiring:
    """Methods that take ``wildcards`` are Snakemake's input functions.

    Some ask ``checkpoints`` for a job's record. Snakemake then runs that job, and calls them again.
    """

    checked: ClassVar[dict[str, Design]] = {}
    """Designs that ``allangle run`` has checked already, in this process."""

    begun: ClassVar[dict[str, str]] = {}
    """Their revisions, if it has also taken the lock and begun the run."""

    designs: dict[str, Any]
    revisions: dict[str, str]
    checkpoints: Any
    lock: IO[str] | None = None
    """Under plain ``snakemake``, the lock is held for as long as the workflow lives."""
    began: float = field(default_factory=time.time)

    def __post_init__(self) -> None:
        self.costs = {name: Costs(design) for name, design in self.designs.items()}

    # Targets.

    def targets(self, name: str, kind: type[Design] = SearchedDesign) -> list[str]:
        """The file or folder ``name`` of every design of this kind."""
        return [str(design.folder / name) for design in self.designs.values() if isinstance(design, kind)]

    def reports(self) -> list[str]:
        return self.targets("report.html", Design)

    def extras(self) -> list[str]:
        """Board files and convergence studies made earlier, which must not be left stale."""
        return [path for path in self.boards() + self.targets("convergence") if Path(path).exists()]

    def tables(self) -> list[str]:
        return self.targets("lookup/figures.done", TabulatedDesign)

    def boards(self) -> list[str]:
        return [path for path in self.targets("board") if self.designs[Path(path).parent.name].file.panel]

    def named(self, kind: type[Design]) -> str:
        """A pattern that matches the names of the designs of this kind."""
        names = [name.replace(".", r"\.") for name, design in self.designs.items() if isinstance(design, kind)]
        return "|".join(names) or "/"

    # Inputs.

    def revision(self, wildcards: Any) -> list[str]:
        """For a design's first jobs. Its date reruns them even if Snakemake has lost its records of their parameters.

        A dry run before the first real one finds no such file.
        """
        path = geometry.revision_file(self.designs[wildcards.design])
        return [str(path)] if path.exists() else []

    def earlier_tables(self, wildcards: Any) -> list[str]:
        """Those before the table ``wildcards.name``; without that wildcard, all."""
        design = self.designs[wildcards.design]
        return [str(LookUp.path(design, name)) for name in design.before(wildcards.get("name"))]

    def table_points(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return _points(design, f"lookup-{wildcards.name}", design.file.free[wildcards.name].sweep)

    def tables_made(self, wildcards: Any) -> list[str]:
        """Up to the first that does not reach its goal."""
        made = []
        for name in self.designs[wildcards.design].order:
            made.append(self.checkpoints.look_up.get(design=wildcards.design, name=name).output[0])
            if LookUp.read(Path(made[-1])).problem:
                break
        return made

    def _tables_reach(self, wildcards: Any) -> bool:
        is_tabulated = isinstance(self.designs[wildcards.design], TabulatedDesign)
        return is_tabulated and not LookUp.read(Path(self.tables_made(wildcards)[-1])).problem

    def before_search(self, wildcards: Any) -> list[str]:
        """The records of the paper's method, as far as it went."""
        if self._tables_reach(wildcards):
            return [self.checkpoints.polish.get(design=wildcards.design).output[0]]
        return self.tables_made(wildcards) if isinstance(self.designs[wildcards.design], TabulatedDesign) else []

    def before_finish(self, wildcards: Any) -> list[str]:
        earlier = self.before_search(wildcards)
        if self._tables_reach(wildcards) and not Polish.read(Path(earlier[0])).problem:
            return earlier
        design = self.designs[wildcards.design]
        return earlier + [str(Refined.path(design, start)) for starts in ROUNDS for start in starts]

    def before_refining(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        paths = [Explored.path(design, str(batch)) for batch in range(design.batches)]
        if wildcards.start not in ROUNDS[0]:
            paths += [Refined.path(design, start) for start in ROUNDS[0]]
        return list(map(str, paths))

    def susceptibility_points(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        name = design.goal.swept if self._tables_reach(wildcards) else None
        return _points(design, f"susceptibilities-{name}", design.listed(name)) if name else []

    def tolerance_cases(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return [f"{design.folder}/solves/tolerance/{case}.csv" for case in design.tolerance_cases]

    def swept_batches(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return [str(SweptBatch.path(design, str(batch))) for batch in range(design.batches)]

    # Parameters and resources.

    def command(self, step: str) -> Callable[[Any], str]:
        def words(wildcards: Any) -> str:
            design = self.designs[wildcards.design]
            # -P keeps a user's own analysis.py or workflow/ in the working folder from hiding the package's.
            job = [sys.executable, "-P", "-m", "workflow.jobs", step, str(design.path), design.accuracy]
            cap = os.environ.get(MEMORY_CAP)
            return (f"{MEMORY_CAP}={shlex.quote(cap)} " if cap else "") + shlex.join(job)

        return words

    def digest(self, *keys: str) -> Callable[[Any], str]:
        """A parameter that changes, and so reruns the job, when the board or one of these keys of the design does."""
        return lambda wildcards: f"{self.revisions[wildcards.design]} {self.designs[wildcards.design].digest(*keys)}"

    def finishing_cores(self, wildcards: Any) -> int:
        """A search ends with a few long solves and nothing beside them. After look-up tables there are seldom any."""
        return 1 if isinstance(self.designs[wildcards.design], TabulatedDesign) else 2

    def memory(self, step: str) -> Callable[..., int]:
        """In MB. Values not yet known are taken from the middle of their ranges, and each retry asks for more."""
        return lambda wildcards, attempt, threads: math.ceil(
            1.3 * attempt * threads * self.costs[wildcards.design].memory(step) / 1e6
        )

    def runtime(self, step: str) -> Callable[..., int]:
        """In minutes, with room for a slower node, finer meshes and more steps than usual."""
        return lambda wildcards, attempt: math.ceil(
            attempt * (2 + 15 * self.costs[wildcards.design].seconds(step) / 60)
        )

    def announce(self) -> None:
        if not self.checked:
            print(*outcomes(self.designs, self.began), sep="\n", file=sys.stderr)


def outcomes(designs: Mapping[str, Design], since: float = 0.0) -> list[str]:
    """The verdict and the notes of each design whose report was written after the time ``since``."""
    lines = []
    for design in designs.values():
        report = design.folder / "report.html"
        if report.exists() and report.stat().st_mtime >= since:
            summary = summary_of(design)
            lines += [f"{design.name}: note: {note}" for note in summary.notes]
            lines.append(f"{design.name}: {summary.outcome}. See {report}")
    return lines


def begin_run(designs: Mapping[str, Design]) -> dict[str, str]:
    """Store the revision of each design, and return them. Only the run that holds the lock may call this."""
    revisions = {name: geometry.current_revision(design) for name, design in designs.items()}
    for name, design in designs.items():
        geometry.adopt_revision(design, revisions[name])
        searched = design.digest(*SOLVED, "rules", "tolerances", "polish")
        events.keep_best_of(name, f"{revisions[name]} {searched}")
    return revisions


def config_for_cluster(settings: list[str], designs: Mapping[str, Design]) -> list[str]:
    """Snakemake's ``--config``, with the paths of the designs in hexadecimal.

    Snakemake passes its settings to a cluster's jobs through two shells, and spoils quotes, ``$`` and backslashes.
    """
    paths = json.dumps([str(design.path) for design in designs.values()])
    others = [setting for setting in settings if not setting.startswith("designs=")]
    return [*others, f"{_ENCODED_DESIGNS}={paths.encode().hex()}"]


def _decoded(config: Mapping[str, Any]) -> dict[str, Any]:
    decoded = dict(config)
    if _ENCODED_DESIGNS in decoded:
        decoded["designs"] = json.loads(bytes.fromhex(decoded.pop(_ENCODED_DESIGNS)))
    return decoded


def wire(config: Mapping[str, Any], checkpoints: Any, workflow: Any) -> Wiring:
    """Bad input ends the process here, with status 2: raised, Snakemake would wrap it in a traceback."""
    try:
        designs = Wiring.checked or load_designs(_decoded(config))
        if not workflow.is_main_process:
            # A job on a cluster reads the Snakefile again, while the run that submitted it holds the lock.
            leave_jobs_to_the_cluster()
            return Wiring(designs, {name: geometry.stored_revision(of) for name, of in designs.items()}, checkpoints)
        if Wiring.begun:
            return Wiring(designs, Wiring.begun, checkpoints)
        if Wiring.checked or workflow.output_settings.dryrun or _snakemake_only_looks():
            return Wiring(designs, {name: geometry.current_revision(of) for name, of in designs.items()}, checkpoints)
        lock = take_lock()
        return Wiring(designs, begin_run(designs), checkpoints, lock)
    except InputError as problem:
        print(f"allangle: {problem}", file=sys.stderr, flush=True)
        os._exit(2)


def _snakemake_only_looks() -> bool:
    """Snakemake does not tell a Snakefile what it is about to do, so its command line is read again."""
    from snakemake.cli import get_argument_parser

    is_snakemake = "snakemake" in Path(sys.argv[0]).parts[-2:]  # its command, or python -m snakemake
    return is_snakemake and only_looks(get_argument_parser().parse_known_args(sys.argv[1:])[0])


def _points(design: Design, stage: str, widths: Any) -> list[str]:
    return [f"{design.folder}/solves/{stage}/{width!r}.csv" for width in widths]
