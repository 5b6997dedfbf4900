"""A design with ``build`` and no stack. Each candidate for its construction is an ordinary searched design."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import yaml

from analysis.bounds import BoardFacts, Bound
from analysis.cascade import Cascade
from analysis.goals.limit import Check, Limit, checks_of
from analysis.goals.problem import Problem
from analysis.limits import AxialRatioLimit, MagnitudeLimit
from analysis.verdict import with_unit
from unitcells.cell import Sheet
from unitcells.components.circuit_entries import touchstone_files
from unitcells.errors import InputError, within
from unitcells.files.schema import check
from unitcells.files.text import read_yaml
from unitcells.materials import plain_name
from unitcells.stack import BoardEntry, table_files
from unitcells.variables import Values
from unitcells.waves.polarization import LINEAR
from workflow.constructions.catalogue import CatalogueEntry, entries_for
from workflow.constructions.keys import BuildEntry
from workflow.constructions.records import Candidate, Shortlist, Winner
from workflow.constructions.shortlist import Screening
from workflow.costs import JobCosts
from workflow.design.bounds import GOOD_CONDUCTOR, at_the_start, refuse_the_impossible, warnings_of
from workflow.design.design import Design
from workflow.design.keys import DesignFile, Target
from workflow.design.records import Summary
from workflow.design.searched import SearchedDesign
from workflow.design.workload import JobGroup, Solves
from workflow.store import Request

FIRST_SLOTS = ("1", "2", "3", "4")
SLOTS = (*FIRST_SLOTS, "5", "6", "7", "8", "9", "10")
"""The names of the jobs that search a candidate. Each is that candidate's number on the shortlist."""

FIRST_PLACES, LATER_PLACES = ("a", "b"), ("c", "d")
"""The names of the jobs that finish one."""

OWN_STEPS = ("screen_constructions", "search_construction", "finish_construction", "choose_construction")
"""Any other step is given the winner."""

_SCREENED_AZIMUTHS = (0.0, 45.0, 90.0)
"""For ``azimuth: all``. Ideal sheets have their extremes on their axes and their diagonals."""

_THICKEST_COPPER = 0.07
"""In mm, unless ``build.copper`` is thicker. The front sheet adds to the depth that the physical bounds count."""

_CANDIDATE = "#"
"""Among the values by which a fingerprint is kept, this holds the number of the candidate."""

