"""What a design aims for: its ideal sheets, the conditions that tuning meets, and the measure that polishing lowers."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis import synthesis
from analysis.arrays import Complexes, Floats, Response
from analysis.cascade import Cascade
from analysis.equivalence import Admittances, Substrate, ThickBoardWarning, to_susceptibilities
from analysis.extraction import fit_admittances
from analysis.gstc import Susceptibilities, sheet_scattering, susceptibilities, symmetric_susceptibilities
from analysis.phases import best_plane, phase_error, phase_on_plane
from unitcells.errors import InputError

OBLIQUE = 30.0
"""The second angle, after 0°, at which susceptibilities are extracted."""


@dataclass(frozen=True)
class Problem:
    """The analytical board (without bondply), the design frequency, and the angles over which the goal holds."""

    model: Cascade
    frequency: float
    angles: Floats

    @property
    def steepest(self) -> float:
        return float(min(85.0, np.abs(self.angles).max()))

    @property
    def roles(self) -> tuple[str | None, str, str | None]:
        """The names of the front, middle and back sheets."""
        layout = self.model.three_sheets()
        if layout is None or self.model.polarization != "TE":
            raise InputError(
                "this goal wants TE waves and the paper's kind of board: one sheet between two dielectric spacers, "
                "with at most one more on each face. For other boards use the goal `admittances` or `response`"
            )
        return layout[0], layout[2], layout[4]

    @property
    def is_papers(self) -> bool:
        """Whether the board has two equal spacers, so that the paper's formulas hold as they stand."""
        layout = self.model.three_sheets()
        if layout is None or self.model.polarization != "TE":
            return False
        first, second = layout[1], layout[3]
        thicknesses = [sum(d.thickness for d in spacer) for spacer in (first, second)]
        return len({d.eps_r for d in first + second}) == 1 and math.isclose(*thicknesses)

    @property
    def substrate(self) -> Substrate:
        """Of unlike spacers, the mean."""
        layers = [layer for layer in self.model.layers if not isinstance(layer, str)]
        eps_r = sum(d.eps_r * d.thickness for d in layers) / self.model.height
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ThickBoardWarning)  # Goal.notes tells it once
            return Substrate(self.model.height / 2, eps_r, self.frequency)

    def response(self, susceptances: Mapping[str, float], angles: Any = None, lossy: bool = False) -> Response:
        """Of the analytical board with lossless sheets, at the design frequency."""
        angles = np.array(self.angles if angles is None else angles, float)
        layers = tuple(d if lossy or isinstance(d, str) else replace(d, tan_delta=0.0) for d in self.model.layers)
        s = replace(self.model, layers=layers).scattering(
            {n: 1j * b for n, b in susceptances.items()}, self.frequency, angles
        )
        return Response(np.array([self.frequency]), angles, s[None], np.zeros((1, len(angles))))


class Goal(ABC):
    """``susceptances`` are the ideal sheets'; ``facts`` are other closed-form results, for the report.

    The board meets its specification if ``deviation`` is at most ``limit`` at every angle.
    """

    measure = "largest error in r or t"
    unit = ""
    resolution = 0.002
    """A gain in ``deviation`` too small to be worth a solve."""
    width_tolerance = 2e-4

    def __init__(self, problem: Problem, limit: float) -> None:
        self.problem, self.limit = problem, limit
        self.susceptances: dict[str, float] = {}
        self.facts: dict[str, float] = {}
        self.board: Substrate | None = None
        """The substrate of the closed forms, if the goal uses them."""

    @property
    def probes(self) -> tuple[float, ...]:
        """The angles that tuning looks at."""
        return tuple(dict.fromkeys((0.0, self.problem.steepest)))

    def residuals(self, response: Response) -> dict[str, float]:
        """For each sheet, what its width must bring to zero."""
        probed = response.select([self.problem.frequency], self.probes)
        ideal = {name: 1j * b for name, b in self.susceptances.items()}
        found = fit_admittances(self.problem.model, probed.s[0], self.problem.frequency, probed.angles, ideal)
        return {name: found[name].imag - b for name, b in self.susceptances.items()}

    @abstractmethod
    def deviation(self, response: Response) -> Floats:
        """The distance from the goal, [..., frequency, angle]."""

    def deviation_error(self, response: Response) -> Floats:
        return response.error

    def as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """``deviation`` for boards made from the design whose response is ``nominal``."""
        return self.deviation

    def shown(self, deviation: Any) -> Any:
        """A deviation as ``measure`` in ``unit``."""
        return deviation

    def notes(self) -> list[str]:
        """What the user should know before trusting the ideal sheets."""
        notes = [self.board.thickness_warning] if self.board else []
        if (residual := self.facts.get("chi_residual", 0)) > 0.01:
            notes.append(f"this board cannot give the wanted susceptibilities; the nearest set is {residual:.3g} away")
        if (residual := self.facts.get("fit_residual", 0)) > self.limit:
            notes.append(f"ideal sheets on this board come no nearer to the wanted response than {residual:.3g}")
        return [note for note in notes if note]

    def _take(self, y: Admittances, adjust: bool = False) -> None:
        """Set the ideal sheets from a closed form, and adjust them on the exact cascade if asked or needed."""
        board = self.board = self.problem.substrate
        self.susceptances = {name: value.imag for name, value in zip(self.problem.roles, y, strict=True) if name}
        self.facts |= {"p": board.p, "q": board.q, "u": board.u, "xi": board.xi, "thinness": max(board.thinness)}
        if adjust or not self.problem.is_papers:
            self.susceptances = synthesis.fit_susceptances(
                lambda trial: self.deviation(self.problem.response(trial))[0],
                dict.fromkeys(self.susceptances, (-1e3, 1e3)),
                self.susceptances,
            )


