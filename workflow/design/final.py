"""The final board's solves, whichever way it was found."""

from dataclasses import dataclass, replace
from functools import cached_property

from analysis.arrays import Response
from analysis.search.samples import Added, Sampling
from solver.settings import PRESETS, Accuracy, Settings
from unitcells.cell import Cell
from workflow.design.records import Final
from workflow.design.searched import SearchedDesign
from workflow.design.tabulated import TabulatedDesign
from workflow.store import Request

THOROUGH_RUNG = 1
"""The place in the ``final_ladder`` of the solve that follows the quick one."""


def final_ladder(accuracy: Accuracy) -> list[Settings]:
    """The settings of a search's final solves. Each is used only if the one before leaves the verdict in doubt.

    What counts is the error beside the margin, so a quick solve comes first. At `normal` that has three meshes, but
    steps and samples as a draft does; the thorough one follows, and `fine` for a limit tighter than even its error.
    """
    if accuracy == "normal":
        quick = replace(PRESETS["draft"], levels=(1, 2, 3), budget=1e10, tolerance=2.0)
        return [quick, replace(PRESETS["normal"], levels=(1, 2, 3)), PRESETS["fine"]]
    quick = replace(PRESETS[accuracy], tolerance=2.0)
    return [quick] if accuracy == "draft" else [quick, PRESETS[accuracy]]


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
        return design.requests(values, self.sampling, final_ladder(design.accuracy)[search.rung], for_figures=True)

    @property
    def cell(self) -> Cell:
        return self.requests[0].cell

    def responses(self, sampling: Sampling | None = None) -> list[Response]:
        return self.design.responses(self.requests, sampling or self.sampling, "the final board")

    @property
    def tolerance_sampling(self) -> Sampling:
        """Sparse, but with the samples at which the final board comes nearest to its limits."""
        if self.record.search is None:
            return Sampling(sparse=True)
        # A worst point on a narrow resonance is no sample. The yield follows such a resonance by itself.
        worst, waves = self.record.search.worst, [request.incidence for request in self.requests]
        frequencies = [f for f in worst.frequencies if any(f in own.frequencies for own in waves)]
        angles = [angle for angle in worst.angles if any(angle in own.angles for own in waves)]
        return Sampling(sparse=True, added=Added(frequencies=frequencies, angles=angles))
