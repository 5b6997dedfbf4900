"""What the Snakefile needs of the designs: targets, inputs, commands, and each job's memory and time."""

import json
import math
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, ClassVar

from unitcells.board.file_set import is_complete
from unitcells.errors import InputError
from workflow import events, revisions
from workflow.beam.records import SolvedKinds
from workflow.constructions.records import CoarseResult, FinishedCandidate, Shortlist
from workflow.costs import JobCosts
from workflow.design.build import FIRST_PLACES, FIRST_SLOTS, LATER_PLACES, SLOTS
from workflow.design.checks import load_designs
from workflow.design.design import NARROW_KEYS, Design
from workflow.design.keys import Target
from workflow.design.records import Explored, LookUp, Polish, Refined, SweptBatch
from workflow.design.searched import FIRST_STARTS, LATER_STARTS, STARTS
from workflow.processes.environment import MEMORY_CAP
from workflow.processes.failures import BAD_INPUT
from workflow.processes.hand_over import job_command
from workflow.processes.lock import only_looks, take_lock
from workflow.processes.stopping import leave_jobs_to_the_cluster

RULES = Path(__file__).parent / "rules"

SOLVED = ("goal", "free", "frequencies")
"""Besides the board, the keys on which everything after the look-up tables depends."""

OF_CANDIDATES = tuple(sorted(NARROW_KEYS))
"""Each candidate for a construction is a whole design, whose file holds every key of the one that it came from."""

SAMPLING_CORES = 4
"""For the job that chooses an aperture's kinds of element. Each round of its bisection has about so many solves."""

_ENCODED_DESIGNS = "encoded_designs"

_MEMORY_MARGIN = 1.3
"""A cluster is asked for this many times a job's expected memory, since it kills a job that exceeds its request."""

_TIME_MARGIN, _LEAST_MINUTES = 15, 2
"""A cluster is asked for this many times a job's expected time, and these minutes more. That leaves room for a slower
node, finer meshes and more steps than usual. Asking for too much only makes the job wait longer in the queue."""


