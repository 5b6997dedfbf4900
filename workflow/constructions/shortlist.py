"""Screening the catalogue with ideal sheets, and choosing the few candidates that get a full-wave search."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from analysis.constructions.screening import IdealBoard, Screened
from analysis.constructions.stacks import Filling, Stock, are_alike, fillings, plies_of, thickness_of
from analysis.goals.limit import Check, Limit
from unitcells.errors import InputError
from workflow.constructions.catalogue import CatalogueEntry
from workflow.constructions.fitting import evaluated, fitted_keys, scales
from workflow.constructions.keys import BuildEntry
from workflow.constructions.records import Candidate, Shortlist
from workflow.design.keys import DesignFile

_STACKS_PER_GROUP, _MOST_STACKS = 30, 120
"""So many stacks with one number of plies, and in all, are sampled for a construction that has sheets."""

_STACKS_OPTIMISED, _STACKS_KEPT = 6, 3

_HOPELESS = 1.0
"""A candidate that misses by this with ideal sheets is searched only if there is nothing better. A real pattern may do
a little better than its circuit, since its admittance changes with the angle."""

_FEWEST_CANDIDATES = 4

_LONGEST_SEARCH = 600.0
"""In expected seconds of one core. A slower construction is searched only if the file names it."""

_AMPLE = -0.15
"""Beyond this violation, a larger ideal margin says little more of what a real pattern will do."""

_UNSCREENED = 0.3
"""The violation that stands for that of one of our own entries without circuits. A user's is taken to be ample."""

# The order of the shortlist is that of a score, in which a metal layer counts 1. These are judgements, and decide only
# what is tried first.
_PER_VIOLATION, _PER_AMPLE_VIOLATION = 2.0, 0.3
_PER_VARIABLE = 0.15
_PER_RESONANCE = 0.25
_PER_PLY = 0.3
_FOR_VIAS = 0.5
_FOR_ANISOTROPY = 0.3
_PER_LIKE_CIRCUIT = 0.25
_PER_OTHER_STACK = 0.8


@dataclass(frozen=True)
class _Option:
    """An entry on one stack, with what ideal sheets make of it."""

    entry: CatalogueEntry
    filling: Filling
    is_turned: bool = False
    board: IdealBoard | None = None
    screened: Screened | None = None

    @property
    def violation(self) -> float:
        if self.screened:
            return self.screened.violation
        return _UNSCREENED if self.entry.is_built_in else _AMPLE

    @property
    def score(self) -> float:
        """Lower is better."""
        entry = self.entry
        complexity = entry.metal_layers + _PER_PLY * plies_of(self.filling) + _FOR_VIAS * entry.has_vias
        resonances = sum(kind in ("series", "parallel") for circuits in entry.keys.sheets or [] for kind in circuits)
        effort = _PER_VARIABLE * len(entry.keys.ranges) + _PER_RESONANCE * resonances
        promise = _PER_VIOLATION * max(self.violation, _AMPLE) + _PER_AMPLE_VIOLATION * max(self.violation, -1)
        return complexity + effort + _FOR_ANISOTROPY * entry.is_anisotropic + promise


