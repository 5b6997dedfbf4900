"""The manufacturing yield and the sensitivity to each tolerance, by Monte Carlo on a linearised model.

A board's *offsets* are its errors of manufacture, each in units of its tolerance. A few *cases* are solved on a coarse
mesh, each with one offset at ±1. They give the slopes of a linear form L of the response (see ``linear_form``):

    L(x) = L(0) + Σ slope_i x_i

L(0) is the final board's, from a fine mesh. Registration has a term in x² too, since a symmetric board feels only that.
Boards are then drawn with independent normal offsets, and the yield is the share of them that meet every limit. One
more solve, at the corner where every offset is -1, shows how far the model can be trusted.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from analysis.arrays import Complexes, Floats, Response, TracedResonance
from analysis.goals.limit import Check, Responses
from analysis.metrics import Result
from analysis.resonances import violation_when_moved
from analysis.search.detuning import Detuning, detuning, leaving_waves
from analysis.search.linear_form import Jacobian
from unitcells.tolerances import REGISTRATION, USUAL_PART_SPREAD, Spread, Tolerances

SIGMAS_PER_TOLERANCE = 3
"""A tolerance is taken as this many standard deviations, as is usual in manufacture: 99.7% of boards lie within it."""

PERCENTILES = range(1, 100)
"""The percentiles of the boards' worst values that are stored."""

_BOARDS = 4000
"""The number of boards drawn. The standard error of the yield is then at most 0.8 percentage points."""

_RANKING_PERCENTILE = 95
"""The weakest check is the one whose violation is largest at this percentile of the boards. Unlike a count of
failures, that still ranks the checks when every board passes, or none does."""

_PERCENTILES_BY_ANGLE = (5, 50, 95)
"""The curves against angle: the median board, and the band that holds nine boards in ten."""

_SAMPLES_PER_BATCH = 100_000
"""The boards times the waves that are evaluated at once. It holds each array of a batch to about ten megabytes."""

_SMALL_OFFSET = 1e-3
"""The step by which S itself is differentiated on the model. It is small enough for the square terms not to count."""

Cases = dict[str, dict[str, float]]
"""The boards to solve, by name. Each gives the offsets that are not zero, by the names of their tolerances."""

_LEAST_MISPREDICTION, _MISPREDICTED_SHARE = 0.1, 0.5
"""The model is far off if it misses a violation by more than the first, and by more than this share of its change."""

_LARGEST_SOUND_ERROR = 0.25
"""Of the direct solve, as a share of the limit's scale."""

_FEW_BOARDS = 0.02
"""If a model that errs on the safe side fails a smaller share of the boards than this, its error does not matter."""


class StoredPartTolerances(Result):
    """An element that is absent has the usual tolerance."""

    R: Spread = USUAL_PART_SPREAD
    L: Spread = USUAL_PART_SPREAD
    C: Spread = USUAL_PART_SPREAD


class StoredTolerances(Result):
    """The design's ``Tolerances``, as they are stored with the result."""

    etch: float
    eps_r: Spread
    thickness: Spread
    registration: float = 0.0
    via_diameter: float = 0.0
    parts: StoredPartTolerances | None = None


class Sensitivity(Result):
    """What one tolerance does alone: the worst value at each of its ends, and the change of r or t at its high end."""

    worst_at_low: float
    worst_at_high: float
    change_of_s_nearest_normal: float
    change_of_s_steepest: float


class CornerCheck(Result):
    """The linearised model against a direct solve, at the corner where every offset is -1, on the coarse mesh."""

    change_of_s: float
    misprediction_of_s: float
    worst_linearised: float
    worst_direct: float


class Assessment(Result):
    """The yield, with details of the weakest check, whose values are in its limit's unit. Empty if nothing varies."""

    tolerances: StoredTolerances | None = None
    boards: int = 0
    passing: float | None = Field(default=None, validation_alias="yield", serialization_alias="yield")
    """The yield, from 0 to 1."""
    is_doubtful: bool = False
    """Whether the direct solve of the corner contradicts the model on which the yield rests."""
    sensitivity: dict[str, Sensitivity] = {}
    corner: CornerCheck | None = None
    detuning: Detuning | None = None
    check: int = 0
    """The index of the weakest check."""
    by_angle: dict[str, list[float]] = {}
    """The columns of the figure against angle."""
    percentiles: list[float] = []
    """The ``PERCENTILES`` of the boards' worst values."""

    def in_brief(self) -> "Assessment":
        """The assessment without the long lists, which only the figures need."""
        kept = self.model_fields_set - {"by_angle", "percentiles"}
        return Assessment(**{name: getattr(self, name) for name in kept})


