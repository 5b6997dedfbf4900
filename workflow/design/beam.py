"""A design whose goal is ``beam``: a finite aperture, each of whose elements is one kind from a table."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from analysis.aperture import sampling
from analysis.aperture.feed_pattern import read_feed_pattern
from analysis.aperture.feeds import CosinePattern, Feed, Illumination, PlaneWave, Source, angles_of
from analysis.aperture.keys import STEEPEST_INCIDENCE, BeamGoalEntry
from analysis.arrays import Floats
from analysis.search.space import Space
from solver.settings import Accuracy, Settings
from unitcells.board.aperture import aperture_sites
from unitcells.board.mosaic import MOST_CORNERS, corner_count
from unitcells.board.questions import unsettled_in_kinds
from unitcells.board.states import separate_boards
from unitcells.board.tiles import Tile, check_one_board
from unitcells.cell import LIGHT_SPEED, Cell, Incidence
from unitcells.errors import InputError, within
from unitcells.states import NO_STATE, without_circuits
from unitcells.tolerances import OF_MATERIALS
from unitcells.variables import Values
from unitcells.waves.azimuths import symmetry_of
from unitcells.waves.polarization import LINEAR
from workflow.beam.records import BeamSummary, ElementKind, ElementKinds, Layout
from workflow.beam.waves import TableWaves, table_waves
from workflow.design.design import Design, board_described
from workflow.design.keys import SOLVER_ACCURACY, Target
from workflow.design.workload import JobGroup, Solves
from workflow.store import Request

NOMINAL = ""
"""Among the tolerance cases of a kind, the name of that with no error of manufacture."""

_MOST_KINDS = 1000
"""At a few solves of a second or two each, this many take an hour."""

_MOST_WAVELENGTHS = 400
"""Across the aperture. The far field of a larger one would take gigabytes to sample."""

_MOST_FREQUENCIES = 101

_SPAN, _SPAN_POINTS = 0.1, 11
"""By default the gain is found at so many frequencies, to this share beyond each end of the band."""

_BAND_STEP = 0.02
"""The gain is judged at frequencies no further apart than this share. An element's phase is smooth on that scale."""

_NEAREST_FEED = 0.5
"""In wavelengths above the board."""

_MOST_INTERCEPTED = 1.01
"""The share of the feed's power that the cells may seem to catch, when each is taken to be lit as its centre is."""

_FIGURES = 5
"""Of a value from a range. That is a micrometre or better on any element."""

_DECIMALS = 6


