"""Commands in hard surroundings: little memory or disk, closed pipes, an ASCII locale, signals, and other runs."""

import os
import resource
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from support import ALLANGLE, ROOT, allangle, cell, cell_document, save, sheet, slab, spare_the_trial

from solver.fields import scratch
from solver.parallel import each
from solver.solve import solve
from workflow.cli.arguments import read_arguments
from workflow.design.reading import read_design
from workflow.processes.lock import only_looks, take_lock
from workflow.wiring import config_for_cluster

SNAKEMAKE = [str(Path(sys.executable).with_name("snakemake")), "-s", str(ROOT / "Snakefile"), "-c1"]
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
STRIPS = (sheet("strip", width=2), slab())
SOLVE = ["solve", "cell.yaml", "-o", "a.csv", "--accuracy", "draft"]

# A job that draws this says so, and then waits to be let go.
WAITING = """import os, pathlib, time

def patch(width):
    if "ALLANGLE_CORES" in os.environ:
        pathlib.Path("waiting").touch()
        while not pathlib.Path("go").exists():
            time.sleep(0.02)
    return [[(-3, -width / 2), (3, -width / 2), (3, width / 2), (-3, width / 2)]]
"""


@pytest.fixture(autouse=True)
def in_a_folder_with_a_cell_and_a_sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "cell.yaml", cell_document(*STRIPS))
    write_sweep(tmp_path, "mine.py")
    spare_the_trial(tmp_path)


def write_sweep(folder, pattern):
    folder.mkdir(exist_ok=True)
    (folder / pattern).write_text(WAITING)
    stack = [sheet(f"{pattern}:patch", width="w"), slab()]
    document = {"frequency": 15, "period": [4, 4], "stack": stack, "free": {"w": {"sweep": [2]}}, "plots": {"dpi": 50}}
    return save(folder / "a.yaml", document)


def limited(kind, size, *command):
    def set_limit():
        resource.setrlimit(kind, (size, size))

    return subprocess.run(command, preexec_fn=set_limit, capture_output=True, text=True, timeout=300)


# Memory and disk.


@pytest.mark.parametrize(
    ("megabytes", "command"),
    [(60, ["init"]), (120, ["preview", "cell.yaml"]), (150, ["run", "a.yaml"]), (250, SOLVE), (330, SOLVE)],
)
def test_a_memory_limit_is_named_without_a_traceback_or_a_hang(megabytes, command):
    done = limited(resource.RLIMIT_AS, megabytes * 10**6, ALLANGLE, *command)
    assert done.returncode == 2
    assert (
        done.stderr.startswith("allangle: out of memory")
        and f"`ulimit -v` allows each process {megabytes}" in done.stderr
    )


@pytest.mark.parametrize("fault", ["os.abort()", "bytearray(10**11)"])
def test_a_job_that_a_memory_limit_ends_leaves_its_reason_for_the_run(tmp_path, fault):
    script = (
        "import os, sys, types; from workflow import jobs\n"
        f"jobs.load_step = lambda name: types.SimpleNamespace(run=lambda design: {fault})\n"
        "sys.exit(jobs.main('explore', 'a.yaml', 'draft', 'a.log'))"
    )
    done = limited(resource.RLIMIT_AS, 4 * 10**9, sys.executable, "-c", script)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "out of memory" in (tmp_path / "results/.problem").read_text()


def test_a_worker_that_dies_is_a_lack_of_memory():
    with pytest.raises(MemoryError, match="was killed"):
        each([lambda: os._exit(1)] * 2, cores=2, memory=1)


def test_meep_does_not_crash_where_no_file_can_be_written():
    script = (
        "from solver.solve import solve; from unitcells.cellfile import read_cell\n"
        "print(solve(*read_cell('cell.yaml'), 'draft').r()[0, 0])"
    )
    done = limited(resource.RLIMIT_FSIZE, 2000, sys.executable, "-B", "-c", script)
    assert done.returncode == 0, done.stderr
    assert complex(done.stdout) == pytest.approx(solve(*cell(*STRIPS), "draft").r()[0, 0], abs=1e-5)


def test_a_full_temporary_folder_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(scratch, "_free_space", lambda folder: 4096 if folder.startswith(str(tmp_path)) else 10**12)
    with scratch.scratch_file(1000) as path:
        assert not Path(path).is_relative_to(tmp_path)
    assert not Path(path).parent.exists() and not list(tmp_path.glob("allangle-*"))


# Pipes and locales.


def unheard(*command, env=None):
    """The status of a command whose output goes to a pipe that nobody reads."""
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        return subprocess.run([ALLANGLE, *command], stdout=pipe, stderr=pipe, env=os.environ | (env or {})).returncode