def cases(quantities: Sequence[str], both_sides: bool) -> Cases:
    """All the boards that ``assess`` needs for these tolerances: the nominal one, the single cases and the corner."""
    if not quantities:
        return {}
    return {"nominal": {}, **single_cases(quantities, both_sides), "corner": dict.fromkeys(quantities, -1.0)}


def single_cases(quantities: Sequence[str], both_sides: bool) -> Cases:
    """The boards with one offset at +1 or, if ``both_sides``, at ±1. Registration always has both, for its square."""
    singles = {}
    for name in quantities:
        singles[f"{name}-high"] = {name: 1.0}
        if both_sides or name in REGISTRATION:
            singles[f"{name}-low"] = {name: -1.0}
    return singles


def weights(singles: Cases, names: Sequence[str], offsets: Floats) -> Floats:
    """The Lagrange weights [board, case] that interpolate the single cases to boards with ``offsets`` [board, name].

    A board differs from the nominal one by the weighted sum of the cases' differences from it. That is a straight line
    in an offset that has one case, and a parabola in one that has two.
    """
    columns = []
    for case in singles.values():
        ((name, side),) = case.items()
        towards_case = side * offsets[:, names.index(name)]
        has_both_sides = f"{name}-low" in singles
        columns.append((towards_case + towards_case**2) / 2 if has_both_sides else towards_case)
    return np.column_stack(columns)


def draw_offsets(quantities: int, count: int) -> Floats:
    """Independent normal offsets [board, tolerance] for ``count`` boards. They are the same in every run."""
    return np.random.default_rng(0).normal(scale=1 / SIGMAS_PER_TOLERANCE, size=(count, quantities))


def assess(
    checks: Sequence[Check],
    tolerances: Tolerances,
    offsets: Cases,
    solved: Mapping[str, Responses],
    final: Responses,
    wide: Responses,
) -> Assessment:
    """The yield of a design, and what its tolerances do to its weakest check.

    ``offsets`` are the ``cases``, and ``solved`` has the responses of each on a coarse mesh. ``final`` are the nominal
    board's on a fine mesh, and ``wide`` are the same at all the frequencies that were solved.
    """
    names = list(offsets["corner"])
    models = []
    for n, (check, response) in enumerate(zip(checks, final, strict=True)):
        by_case = {case: responses[n] for case, responses in solved.items()}
        models.append(_ToleranceModel(check, names, by_case, response))

    boards = draw_offsets(len(names), _BOARDS)
    violations = [model.violation(boards) for model in models]
    index = int(np.argmax([np.percentile(of_check.max(axis=1), _RANKING_PERCENTILE) for of_check in violations]))
    weakest = models[index]

    by_angle = weakest.curves(violations[index])
    by_angle["yield_up_to_angle"] = np.array([_yield(final, violations, abs(angle)) for angle in final[index].angles])
    worst_of_each_board = weakest.limit.shown(violations[index].max(axis=1))
    return Assessment(
        tolerances=StoredTolerances.model_validate(tolerances.model_dump()),
        boards=_BOARDS,
        passing=_yield(final, violations),
        is_doubtful=any(model.is_in_doubt(of_check) for model, of_check in zip(models, violations, strict=True)),
        check=index,
        detuning=detuning(names, weakest.first_order_changes(), final[index], wide[index], SIGMAS_PER_TOLERANCE),
        sensitivity={name: weakest.sensitivity(name) for name in names},
        corner=weakest.corner_check(),
        by_angle={heading: column.tolist() for heading, column in by_angle.items()},
        percentiles=np.percentile(worst_of_each_board, PERCENTILES).tolist(),
    )


def _yield(final: Responses, violations: Sequence[Floats], steepest: float = np.inf) -> float:
    """The share of the boards that meet every check up to an angle. Each of ``violations`` is [board, angle]."""
    passes = np.ones(len(violations[0]), bool)
    for response, violation in zip(final, violations, strict=True):
        is_counted = np.abs(response.angles) <= steepest
        passes &= (violation[:, is_counted] <= 0).all(axis=1)
    return float(passes.mean())


