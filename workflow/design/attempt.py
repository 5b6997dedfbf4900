"""How far the paper's method got with a design, as its records tell."""

from dataclasses import dataclass
from typing import Self

from workflow.design.design import Design
from workflow.design.records import LookUp, Polish


def tables_made(design: Design) -> dict[str, LookUp]:
    """Read the look-up tables, up to the first that does not reach its goal. No later one is made."""
    tables = {}
    for name in design.table_order:
        tables[name] = LookUp.of(design, name)
        if tables[name].problem:
            break
    return tables


@dataclass(frozen=True)
class PaperAttempt:
    """The ``tables`` that were made, and the ``polish`` if they all reached their goals. A plain search has neither."""

    tables: dict[str, LookUp]
    polish: Polish | None

    @classmethod
    def of(cls, design: Design) -> Self:
        tables = tables_made(design)
        was_tuned = bool(tables) and not any(table.problem for table in tables.values())
        return cls(tables, Polish.of(design) if was_tuned else None)

    @property
    def problems(self) -> list[str]:
        """Why it did not give the final board."""
        problems = [f"free.{name}: {table.problem.rstrip('.')}" for name, table in self.tables.items() if table.problem]
        if self.polish and self.polish.problem:
            problems.append(self.polish.problem)
        return problems