@dataclass
class Wiring:
    """The designs of one run, as the rules see them.

    Methods that take ``wildcards`` are Snakemake's input functions. Some ask ``checkpoints`` for a job's record.
    Snakemake then runs that job, and calls them again.
    """

    checked: ClassVar[dict[str, Design]] = {}
    """Designs that ``allangle run`` has checked already, in this process."""

    begun: ClassVar[dict[str, str]] = {}
    """Their revisions, if it has also taken the lock and begun the run."""

    designs: dict[str, Any]
    """By name. A rule is reached only by the kind of design that it is for, and uses the methods of that kind."""
    revisions: dict[str, str]
    checkpoints: Any
    lock: IO[str] | None = None
    """Under plain ``snakemake``, the lock is held for as long as the workflow lives."""
    began: float = field(default_factory=time.time)
    workflow: Any = None
    """Snakemake's own. It knows its targets only once the Snakefile has been read."""

    def __post_init__(self) -> None:
        self.costs = {name: JobCosts(design) for name, design in self.designs.items()}

    # Targets.

    def outputs(self, target: Target) -> list[str]:
        """The files and folders that all the designs make for this target."""
        designs = self.designs.values()
        return [str(design.folder / name) for design in designs for name in design.outputs().get(target, [])]

    def made_earlier(self, target: Target) -> list[str]:
        """Its outputs for the designs that have begun them before, so that those are not left stale."""
        return [
            str(design.folder / name)
            for design in self.designs.values()
            for name in design.outputs().get(target, [])
            if (design.folder / Path(name).parts[0]).exists()
        ]

    def reports_that_show_boards(self) -> list[str]:
        """A report that was written before its board files is written again, with their picture."""
        reports = [design.folder / "report.html" for design in self.designs.values() if not design.why_no_boards]
        return [str(report) for report in reports if report.exists()]

    def summarised_by(self, *steps: str) -> str:
        """A pattern that matches the names of the designs whose summary one of these steps writes."""
        names = [name for name, design in self.designs.items() if design.summary_step in steps]
        return "|".join(name.replace(".", r"\.") for name in names) or "/"  # no name holds a slash

    # Inputs.

    def revision(self, wildcards: Any) -> list[str]:
        """The input of a design's first jobs. Its date reruns them even if Snakemake has lost its own records.

        A dry run before the first real one finds no such file.
        """
        path = revisions.revision_file(self.designs[wildcards.design])
        return [str(path)] if path.exists() else []

    def board_for_report(self, wildcards: Any) -> list[str]:
        """The report has a picture of the board files, if they are wanted now or were made before."""
        design = self.designs[wildcards.design]
        is_shown = "boards" in self.workflow.dag_settings.targets or (design.folder / "board").exists()
        return [str(design.folder / name) for name in design.outputs().get("boards", []) if is_shown]

    def earlier_tables(self, wildcards: Any) -> list[str]:
        """The look-up tables before the table ``wildcards.name``; without that wildcard, all of them."""
        design = self.designs[wildcards.design]
        return [str(LookUp.path(design, name)) for name in design.tables_before(wildcards.get("name"))]

    def table_points(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return _point_files(design, f"lookup-{wildcards.name}", design.file.free[wildcards.name].sweep)

    def tables_made(self, wildcards: Any) -> list[str]:
        """The look-up tables, up to the first that does not reach its goal."""
        made = []
        for name in self.designs[wildcards.design].table_order:
            path = self.checkpoints.look_up.get(design=wildcards.design, name=name).output[0]
            made.append(path)
            if LookUp.read(Path(path)).problem:
                break
        return made

    def _is_tuned(self, wildcards: Any) -> bool:
        """Whether there are look-up tables and they all reach their goals, so that tuning and the polish follow."""
        tables = self.tables_made(wildcards)
        return bool(tables) and not LookUp.read(Path(tables[-1])).problem

    def _polish(self, wildcards: Any) -> str:
        return self.checkpoints.polish.get(design=wildcards.design).output[0]

    def before_search(self, wildcards: Any) -> list[str]:
        """The last records of the paper's method, as far as it went."""
        return [self._polish(wildcards)] if self._is_tuned(wildcards) else self.tables_made(wildcards)

    def before_finish(self, wildcards: Any) -> list[str]:
        """Those records, and those of a search unless the polished board will do."""
        earlier = self.before_search(wildcards)
        if self._is_tuned(wildcards) and not Polish.read(Path(self._polish(wildcards))).problem:
            return earlier
        design = self.designs[wildcards.design]
        return earlier + [str(Refined.path(design, start)) for start in STARTS]

    def before_refining(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        paths = [Explored.path(design, str(batch)) for batch in range(design.batches)]
        if wildcards.start in LATER_STARTS:
            paths += [Refined.path(design, start) for start in FIRST_STARTS]
        return list(map(str, paths))

    def susceptibility_points(self, wildcards: Any) -> list[str]:
        """The solves of the sweep round the tuned board, if its goal draws one."""
        design = self.designs[wildcards.design]
        name = design.goal.swept if self._is_tuned(wildcards) else None
        return _point_files(design, f"susceptibilities-{name}", design.listed(name)) if name else []

    def tolerance_cases(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return [f"{design.folder}/solves/tolerance/{case}.csv" for case in design.tolerance_cases]

    def nominal_case(self, wildcards: Any) -> list[str]:
        """The table of the nominal board, for a tolerance case that is solved on its fields."""
        design = self.designs[wildcards.design]
        is_projected = design.is_projected(design.tolerance_cases[wildcards.case])
        return [f"{design.folder}/solves/tolerance/nominal.csv"] if is_projected else []

    def swept_batches(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return [str(SweptBatch.path(design, str(batch))) for batch in range(design.batches)]

    def element_batches(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return [str(SolvedKinds.path(design, str(batch))) for batch in range(design.batches)]

    def before_searching_a_construction(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        places = () if wildcards.slot in FIRST_SLOTS else FIRST_PLACES
        return [str(Shortlist.path(design)), *(str(FinishedCandidate.path(design, place)) for place in places)]

    def before_finishing_a_construction(self, wildcards: Any) -> list[str]:
        slots = FIRST_SLOTS if wildcards.place in FIRST_PLACES else SLOTS
        return [str(CoarseResult.path(self.designs[wildcards.design], slot)) for slot in slots]

    def finished_constructions(self, wildcards: Any) -> list[str]:
        design = self.designs[wildcards.design]
        return [str(FinishedCandidate.path(design, place)) for place in FIRST_PLACES + LATER_PLACES]

    # Parameters and resources.

    def command(self, step: str) -> Callable[[Any], str]:
        """The start of a job's shell command. Its rule adds the log file and any wildcards."""

        def words(wildcards: Any) -> str:
            design = self.designs[wildcards.design]
            job = shlex.join([*job_command(), step, str(design.path), design.accuracy])
            cap = os.environ.get(MEMORY_CAP)
            return f"{MEMORY_CAP}={shlex.quote(cap)} {job}" if cap else job

        return words

    def digest(self, *keys: str) -> Callable[[Any], str]:
        """A parameter that changes, and so reruns the job, when the board or one of these keys of the design does."""
        return lambda wildcards: f"{self.revisions[wildcards.design]} {self.designs[wildcards.design].digest(*keys)}"

    def finishing_cores(self, wildcards: Any) -> int:
        return self.designs[wildcards.design].finishing_cores

    def memory(self, step: str) -> Callable[..., int]:
        """The MB to ask a cluster for. Each core may hold a solve, and each retry asks for more."""

        def megabytes(wildcards: Any, attempt: int, threads: int) -> int:
            expected = self.costs[wildcards.design].memory(step) / 1e6
            return math.ceil(attempt * threads * _MEMORY_MARGIN * expected)

        return megabytes

    def runtime(self, step: str) -> Callable[..., int]:
        """The minutes to ask a cluster for. Each retry asks for more."""

        def minutes(wildcards: Any, attempt: int) -> int:
            expected = self.costs[wildcards.design].seconds(step) / 60
            return math.ceil(attempt * (_LEAST_MINUTES + _TIME_MARGIN * expected))

        return minutes

    def announce(self) -> None:
        """Print the outcomes under plain ``snakemake``. ``allangle run`` prints them itself."""
        if not self.checked:
            print(*outcomes(self.designs, self.began), sep="\n", file=sys.stderr)


def _point_files(design: Design, sweep: str, widths: Iterable[float]) -> list[str]:
    return [f"{design.folder}/solves/{sweep}/{width!r}.csv" for width in widths]


def outcomes(designs: Mapping[str, Design], since: float = 0.0) -> list[str]:
    """The verdict and the notes of each design whose report was written after the time ``since``."""
    lines = []
    for design in designs.values():
        report = design.folder / "report.html"
        if report.exists() and report.stat().st_mtime >= since:
            summary = design.summary()
            lines += [f"{design.name}: note: {note}" for note in summary.notes]
            lines += [f"{design.name}: {remark}" for remark in summary.remarks]
            lines.append(f"{design.name}: {summary.outcome}. See {report}")
    return lines


def begin_run(designs: Mapping[str, Design]) -> dict[str, str]:
    """Store the revision of each design, and return them. Only the run that holds the lock may call this."""
    current = _by_design(revisions.current_revision, designs)
    for name, design in designs.items():
        revisions.adopt_revision(design, current[name])
        problem = design.digest(*SOLVED, "rules", "tolerances", "polish")
        events.keep_best_of(name, f"{current[name]} {problem}")
        for stamp in design.outputs().get("boards", []):
            if not is_complete((design.folder / stamp).parent, name):
                (design.folder / stamp).unlink(missing_ok=True)
    return current


def _by_design(revision: Callable[[Design], str], designs: Mapping[str, Design]) -> dict[str, str]:
    return {name: revision(design) for name, design in designs.items()}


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
    """The wiring of the designs in ``config``, from the Snakefile's own objects.

    Bad input ends the process here. If it were raised, Snakemake would wrap it in a traceback.
    """
    try:
        designs = Wiring.checked or load_designs(_decoded(config))
        if not workflow.is_main_process:
            # A job on a cluster reads the Snakefile again, while the run that submitted it holds the lock.
            leave_jobs_to_the_cluster()
            return Wiring(designs, _by_design(revisions.stored_revision, designs), checkpoints)
        if Wiring.begun:
            return Wiring(designs, Wiring.begun, checkpoints)
        # If `allangle run` has checked the designs and begun no run, it only looks.
        if Wiring.checked or workflow.output_settings.dryrun or _snakemake_only_looks():
            return Wiring(designs, _by_design(revisions.current_revision, designs), checkpoints)
        lock = take_lock()
        return Wiring(designs, begin_run(designs), checkpoints, lock)
    except InputError as problem:
        print(f"allangle: {problem}", file=sys.stderr, flush=True)
        os._exit(BAD_INPUT)


def _snakemake_only_looks() -> bool:
    """Snakemake does not tell a Snakefile what it is about to do, so its command line is read again."""
    from snakemake.cli import get_argument_parser

    is_snakemake = "snakemake" in Path(sys.argv[0]).parts[-2:]  # its command, or python -m snakemake
    return is_snakemake and only_looks(get_argument_parser().parse_known_args(sys.argv[1:])[0])
