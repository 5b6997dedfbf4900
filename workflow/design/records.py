"""The small files that pass between jobs, as JSON in a design's folder."""

import json
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import ConfigDict

from analysis.metrics import Comparison, Metrics, Result
from analysis.search.lookup import Row
from analysis.search.polish import Trial
from analysis.search.tuning import Step, Widths
from analysis.search.yields import Assessment
from analysis.verdict import Verdict
from unitcells.errors import InputError, StorageError
from unitcells.files.text import write_text
from workflow.design.design import Design

FORMAT_VERSION = 1


class Record(Result):
    file: ClassVar[str]
    """Its path in the design's folder. Where there are several, {} stands for the name of one."""

    @classmethod
    def path(cls, design: Design, name: str = "") -> Path:
        return design.folder / cls.file.format(name)

    @classmethod
    def of(cls, design: Design, name: str = "") -> Self:
        return cls.read(cls.path(design, name))

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            content = json.loads(path.read_bytes())
            version = content.pop("format_version")
            if version == FORMAT_VERSION:
                return cls.model_validate(content)
        except (OSError, ValueError, KeyError, AttributeError, TypeError) as problem:
            reason = str(problem).partition("\n")[0]
            raise StorageError(f"{path}: is damaged ({reason}). Delete it and run again; no solve is lost") from None
        raise InputError(
            f"{path}: has format version {version}, but this allangle reads up to {FORMAT_VERSION}; upgrade it"
        )

    def text(self) -> str:
        content = {"format_version": FORMAT_VERSION, **self.model_dump(by_alias=True, exclude_unset=True)}
        return json.dumps(content, indent=1) + "\n"

    def write(self, design: Design, name: str = "") -> None:
        write_text(self.path(design, name), self.text())


class Goals(Record):
    """The ideal sheets. The goal's other closed-form results stand beside them, each under its own name."""

    file = "goals.json"
    model_config = ConfigDict(extra="allow")

    susceptances: dict[str, float]
    notes: list[str]


class LookUp(Record):
    file = "lookup/{}.json"

    goal: float
    angle: float
    width: float
    slope: float
    rows: list[Row]


class Tuning(Record):
    file = "tuning.json"

    widths: Widths
    converged: bool
    notes: list[str]
    history: list[Step]


class Polish(Record):
    file = "polish.json"

    widths: Widths
    trials: list[Trial]


class Tolerance(Record, Assessment):
    file = "tolerance.json"


class MeshLevel(Result):
    level: int
    shape: list[int]
    seconds: float


class Summary(Record):
    file = "summary.json"

    design: str
    accuracy: str
    widths_mm: dict[str, Widths]
    verdict: dict[str, Verdict]
    notes: list[str]
    metrics: dict[str, Metrics]
    tolerance: Assessment
    comparison: list[Comparison]
    mesh: list[MeshLevel]
    settings: dict[str, Any]
    versions: dict[str, str]
    raw_results: dict[str, str]


def looked_up(design: Design, before: str | None = None) -> Widths:
    """The widths that the tables chose: all of them, or those before the table of one name."""
    return {name: LookUp.of(design, name).width for name in design.before(before)}