def _distance(response: Response, wanted: Complexes) -> Floats:
    return np.abs(response.s - wanted)[..., 0].max(axis=-1)


class SusceptibilityGoal(Goal):
    """Act as a homogenized sheet. Three sheets cannot give every set of four, so the nearest set is aimed at."""

    width_tolerance = 1e-3

    def __init__(self, problem: Problem, limit: float, wanted: Susceptibilities) -> None:
        super().__init__(problem, limit)
        self.wanted = wanted
        if problem.model.grounded:
            raise InputError("this goal wants a stack without a ground plane")
        y = self._ideal()
        self._take(y)
        ideal = self.extract(problem.response(self.susceptances, self.probes))
        self.reachable = to_susceptibilities(problem.substrate, y) if problem.is_papers else ideal
        parts = (*np.real(self.reachable[:3]), np.imag(self.reachable.em_yx))
        self.facts |= {f"chi_{name}": float(part) for name, part in zip(self.reachable._fields, parts, strict=True)}
        self.facts["chi_residual"] = float(np.linalg.norm(np.subtract(self.reachable, wanted)))

    def _ideal(self) -> Admittances:
        found = synthesis.nearest_admittances(self.problem.substrate, self.wanted, self.problem.roles)
        return Admittances(*(1j * found[role] if role else 0j for role in self.problem.roles))

    @property
    def probes(self) -> tuple[float, ...]:
        return 0.0, OBLIQUE

    def extract(self, response: Response) -> Susceptibilities:
        """With equal outer sheets, from the front alone, as in the paper; χem always takes both sides."""
        normal, oblique = (response.at(self.problem.frequency, angle) for angle in self.probes)
        chi, (front, _, back) = susceptibilities(normal, oblique, OBLIQUE), self.problem.roles
        if front == back and self.problem.is_papers:
            (r0, t0), (r, t) = normal[:, 0], oblique[:, 0]
            return symmetric_susceptibilities(r0, t0, r, t, OBLIQUE)._replace(em_yx=chi.em_yx)
        return chi

    def residuals(self, response: Response) -> dict[str, float]:
        front, mid, back = self.problem.roles

        def conditions(chi: Susceptibilities) -> dict[str | None, complex]:
            # The outer sheets alone set χxx and χem; these combinations are ξ/2q of each. The middle sheet then
            # sets the response at grazing, χee + χzz.
            outer = {front: (1 - 0.5j * chi.em_yx) / chi.mm_xx, back: (1 + 0.5j * chi.em_yx) / chi.mm_xx}
            return ({front: chi.mm_xx} if front == back else outer) | {mid: chi.ee_yy + chi.mm_zz}

        got, wanted = conditions(self.extract(response)), conditions(self.reachable)
        return {name: float((got[name] - wanted[name]).real) for name in self.susceptances}

    def deviation(self, response: Response) -> Floats:
        return _distance(response, sheet_scattering(self.wanted, response.angles))


class HuygensGoal(SusceptibilityGoal):
    """Reflect at no angle."""

    measure, unit = "worst reflectance", "dB"

    def __init__(self, problem: Problem, limit_db: float, branch: synthesis.Branch) -> None:
        if not all(problem.roles):
            raise InputError("a Huygens radome wants three sheets: one on each face and one in the middle")
        self._closed_form, chi = synthesis.huygens(problem.substrate, branch)
        super().__init__(problem, 10 ** (limit_db / 20), Susceptibilities(chi, chi, -chi))

    def _ideal(self) -> Admittances:
        return self._closed_form

    def deviation(self, response: Response) -> Floats:
        return np.abs(response.r)

    def shown(self, deviation: Any) -> Any:
        return 20 * np.log10(np.maximum(deviation, 1e-10))


