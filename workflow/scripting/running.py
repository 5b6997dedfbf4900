"""Running a design from Python. The run has a process of its own, since Snakemake takes over the one that it is in."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from solver.settings import Accuracy, settings_for
from unitcells.errors import InputError, suggest
from workflow.events import RESULTS
from workflow.processes.failures import BAD_INPUT
from workflow.scripting.results import Results, open_results

_FURTHER_TARGETS = ("boards", "convergence")

_MESSAGE_START = "allangle: "


def run_design(
    path: Path | str,
    accuracy: Accuracy = "normal",
    *,
    also: Sequence[str] = (),
    cores: int | None = None,
    folder: Path | str = ".",
) -> Results:
    """Run a design file, as `allangle run` does, and open its results. Progress is printed to stderr.

    Only what is out of date is made again. A design that misses its goal is no error: see `Results.passed`.

    Args:
        path: The design file.
        accuracy: "draft", "normal" or "fine".
        also: Further targets to make: "boards", "convergence" or both.
        cores: How many cores to use. By default, all of them.
        folder: The folder that holds `results/`, or is to hold it.

    Raises:
        InputError: If the file has a fault, or the run meets a problem that the user can mend.
        RuntimeError: If the run fails in any other way.

    Examples:
        Find the thickness at which a plain wall reflects least at 10 GHz. It is half a wavelength.

        >>> _ = Path("wall.yaml").write_text('''
        ... goal: {kind: spec, limits: [{of: r_db, max: -30, band: 10}]}
        ... stack: [{kind: dielectric, eps_r: 4, thickness: height}]
        ... free: {height: {range: [5, 10]}}
        ... ''')
        >>> results = allangle.run_design("wall.yaml", "draft")
        >>> results.passed, round(results.values["height"], 1)
        (True, 7.5)
    """
    settings_for(accuracy)
    targets = [also] if isinstance(also, str) else list(also)
    for target in targets:
        if target not in _FURTHER_TARGETS:
            raise InputError(f"also: got {target!r}; {suggest(target, _FURTHER_TARGETS)}")
    if not Path(path).is_file():
        raise InputError(f"{path}: is not a file; wanted a design file")

    Path(folder).mkdir(parents=True, exist_ok=True)
    # A path from the folder is the one that the command would be given there, so both find each other's jobs done.
    design = os.path.relpath(Path(path).parent.resolve() / Path(path).name, Path(folder).resolve())
    arguments = [design, "all", *targets, f"--cores={cores or 'all'}", "--config", f"accuracy={accuracy}"]
    status, printed = _echoed([sys.executable, "-P", "-m", "workflow.cli", "run", *arguments], Path(folder))
    if status == BAD_INPUT:
        raise InputError(f"\n{printed}".rpartition(f"\n{_MESSAGE_START}")[2].strip())
    if status:
        raise RuntimeError(f"the run of {path} ended with status {status}; see {Path(folder, RESULTS, 'run.log')}")
    return open_results(Path(folder, RESULTS, Path(path).stem))


def _echoed(command: list[str], folder: Path) -> tuple[int, str]:
    """The command's status, and what it printed. That goes through ``sys.stderr`` too, where a notebook shows it."""
    lines = []
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", errors="replace"
    ) as process:
        assert process.stdout
        try:
            for line in process.stdout:
                print(line, end="", file=sys.stderr, flush=True)
                lines.append(line)
        except BaseException:
            process.terminate()  # a notebook interrupts its own process alone
            raise
    return process.returncode, "".join(lines)
