"""What is found of each beam of a layout: its gain over the band and under tolerances, and its pattern."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.aperture.budget import RadiatedBeam
from analysis.aperture.feeds import PlaneWave, angles_of
from analysis.aperture.optics import LitAperture
from analysis.aperture.pattern import Cut, FarField
from analysis.arrays import Complexes, Floats
from analysis.decibels import power_to_decibels, to_decibels
from analysis.search.yields import draw_offsets
from unitcells.cell import Cell, Polarization
from unitcells.waves.polarization import crossed
from workflow.beam.laid_out import LaidOutAperture, direction_of
from workflow.beam.records import BeamResult

_BOARDS = 4000
"""Of the Monte Carlo run."""

_PERCENTILES = (5, 50, 95)

_BAND_EDGE_DB = 1.0

_SQUARE_MILLIMETRE = 1e-6
"""In square metres."""

_MAP_POINTS = 201
_MOST_MAPS = 4


@dataclass(frozen=True)
class JudgedGain:
    """One beam's gain at one frequency of the goal, for one polarization of the source. ``as_built`` is by board."""

    frequency: float
    source: Polarization
    gain: float
    error: float
    excess: float
    as_built: Floats

    @property
    def counted(self) -> float:
        """The gain that the goal counts, which is no more than the cells' power allows."""
        return self.gain - self.excess


@dataclass(frozen=True)
class BeamPattern:
    """The far field round one beam. ``co`` and ``cross`` are the Ludwig components of its two polarizations."""

    cuts: tuple[Cut, Cut]
    plate_cuts: tuple[Cut, Cut] | None
    co: Complexes
    cross: Complexes