class PmcGoal(Goal):
    """Reflect in phase at every angle, on a chosen plane or else on the one that fits best.

    Planes are given as in the paper: in mm behind the middle sheet.
    """

    measure, unit, resolution = "worst phase", "°", 0.15

    def __init__(self, problem: Problem, limit: float, plane: float | None) -> None:
        super().__init__(problem, limit)
        front, mid, _ = problem.roles
        if not problem.model.grounded or (plane is None) != (front is None) or front == mid:
            raise InputError(
                "a PMC wants a ground plane and a sheet inside the board. Choosing `plane` takes a second, separately "
                "named sheet on the front face, and such a sheet needs a `plane`"
            )
        self.chosen = plane is not None
        self.origin = replace(problem.model, layers=problem.model.layers[: problem.model.layers.index(mid)]).height
        shift = self.origin - problem.substrate.thickness
        y, depth = synthesis.pmc(problem.substrate, None if plane is None else plane + shift)
        self.predicted = depth - shift
        # The closed form misplaces the plane by up to a third of a spacer, which a chosen plane must not be.
        self._take(y, adjust=self.chosen)
        self.facts["z_pmc_mm"] = self.predicted

    @property
    def probes(self) -> tuple[float, ...]:
        return super().probes if self.chosen else (self.problem.steepest,)

    def best_plane(self, response: Response) -> Floats:
        r = response.r[..., np.abs(response.frequencies - self.problem.frequency).argmin(), :]
        return best_plane(r, self.problem.frequency, response.angles, self.origin + self.predicted) - self.origin

    def phase(self, response: Response, plane: Any) -> Floats:
        depth = np.asarray(self.origin + plane)[..., None, None]
        return phase_on_plane(response.r, response.frequencies[:, None], response.angles, depth)

    def deviation(self, response: Response) -> Floats:
        return np.abs(self.phase(response, self.predicted if self.chosen else self.best_plane(response)))

    def as_built(self, nominal: Response) -> Callable[[Response], Floats]:
        """The plane is part of the design: it is not fitted again for each board."""
        plane = self.predicted if self.chosen else self.best_plane(nominal)
        return lambda response: np.abs(self.phase(response, plane))

    def deviation_error(self, response: Response) -> Floats:
        return phase_error(response.r, response.error)


class AdmittanceGoal(Goal):
    """Respond as lossless sheets of the given susceptances would on this board."""

    def __init__(self, problem: Problem, limit: float, susceptances: Mapping[str, float]) -> None:
        super().__init__(problem, limit)
        if set(susceptances) != set(problem.model.names):
            raise InputError(
                f"susceptances: got {', '.join(susceptances)}; wanted one for each of {problem.model.names}"
            )
        self.susceptances = dict(susceptances)

    def deviation(self, response: Response) -> Floats:
        return _distance(response, self.problem.response(self.susceptances, response.angles, lossy=True).s[0])


@dataclass(frozen=True)
class Curve:
    """A wanted r (``row`` 0) or t (``row`` 1) at some angles, with straight lines between them."""

    row: int
    angles: Floats
    magnitude: Floats
    phase: Floats | None

    def misfit(self, response: Response) -> Complexes:
        """Zero outside the angles given."""
        got, size = response.s[..., self.row, 0], np.interp(response.angles, self.angles, self.magnitude)
        inside = (response.angles >= self.angles[0]) & (response.angles <= self.angles[-1])
        if self.phase is None:
            return inside * (np.abs(got) - size + 0j)
        phase = np.interp(response.angles, self.angles, np.unwrap(np.radians(self.phase)))
        return inside * (got - size * np.exp(1j * phase))


class ResponseGoal(Goal):
    """Follow a wanted r(θ) or t(θ), with the sheets that fit it best within ``limits``."""

    def __init__(
        self, problem: Problem, limit: float, curves: list[Curve], limits: Mapping[str, tuple[float, float]]
    ) -> None:
        super().__init__(problem, limit)
        self.curves = curves

        def misfit(trial: Mapping[str, float]) -> Floats:
            return np.concatenate([curve.misfit(problem.response(trial))[0] for curve in curves]).view(float)

        widest = (-synthesis.LARGEST_SUSCEPTANCE, synthesis.LARGEST_SUSCEPTANCE)
        self.susceptances = synthesis.fit_susceptances(misfit, {n: limits.get(n, widest) for n in problem.model.names})
        self.facts["fit_residual"] = float(self.deviation(problem.response(self.susceptances)).max())

    def deviation(self, response: Response) -> Floats:
        return np.max([np.abs(curve.misfit(response)) for curve in self.curves], axis=0)
