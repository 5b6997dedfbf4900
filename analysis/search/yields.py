"""How many boards meet their goal, and which error of manufacture matters most."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from analysis.arrays import Floats, Response, TracedResonance
from analysis.goals.limit import Check, Limit, Responses
from analysis.metrics import Result
from analysis.resonances import violation_when_moved
from analysis.search.linear_form import Linearised, Slopes
from unitcells.tolerances import REGISTRATION, Spread, Tolerances

_BOARDS = 4000

Cases = dict[str, dict[str, float]]
"""By name, the offset of each quantity that moves, in units of its tolerance."""


class Amounts(Result):
    etch: float
    eps_r: Spread
    thickness: Spread
    registration: float = 0.0
    via_diameter: float = 0.0


class Sensitivity(Result):
    worst_at_low: float
    worst_at_high: float
    change_of_s_nearest_normal: float
    change_of_s_steepest: float


class Corner(Result):
    """The check of the linearised model, with every quantity low."""

    change_of_s: float
    misprediction_of_s: float
    worst_linearised: float
    worst_direct: float


class Detuning(Result):
    """The errors of manufacture as shifts of the response along the frequency axis, in GHz."""

    shifts: dict[str, float]
    """At the high end of each tolerance."""
    sigma: float
    frequency: float
    explained: float
    """The share of the change in r and t, squared, that these shifts account for."""


class Assessment(Result):
    """Empty if nothing varies."""

    tolerances: Amounts | None = None
    boards: int = 0
    passing: float | None = Field(default=None, validation_alias="yield", serialization_alias="yield")
    sensitivity: dict[str, Sensitivity] = {}
    corner: Corner | None = None
    detuning: Detuning | None = None
    check: int = 0
    """The number of the check that most boards miss, which the figures here are for."""
    by_angle: dict[str, list[float]] = {}
    percentiles: list[float] = []
    """The 1st to the 99th, of each board's worst value."""

    def in_brief(self) -> "Assessment":
        return Assessment(**{name: getattr(self, name) for name in self.model_fields_set - {"by_angle", "percentiles"}})


def cases(quantities: Sequence[str], both_sides: bool) -> Cases:
    """The boards to solve."""
    if not quantities:
        return {}
    return {"nominal": {}, **single_cases(quantities, both_sides), "corner": dict.fromkeys(quantities, -1.0)}


def single_cases(quantities: Sequence[str], both_sides: bool) -> Cases:
    """One quantity at a time. Registration always has both sides, since a symmetric board feels only its square."""
    return {
        f"{name}-{side}": {name: offset}
        for name in quantities
        for side, offset in (("high", 1.0), ("low", -1.0))
        if side == "high" or both_sides or name in REGISTRATION
    }


def weights(singles: Cases, names: Sequence[str], errors: Floats) -> Floats:
    """[board, case]: how much of each case's change a board has. Through two cases of a quantity runs a parabola."""
    columns = []
    for offsets in singles.values():
        ((name, side),) = offsets.items()
        error = side * errors[:, names.index(name)]
        columns.append((error + error**2) / 2 if f"{name}-low" in singles else error)
    return np.column_stack(columns)


