"""The words after ``allangle run``. Snakemake's parser reads all of them but the design files."""

import argparse
import contextlib
import io
import re
import sys
from pathlib import Path
from typing import Any, get_args

import yaml
from snakemake.cli import get_argument_parser, parse_args, parse_config, parse_cores
from snakemake.common.configfile import load_configfile

from unitcells.errors import InputError
from unitcells.files.text import read_yaml
from workflow.design.keys import Target
from workflow.events import RESULTS
from workflow.processes.lock import runs_jobs

_PACKAGE = Path(__file__).parents[1]

_SAFE_TO_KILL = ("--nolock", "--rerun-incomplete")
"""The run has a lock of its own, which ends with its process. A job that a kill cut short is simply run again."""


def read_arguments(arguments: list[str]) -> tuple[argparse.ArgumentParser, argparse.Namespace]:
    """Snakemake's parser and options, with the design files in ``config``."""
    own, rest = _amended_options().parse_known_args(arguments)
    settings = [word for word in own.config if _is_setting(word)]
    swallowed = [word for word in own.config if word not in settings]  # a list of settings takes all that follows it
    named, rest = _split(swallowed + rest)
    designs = [word for word in arguments if word in named and _is_design_name(word)]
    targets = [word for word in named if word not in designs]

    words = [*targets, f"--snakefile={_snakefile()}", "--scheduler=greedy"]
    words += ["--config", *settings] if settings else []
    words += [f"--profile={_profile(name)}" for name in own.profile]
    try:
        parser, options = parse_args([*words, *_SAFE_TO_KILL, *rest])  # a flag ends the list of values before it
    except Exception as problem:  # the readers of its options raise many kinds
        raise InputError(f"run: {problem}") from None

    if options.directory:
        raise InputError("--directory: results go to the current folder; change to the one you want first")
    if options.cores is None and options.jobs is None:
        options.cores = parse_cores("all")
    _add_designs(options, designs)
    return parser, options


def _snakefile() -> Path:
    """It lies inside the package in a wheel, and beside the package in a checkout."""
    return next(path for path in (_PACKAGE / "Snakefile", _PACKAGE.parent / "Snakefile") if path.exists())


def _add_designs(options: argparse.Namespace, designs: list[str]) -> None:
    """Put the design files that were given as words into the setting ``designs``."""
    options.config = list(options.config or [])
    has_own_list = any(setting.startswith("designs=") for setting in options.config)
    if designs and has_own_list:
        raise InputError("designs: got files both as words and in --config; name them in one way")
    if designs:
        # Snakemake reads the value as YAML. In double quotes and on one line, that can hold any name of a file.
        listed = yaml.safe_dump(designs, default_style='"', default_flow_style=True, width=sys.maxsize)
        options.config.append(f"designs={listed.strip()}")
    elif not has_own_list and not options.configfile:
        print("No design file was named, so this run makes the paper's radome and PMC.", file=sys.stderr)


def config_of(options: argparse.Namespace) -> dict[str, Any]:
    """What the Snakefile will see as its ``config``."""
    config: dict[str, Any] = {}
    try:
        for path in options.configfile or []:
            config |= load_configfile(path)
        return config | parse_config(options.config)
    except Exception as problem:  # as above
        raise InputError(f"run: {problem}") from None


def needs_meep(options: argparse.Namespace) -> bool:
    """Whether the run is sure to solve. Look-up tables may be made from data alone."""
    return runs_jobs(options) and list(options.targets) != ["lookup"]


def is_verbose(options: argparse.Namespace) -> bool:
    return bool(options.verbose or options.printshellcmds or options.debug_dag)


def _amended_options() -> argparse.ArgumentParser:
    """A parser in which a second ``--config`` adds to the first. Snakemake's would drop the first without a word."""
    parser = argparse.ArgumentParser(prog="allangle run", add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--profile", action="append", default=[])
    return parser


def _profile(name: str) -> Path | str:
    packaged = _PACKAGE / "profiles" / name
    return packaged if name == "slurm" and not Path(name).exists() else name


def _split(words: list[str]) -> tuple[list[str], list[str]]:
    """The design files and targets, which an option that takes a list would swallow; and the rest."""
    parser = get_argument_parser()
    named: list[str] = []
    rest: list[str] = []
    for word in words:
        is_design = _is_design_name(word) and not _is_file_of_option(parser, rest, word)
        follows_setting = bool(rest) and "=" in rest[-1]
        if is_design or (word in get_args(Target) and follows_setting):
            named.append(word)
        else:
            rest.append(word)
    return named, rest


def _is_setting(word: str) -> bool:
    """Whether a word after ``--config`` is KEY=VALUE, and not a design file with ``=`` in its path."""
    is_design = _is_design_name(word) and (Path(word).is_file() or not re.match(r"[\w-]+=", word))
    return "=" in word and not is_design


def _is_design_name(word: str) -> bool:
    is_yaml = word.lower().endswith((".yaml", ".yml")) and not word.startswith("-")
    return is_yaml and Path(word).parts[0] != RESULTS.name


def _is_file_of_option(parser: argparse.ArgumentParser, before: list[str], word: str) -> bool:
    """Whether Snakemake reads ``word`` as the one value of an option, as a profile, or as a file of settings."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            options, _ = parser.parse_known_args([*before, word])
    except (SystemExit, Exception):
        return False
    if word in map(str, options.configfile or []):
        return "stack" not in read_yaml(Path(word))
    values = [*vars(options).values(), *(options.profile or [])]
    return any(isinstance(value, str | Path) and Path(value) == Path(word) for value in values)