class Screening:
    """That of one specification. Constructions with the same circuits and the same slots share their results."""

    def __init__(
        self, file: DesignFile, build: BuildEntry, stock: Stock, limits: Sequence[Limit], checks: Sequence[Check]
    ) -> None:
        self.file, self.build, self.limits, self.checks = file, build, limits, checks
        self.stock = stock
        self.stacks = 0
        self._known: dict[object, list[_Option]] = {}

    def shortlist(
        self, entries: Sequence[CatalogueEntry], most: int, seconds: Callable[[Candidate], float]
    ) -> Shortlist:
        """``seconds`` gives the cost of a candidate's search, or raises InputError if it cannot be made."""
        options = {entry: self._best_options(entry) for entry in entries}
        reasons = {entry: "no stack of this stock suits it" for entry, own in options.items() if not own}
        waiting = list(chain(*options.values()))
        chosen: list[_Option] = []
        candidates: list[Candidate] = []
        while waiting and len(chosen) < most:
            option = min(waiting, key=lambda own: (own.violation > _HOPELESS, own.score + _repetition(own, chosen)))
            waiting = [own for own in waiting if own is not option]
            if option.violation > _HOPELESS and len(chosen) >= _FEWEST_CANDIDATES:
                break
            candidate = self._candidate(option)
            if any(other.keys == candidate.keys for other in candidates):
                continue  # a wall of few plies is a sandwich too
            if reason := self._why_not_searched(option.entry, candidate, seconds):
                reasons[option.entry] = reason
            else:
                chosen.append(option)
                candidates.append(candidate)
        left_out = [
            f"{entry.keys.name} ({entry.path.stem}): {reasons.get(entry) or _ideal_words(own[0])}"
            for entry, own in options.items()
            if all(option.entry is not entry for option in chosen)
        ]
        return Shortlist(candidates=candidates, left_out=left_out, stacks=self.stacks)

    def first_candidate(self, entry: CatalogueEntry) -> Candidate | None:
        """On a stack of the fewest plies, with no screening. None if the stock has no stack for it."""
        group = next(fillings(entry.skeleton, self.stock), None)
        return self._candidate(_Option(entry, group[len(group) // 2])) if group else None

    def _why_not_searched(
        self, entry: CatalogueEntry, candidate: Candidate, seconds: Callable[[Candidate], float]
    ) -> str:
        try:
            cost = seconds(candidate)
        except InputError as problem:
            return f"it cannot be made: {str(problem).partition(': ')[2]}"
        if cost > _LONGEST_SEARCH and entry.is_built_in and not self.build.only:
            return f"its search would take about {cost / 60:.0f} minutes; name it in `build.only` to try it"
        return ""

    def _best_options(self, entry: CatalogueEntry) -> list[_Option]:
        if entry.keys.sheets is None:
            return self._unscreened(entry)
        sheets, indices = entry.ideal_sheets(self.build.films)
        key = entry.skeleton, sheets, tuple(indices), entry.keys.axis, entry.is_tried_turned
        if key not in self._known:
            options = []
            for filling in self._stacks_for(entry):
                numbers = iter(indices)
                stack = tuple(ply or next(numbers) for ply in entry.skeleton.flat(filling))
                for is_turned in (False, True) if entry.is_tried_turned else (False,):
                    board = IdealBoard(stack, sheets, self.build.ground, entry.keys.axis + 90 * is_turned, self.checks)
                    options.append(_Option(entry, filling, is_turned, board, board.sampled()))
            self.stacks += len(options)
            # The stacks with the fewest plies get their chance, even if a few samples flatter another more.
            by_score = sorted(options, key=lambda own: own.score)
            simplest = sorted(by_score, key=lambda own: plies_of(own.filling))[: _STACKS_OPTIMISED // 2]
            promising = {id(own): own for own in by_score[:_STACKS_OPTIMISED] + simplest}.values()
            optimised = [replace(own, screened=own.board.optimised()) for own in promising if own.board]
            self._known[key] = _distinct(sorted(optimised, key=lambda own: own.score))[:_STACKS_KEPT]
        return [replace(option, entry=entry) for option in self._known[key]]

    def _stacks_for(self, entry: CatalogueEntry) -> Iterator[Filling]:
        """A wall with no sheets costs so little that all its stacks are tried."""
        groups = fillings(entry.skeleton, self.stock)
        if not entry.sheets:
            return chain(*groups)
        return islice(chain.from_iterable(map(_evenly_picked, groups)), _MOST_STACKS)

    def _unscreened(self, entry: CatalogueEntry) -> list[_Option]:
        """Of the stacks with the fewest plies, those nearest to its `thickness`, or else the thickest."""
        group = next(fillings(entry.skeleton, self.stock), [])
        wanted = self.stock.most
        if group and entry.keys.thickness is not None:
            wanted = evaluated(entry.keys.thickness, self._scales(_Option(entry, group[0])))
        nearest = sorted(group, key=lambda filling: abs(thickness_of(filling) - wanted))
        return [_Option(entry, filling) for filling in nearest[:_STACKS_KEPT]]

    def _scales(self, option: _Option) -> dict[str, float]:
        frequencies = [frequency for limit in self.limits for frequency in limit.reach.frequencies]
        frequency = float(np.sqrt(min(frequencies) * max(frequencies)))
        if option.board and option.screened:
            frequency = option.board.working_frequency(option.screened.point)
        return scales(option.entry, option.filling, frequency, self.limits, self.file.rules)

    def _candidate(self, option: _Option) -> Candidate:
        entry, filling = option.entry, option.filling
        return Candidate(
            construction=entry.path.stem,
            name=entry.keys.name,
            keys=fitted_keys(entry, filling, option.is_turned, self.build, self._scales(option)),
            laminates=" | ".join(", ".join(f"{ply.material} {ply.thickness:g}" for ply in slot) for slot in filling),
            layers=entry.metal_layers,
            plies=plies_of(filling),
            has_vias=entry.has_vias,
            thickness_mm=round(thickness_of(filling), 6),
            ideal_margin=-option.violation if option.screened else None,
            admittances=_admittance_words(option),
        )


def _evenly_picked(group: Sequence[Filling]) -> list[Filling]:
    return [group[n] for n in np.unique(np.linspace(0, len(group) - 1, _STACKS_PER_GROUP).round().astype(int))]


def _distinct(options: Sequence[_Option]) -> list[_Option]:
    """Only the first of those whose stacks are alike, however their plies add up or their sheets are turned."""
    kept: list[_Option] = []
    for option in options:
        if not any(are_alike(option.filling, other.filling) for other in kept):
            kept.append(option)
    return kept


def _repetition(option: _Option, chosen: Sequence[_Option]) -> float:
    """What is added to a score so that the shortlist has variety."""
    counts = Counter(
        "entry" if other.entry is option.entry else "circuits"
        for other in chosen
        if other.entry.keys.sheets == option.entry.keys.sheets
    )
    return _PER_OTHER_STACK * counts["entry"] + _PER_LIKE_CIRCUIT * counts["circuits"]


def _ideal_words(option: _Option) -> str:
    if option.screened and option.violation > 0:
        return f"with ideal sheets it misses, by {option.violation:.0%} of a limit's scale"
    return "others seemed simpler or surer"


def _admittance_words(option: _Option) -> list[str]:
    """For each distinct sheet."""
    if not option.board or not option.screened:
        return []
    words = []
    for by_axis in option.board.admittances(option.screened.point):
        texts = [f"{own.real:.2f}{own.imag:+.2f}j" if own.real >= 0.005 else f"{own.imag:+.2f}j" for own in by_axis]
        words.append(" and ".join(texts[::-1] if option.is_turned else texts))
    return words