class _ToleranceModel:
    """One check's response and constraint violation, as functions of the offsets [..., tolerance]."""

    def __init__(self, check: Check, names: Sequence[str], solved: Mapping[str, Response], final: Response) -> None:
        self.names = names
        self.solved = solved
        """The coarse response of each case."""
        self.final = final
        self.limit = check.limit.as_built(final)
        self.slopes = self._learn_slopes()
        self.linearised = self.slopes.around(final)

    def _terms(self, offsets: Floats) -> Floats:
        """What the model is linear in: the offsets, and then the squares of those of registration."""
        is_registration = [name in REGISTRATION for name in self.names]
        return np.concatenate([offsets, offsets[..., is_registration] ** 2], axis=-1)

    def _alone(self, name: str) -> Floats:
        """The offsets of the board that is at the high end of one tolerance."""
        return np.eye(len(self.names))[self.names.index(name)]

    def _learn_slopes(self) -> Jacobian:
        nominal = self.solved["nominal"]
        term_count = len(self._terms(np.zeros(len(self.names))))
        slopes = Jacobian(nominal, term_count)
        for name in self.names:
            up, down = self._terms(self._alone(name)), self._terms(-self._alone(name))
            high, low = self.solved[f"{name}-high"], self.solved.get(f"{name}-low")
            if low is None:
                slopes.broyden_update(up, nominal, high)
            elif name in REGISTRATION:
                slopes.broyden_update(up, nominal, high)
                slopes.broyden_update(down, nominal, low)
            else:
                # A central difference leaves the nominal board spare, to show which form is the most linear.
                slopes.broyden_update(2 * up, low, high)
                slopes.test(up, nominal, high)
        return slopes

    def response(self, offsets: Floats) -> Response:
        return self.linearised.at(self._terms(offsets))

    # The violation of many boards.

    def violation(self, boards: Floats) -> Floats:
        """The worst violation over frequency, [board, angle], for the offsets ``boards`` [board, tolerance]."""
        return np.maximum(self._violation_at_samples(boards), self._violation_on_resonances(boards))

    def _violation_at_samples(self, boards: Floats) -> Floats:
        batch_count = 1 + len(boards) * self.final.error.size // _SAMPLES_PER_BATCH
        worst = []
        for batch in np.array_split(boards, min(batch_count, len(boards))):
            worst.append(self.limit.violation(self.response(batch)).max(axis=-2))
        return np.vstack(worst)

    def _violation_on_resonances(self, boards: Floats) -> Floats:
        """The offsets move each narrow resonance, into the limit's reach or out of it, and leave its shape as it is.

        Each counts at the first sampled angle that is not below its own.
        """
        angles = self.final.angles
        violation = np.full((len(boards), len(angles)), -np.inf)
        if not self.limit.reach.is_continuous:
            return violation
        for resonance, moves in zip(self.final.resonances, self._resonance_moves(), strict=True):
            when_moved = violation_when_moved(self.limit, resonance, boards @ moves)
            column = min(int(np.searchsorted(angles, resonance.angle)), len(angles) - 1)
            violation[:, column] = np.maximum(violation[:, column], when_moved)
        return violation

    def _resonance_moves(self) -> list[Floats]:
        """For each of the final board's narrow resonances, how far each tolerance moves it along its own axis."""
        resonances = self.final.resonances
        observed = np.empty((len(resonances), len(self.names)))
        for row, resonance in enumerate(resonances):
            at_highs = [_position_in(self.solved[f"{name}-high"], resonance) for name in self.names]
            observed[row] = np.subtract(at_highs, _position_in(self.solved["nominal"], resonance))

        # The cases are solved at fewer angles. A resonance that they lack moves as the others along its axis do.
        moves = []
        for resonance, own in zip(resonances, observed, strict=True):
            on_same_axis = observed[[other.along_angle == resonance.along_angle for other in resonances]]
            typical = np.ma.median(np.ma.masked_invalid(on_same_axis), axis=0).filled(0.0)
            moves.append(np.where(np.isnan(own), typical, own))
        return moves

    # The details that are reported for the weakest check.

    def sensitivity(self, name: str) -> Sensitivity:
        high = self._alone(name)
        at_low, at_high = self._violation_at_samples(np.array([-high, high])).max(axis=1)
        change = _distance(self.response(high), self.final)
        steepness = np.abs(self.final.angles)
        return Sensitivity(
            worst_at_low=self.limit.shown(at_low),
            worst_at_high=self.limit.shown(at_high),
            change_of_s_nearest_normal=change[:, steepness.argmin()].max(),
            change_of_s_steepest=change[:, steepness.argmax()].max(),
        )

    def first_order_changes(self) -> Complexes:
        """The derivatives of the ``leaving_waves`` by each offset, [tolerance, frequency, angle, wave]."""
        moved = self.response(_SMALL_OFFSET * np.eye(len(self.names)))
        return (leaving_waves(moved) - leaving_waves(self.final)) / _SMALL_OFFSET

    def corner_check(self) -> CornerCheck:
        direct, linearised = self.solved["corner"], self._linearised_corner()
        return CornerCheck(
            change_of_s=_distance(direct, self.solved["nominal"]).max(),
            misprediction_of_s=_distance(direct, linearised).max(),
            worst_linearised=self.limit.shown(self.limit.violation(linearised).max()),
            worst_direct=self.limit.shown(self.limit.violation(direct).max()),
        )

    def is_in_doubt(self, violations: Floats) -> bool:
        """Whether the model is far off at the corner, in a way that matters for the boards' ``violations``.

        A linear model of r and t does not conserve power, so it serves least for a limit that lies close to 0 dB.
        """
        responses = self.solved["nominal"], self.solved["corner"], self._linearised_corner()
        # A wave at which the direct solve is itself far from converged contradicts nothing.
        is_sound = self.limit.error(self.solved["corner"]) < _LARGEST_SOUND_ERROR
        if not is_sound.any():
            return False
        nominal, direct, modelled = (self.limit.violation(response)[is_sound].max() for response in responses)
        margin = -self.limit.violation(self.final).max()
        is_far_off = abs(modelled - direct) > max(_LEAST_MISPREDICTION, _MISPREDICTED_SHARE * abs(direct - nominal))
        may_pass_too_many = direct > modelled and direct - nominal > margin
        may_fail_too_many = direct < modelled and (violations > 0).any(axis=1).mean() > _FEW_BOARDS
        return bool(is_far_off and margin > 0 and (may_pass_too_many or may_fail_too_many))

    def _linearised_corner(self) -> Response:
        """The model's corner, built on the coarse nominal board so that it can be compared with the direct solve."""
        all_low = -np.ones(len(self.names))
        return self.slopes.around(self.solved["nominal"]).at(self._terms(all_low))

    def curves(self, violations: Floats) -> dict[str, Floats]:
        """The worst values over frequency against angle, of single boards and among those with these ``violations``."""

        def worst_by_angle(response: Response) -> Floats:
            return self.limit.shown(self.limit.violation(response).max(axis=0))

        curves = {"theta_deg": self.final.angles, "nominal": worst_by_angle(self.final)}
        values = self.limit.shown(violations)
        for percentile in _PERCENTILES_BY_ANGLE:
            curves[f"percentile_{percentile}"] = np.percentile(values, percentile, axis=0)
        curves["corner_linearised"] = worst_by_angle(self._linearised_corner())
        curves["corner_direct"] = worst_by_angle(self.solved["corner"])
        return curves


def _position_in(response: Response, resonance: TracedResonance) -> float:
    """Where the same ``resonance`` lies in another ``response``, along its own axis, or NaN if it is not there.

    It is taken to be the nearest of those that were traced in the same state, at the same frequency or angle.
    """
    kind = resonance.along_angle, resonance.state
    others = [other for other in response.resonances if (other.along_angle, other.state) == kind]
    if resonance.along_angle:
        own = resonance.angle
        positions = [other.angle for other in others if other.frequency == resonance.frequency]
    else:
        own = resonance.frequency
        positions = [other.frequency for other in others if other.angle == resonance.angle]
    return min(positions, key=lambda position: abs(position - own), default=np.nan)


def _distance(first: Response, second: Response) -> Floats:
    """The largest change of any wave that leaves, [frequency, angle]. The limits are for waves from the front."""
    change = np.abs(leaving_waves(first) - leaving_waves(second)).max(axis=-1)
    return change.reshape(-1, *change.shape[-2:]).max(axis=0)  # over any states
