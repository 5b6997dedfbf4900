"""A design with a goal: its checks, and the solves by which a search tests them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Response
from analysis.cascade import Cascade
from analysis.goals.base import Goal
from analysis.goals.limit import Check, Limit, Responses, checks_of, shared_symmetry
from analysis.goals.problem import Problem
from analysis.search.objectives import Margin, Objective, Yield, shifted
from analysis.search.samples import Sampling
from analysis.search.yields import Cases, cases, single_cases
from analysis.verdict import judge
from solver.floquet import onsets
from solver.resonances.resonance import Resonance, Watch
from solver.settings import COARSE, Accuracy, Settings
from unitcells.cell import Cell, Ground, Incidence, Sheet
from unitcells.errors import InputError, within
from unitcells.stack import kind_of
from unitcells.variables import Values, described, names_in
from unitcells.waves.azimuths import Symmetry, coupling_azimuths, symmetry_of
from workflow import events
from workflow.design.design import Design
from workflow.design.keys import SOLVER_ACCURACY
from workflow.store import Request, response_of

SPARSE = Sampling(sparse=True)
ROUNDS = (("a", "b"), ("c", "d", "e", "f"))
"""The starts that are refined. Those of the second round are used only if the first meets no goal."""

_NOTABLE_DEPTH = 0.01
"""The change in r or t from which a resonance is worth a note."""

_ANGLES = tuple(np.arange(0.0, 86, 5).tolist())
_POINTS_PER_VARIABLE, _POINTS_PER_JOB = 8, 5
_SEARCH_STEP = 45.0
"""Between the azimuths of a search for them all. It gives a square or a hexagonal cell its two mirror planes."""


@dataclass(frozen=True)
class SearchedDesign(Design):
    refusals: dict[tuple[float, ...], str] = field(default_factory=dict, compare=False)
    """For the values tried, why they cannot be made; empty if they can."""
    further_azimuths: tuple[float, ...] = ()
    """With ``azimuth: all``, those that the search takes up because its best board missed there."""

    @cached_property
    def sheet_names(self) -> list[str]:
        """A sheet with one variable in its ``params`` goes by that name."""
        layers = [layer for layer in self.file.stack if kind_of(layer) == "sheet"]
        used = [names_in(layer.get("params"), self.file.free) for layer in layers]
        return [min(names) if len(names) == 1 else f"L{n}" for n, names in enumerate(used, 1)]

    @cached_property
    def problem(self) -> Problem:
        cell, names, entry = self.cell(self.typical), iter(self.sheet_names), self.file.goal
        stack = [layer for layer in cell.stack if not isinstance(layer, Ground)]
        layers = tuple(next(names) if isinstance(layer, Sheet) else layer for layer in stack)
        films = (name for name, (_, sheet) in zip(self.sheet_names, cell.sheets, strict=True) if sheet.resistance)
        dielectrics = [layer for layer in self.file.stack if kind_of(layer) == "dielectric"]
        return Problem(
            Cascade(layers, self.grounded, self.file.polarization[0]),
            self.file.frequency or math.sqrt(min(entry.frequencies) * max(entry.frequencies)),
            np.array(sorted(self.file.angles or _ANGLES)),
            entry.band,
            tuple(dict.fromkeys(films)),
            not names_in([dielectrics, self.file.materials], self.file.free),
        )

    @cached_property
    def plain_goal(self) -> Goal:
        """As the file gives it, with no ideal sheets worked out."""
        problem = self.problem
        with within(self.path), within("goal"):
            return self.file.goal.goal(problem)

    @cached_property
    def goal(self) -> Goal:
        return self.plain_goal

    @cached_property
    def limits(self) -> list[Limit]:
        return self.goal.limits()

    @cached_property
    def checks(self) -> list[Check]:
        """Those that the search tests."""
        checks = self.checks_at(self.azimuths)
        if self.file.has_all_azimuths and self._usual_symmetry.is_isotropic_at_normal:
            return [check for check in checks if check.limit.reach.is_oblique or check.azimuth == self.azimuths[0]]
        return checks

    def checks_at(self, azimuths: Sequence[float]) -> list[Check]:
        return checks_of(self.limits, self.file.polarization, azimuths)

    # The azimuths.

    @cached_property
    def azimuths(self) -> tuple[float, ...]:
        """Those of the search. For ``all`` they are few, and only the final board is solved at the rest."""
        if not self.file.has_all_azimuths:
            return self.file.azimuth
        symmetry = self._usual_symmetry
        if symmetry.is_isotropic_at_normal and not any(limit.reach.is_oblique for limit in self.limits):
            return (0.0,)
        return (*sorted(symmetry.azimuths(_SEARCH_STEP)), *self.further_azimuths)

    def symmetry(self, values: Values) -> Symmetry:
        """That which the limits have on this board."""
        return shared_symmetry(symmetry_of(self.cell(values)), self.limits, self.file.polarization)

    @cached_property
    def _usual_symmetry(self) -> Symmetry:
        """The lowest of a few boards, since one alone may be square by chance."""
        boards = [self.typical, *(self.space.spread(2, self.can_be_drawn) if self.file.free else [])]
        return max(map(self.symmetry, boards), key=lambda symmetry: (symmetry.width, symmetry.turn))

    # The solves.

    def requests(
        self,
        values: Values,
        sampling: Sampling,
        accuracy: Accuracy | Settings,
        for_figures: bool = False,
        checks: Sequence[Check] = (),
    ) -> list[Request]:
        """As few as cover all ``checks``, which by default are the design's own."""
        cell, checks, requests = self.cell(values), checks or self.checks, []
        for azimuth in dict.fromkeys(check.azimuth for check in checks):
            waves: list[Incidence] = []
            own = (_waves(check, sampling) for check in checks if check.azimuth == azimuth)
            for wanted in sorted(own, key=lambda of: (-_steepest(of), -max(of.frequencies))):
                for n, other in enumerate(waves):
                    if _may_share(other, wanted):
                        waves[n] = _joined(other, wanted)
                        break
                else:
                    waves.append(wanted)
            if for_figures:
                waves = [_joined(of, replace(of, frequencies=self.shown_frequencies(cell, of))) for of in waves]
            requests += [Request(cell, incidence, accuracy, watch=self.watch) for incidence in waves]
        return requests

    @cached_property
    def watch(self) -> Watch:
        """A limit that holds between its samples is judged on the narrow resonances there too."""
        edges = sorted({frequency for limit in self.limits for frequency in limit.reach.frequencies})
        return Watch(tuple(edges), traced=any(limit.reach.between for limit in self.limits))

    def unjudged_resonances(self, requests: Sequence[Request]) -> list[str]:
        """A goal of ideal sheets is judged at its own angles and frequencies alone, so those between them are named."""
        if self.watch.traced:
            return []
        found = [own for request in requests for own in request.solution().resonances]
        return [
            f"the goal is not judged on {own.description}, which lies between the design's own waves; the goal `spec` "
            "holds there too"
            for own in found
            if own.depth.max() > _NOTABLE_DEPTH and _is_between(own, self.problem)
        ]

    def shown_frequencies(self, cell: Cell, waves: Incidence) -> tuple[float, ...]:
        """For the figures: the file's, or else a little beyond the limits, but not so as to bring in a grating lobe."""
        low, high, span = min(waves.frequencies), max(waves.frequencies), self.goal.span
        count = 41 if low == high and span <= 0.1 else 101
        wanted, first = np.linspace(low * (1 - span), high * (1 + span), count).round(9), onsets(cell, waves).min()
        return self.file.frequencies or tuple(wanted[wanted < (0.93 * first if high < first else high)].tolist())

    def whole_responses(
        self, requests: Sequence[Request], sampling: Sampling, label: str, checks: Sequence[Check] = ()
    ) -> list[Response]:
        """For each check, at all the frequencies and angles of the solve that covers it."""
        solutions = [request.solution(label) for request in requests]
        responses = []
        for check in checks or self.checks:
            wanted = _waves(check, sampling)
            solution = next(solution for solution in solutions if _covers(solution.incidence, wanted))
            responses.append(response_of(solution, check.polarization))
        return responses

    def responses(
        self, requests: Sequence[Request], sampling: Sampling, label: str, checks: Sequence[Check] = ()
    ) -> list[Response]:
        """For each check, at its own samples."""
        pairs = zip(checks or self.checks, self.whole_responses(requests, sampling, label, checks), strict=True)
        return [r.select(sampling.frequencies(c.limit.reach), sampling.angles(c.limit.reach)) for c, r in pairs]

    def coarse(
        self, values: Values, like: Values, sampling: Sampling = SPARSE, offsets: Mapping[str, float] | None = None
    ) -> list[Response]:
        """On the first mesh alone, with the cell counts that it has at ``like``; and with any errors of manufacture."""
        requests = self.requests(values, sampling, COARSE)
        if offsets:
            requests = [replace(request, cell=self.varied(request.cell, offsets)) for request in requests]
        if offsets or values != like:
            requests = [a.meshed_like(b) for a, b in zip(requests, self.requests(like, sampling, COARSE), strict=True)]
        return self.responses(requests, sampling, described(values))

    @cached_property
    def objective(self) -> Objective:
        if self.file.goal.optimise == "margin":
            return Margin(self.checks)
        if not self._quantities:
            raise InputError(
                f"{self.path}: goal.optimise: got yield, but no tolerance applies; wanted some `tolerances`"
            )
        return Yield(self.checks, single_cases(self._quantities, both_sides=False))

    def coarse_for(
        self, objective: Objective, values: Values, like: Values, sampling: Sampling = SPARSE
    ) -> list[Response]:
        """The coarse responses of the nominal board, and then of each case that the ``objective`` has."""
        responses = self.coarse(values, like, sampling)
        for offsets in objective.cases.values():
            responses += self.coarse(values, like, sampling, offsets)
        return responses

    def with_cases(self, fine: Responses, values: Values, sampling: Sampling) -> list[Response]:
        """The nominal board's ``fine`` responses, and those of the objective's cases from the coarse mesh."""
        if not self.objective.cases:
            return list(fine)
        coarse = self.coarse_for(self.objective, values, values, sampling)
        return [*fine, *shifted(coarse[len(fine) :], coarse, fine)]

    def tell_best(self, responses: Responses, fineness: int) -> None:
        """Offer a board to the progress display. ``fineness`` is 0 for the coarse mesh, and 2 for the finest."""
        verdict = judge(self.checks, responses[: len(self.checks)])
        text = f"{verdict.value} (limit {verdict.limit:.3g}{', coarse mesh' if fineness == 0 else ''})"
        events.tell(best=text, violation=-(verdict.margin or 0), fineness=fineness)

    def refusal(self, values: Values) -> str:
        """Why the board cannot be made or solved: the pattern, the design rules, a grating lobe. Empty if it can."""
        key = tuple(self.in_order(values).values())
        if key not in self.refusals and self.checks:  # a fault in the goal is raised here, and is no refusal
            self.refusals[key] = ""
            try:
                requests = self.requests(values, SPARSE, "draft")
                with within(f"{self.path}: with {described(values)}" if values else self.path):
                    for request in requests:
                        request.plan()
                    if self.avoids_lobes:
                        self.refuse_lobes(requests[0].cell)
                    self.varied(requests[0].cell, self.tolerance_cases.get("corner", {}))
            except InputError as problem:
                self.refusals[key] = str(problem)
        return self.refusals[key]

    def refuse_lobes(self, cell: Cell) -> None:
        checks = self.checks
        if self.file.has_all_azimuths:
            highest = max(max(limit.reach.frequencies) for limit in self.limits)
            checks = checks + self.checks_at(coupling_azimuths(cell, highest, 90.0))
        for waves in (_waves(check, SPARSE) for check in checks):
            if max(waves.frequencies) > 0.998 * (first := onsets(cell, waves).min()):
                raise InputError(
                    f"period: a higher Floquet order starts at {first:.4g} GHz, within the goal's waves. "
                    "Use a smaller period, or set `grating_lobes: allow`"
                )

    @cached_property
    def avoids_lobes(self) -> bool:
        """By taking power from r and t, a lobe meets limits too easily. If every board has one, it is meant."""
        if self.file.grating_lobes or not self.file.goal.frequencies:
            return self.file.grating_lobes != "allow"

        def is_clear(values: Values) -> bool:
            try:
                self.refuse_lobes(self.cell(values))
            except InputError:
                return False
            return True

        has_free_period = names_in(self.file.period, self.file.free)
        return is_clear(self.typical) or bool(has_free_period and self.space.spread(1, is_clear))

    def can_be_made(self, values: Values) -> bool:
        return not self.refusal(values)

    @cached_property
    def example(self) -> Values:
        """Values that can be made and solved."""
        if self.can_be_made(self.typical):
            return self.typical
        for other in self.space.spread(1, self.can_be_made) if self.file.free else []:
            return self.in_order(other)
        raise self.hopeless(self.refusal(self.typical))

    @property
    def explored_points(self) -> int:
        return max(12, _POINTS_PER_VARIABLE * len(self.file.free))

    @property
    def batches(self) -> int:
        return math.ceil(self.explored_points / _POINTS_PER_JOB) if self.file.free else 1

    # Tolerances.

    @property
    def both_sides(self) -> bool:
        """Whether slopes are taken from both sides of the design, at twice the cost."""
        return self.accuracy == "fine"

    @property
    def tolerance_cases(self) -> Cases:
        return cases(self._quantities, self.both_sides)

    @cached_property
    def _quantities(self) -> list[str]:
        return self.file.tolerances.quantities(self.cell(self.typical))

    def tolerance_requests(self, values: Values, offsets: Mapping[str, float], sampling: Sampling) -> list[Request]:
        nominal = self.requests(values, sampling, SOLVER_ACCURACY[self.accuracy]["sweep"])
        with within(self.path):
            cell = self.varied(nominal[0].cell, offsets)
        return [replace(request, cell=cell).meshed_like(request) for request in nominal]


