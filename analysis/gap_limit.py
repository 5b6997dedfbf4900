"""A limit on an edge of the board's band gap for surface waves."""

from dataclasses import dataclass

from analysis.arrays import Floats, Response
from analysis.limits import OneSidedLimit

_SCALE = 0.2
"""As a share of the bound. An edge that clears the band by this much has a margin of 100%."""


@dataclass(frozen=True)
class GapLimit(OneSidedLimit):
    """If ``is_upper``, the gap must start at or below the ``bound``. Otherwise it must end at or above it."""

    unit = "GHz"
    needs_surface_waves = True

    @property
    def name(self) -> str:
        return f"{'start' if self.is_upper else 'end'} of the band gap"

    @property
    def scale(self) -> float:
        return _SCALE * self.bound

    @property
    def is_reciprocal(self) -> bool:
        return True

    def value(self, response: Response) -> Floats:
        assert response.gap_edges is not None, "the response must be one for this limit"
        return response.gap_edges[..., 0 if self.is_upper else 1]

    def value_error(self, response: Response) -> Floats:
        assert response.gap_errors is not None
        return response.gap_errors[..., 0 if self.is_upper else 1]