def test_commands_finish_their_work_when_their_reader_has_left(tmp_path):
    (tmp_path / "m.csv").write_text("freq_ghz,r_db\n20,-3\n")
    assert unheard("--help") == unheard("read", "m.csv") == unheard("preview", "cell.yaml") == 0
    assert (tmp_path / "cell-preview.png").exists()
    assert unheard("read", "missing.csv") == 2


def test_output_to_a_full_disk_is_an_error(tmp_path):
    (tmp_path / "m.csv").write_text("freq_ghz,r_db\n20,-3\n")
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([ALLANGLE, "read", "m.csv"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.endswith("allangle: the standard output: cannot be written: No space left on device\n")


def test_an_ascii_locale_gets_symbols_spelt_out():
    done = allangle("preview", "cell.yaml", env=ASCII)
    assert done.returncode == 0, done.stderr
    assert done.stdout.isascii() and " x " in done.stdout


def test_a_whole_run_with_an_odd_path_an_ascii_locale_and_no_reader(tmp_path):
    design = write_sweep(tmp_path / 'w=2, {it\'s} "größe" 📡', "größe.py").relative_to(tmp_path)
    (tmp_path / "go").touch()
    assert unheard("run", "--verbose", "--config", "accuracy=draft", design, env=ASCII) == 0
    assert (tmp_path / "results/a/report.html").exists()


# Other runs.


@pytest.mark.parametrize(
    "words", ["-n", "--dag", "--summary", "--list-rules", "--report=a.html", "--delete-all-output -n"]
)
def test_options_that_only_look(words):
    assert only_looks(read_arguments(words.split())[1])


@pytest.mark.parametrize(
    "words", ["", "--touch", "--unlock -n", "--delete-all-output", "--report=a.html --report-after-run"]
)
def test_options_that_need_the_lock(words):
    assert not only_looks(read_arguments(words.split())[1])


def test_plain_snakemake_honours_the_lock_unless_it_only_looks_or_is_a_job_on_a_cluster():
    design = read_design(write_sweep(Path("it's $HOME, é"), "mine.py"))
    (setting,) = config_for_cluster(["designs=b.yaml"], {"a": design})
    assert shlex.quote(setting) == setting

    def snakemake(*words):
        return subprocess.run([*SNAKEMAKE, *words, "--config", setting], capture_output=True, text=True)

    with take_lock():
        refused = snakemake()
        assert refused.returncode == 2 and "another allangle run" in refused.stderr
        assert snakemake("--summary").returncode == 0
        Path("go").touch()
        assert snakemake("results/a/sweep/0.json", "--mode", "remote", "--no-hooks").returncode == 0
    assert Path("results/a/sweep/0.json").exists()


# Signals.

RUN = [ALLANGLE, "run", "a.yaml", "-c1", "--config", "accuracy=draft"]


@contextmanager
def at_work(*command):
    """A run whose first job is under way, and all of its processes."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        while not Path("waiting").exists():
            assert run.poll() is None, run.stderr.read()
            time.sleep(0.02)
        try:
            yield run, psutil.Process(run.pid).children(recursive=True)
        finally:
            Path("go").touch()


def have_ended(processes):
    def is_at_work(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(600):
        if not any(map(is_at_work, processes)):
            return True
        time.sleep(0.1)
    return False


@pytest.mark.parametrize(
    ("command", "number", "status"),
    [
        (RUN, signal.SIGHUP, 129),
        (RUN, signal.SIGKILL, -9),
        ([*SNAKEMAKE, "--config", "designs=a.yaml"], signal.SIGTERM, 1),
    ],
)
def test_a_signal_to_the_run_alone_ends_its_jobs(command, number, status):
    with at_work(*command) as (run, jobs):
        run.send_signal(number)
        assert run.wait(60) == status
        assert jobs and have_ended(jobs)
        assert "Traceback" not in run.stderr.read()


def test_under_nohup_a_run_outlives_a_hang_up_and_a_dry_run_beside_it_disturbs_nothing(tmp_path):
    def files():
        """But for logs, and the dates of files that Snakemake's dry run keeps for its own --trust-io-cache."""
        own = [*tmp_path.glob("results/**/*"), *tmp_path.glob(".snakemake/**/*")]
        return {
            path: (path.stat().st_mtime_ns, path.stat().st_size)
            for path in own
            if path.is_file() and path.suffix not in (".log", ".pkl")
        }

    with at_work("nohup", *RUN) as (run, jobs):
        for process in (run, *jobs):
            process.send_signal(signal.SIGHUP)
        before = files()
        dry = allangle(*RUN[1:], "-n")
        assert dry.returncode == 0 and "solve_sweep_points" in dry.stdout
        assert files() == before
        run.terminate()
        assert run.wait(60) == 143
        assert have_ended(jobs)