def _waves(check: Check, sampling: Sampling) -> Incidence:
    frequencies, angles = sampling.frequencies(check.limit.reach), sampling.angles(check.limit.reach)
    return Incidence(tuple(frequencies), tuple(angles), (check.polarization,), check.azimuth)


def _is_between(resonance: Resonance, problem: Problem) -> bool:
    """Whether it may lie within the span of a goal's angles or frequencies, with none of them near its centre."""
    axes = [(resonance.frequency, np.array(problem.frequencies)), (resonance.angle, problem.angles)]
    (centre, along), (other, across) = axes[::-1] if resonance.along_angle else axes
    is_inside = along.min() - resonance.uncertainty < centre < along.max() + resonance.uncertainty and len(along) > 1
    return bool(is_inside and np.isclose(other, across).any() and np.abs(along - centre).min() > resonance.width / 4)


def _steepest(waves: Incidence) -> float:
    return max(map(abs, waves.angles))


def _may_share(steeper: Incidence, wanted: Incidence) -> bool:
    """Whether one solve should serve both.

    A higher frequency might have a grating lobe at the steeper angles. One that is two octaves lower is slow to settle
    at their Bloch vectors.
    """
    lowest, highest = min(steeper.frequencies), max(steeper.frequencies)
    return min(lowest, highest / 4) <= min(wanted.frequencies) and max(wanted.frequencies) <= highest


def _covers(waves: Incidence, wanted: Incidence) -> bool:
    parts = ("frequencies", "angles", "polarizations")
    return waves.azimuth == wanted.azimuth and all({*getattr(wanted, p)} <= {*getattr(waves, p)} for p in parts)


def _joined(first: Incidence, second: Incidence) -> Incidence:
    return replace(
        first,
        frequencies=tuple(sorted({*first.frequencies, *second.frequencies})),
        angles=tuple(sorted({*first.angles, *second.angles})),
        polarizations=tuple(sorted({*first.polarizations, *second.polarizations})),
    )