def assess(
    checks: Sequence[Check],
    tolerances: Tolerances,
    offsets: Cases,
    solved: Mapping[str, Responses],
    final: Responses,
    wide: Responses,
) -> Assessment:
    """From the responses ``solved`` at ``offsets`` on a coarse mesh, and the ``final`` ones on a fine mesh.

    The ``wide`` ones are the final ones at all the frequencies solved. A board passes if it meets every check. The
    other figures are for the limit that most boards miss.
    """
    names = list(offsets["corner"])
    slopes = [_slopes(offsets, {case: of[n] for case, of in solved.items()}) for n in range(len(checks))]
    built = [_Built(check.limit.as_built(r), s.around(r)) for check, s, r in zip(checks, slopes, final, strict=True)]
    errors = _terms(names, draw_offsets(len(names), _BOARDS))
    boards = [one.by_angle(errors) for one in built]
    for n, check in enumerate(checks):
        on_cases = {case: responses[n] for case, responses in solved.items()}
        boards[n] = np.maximum(boards[n], _on_resonances(check.limit, final[n], on_cases, names, errors))
    passing = np.max([violation.max(axis=1) for violation in boards], axis=0) <= 0

    n = int(np.argmax([np.percentile(violation.max(axis=1), 95) for violation in boards]))
    worst, shown, steepness = built[n], built[n].limit.shown, np.abs(final[n].angles)

    def passing_to(angle: float) -> float:
        near = [np.where(np.abs(r.angles) <= angle, e, -np.inf).max(axis=1) for r, e in zip(final, boards, strict=True)]
        return float(np.mean(np.max(near, axis=0) <= 0))

    def sensitivity(step: Floats) -> Sensitivity:
        change = np.abs(worst.model.at(_terms(names, step)).s - final[n].s)
        low, high = worst.by_angle(_terms(names, np.array([-step, step]))).max(axis=1)
        return Sensitivity(
            worst_at_low=shown(low),
            worst_at_high=shown(high),
            change_of_s_nearest_normal=change[:, steepness.argmin()].max(),
            change_of_s_steepest=change[:, steepness.argmax()].max(),
        )

    nominal, direct = solved["nominal"][n], solved["corner"][n]
    predicted = slopes[n].around(nominal).at(_terms(names, -np.ones(len(names))))
    corners = [worst.limit.violation(response).max(axis=0) for response in (predicted, direct)]
    spread = np.percentile(shown(boards[n]), (5, 50, 95), axis=0)
    curves = {
        "theta_deg": final[n].angles,
        "nominal": shown(worst.limit.violation(final[n]).max(axis=0)),
        **{f"percentile_{p}": curve for p, curve in zip((5, 50, 95), spread, strict=True)},
        "corner_linearised": shown(corners[0]),
        "corner_direct": shown(corners[1]),
        "yield_up_to_angle": np.array([passing_to(angle) for angle in steepness]),
    }
    return Assessment(
        tolerances=Amounts(**dict(tolerances)),
        boards=_BOARDS,
        passing=passing.mean(),
        check=n,
        detuning=_detuning(names, worst.model, wide[n]),
        sensitivity={name: sensitivity(step) for name, step in zip(names, np.eye(len(names)), strict=True)},
        corner=Corner(
            change_of_s=np.abs(direct.s - nominal.s).max(),
            misprediction_of_s=np.abs(direct.s - predicted.s).max(),
            worst_linearised=shown(corners[0].max()),
            worst_direct=shown(corners[1].max()),
        ),
        by_angle={name: curve.tolist() for name, curve in curves.items()},
        percentiles=np.percentile(shown(boards[n].max(axis=1)), np.arange(1, 100)).tolist(),
    )


def _on_resonances(
    limit: Limit, final: Response, solved: Mapping[str, Response], names: Sequence[str], errors: Floats
) -> Floats:
    """The worst violation on the narrow resonances, [board, angle], for ``errors`` [board, quantity].

    The errors of manufacture move each resonance, into the limit's reach or out of it, and leave its shape as it is.
    """
    violation = np.full((len(errors), len(final.angles)), -np.inf)
    resonances = final.resonances if limit.reach.between else ()
    moves = np.array(
        [
            [_position_in(solved[f"{name}-high"], own) - _position_in(solved["nominal"], own) for name in names]
            for own in resonances
        ]
    )
    for resonance, move in zip(resonances, moves, strict=True):
        # The tolerances are solved at fewer angles. There, a resonance moves as the others along its axis do.
        alike = moves[[own.along_angle == resonance.along_angle for own in resonances]]
        usual = np.ma.median(np.ma.masked_invalid(alike), axis=0).filled(0.0)
        moved = violation_when_moved(limit, resonance, errors[:, : len(names)] @ np.where(np.isnan(move), usual, move))
        column = min(int(np.searchsorted(final.angles, resonance.angle)), len(final.angles) - 1)
        violation[:, column] = np.maximum(violation[:, column], moved)
    return violation


