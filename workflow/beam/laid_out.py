"""A design's aperture with its element table: choosing its layout, and what that layout radiates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.aperture.budget import RadiatedBeam
from analysis.aperture.feeds import Illumination, sines_of
from analysis.aperture.keys import BeamEntry
from analysis.aperture.layout import Allowed, Channel, choose_kinds, reachable_field
from analysis.aperture.optics import LitAperture
from analysis.aperture.polarizations import beam_vector, natural_polarization
from analysis.arrays import Complexes, Floats
from analysis.decibels import from_decibels
from unitcells.board.mosaic import mosaic_panel
from unitcells.board.panel import Panel
from unitcells.board.tiles import Kinds, Tile, phase_centre
from unitcells.cell import Polarization
from unitcells.errors import InputError, within
from unitcells.waves.polarization import CIRCULAR, LINEAR
from workflow.beam.element_table import SolvedTable
from workflow.beam.records import ElementKind, ElementKinds, Layout
from workflow.design.beam import BeamDesign

_WORTH_ANOTHER_POLARIZATION = from_decibels(1.0)
"""A beam leaves in the polarization that a mirror or a window would give, unless another has this much more field."""

_MOST_DESIGN_FREQUENCIES = 5
"""The layout is chosen for so many frequencies of a band, and is then judged at all."""


@dataclass(frozen=True)
class BlankAperture:
    """An aperture with no layout yet: the ``points`` that hold an element, and the ``kinds`` that they may be."""

    design: BeamDesign
    kinds: Sequence[ElementKind]
    points: Floats

    @cached_property
    def table(self) -> SolvedTable:
        return SolvedTable(self.design, self.kinds)

    @cached_property
    def tiles(self) -> list[Tile]:
        return self.design.tiles(self.kinds)

    @cached_property
    def _phased_points(self) -> Floats:
        return self.points + phase_centre(self.tiles)

    @cached_property
    def lights(self) -> dict[Polarization, Illumination]:
        source = self.design.source(len(self.points))
        return {own: source.illumination(self._phased_points, own) for own in self.design.file.polarization}

    def lit(self, frequency: float) -> dict[Polarization, LitAperture]:
        """For each polarization of the source."""
        table, pitch = self.table.at(frequency), self.design.lattice_cell.pitch
        return {
            own: LitAperture(self._phased_points, pitch, light, table, frequency) for own, light in self.lights.items()
        }

    def vector(self, polarization: Polarization) -> Complexes:
        """The Ludwig components of a beam in this polarization."""
        azimuth = self.design.source(len(self.points)).azimuth
        return beam_vector(polarization, azimuth, is_transmitted=not self.design.grounded)


def direction_of(beam: BeamEntry) -> Floats:
    return sines_of(beam.angle, beam.azimuth)


def best_layout(design: BeamDesign) -> Layout:
    kinds, outline = ElementKinds.of(design).kinds, design.goal.aperture.outline
    allowed = np.column_stack([tile.fits(design.sites, outline) for tile in design.tiles(kinds)])
    is_kept = allowed.any(axis=1)
    if not is_kept.any():
        raise InputError(f"{design.path}: goal.aperture: has no room for any element within the edge_clearance")
    aperture, allowed = BlankAperture(design, kinds, design.sites[is_kept]), allowed[is_kept]

    lit = {frequency: aperture.lit(frequency) for frequency in _design_frequencies(design)}
    beams, stated = design.goal.beams, [beam.min_gain for beam in design.goal.beams if beam.min_gain is not None]
    polarizations, channels = [], []
    for beam in beams:
        own = [_polarization_of(beam, source, at, aperture, allowed) for source, at in lit[design.frequency].items()]
        # A beam that states no gain counts as much as the weakest that does.
        wanted = from_decibels(min(stated, default=0) if beam.min_gain is None else beam.min_gain) ** 2
        polarizations.append(own)
        channels.append(
            [
                Channel(at, direction_of(beam), aperture.vector(polarization), wanted)
                for by_source in lit.values()
                for at, polarization in zip(by_source.values(), own, strict=True)
            ]
        )
    groups = channels if design.is_switched else [[channel for own in channels for channel in own]]
    return Layout(
        omitted=np.flatnonzero(~is_kept).tolist(),
        kinds=[choose_kinds(group, allowed).tolist() for group in groups],
        polarizations=polarizations,
    )


def _design_frequencies(design: BeamDesign) -> set[float]:
    judged = design.judged_frequencies
    picked = np.linspace(0, len(judged) - 1, _MOST_DESIGN_FREQUENCIES).round().astype(int)
    return {design.frequency, *(judged[n] for n in picked)}


def _polarization_of(
    beam: BeamEntry, of_source: Polarization, lit: LitAperture, aperture: BlankAperture, allowed: Allowed
) -> Polarization:
    """The one that the beam asks for, or else that in which the elements can give it most."""
    if beam.polarization:
        return beam.polarization
    natural = natural_polarization(of_source, is_transmitted=not aperture.design.grounded)
    fields = {
        own: reachable_field(Channel(lit, direction_of(beam), aperture.vector(own)), allowed)
        for own in (*LINEAR, *CIRCULAR)
    }
    fields[natural] *= _WORTH_ANOTHER_POLARIZATION
    return max(fields, key=fields.__getitem__)


class LaidOutAperture:
    """The aperture as a run has laid it out."""

    def __init__(self, design: BeamDesign) -> None:
        self.design = design
        self.sampled = ElementKinds.of(design)
        self.layout = Layout.of(design)
        self.aperture = BlankAperture(design, self.sampled.kinds, np.delete(design.sites, self.layout.omitted, axis=0))
        self.layouts = [np.array(kinds, np.intp) for kinds in self.layout.kinds]

    def kinds_for(self, beam: int) -> Kinds:
        """The layout that makes the beam with this index."""
        return self.layouts[beam if self.design.is_switched else 0]

    def radiated(self, frequency: float) -> Iterator[tuple[int, Polarization, RadiatedBeam]]:
        """Each beam's index, for each polarization of the source, with the part of its field that its goal counts."""
        lit = self.aperture.lit(frequency)
        for number, beam in enumerate(self.design.goal.beams):
            counted = self.aperture.vector(beam.polarization) if beam.polarization else None
            for source, at in lit.items():
                yield number, source, RadiatedBeam(at, self.kinds_for(number), direction_of(beam), counted)

    def panel(self) -> Panel:
        """Raises InputError if it breaks a design rule."""
        design, points = self.design, self.aperture.points
        outline = design.goal.aperture.outline
        tiles = self.aperture.tiles
        with within(design.path):
            if design.is_switched:
                states = design.drawn_cells(design.example)
                return mosaic_panel(tiles[:1], outline, points, np.zeros(len(points), np.intp), states)
            return mosaic_panel(tiles, outline, points, self.layouts[0])