class BeamDesign(Design):
    summary_step = "summarise_beam"
    report_template = "beam.html"

    batches = 8
    """The number of jobs that complete the table, whose size is not known when the run is planned."""

    @property
    def goal(self) -> BeamGoalEntry:
        return self.file.goal

    def summary(self) -> BeamSummary:
        return BeamSummary.of(self)

    def outputs(self) -> dict[Target, list[str]]:
        return {"all": ["report.html"], "boards": ["board/.exported"]}

    @property
    def why_not_exported(self) -> str:
        return f"its elements differ, and are chosen by a run; `allangle run {self.path} all boards` writes its files"

    @property
    def goal_files(self) -> list[str]:
        return [self.goal.feed.pattern] if self.goal.feed and self.goal.feed.pattern else []

    def unsettled(self) -> list[str]:
        if self.is_switched:
            return unsettled_in_kinds([self.drawn_cells(self.example)])
        kinds = ElementKinds.of(self).kinds
        used = [kinds[n] for n in sorted(set(Layout.of(self).kinds[0]))]
        return unsettled_in_kinds({NO_STATE: self.drawn(kind.values, kind.state)} for kind in used)

    # The elements.

    @cached_property
    def space(self) -> Space:
        ranges = {name: free.range for name, free in self.file.free.items() if free.range}
        return Space(ranges, {name: tuple(self.listed(name)) for name in self.file.free if name not in ranges})

    @cached_property
    def discrete_values(self) -> list[Values]:
        """Every combination of the variables that have no range."""
        choices = self.space.choices
        return [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]

    def values_at(self, discrete: Values, point: sampling.Point) -> Values:
        """With each range at this share of its length."""
        values = dict(discrete)
        for (name, (low, high)), share in zip(self.space.ranges.items(), point, strict=True):
            values[name] = min(max(float(f"{low + share * (high - low):.{_FIGURES}g}"), low), high)
        return self.in_order(values)

    @property
    def expected_kinds(self) -> int:
        return self._kind_count(sampling.usual_count)

    def _kind_count(self, points_of: Callable[[int], int]) -> int:
        """With so many points for the number of ranges that it has."""
        ranges = len(self.space.ranges)
        combinations = math.prod(map(len, self.space.choices.values()))
        return len(self.states) * combinations * (points_of(ranges) if ranges else 1)

    @cached_property
    def example(self) -> Values:
        return self.typical

    @cached_property
    def is_switched(self) -> bool:
        """Whether the states are one board, whose elements are all alike and are set anew for each beam."""
        return len(self.states) > 1 and len(separate_boards(self.drawn_cells(self.example))) == 1

    def is_one_pattern(self, kinds: Sequence[ElementKind]) -> bool:
        """Whether these kinds differ only in their parts' values, and so share their time stepping."""
        first, *others = (without_circuits(self.cell(kind.values, kind.state)) for kind in kinds)
        return all(other == first for other in others)

    def tiles(self, kinds: Sequence[ElementKind]) -> list[Tile]:
        """As they are drawn. Raises InputError unless they can lie on one board."""
        tiles = [Tile(self.drawn(kind.values, kind.state), kind.label) for kind in kinds]
        with within(self.path):
            check_one_board(tiles[:1] if self.is_switched else tiles)
        return tiles

    # The aperture and its source.

    @cached_property
    def lattice_cell(self) -> Cell:
        """Any one of the elements, for what they all share."""
        return self.drawn(self.example)

    @cached_property
    def sites(self) -> Floats:
        with within(self.path), within("goal.aperture"):
            return aperture_sites(self.lattice_cell, self.goal.aperture.outline)

    def source(self, cells: int) -> Source:
        """For an aperture of so many ``cells``."""
        feed, wave = self.goal.feed, self.goal.wave
        if feed:
            return self._feed
        assert wave
        return PlaneWave(wave.angle, wave.azimuth, cells * math.prod(self.lattice_cell.pitch))

    @cached_property
    def _feed(self) -> Feed:
        feed = self.goal.feed
        assert feed
        if feed.q is not None:
            return Feed(feed.at, CosinePattern(feed.q))
        with within(self.path), within("goal.feed.pattern"):
            return Feed(feed.at, read_feed_pattern(self.path.parent / feed.pattern))

    @cached_property
    def _light(self) -> Illumination:
        return self.source(len(self.sites)).illumination(self.sites, self.file.polarization[0])

    # The waves of the table.

    @property
    def frequency(self) -> float:
        assert self.file.frequency
        return self.file.frequency

    @cached_property
    def judged_frequencies(self) -> tuple[float, ...]:
        """Those at which the gains must hold: the design's own, and any band from end to end."""
        named = {self.frequency, *self.goal.band}
        low, high = min(named), max(named)
        between = np.linspace(low, high, 1 + math.ceil(math.log(high / low) / _BAND_STEP)).round(_DECIMALS)
        return tuple(sorted(named | set(between[1:-1].tolist())))

    @cached_property
    def frequencies(self) -> tuple[float, ...]:
        low, high = self.judged_frequencies[0], self.judged_frequencies[-1]
        bands = np.array([cell.known_band for cell in self.cells(self.example).values()])
        span = np.linspace(low * (1 - _SPAN), high * (1 + _SPAN), _SPAN_POINTS).round(_DECIMALS)
        around = span[(bands[:, 0].max() <= span) & (span <= bands[:, 1].min()) & ((span < low) | (span > high))]
        return tuple(sorted({*self.judged_frequencies, *(self.file.frequencies or around.tolist())}))

    @cached_property
    def waves(self) -> TableWaves:
        return table_waves(self.source(len(self.sites)), self._light, self.lattice_cell.lattice)

    @property
    def solver_accuracy(self) -> Accuracy | Settings:
        """An error of phase hardly changes the gain, so the table needs only the accuracy of a sweep of like boards."""
        return SOLVER_ACCURACY[self.accuracy]["sweep"]

    def table_request(self, kind: ElementKind, azimuth: float) -> Request:
        """The solve that serves this azimuth, by the symmetry of the cell."""
        cell = self.cell(kind.values, kind.state)
        waves = Incidence(self.frequencies, self.waves.angles, LINEAR, symmetry_of(cell).folded(azimuth))
        return Request(cell, waves, self.solver_accuracy, state=kind.state)

    def table_requests(self, kind: ElementKind) -> list[Request]:
        """All the distinct solves of one kind."""
        symmetry = symmetry_of(self.cell(kind.values, kind.state))
        distinct = {symmetry.folded(azimuth): azimuth for azimuth in self.waves.azimuths}
        return [self.table_request(kind, azimuth) for _, azimuth in sorted(distinct.items())]

    def final_requests(self, values: Values) -> list[Request]:
        kinds = [ElementKind(values=values, state=state) for state in self.states]
        return [request for kind in kinds for request in self.table_requests(kind)]

    def refusal(self, kind: ElementKind) -> str:
        """Why this kind cannot be made or solved. Empty if it can."""
        try:
            request = self.table_request(kind, self.waves.typical_azimuth)
            with within(board_described(kind.values, kind.state)):
                request.plan()
        except InputError as problem:
            return str(problem).removeprefix(f"{self.path}: ")
        return ""

    # The tolerances.

    def tolerance_requests(self, kind: ElementKind) -> dict[str, Request]:
        """The nominal cell and then each error of manufacture at its tolerance, for the one typical wave."""
        nominal = self.table_request(kind, self.waves.typical_azimuth)
        waves = Incidence(self.judged_frequencies, (self.waves.median_angle,), LINEAR, nominal.incidence.azimuth)
        nominal = Request(nominal.cell, waves, self.solver_accuracy, state=kind.state)
        requests = {}
        for name in self.file.tolerances.quantities(nominal.cell):
            with within(self.path), within(board_described(kind.values, kind.state)):
                requests[name] = self.tolerance_request(nominal, {name: 1.0}, is_projected=name in OF_MATERIALS)
        return {NOMINAL: nominal} | requests if requests else {}

    # Its checks and its expected work.

    def check_input(self) -> None:
        self._check_elements()
        _ = self._light
        with within(self.path):
            self._check_size()
            with within("goal.feed"):
                self._check_feed()
        for state in self.states:
            kind = ElementKind(values=self.example, state=state)
            if refusal := self.refusal(kind):
                raise InputError(f"{self.path}: {refusal}")
            self.tolerance_requests(kind)

    def _check_elements(self) -> None:
        most = self._kind_count(sampling.most_points)
        if most > _MOST_KINDS:
            raise InputError(f"{self.path}: free: may give {most} kinds of element, wanted at most {_MOST_KINDS}")
        ends = [self.example | {name: self.listed(name)[end]} for name in self.file.free for end in (0, -1)]
        drawn = [values for values in (self.example, *ends) if self.can_be_drawn(values)]
        self.tiles([ElementKind(values=values, state=state) for values in drawn for state in self.states])

    def _check_size(self) -> None:
        outline = self.goal.aperture.outline
        wavelengths = max(outline.size) * self.frequency / LIGHT_SPEED
        if wavelengths > _MOST_WAVELENGTHS:
            raise InputError(
                f"goal.aperture: is {wavelengths:.0f} wavelengths across, wanted at most {_MOST_WAVELENGTHS}"
            )
        corners = len(self.sites) * corner_count(Tile(self.lattice_cell, ""))
        if corners > MOST_CORNERS:
            raise InputError(
                f"goal.aperture: its {len(self.sites)} elements would have about {corners:.2g} corners in the board "
                f"files, wanted at most {MOST_CORNERS:.0e}; use fewer elements, or a pattern with fewer curves"
            )
        if len(self.frequencies) > _MOST_FREQUENCIES:
            raise InputError(
                f"frequencies: with the band they are {len(self.frequencies)}, wanted at most {_MOST_FREQUENCIES}"
            )

    def _check_feed(self) -> None:
        if not self.goal.feed:
            return
        height, wavelength = self.goal.feed.at[2], LIGHT_SPEED / self.frequency
        if height < _NEAREST_FEED * wavelength:
            raise InputError(
                f"at: got z = {height:g} mm, which is under half of the wavelength, {wavelength:.3g} mm; its far-field "
                "pattern says nothing of the field there. Check that the position is in mm"
            )
        steepest = angles_of(self._light.sines)[0].max()
        if steepest > STEEPEST_INCIDENCE:
            raise InputError(
                f"at: lights the furthest element at {steepest:.1f}° from the normal, wanted at most "
                f"{STEEPEST_INCIDENCE:g}°; move the feed further from the board"
            )
        if self._light.power_densities.sum() * math.prod(self.lattice_cell.pitch) > _MOST_INTERCEPTED:
            raise InputError(
                "lights a spot no wider than a cell or two; wanted a wider pattern, or a feed further away"
            )

    def usual_jobs(self) -> list[JobGroup]:
        boards = self.expected_kinds / len(self.states)
        others = [Solves(boards / self.batches, self._other_requests)]
        return [
            JobGroup("choose_elements", 1, [Solves(boards, self._first_requests)]),
            JobGroup("solve_elements", self.batches, others),
        ]

    def _first_requests(self, values: Values) -> list[Request]:
        kinds = [ElementKind(values=values, state=state) for state in self.states]
        return [self.table_request(kind, self.waves.typical_azimuth) for kind in kinds]

    def _other_requests(self, values: Values) -> list[Request]:
        first = {request.incidence for request in self._first_requests(values)}
        kinds = [ElementKind(values=values, state=state) for state in self.states]
        of_tolerances = [request for kind in kinds for request in self.tolerance_requests(kind).values()]
        return [request for request in self.final_requests(values) if request.incidence not in first] + of_tolerances

    def outline(self) -> list[str]:
        angles, side = self.waves.angles, "reflected" if self.grounded else "transmitted"
        lit = f"{angles[0]:g}°" if len(angles) == 1 else f"{angles[0]:g}° to {angles[-1]:g}°"
        how = "a code for each beam" if self.is_switched else "one layout for all its beams"
        solves = len(self.table_requests(ElementKind(values=self.example, state=self.states[0])))
        return [
            f"The aperture, {self.goal.aperture.outline}, holds {len(self.sites)} elements, lit at {lit}.",
            f"The wave is {side}, and the board gets {how}.",
            f"The element table will have about {self.expected_kinds} kinds, each solved at {solves} azimuths.",
        ]
