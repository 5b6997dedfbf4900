"""``allangle run``: Snakemake, with the defaults that make a run safe to kill and start again."""

import contextlib
import fcntl
import importlib.util
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from solver.engine import NO_MEEP
from unitcells.errors import InputError, StorageError
from workflow.design import RESULTS
from workflow.jobs import PROBLEM

_PACKAGE = Path(__file__).parent
_WITHOUT_MEEP = {"lookup", "-n", "--dry-run", "--dryrun", "--report", "--dag", "--rulegraph", "--list", "--summary"}
_TARGETS = ("all", "lookup", "boards", "convergence")


def run(arguments: list[str]) -> int:
    if not importlib.util.find_spec("meep") and not _WITHOUT_MEEP & set(arguments):
        raise InputError(NO_MEEP)
    command = snakemake_arguments(arguments)
    from snakemake.cli import main

    with _only_run_here():
        PROBLEM.unlink(missing_ok=True)
        try:
            main(command)
        except SystemExit as end:
            if end.code and PROBLEM.exists():
                raise InputError(PROBLEM.read_text(encoding="utf-8") or f"{RESULTS}: the disk is full") from None
            return int(end.code or 0)
    return 0


def snakemake_arguments(arguments: list[str]) -> list[str]:
    """Design files become ``--config designs=...``, and ``--profile slurm`` is the profile in the package."""
    designs: list[str] = []
    targets: list[str] = []
    options: list[str] = []
    for previous, word in zip(["", *arguments], arguments, strict=False):
        is_file = word.endswith((".yaml", ".yml")) and "=" not in word and not previous.startswith("--configfile")
        if is_file and Path(word).parts[0] != RESULTS.name:
            designs.append(word)
        elif word in _TARGETS and "=" in "".join(options[-1:]):
            targets.append(word)  # --config would take it for one of its own
        elif (previous, word) == ("--profile", "slurm") and not Path(word).exists():
            options.append(str(_PACKAGE / "profiles" / word))
        else:
            options.append("--config" if word == "-C" else word)
    flags = {word.partition("=")[0] for word in options}
    if flags & {"-d", "--directory"}:
        raise InputError("--directory: results go to the current folder; change to the one you want first")
    if designs:
        options += ["--config"] * ("--config" not in options)
        options.insert(options.index("--config") + 1, f"designs={json.dumps(designs, ensure_ascii=False)}")
    elif not flags & {"designs", "--configfile", "--configfiles"}:
        print("No design file was named, so this run makes the paper's radome and PMC.", file=sys.stderr)
    has_cores = any(flag in ("--cores", "--jobs", "--profile") or flag[:2] in ("-c", "-j") for flag in flags)
    snakefile = next(path for path in (_PACKAGE / "Snakefile", _PACKAGE.parent / "Snakefile") if path.exists())
    defaults = ["--snakefile", str(snakefile), "--nolock", "--rerun-incomplete"]
    defaults += [] if "--scheduler" in flags else ["--scheduler", "greedy"]
    return [*targets, *options, *defaults, *([] if has_cores else ["--cores", "all"])]


@contextlib.contextmanager
def _only_run_here() -> Iterator[None]:
    """Unlike Snakemake's lock, this one dies with its process, so a killed run needs no unlocking."""
    try:
        RESULTS.mkdir(exist_ok=True)
        lock = (RESULTS / ".lock").open("w")
    except OSError as problem:
        raise StorageError(f"{RESULTS.resolve()}: cannot be written: {problem.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another allangle run is at work in {Path.cwd()}; wait for it, or use another folder"
            ) from None
        except OSError:
            pass  # some cluster file systems have no locks
        yield