class BeamFindings:
    """Everything that the summary, the tables and the figures say of the beams."""

    def __init__(self, laid_out: LaidOutAperture) -> None:
        design = laid_out.design
        self.laid_out = laid_out
        self.results: list[BeamResult] = []
        self.patterns: list[BeamPattern] = []
        self.maps: list[tuple[Floats, Floats]] = []
        """For the first few layouts: the sines along each axis, and the largest gain [x, y] near each pair of them."""
        self._lit = self.laid_out.aperture.lit(design.frequency)
        self._last_field: tuple[object, FarField] | None = None
        self.gains: list[dict[Polarization, list[float]]] = [{} for _ in design.goal.beams]
        """For each beam and polarization of the source, at each of the design's frequencies."""
        self.judged: list[list[JudgedGain]] = [[] for _ in design.goal.beams]
        for frequency in design.frequencies:
            for number, source, radiated in self.laid_out.radiated(frequency):
                self.gains[number].setdefault(source, []).append(radiated.gain_db)
                if frequency in design.judged_frequencies:
                    self.judged[number].append(self._judged(radiated, source))
        for number in range(len(design.goal.beams)):
            self._add_beam(number)

    @property
    def has_tolerances(self) -> bool:
        return bool(self.laid_out.aperture.table.quantities)

    def passing(self) -> float | None:
        """The share of boards on which every beam has its ``min_gain``."""
        beams = self.laid_out.design.goal.beams
        passes = [
            gain.as_built >= beam.min_gain
            for beam, judged in zip(beams, self.judged, strict=True)
            for gain in judged
            if beam.min_gain is not None
        ]
        return float(np.all(passes, axis=0).mean()) if passes and self.has_tolerances else None

    @cached_property
    def rcs_offset_db(self) -> float | None:
        """For a plane wave, what is added to a gain in dBi to give the radar cross-section in dBsm."""
        source = self.laid_out.design.source(len(self.laid_out.aperture.points))
        if not isinstance(source, PlaneWave):
            return None
        return float(power_to_decibels(source.cross_section * _SQUARE_MILLIMETRE))

    @cached_property
    def typical_coefficients(self) -> Complexes:
        """[kind, angle]: what each kind gives the first beam, at the design's frequency and the typical azimuth."""
        design, aperture, first = self.laid_out.design, self.laid_out.aperture, self.results[0]
        waves = aperture.table.typical(first.source_polarization)[:, design.frequencies.index(design.frequency)]
        return waves @ aperture.vector(first.polarization).conj()

    def _judged(self, radiated: RadiatedBeam, source: Polarization) -> JudgedGain:
        table, frequency = self.laid_out.aperture.table, radiated.aperture.frequency
        errors = draw_offsets(len(table.quantities), _BOARDS)
        excess = radiated.excess_db()
        as_built = radiated.as_built_db(table.sensitivities(frequency, source), errors) - excess
        return JudgedGain(frequency, source, radiated.gain_db, radiated.numerical_error_db(), excess, as_built)

    def _add_beam(self, number: int) -> None:
        """Its figures are those for the polarization of the source that gives it the least gain."""
        laid_out, design = self.laid_out, self.laid_out.design
        beam, judged = design.goal.beams[number], self.judged[number]
        central = min((own for own in judged if own.frequency == design.frequency), key=lambda own: own.gain)
        least = min(judged, key=lambda own: own.counted)
        lit, direction = self._lit[central.source], direction_of(beam)
        radiated = RadiatedBeam(lit, laid_out.kinds_for(number), direction)
        polarization = laid_out.layout.polarizations[number][design.file.polarization.index(central.source)]
        co, cross = laid_out.aperture.vector(polarization), laid_out.aperture.vector(crossed(polarization))

        far_field = self._far_field(number, central.source)
        peak = far_field.peak_near(direction)
        together = [beam] if design.is_switched else design.goal.beams
        side_lobe = far_field.highest_side_lobe([far_field.peak_near(direction_of(own)) for own in together])
        peak_dbi, (peak_angle, peak_azimuth) = float(power_to_decibels(far_field.gains(peak))), angles_of(peak)
        plate = self._plate(central.source)
        plate_cuts = plate.cuts(direction, beam.azimuth) if plate else None
        self.patterns.append(BeamPattern(far_field.cuts(direction, beam.azimuth), plate_cuts, co, cross))

        budget, rcs = radiated.budget(), self.rcs_offset_db
        as_built = np.percentile(np.min([own.as_built for own in judged], axis=0), _PERCENTILES)
        result = BeamResult(
            angle=beam.angle,
            azimuth=beam.azimuth,
            min_gain=beam.min_gain,
            gain_dbi=radiated.gain_db,
            gain_error_db=central.error,
            least_gain_dbi=least.counted,
            least_gain_ghz=least.frequency,
            assured_gain_dbi=min(own.counted - own.error for own in judged),
            excess_db=max(own.excess for own in judged),
            source_polarization=central.source,
            polarization=polarization,
            cross_polar_db=to_decibels(abs(radiated.field @ cross.conj()))
            - to_decibels(abs(radiated.field @ co.conj())),
            peak_dbi=peak_dbi,
            peak_angle=float(peak_angle),
            peak_azimuth=float(peak_azimuth),
            beamwidth_deg=far_field.beamwidths(peak, beam.azimuth),
            side_lobe_db=None if side_lobe is None else power_to_decibels(far_field.gains(side_lobe)) - peak_dbi,
            band_1db_ghz=_band(design.frequencies, self.gains[number][central.source], design.frequency),
            aperture_efficiency=10 ** ((radiated.gain_db - budget.area) / 10),
            budget=budget,
            phase_step_deg=_phase_step(lit, direction, design.lattice_cell),
            as_built_dbi=tuple(as_built.tolist()) if self.has_tolerances else None,
            rcs_dbsm=None if rcs is None else radiated.gain_db + rcs,
            plate_rcs_dbsm=None if rcs is None else _plate_gain_db(lit, direction) + rcs,
            plate_peak_rcs_dbsm=None if rcs is None else _plate_gain_db(lit, lit.light.sines[0]) + rcs,
        )
        self.results.append(result)

    def _far_field(self, beam: int, source: Polarization) -> FarField:
        """The last one is kept, since the beams of one layout share it."""
        key = beam if self.laid_out.design.is_switched else 0, source
        if self._last_field is None or self._last_field[0] != key:
            lit = self._lit[source]
            self._last_field = key, FarField(lit, lit.leaving(self.laid_out.kinds_for(beam)))
            if key[0] == len(self.maps) < _MOST_MAPS:
                self.maps.append(self._last_field[1].coarse_map(_MAP_POINTS))
        return self._last_field[1]

    def _plate(self, source: Polarization) -> FarField | None:
        """A metal plate in place of the cells. It reflects what arrives, and casts a shadow of the same size."""
        lit = self._lit[source]
        return None if self.rcs_offset_db is None else FarField(lit, lit.incident)


def _plate_gain_db(lit: LitAperture, direction: Floats) -> float:
    return float(to_decibels(np.linalg.norm(lit.contributions(lit.incident, direction).sum(axis=0))))


def _phase_step(lit: LitAperture, direction: Floats, cell: Cell) -> float:
    """In degrees: the step of phase that is wanted from one element to the next, as an rms weighted by power."""
    (x, y), stagger = cell.pitch, cell.copies[-1][0]
    to_neighbours = np.array([(x, 0), (stagger, y), (-stagger, y)])
    steps = np.abs(lit.k * (direction - lit.light.sines) @ to_neighbours.T).max(axis=1)
    return math.degrees(math.sqrt(np.average(steps**2, weights=lit.powers)))


def _band(frequencies: tuple[float, ...], gains: list[float], centre: float) -> tuple[float | None, float | None]:
    """Where the gain has fallen by 1 dB from that at the ``centre``. An end is None if it lies beyond those solved."""
    middle = frequencies.index(centre)
    level, ends = gains[middle] - _BAND_EDGE_DB, list[float | None]()
    for way in (-1, 1):
        own_frequencies, own_gains = np.array(frequencies[middle::way]), np.array(gains[middle::way])
        below = int((own_gains < level).argmax())
        pair = [below, below - 1]
        ends.append(float(np.interp(level, own_gains[pair], own_frequencies[pair])) if below else None)
    return ends[0], ends[1]