def _position_in(response: Response, resonance: TracedResonance) -> float:
    """Of the nearest resonance on the same line, in another solve. NaN if it has none."""
    if resonance.along_angle:
        alike = [own.angle for own in response.resonances if own.along_angle and own.frequency == resonance.frequency]
        return min(alike, key=lambda angle: abs(angle - resonance.angle), default=np.nan)
    alike = [own.frequency for own in response.resonances if not own.along_angle and own.angle == resonance.angle]
    return min(alike, key=lambda frequency: abs(frequency - resonance.frequency), default=np.nan)


def draw_offsets(quantities: int, count: int) -> Floats:
    """Independent normal errors, each tolerance being three standard deviations. Seeded."""
    return np.random.default_rng(0).normal(scale=1 / 3, size=(count, quantities))


def _terms(names: Sequence[str], errors: Floats) -> Floats:
    """What the response is linear in: the ``errors`` [..., quantity], and then the squares of those of registration."""
    return np.concatenate([errors, errors[..., [name in REGISTRATION for name in names]] ** 2], axis=-1)


def _slopes(offsets: Cases, solved: Mapping[str, Response]) -> Slopes:
    """From low to high where both were solved; the nominal board then shows which form is the most linear."""
    names, nominal = list(offsets["corner"]), solved["nominal"]
    highs, lows = (_terms(names, side * np.eye(len(names))) for side in (1, -1))
    slopes = Slopes(nominal, highs.shape[1])
    for name, up, down in zip(names, highs, lows, strict=True):
        high, low = solved[f"{name}-high"], solved.get(f"{name}-low")
        if low is None:
            slopes.learn(up, nominal, high)
        elif name in REGISTRATION:
            slopes.learn(up, nominal, high)
            slopes.learn(down, nominal, low)
        else:
            slopes.learn(2 * up, low, high)
            slopes.test(up, nominal, high)
    return slopes


def _detuning(names: Sequence[str], model: Linearised, wide: Response) -> Detuning | None:
    """The shifts that best stand for each quantity's slope, by least squares over the limit's own waves."""
    nominal, small = model.nominal, 1e-3
    wide = wide.select(None, nominal.angles.tolist())
    if len(wide.frequencies) < 3:
        return None
    order = wide.frequencies.argsort()
    slope = np.gradient(wide.s[order], wide.frequencies[order], axis=0)[order.argsort()]
    tuning = replace(wide, s=slope).select(nominal.frequencies.tolist()).s[..., 0].ravel()
    changes = (model.at(_terms(names, small * np.eye(len(names)))).s - nominal.s)[..., 0].reshape(
        len(names), -1
    ) / small
    if not tuning.any() or not changes.any():
        return None
    shifts = -(changes @ tuning.conj()).real / np.vdot(tuning, tuning).real
    return Detuning(
        shifts=dict(zip(names, shifts.tolist(), strict=True)),
        sigma=float(np.linalg.norm(shifts)) / 3,
        frequency=nominal.frequencies.mean(),
        explained=float(np.linalg.norm(shifts) * np.linalg.norm(tuning) / np.linalg.norm(changes)) ** 2,
    )


@dataclass(frozen=True)
class _Built:
    limit: Limit
    model: Linearised

    def by_angle(self, errors: Floats) -> Floats:
        """The worst violation over frequency, [board, angle], for ``errors`` [board, quantity]."""
        batches = np.array_split(errors, 1 + len(errors) * self.model.nominal.error.size // 100_000)
        return np.vstack([self.limit.violation(self.model.at(batch)).max(axis=-2) for batch in batches if len(batch)])
