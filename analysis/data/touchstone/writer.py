"""Writing a Touchstone file for one angle of incidence. ``reader`` takes the angle and the ports from its comments."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import skrf

from analysis.arrays import Complexes, Floats
from analysis.data.touchstone.renormalisation import wave_impedance
from unitcells.cell import Polarization
from unitcells.files.text import write_text

Ports = Sequence[tuple[str, Polarization]]
"""The side and the polarization of each port."""

_EQUAL_IMPEDANCES = 1e-9
"""In ohms. Wave impedances that are closer differ only by rounding, as those of TE and TM do at normal incidence."""


def plane_wave_network(frequencies: Floats, angle: float, s: Complexes, ports: Ports) -> skrf.Network:
    """``s`` is [frequency, port, port]. Each port is referred to its wave impedance."""
    impedances = [wave_impedance(angle, polarization) for _, polarization in ports]
    comments = [
        f"allangle: plane waves at {angle:g} degrees, on the outer faces of the dielectrics; time goes as exp(+jwt)"
    ]
    for index, (side, polarization) in enumerate(ports):
        comments.append(f"Wave {index + 1}: {side} {polarization}, reference {impedances[index]:.4f} ohm")

    rising, rows = np.unique(frequencies, return_index=True)
    return skrf.Network(
        frequency=skrf.Frequency.from_f(rising, unit="GHz"),
        s=s[rows],
        z0=np.tile(impedances, (len(rising), 1)),
        name=f"{angle:g}deg",
        comments="\n".join(f" {comment}" for comment in comments),
    )


def write_touchstone(stem: Path, frequencies: Floats, angle: float, s: Complexes, ports: Ports) -> Path:
    """Write that network, and return the file's path, which is ``stem`` with a suffix such as .s2p.

    Version 1 of the format holds one impedance for all ports, so TE and TM together at oblique incidence are written in
    version 2.
    """
    network = plane_wave_network(frequencies, angle, s, ports)
    has_one_impedance = np.ptp(network.z0.real) < _EQUAL_IMPEDANCES
    version = {} if has_one_impedance else {"version": "2.0"}
    text = network.write_touchstone(return_string=True, skrf_comment=False, form="ri", **version)
    path = stem.with_name(f"{stem.name}.s{len(ports)}p")
    write_text(path, text)
    return path
