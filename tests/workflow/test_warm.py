"""Jobs that are forked from the warm process, beside the same jobs started cold."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from pytest import approx
from support import save, strip_pmc

from workflow.processes.hand_over import job_command

# A job that prints what it was given, and notes in which program it ran.
JOB = """import json, os, signal, sys

def job(ending, *words):
    with open("ran in", "a") as file:
        print(os.path.basename(sys.argv[0]), file=file)
    environment = {name: value for name, value in os.environ.items() if name != "ALLANGLE_WARM"}
    print(json.dumps({"words": words, "folder": os.getcwd(), "environment": environment}))
    print("a remark", file=sys.stderr)
    if ending == "fault":
        raise RuntimeError("a fault")
    if ending == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    return int(ending)
"""

# Each server keeps a warm process until its input ends.
SERVER = """import os, sys
from workflow.processes.warm import kept_warm
{}

with kept_warm(prepare, job):
    print(os.environ["ALLANGLE_WARM"], flush=True)
    sys.stdin.read()
assert "ALLANGLE_WARM" not in os.environ
"""

SERVERS = {
    "server": "from job import job\ndef prepare(): print('unseen')",
    "leaver": "from job import job\ndef prepare(): raise MemoryError",
    "real": "from workflow.processes.preload import load_what_jobs_need as prepare, run_job as job",
}

CLIENT = """import sys
from job import job
from workflow.processes.hand_over import handed_over

status = handed_over(sys.argv[1:])
sys.exit(job(*sys.argv[1:]) if status is None else status)
"""

WORDS = ["a b", "größe", "two\nlines", ""]


@pytest.fixture(autouse=True)
def with_its_own_programs_and_socket(tmp_path, monkeypatch):
    servers = {name: SERVER.format(imports) for name, imports in SERVERS.items()}
    for name, text in {"job": JOB, "client": CLIENT, **servers}.items():
        (tmp_path / f"{name}.py").write_text(text)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("ONLY_IN_THE_SERVER", "1")
    for name in ("ALLANGLE_WARM", "ALLANGLE_RUN"):
        monkeypatch.delenv(name, raising=False)


@contextmanager
def kept_warm(name):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-P", "-m", name], text=True, **pipes) as run:
        os.environ["ALLANGLE_WARM"] = run.stdout.readline().strip()
        try:
            yield
        finally:
            del os.environ["ALLANGLE_WARM"]
        assert run.communicate()[0] == "" and run.returncode == 0


def python(*arguments, cwd, **variables):
    """The status, output and errors of a process whose folder and environment are not the server's."""
    environment = os.environ | {"ONLY_IN_THE_JOB": "é"} | variables
    del environment["ONLY_IN_THE_SERVER"]
    command = [sys.executable, "-P", *arguments]
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=120)
    return done.returncode, done.stdout, done.stderr


def client(ending, **variables):
    return python("-m", "client", ending, *WORDS, cwd="work", **variables)


def programs():
    """For each time that the job ran, the program that ran it."""
    return Path("work/ran in").read_text().split()


def test_a_forked_job_has_the_output_status_environment_and_folder_of_a_cold_one(tmp_path):
    cold = [client("0"), client("3")]
    with kept_warm("server"):
        warm = [client("0"), client("3")]
    assert programs() == ["client.py", "client.py", "server.py", "server.py"]
    assert warm == cold

    status, output, errors = warm[1]
    given = json.loads(output)
    assert (status, errors) == (3, "a remark\n")
    assert (given["words"], given["folder"]) == (WORDS, str(tmp_path / "work"))
    assert given["environment"]["ONLY_IN_THE_JOB"] == "é" and "ONLY_IN_THE_SERVER" not in given["environment"]


def test_a_forked_job_that_fails_is_not_run_again_and_the_next_is_served():
    with kept_warm("server"):
        fault, killed, after = client("fault"), client("killed"), client("0")
    assert programs() == ["server.py"] * 3
    assert (fault[0], killed[0], after[0]) == (1, 1, 0)
    assert fault[2].endswith("RuntimeError: a fault\n")
    assert killed[2].endswith("allangle: the job was killed, perhaps for want of memory\n")


def test_a_job_starts_cold_if_the_server_has_gone(tmp_path):
    cold = client("3")
    with kept_warm("leaver"):
        address = Path(os.environ["ALLANGLE_WARM"])
        assert address.is_relative_to(tmp_path) and address.is_socket()
        assert client("3") == cold
    assert not address.exists()
    assert client("3", ALLANGLE_WARM=str(address)) == cold
    assert programs() == ["client.py"] * 3


def test_a_real_step_gives_the_same_from_the_preloaded_process(tmp_path):
    """The jobs that hand over cannot import numpy, so they would fail if they did the work themselves."""
    (tmp_path / "hide").mkdir()
    (tmp_path / "hide/sitecustomize.py").write_text("import sys\nsys.modules['numpy'] = None")
    without_numpy = os.pathsep.join([str(tmp_path / "hide"), os.environ["PYTHONPATH"]])

    def set_goals(name, design, **variables):
        folder = tmp_path / name
        (folder / "results").mkdir(parents=True)
        save(folder / "a.yaml", design)
        printed = python(*job_command()[1:], "set_goals", "a.yaml", "draft", "a.log", cwd=folder, **variables)
        files = {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}
        return *printed, files

    good, bad = strip_pmc(), strip_pmc(perod=3)
    cold = [set_goals("cold good", good), set_goals("cold bad", bad)]
    with kept_warm("real"):
        warm = [
            set_goals("warm good", good, PYTHONPATH=without_numpy),
            set_goals("warm bad", bad, PYTHONPATH=without_numpy),
        ]
    assert warm == cold

    status, _, errors, files = warm[0]
    assert status == 0 and files["a.log"] == errors
    assert json.loads(files["results/a/goals.json"])["susceptances"] == {"mid": approx(2.2288, abs=1e-3)}
    status, _, _, files = warm[1]
    assert status == 2 and "unknown key 'perod'" in files["results/.problem"]
