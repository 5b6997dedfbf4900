"""The polarization of a beam. TE and TM are Ludwig's third polarizations, with the source's own plane for reference."""

from analysis.aperture.feeds import te_and_tm
from analysis.arrays import Complexes
from unitcells.cell import Polarization
from unitcells.waves.polarization import CIRCULAR, crossed, jones


def beam_vector(polarization: Polarization, azimuth: float, is_transmitted: bool) -> Complexes:
    """Its Ludwig components, for a source whose wave travels towards this ``azimuth``."""
    return (te_and_tm(azimuth) @ jones(polarization, towards_back=is_transmitted)).astype(complex)


def natural_polarization(of_source: Polarization, is_transmitted: bool) -> Polarization:
    """What a plain mirror or window would give. A mirror changes the hand of a circular wave."""
    return crossed(of_source) if of_source in CIRCULAR and not is_transmitted else of_source
