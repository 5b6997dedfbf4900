"""The final board at the azimuths that its design did not solve: which they are, and the verdict at each."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

from analysis.goals.limit import Check, Responses, as_designed
from analysis.search.samples import Added, Sampling, resolved
from analysis.search.survey import AtAzimuth, survey
from analysis.verdict import Verdict, judge_each
from solver.settings import Settings
from unitcells.errors import InputError
from unitcells.variables import Values
from unitcells.waves.azimuths import Symmetry, coupling_azimuths
from workflow.design.findings import largest_diffracted, solver_warnings, unjudged_resonances
from workflow.design.goal_design import GoalDesign
from workflow.design.ladder import THOROUGH_RUNG, final_ladder
from workflow.design.waves import DENSE
from workflow.store import Request

_SMOOTH_STEP = 15.0
"""In degrees. A cell that is small beside the wavelength varies only as the first few harmonics of the azimuth."""

_FINE_STEP = 7.5
"""In degrees, for a cell that is large enough to feed a grating lobe or a guided wave."""

_MOST_REPEATS = 3
"""The most solves on finer meshes for a design that did not ask for other azimuths, since those only give a warning."""


@dataclass(frozen=True)
class OtherAzimuths:
    """One board at the azimuths that are not its design's own.

    With ``azimuth: all``, every limit is tested there. If the file names no azimuth, the oblique limits are.
    """

    design: GoalDesign
    values: Values
    nominal: Responses = ()
    """The board's responses for the design's own checks. They are needed only for a verdict."""

    @cached_property
    def symmetry(self) -> Symmetry:
        return self.design.symmetry(self.values)

    @cached_property
    def azimuths(self) -> list[float]:
        """The azimuths to solve first: one of each set that the board's symmetry makes alike."""
        if not self._are_wanted:
            return []
        coupling = self._coupling_azimuths()
        regular = self.symmetry.azimuths(_FINE_STEP if coupling else _SMOOTH_STEP)
        others: list[float] = []
        for azimuth in regular + coupling:
            if not any(self.symmetry.are_alike(azimuth, taken) for taken in [*self.design.azimuths, *others]):
                others.append(self.symmetry.simplest(azimuth))
        return [azimuth for azimuth in others if self.checks(azimuth)]

    @property
    def _are_wanted(self) -> bool:
        file = self.design.file
        is_oblique = any(limit.reach.is_oblique and not limit.reach.order for limit in self.design.limits)
        return file.has_all_azimuths or (is_oblique and not file.names_azimuth)

    def _coupling_azimuths(self) -> list[float]:
        """Those at which a grating lobe or a guided wave comes in first, if any can within a limit's waves."""
        azimuths = []
        for cell, limit in product(self.design.cells(self.values).values(), self.design.limits):
            if limit.reach.is_oblique:
                azimuths += coupling_azimuths(cell, max(limit.reach.frequencies), limit.reach.steepest)
        return azimuths

    def checks(self, azimuth: float) -> list[Check]:
        """At normal incidence the azimuth only turns the field, and a design that names none has chosen its field.

        A limit on a Floquet order belongs to the design's own planes of incidence.
        """
        at_normal_too = self.design.file.has_all_azimuths and not self.symmetry.is_isotropic_at_normal
        checks = self.design.checks_at([azimuth])
        checks = [check for check in checks if not check.limit.reach.order and not check.limit.needs_surface_waves]
        return [check for check in checks if at_normal_too or check.limit.reach.is_oblique]

    def draft_requests(self) -> list[Request]:
        """Solves like the first ones that ``results`` makes, for an estimate of their cost."""
        checks = [check for azimuth in self.azimuths for check in self.checks(azimuth)]
        return self.design.requests(self.values, DENSE, "draft", checks=checks) if checks else []

    def results(self, known: list[Verdict], rung: int = 0) -> list[AtAzimuth]:
        """Solve the board. ``known`` are the verdicts of the design's own checks, from this ``rung`` of the ladder."""
        if not self.azimuths:
            return []
        if self.design.file.has_all_azimuths:
            top_rung, most_repeats = max(THOROUGH_RUNG, rung), math.inf
        else:
            top_rung, most_repeats = THOROUGH_RUNG, _MOST_REPEATS
        ladder = final_ladder("draft") + final_ladder(self.design.accuracy)[: top_rung + 1]
        solvers = [partial(self._solved, settings) for settings in dict.fromkeys(ladder)]
        return survey(self.symmetry, self.azimuths, known, solvers, most_repeats)

    def further_results(self, sampling: Sampling, rung: int) -> list[AtAzimuth]:
        """The results at the design's ``further_azimuths``, from the solves that its search ended with."""
        design = self.design
        settings = final_ladder(design.accuracy)[rung]
        results = []
        for azimuth in design.further_azimuths:
            checks = [check for check in design.checks if check.azimuth == azimuth]
            requests = design.requests(self.values, sampling, settings, for_figures=True, checks=checks)
            results.append(self._judged(self._as_designed(checks), requests, sampling))
        return results

    def _as_designed(self, checks: list[Check]) -> list[Check]:
        """A magnetic conductor has one plane, which is not fitted again at each azimuth."""
        return as_designed(checks, self.design.checks, self.nominal)

    def _solved(self, settings: Settings, azimuth: float) -> AtAzimuth:
        """The result at one azimuth, with samples added wherever a worse value could lie between them."""
        checks = self._as_designed(self.checks(azimuth))

        def requests(sampling: Sampling) -> list[Request]:
            return self.design.requests(self.values, sampling, settings, checks=checks)

        def solve(sampling: Sampling) -> Responses:
            return self.design.responses(requests(sampling), sampling, _label(azimuth), checks)

        dense = Sampling(sparse=False, added=Added())
        try:
            for request in requests(dense):
                request.plan()
        except InputError as refusal:  # such as more Floquet orders than the solver takes
            return AtAzimuth(azimuth=azimuth, verdicts=[], warnings=[f"not solved: {str(refusal).rstrip('.')}"])
        sampling = resolved(checks, solve, dense)
        return self._judged(checks, requests(sampling), sampling)

    def _judged(self, checks: list[Check], requests: list[Request], sampling: Sampling) -> AtAzimuth:
        azimuth = checks[0].azimuth
        responses = self.design.responses(requests, sampling, _label(azimuth), checks)
        return AtAzimuth(
            azimuth=azimuth,
            verdicts=judge_each(checks, responses),
            warnings=solver_warnings(requests) + unjudged_resonances(self.design, requests),
            diffracted=largest_diffracted(responses),
        )


def _label(azimuth: float) -> str:
    return f"the final board at azimuth {azimuth:g}°"
