"""The final board's solves, whichever way it was found."""

from dataclasses import dataclass, replace
from functools import cached_property

from analysis.arrays import Response
from analysis.search.samples import Sampling
from solver.settings import PRESETS, Settings
from unitcells.cell import Cell
from workflow.design.records import Final
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.store import Request


def final_settings(design: SearchedDesign, thorough: bool) -> Settings:
    """What counts is the error beside the margin. So a quicker solve comes first, and is ``thorough`` if that is close.

    At `normal` it has three meshes, but steps and samples as a draft does, with the error to match.
    """
    settings = PRESETS[design.accuracy]
    if thorough:
        return replace(settings, levels=(1, 2, 3)) if design.accuracy == "normal" else settings
    if design.accuracy == "normal":
        settings = replace(PRESETS["draft"], levels=(1, 2, 3), budget=1e10)
    return replace(settings, tolerance=2.0)


@dataclass(frozen=True)
class FinalBoard:
    design: SearchedDesign
    record: Final

    @classmethod
    def of(cls, design: SearchedDesign) -> "FinalBoard":
        return cls(design, Final.of(design))

    @property
    def sampling(self) -> Sampling:
        return Sampling(sparse=False, added=self.record.search.added if self.record.search else None)

    @cached_property
    def requests(self) -> list[Request]:
        design, values, search = self.design, self.record.values, self.record.search
        if search is None:
            assert isinstance(design, TabulatedDesign)
            return [design.validation_request(values, "finish")]
        return design.requests(values, self.sampling, final_settings(design, search.thorough), for_figures=True)

    @property
    def cell(self) -> Cell:
        return self.requests[0].cell

    def responses(self, sampling: Sampling | None = None) -> list[Response]:
        return self.design.responses(self.requests, sampling or self.sampling, "the final board")

    @property
    def tolerance_sampling(self) -> Sampling:
        """Sparse, but with the samples at which the final board comes nearest to its limits."""
        return Sampling(sparse=True, added=self.record.search.worst if self.record.search else None)
