"""A design with ``build`` and no stack. Each candidate for its construction is an ordinary searched design."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import yaml

from analysis.bounds import BoardFacts, Bound
from analysis.cascade import Cascade
from analysis.goals.limit import Check, Limit, checks_of
from analysis.goals.problem import Problem
from analysis.verdict import with_unit
from unitcells.errors import InputError, within
from unitcells.files.schema import check
from unitcells.files.text import read_yaml
from unitcells.variables import Values
from workflow.constructions.catalogue import CatalogueEntry, entries_for
from workflow.constructions.keys import BuildEntry
from workflow.constructions.records import Candidate, Shortlist, Winner
from workflow.constructions.shortlist import Screening
from workflow.costs import JobCosts
from workflow.design.bounds import at_the_start, refuse_the_impossible, warnings_of
from workflow.design.design import Design
from workflow.design.keys import DesignFile, Target
from workflow.design.records import Summary
from workflow.design.searched import SearchedDesign
from workflow.design.workload import JobGroup, Solves
from workflow.store import Request

FIRST_SLOTS = ("1", "2", "3", "4")
SLOTS = (*FIRST_SLOTS, "5", "6", "7", "8", "9", "10")
"""The names of the jobs that search a candidate, which are its place on the shortlist."""

FIRST_PLACES, LATER_PLACES = ("a", "b"), ("c", "d")
"""The names of the jobs that finish one."""

OWN_STEPS = ("screen_constructions", "search_construction", "finish_construction", "choose_construction")
"""Any other step is given the winner."""

_SCREENED_AZIMUTHS = (0.0, 45.0, 90.0)
"""For ``azimuth: all``. Ideal sheets have their extremes on their axes and their diagonals."""

_THICKEST_COPPER = 0.07
"""In mm. The front sheet adds its thickness to the depth that the physical bounds count."""

_LINE_WIDTH = 120


class BuildDesign(Design):
    summary_step = "choose_construction"
    report_template = "report.html"

    @property
    def build(self) -> BuildEntry:
        assert self.file.build
        return self.file.build

    def summary(self) -> Summary:
        return Summary.of(self)

    def outputs(self) -> dict[Target, list[str]]:
        return self._stand_in.outputs()

    @property
    def why_no_boards(self) -> str:
        return self._stand_in.why_no_boards

    @property
    def why_not_exported(self) -> str:
        return f"has no stack until a run has chosen one; export {self.folder / 'final.yaml'}"

    @property
    def goal_files(self) -> list[str]:
        """The user's own constructions, and any drawings and patterns that they name."""
        sheets = [sheet for entry in self.entries if not entry.is_built_in for sheet in entry.sheets]
        patterns = [str(sheet.get("pattern")).rpartition(":")[0] for sheet in sheets]
        drawings = [str(sheet["params"].get("file")) for sheet in sheets if isinstance(sheet.get("params"), dict)]
        return [*self.build.add, *patterns, *drawings]

    def for_step(self, step: str) -> Design:
        return self if step in OWN_STEPS else replace(self.candidate(Winner.of(self).number), subfolder="")

    # The specification.

    @cached_property
    def limits(self) -> list[Limit]:
        frequencies = self.file.goal.frequencies
        problem = Problem(
            Cascade((), self.build.ground), float(np.sqrt(min(frequencies) * max(frequencies))), np.zeros(1)
        )
        with within(self.path), within("goal"):
            limits = self.file.goal.goal(problem).limits()
            if any(limit.reach.order for limit in limits):
                raise InputError(
                    "a limit on an `order` needs a `period` and a `stack` of your own, in place of `build`"
                )
        return limits

    @cached_property
    def checks(self) -> list[Check]:
        azimuths = _SCREENED_AZIMUTHS if self.file.has_all_azimuths else self.file.azimuth
        return checks_of(self.limits, self.file.polarization, azimuths)

    @cached_property
    def bounds(self) -> list[Bound]:
        """Its copper always has some loss."""
        depth = self.build.max_thickness * (1 + self.file.offsets.thickness) + _THICKEST_COPPER
        facts = BoardFacts(
            depth=depth if self.build.ground else None,
            is_lossless=False,
            is_one_sheet=False,
            is_grounded=self.build.ground,
            has_lobes=self.file.grating_lobes == "allow",
        )
        return at_the_start(self.checks, facts)

    # The candidates.

    @cached_property
    def entries(self) -> list[CatalogueEntry]:
        with within(self.path), within("build"):
            return entries_for(self.build, self.path.parent)

    @cached_property
    def _screening(self) -> Screening:
        limits, checks = self.limits, self.checks
        with within(self.path), within("build"):
            return Screening(self.file, self.build, limits, checks)

    @cached_property
    def screened(self) -> Shortlist:
        """This takes some seconds. A run does it once, and its later jobs read the ``shortlist``."""

        def seconds(candidate: Candidate) -> float:
            design = self._design_of(candidate)
            design.check_input()
            return sum(JobCosts(design).stage_seconds().values())

        shortlist = self._screening.shortlist(self.entries, len(SLOTS), seconds)
        if not shortlist.candidates:
            reasons = [line for line in shortlist.left_out if "cannot be made" in line] or shortlist.left_out
            raise InputError(f"{self.path}: build: no construction is left to search; for example, {reasons[0]}")
        return shortlist

    @cached_property
    def shortlist(self) -> Shortlist:
        return Shortlist.of(self)

    def candidate(self, number: int) -> SearchedDesign:
        """That with this place on the shortlist, counted from 1. Its results have a folder of their own."""
        return replace(self._design_of(self.shortlist.candidates[number - 1]), subfolder=f"constructions/{number}")

    def design_text(self, candidate: Candidate) -> str:
        """The candidate as an ordinary design file."""
        header = f"# {candidate.name}, as chosen for {self.path.name}. Copy it beside that file, to edit and run it.\n"
        keys = self._document_of(candidate)
        return header + yaml.safe_dump(
            keys, sort_keys=False, default_flow_style=None, allow_unicode=True, width=_LINE_WIDTH
        )

    def _document_of(self, candidate: Candidate) -> dict[str, Any]:
        """The user's own materials take the place of any of the same name in a construction of theirs."""
        own = {key: value for key, value in read_yaml(self.path).items() if key != "build"}
        entry = next(entry for entry in self.entries if entry.path.stem == candidate.construction)
        materials = (entry.document.get("materials") or {}) | (own.get("materials") or {})
        return own | ({"materials": materials} if materials else {}) | candidate.keys

    def _design_of(self, candidate: Candidate) -> SearchedDesign:
        """The bounds were tested for the thickest board that may be built, so a thinner one only warns."""
        keys = self._document_of(candidate) | {"physical_bounds": "warn"}
        with within(self.path):
            return SearchedDesign(self.path, check(DesignFile, keys), self.accuracy)

    @cached_property
    def _stand_in(self) -> SearchedDesign:
        """A candidate that needs no screening, for the estimates of cost: one of the most layers that can be made."""
        refusal = InputError(
            f"{self.path}: build: no construction can be made of these laminates within the thicknesses"
        )
        for entry in sorted(
            self.entries, key=lambda entry: (entry.has_vias, not entry.sheets, abs(len(entry.sheets) - 2))
        ):
            if candidate := self._screening.first_candidate(entry):
                design = self._design_of(candidate)
                try:
                    design.check_input()
                except InputError as problem:
                    refusal = problem
                else:
                    return design
        raise refusal

    # What a run and a preview ask.

    @property
    def example(self) -> Values:
        return {}

    def check_input(self) -> None:
        refuse_the_impossible(self, self.bounds)
        for entry in self.entries:
            if not entry.is_built_in:
                self._screening.first_candidate(entry)
        _ = self._stand_in

    def warnings(self) -> list[str]:
        return warnings_of(self.bounds)

    def previewed(self) -> Design:
        return self._design_of(self.screened.candidates[0])

    def final_requests(self, values: Values) -> list[Request]:
        return self._stand_in.final_requests(self._stand_in.example)

    def usual_jobs(self) -> list[JobGroup]:
        stand_in = self._stand_in

        def solves(*steps: str) -> list[Solves]:
            return [
                Solves(max(group.count, 1) * own.boards, lambda _, maker=own.requests: maker(stand_in.example))  # type: ignore[misc]
                for group in stand_in.usual_jobs()
                if group.step in steps
                for own in group.solves
            ]

        return [
            JobGroup("search_construction", len(FIRST_SLOTS), solves("explore", "refine")),
            JobGroup("finish_construction", len(FIRST_PLACES), solves("finish", "solve_tolerance_case")),
            JobGroup("study_convergence", 0, solves("study_convergence")),
        ]

    def outline(self) -> list[str]:
        lines = [f"Limit: {own.measure} {with_unit(own.shown(0.0), own.unit)}, at {own.reach}" for own in self.limits]
        lines += [f"{bound.text}." for bound in self.bounds if not bound.is_broken]
        lines.append(
            f"Ideal sheets were tried on {self.screened.stacks} stacks. These will be searched, as far as is needed:"
        )
        for number, candidate in enumerate(self.screened.candidates, 1):
            ideal = "" if candidate.ideal_margin is None else f"; ideal margin {candidate.ideal_margin:.0%}"
            lines.append(f"  {number}. {candidate.name}, on {candidate.laminates} mm{ideal}")
        return lines