_ABSORBING = 0.05
"""A laminate with a larger loss tangent is taken to be stocked for an absorber."""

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
        """The user's own constructions, and any drawings, patterns and data files that they name."""
        sheets = [sheet for entry in self.entries if not entry.is_built_in for sheet in entry.sheets]
        patterns = [str(sheet.get("pattern")).rpartition(":")[0] for sheet in sheets]
        drawings = [str(sheet["params"].get("file")) for sheet in sheets if isinstance(sheet.get("params"), dict)]
        documents = [entry.document for entry in self.entries if not entry.is_built_in]
        return [*self.build.add, *patterns, *drawings, *touchstone_files(documents), *table_files(documents)]

    @property
    def fingerprints(self) -> dict[str, str]:
        """Those of the candidates that this process has drawn."""
        return {
            json.dumps(json.loads(values) | {_CANDIDATE: number}): fingerprint
            for number, candidate in self._candidates.items()
            for values, fingerprint in candidate.fingerprints.items()
        }

    def fingerprint(self, values: Mapping[str, float]) -> str:
        """Values that name no candidate were left by a job that was given the winner."""
        own = dict(values)
        try:
            number = int(own.pop(_CANDIDATE)) if _CANDIDATE in own else Winner.of(self).number
            return self.candidate(number).fingerprint(own)
        except (InputError, OSError, LookupError):  # the shortlist is gone, or is that of another file
            return ""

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
            if any(limit.reach.order or limit.needs_surface_waves for limit in limits):
                raise InputError(
                    "a limit on an `order` or a `band_gap` needs a `period` and a `stack` of your own, "
                    "in place of `build`"
                )
        return limits

    @cached_property
    def checks(self) -> list[Check]:
        azimuths = _SCREENED_AZIMUTHS if self.file.has_all_azimuths else self.file.azimuth
        return checks_of(self.limits, self.file.polarization, azimuths)

    @cached_property
    def bounds(self) -> list[Bound]:
        """Its copper always has some loss."""
        metal = self._metal
        depth = self.build.max_thickness * (1 + self.file.offsets.thickness) + max(_THICKEST_COPPER, metal.thickness)
        is_magnetic = any(ply.is_magnetic for ply in self._screening.stock.laminates)
        has_sum_rules = self.build.ground and metal.conductivity >= GOOD_CONDUCTOR and not is_magnetic
        facts = BoardFacts(
            depth=depth if has_sum_rules else None,
            is_lossless=False,
            is_one_sheet=False,
            is_grounded=self.build.ground,
            has_lobes=self.file.grating_lobes == "allow",
        )
        return at_the_start(self.checks, facts)

    @property
    def _metal(self) -> Sheet:
        """A solid sheet of the metal that the candidates have."""
        layers = [{"kind": "sheet", "pattern": "solid", "material": self.build.copper or "1 oz copper"}]
        with within(self.path), within("build"), within("copper"):
            try:
                board = check(BoardEntry, {"period": [1, 1], "stack": layers, "materials": self.file.materials})
                return board.build(self.path.parent).sheets[0][1]
            except InputError as problem:
                raise InputError(str(problem).removeprefix("stack[1]: ")) from None

    # The candidates.

    @cached_property
    def entries(self) -> list[CatalogueEntry]:
        with within(self.path), within("build"):
            return entries_for(self.build, self.path.parent)

    @cached_property
    def _screening(self) -> Screening:
        limits, checks = self.limits, self.checks
        with within(self.path), within("build"):
            stock = self.build.stock(self.file.materials, self.path.parent)
        can_absorb = bool(self.build.films) or any(
            max(ply.tan_delta, ply.tan_delta_mu) > _ABSORBING for ply in stock.laminates
        )
        if not self.asks_for_conversion and (can_absorb or not self.build.ground):
            checks = [replace(own, limit=_on_both_polarizations(own.limit)) for own in checks]
        return Screening(self.file, self.build, stock, limits, checks)

    @property
    def asks_for_conversion(self) -> bool:
        """Whether a limit wants power in another polarization than the incident one."""
        return any(
            isinstance(limit, AxialRatioLimit)
            or (isinstance(limit, MagnitudeLimit) and not limit.is_upper and limit.wave.endswith(("x", "hcp")))
            for limit in self.limits
        )

    @cached_property
    def fresh_shortlist(self) -> Shortlist:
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
        """That with this number on the shortlist, counted from 1. Its results have a folder of their own."""
        if number not in self._candidates:
            design = self._design_of(self.shortlist.candidates[number - 1])
            self._candidates[number] = replace(design, subfolder=candidate_subfolder(number))
        return self._candidates[number]

    @cached_property
    def _candidates(self) -> dict[int, SearchedDesign]:
        return {}

    def design_text(self, candidate: Candidate) -> str:
        """The candidate as an ordinary design file."""
        header = f"# {candidate.name}, as chosen for {self.path.name}. Copy it beside that file, to edit and run it.\n"
        keys = self._document_of(candidate)
        return header + yaml.safe_dump(
            keys, sort_keys=False, default_flow_style=None, allow_unicode=True, width=_LINE_WIDTH
        )

    def _document_of(self, candidate: Candidate) -> dict[str, Any]:
        """The stock, the copper and the design's own materials are never redefined by a construction.

        The bounds were tested for the thickest board that may be built, so a thinner one only warns.
        """
        own = {key: value for key, value in read_yaml(self.path).items() if key != "build"}
        entry = {entry.path.stem: entry for entry in self.entries}[candidate.construction]
        names = [self.build.copper or "", *(laminate.material for laminate in self.build.laminates)]
        taken = set(map(plain_name, [*names, *self.file.materials]))
        lent = entry.document.get("materials") or {}
        materials = {name: keys for name, keys in lent.items() if plain_name(name) not in taken}
        materials |= own.get("materials") or {}
        return own | ({"materials": materials} if materials else {}) | candidate.keys | {"physical_bounds": "warn"}

    def _design_of(self, candidate: Candidate) -> SearchedDesign:
        keys = self._document_of(candidate)
        with within(self.path):
            return SearchedDesign(self.path, check(DesignFile, keys), self.accuracy)

    @cached_property
    def _stand_in(self) -> SearchedDesign:
        """A candidate that needs no screening, for the estimates of cost: if it can be made, one of two sheets."""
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
        is_on_axes = all(own.polarization in LINEAR and own.azimuth % 90 == 0 for own in self.checks)
        if self.asks_for_conversion and is_on_axes and not self.build.ground and not self.build.add:
            return [
                "the catalogue's transmitting polarizers lie along x and y, and convert nothing in these planes. Give "
                "`azimuth: 45`, and mount the board turned by 45°"
            ]
        return warnings_of(self.bounds)

    def previewed(self) -> Design:
        return self._design_of(self.fresh_shortlist.candidates[0])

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
        listed = self.fresh_shortlist
        lines.append(f"Ideal sheets were tried on {listed.stacks} stacks. These will be searched, as far as is needed:")
        for number, candidate in enumerate(listed.candidates, 1):
            ideal = "" if candidate.ideal_margin is None else f"; ideal margin {candidate.ideal_margin:.0%}"
            lines.append(f"  {number}. {candidate.name}, on {candidate.laminates} mm{ideal}")
        return lines


def candidate_subfolder(number: int) -> str:
    return f"constructions/{number}"


def _on_both_polarizations(limit: Limit) -> Limit:
    """One who asks for little r or t seldom wants a board that only turns it into the other polarization."""
    if isinstance(limit, MagnitudeLimit) and limit.is_upper and limit.wave in ("r", "t"):
        return replace(limit, wave=f"{limit.wave}_total")
    return limit
