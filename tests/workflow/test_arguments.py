"""The words after `allangle run`."""

import os
import signal
import subprocess
import time

import pytest
from support import ALLANGLE, save, spare_the_trial, strip_pmc

from unitcells.errors import InputError
from workflow.cli.arguments import config_of, needs_meep, read_arguments


@pytest.fixture(autouse=True)
def in_a_folder_with_a_design_and_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "a b.yaml", strip_pmc())
    save(tmp_path / "site.yaml", {"retries": 7, "config": {"accuracy": "fine"}})
    save(tmp_path / "settings.yaml", {"accuracy": "fine"})


def read(*words):
    return read_arguments(list(words))[1]


@pytest.mark.parametrize(
    "words",
    [
        ["--config", "accuracy=draft", "a b.yaml", "boards"],
        ["a b.yaml", "boards", "--config=accuracy=draft"],
        ["boards", "-C", "accuracy=draft", "--cores", "1", "a b.yaml"],
        ["-Caccuracy=draft", "--resources", "mem_mb=900", "boards", "a b.yaml"],
        ["--config", "accuracy=draft", "--config", 'designs=["a b.yaml"]', "boards"],
        ["--quiet", "a b.yaml", "--config", "accuracy=draft", "--", "boards"],
        ["boards", "--forcerun", "tune", "a b.yaml", "--config", "accuracy=draft"],
    ],
)
def test_design_files_targets_and_settings_may_stand_anywhere(words):
    options = read(*words)
    assert options.config == ["accuracy=draft", 'designs=["a b.yaml"]']
    assert list(options.targets) == ["boards"]
    assert options.cores >= 1


@pytest.mark.parametrize(
    "folder", ["w=2", "accuracy=draft", "=", "a, [b]: {c} #d", "'x' \"y\" \\", "é📡", "\udce9", "a\nb"]
)
@pytest.mark.parametrize("before", [[], ["--config", "accuracy=fine"], ["--resources", "mem_mb=900"]])
def test_a_design_may_lie_in_any_folder(tmp_path, folder, before):
    (tmp_path / folder).mkdir()
    save(tmp_path / folder / "a.yaml", strip_pmc())
    assert config_of(read(*before, f"{folder}/a.yaml"))["designs"] == [f"{folder}/a.yaml"]


def test_a_setting_that_names_a_design_is_still_a_setting():
    assert config_of(read("--config", "designs=a b.yaml")) == {"designs": "a b.yaml"}


@pytest.mark.parametrize("words", [["--profile", "slurm"], ["--profile=slurm"]])
def test_the_packaged_profile_is_found(words):
    options = read(*words, "a b.yaml")
    assert (options.executor, options.jobs, options.config) == ("slurm", 100, ['designs=["a b.yaml"]'])


@pytest.mark.parametrize("option", ["--profile", "--prof", "--workflow-profile"])
def test_a_profile_file_is_no_design_and_keeps_its_settings(option):
    options = read(option, "site.yaml", "a b.yaml")
    assert (options.retries, options.config) == (7, ["accuracy=fine", 'designs=["a b.yaml"]'])


def test_a_file_of_settings_is_no_design():
    options = read("--configfile", "settings.yaml", "a b.yaml")
    assert (list(map(str, options.configfile)), options.config) == (["settings.yaml"], ['designs=["a b.yaml"]'])


def test_only_runs_that_solve_need_meep():
    assert needs_meep(read("a b.yaml")) and needs_meep(read("lookup", "boards"))
    assert not any(needs_meep(read(*words)) for words in (["-np"], ["lookup"], ["--report=a.html"], ["--dag"]))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--directory=elsewhere"], "results go to the current folder"),
        (["a b.yaml", "--config", "designs=[b.yaml]"], "name them in one way"),
    ],
)
def test_options_that_cannot_hold_are_refused(words, message):
    with pytest.raises(InputError, match=message):
        read(*words)


def test_ctrl_c_while_a_job_starts_prints_no_traceback(tmp_path):
    save(tmp_path / "a.yaml", strip_pmc())
    spare_the_trial(tmp_path)
    command = [ALLANGLE, "run", "a.yaml"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        while run.poll() is None and not (tmp_path / "results/a/logs").exists():
            time.sleep(0.02)
        time.sleep(0.4)
        os.killpg(run.pid, signal.SIGINT)
        printed = run.stderr.read()
    assert "Traceback" not in printed and "KeyboardInterrupt" not in printed
    assert run.returncode == 130
