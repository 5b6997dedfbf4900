"""Writing Touchstone files, one for each angle. ``touchstone`` reads the comments back."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import skrf

from analysis.arrays import Complexes, Floats
from analysis.data.impedance import wave_impedance
from unitcells.cell import Polarization
from unitcells.files.text import write_text


def write_touchstone(
    stem: Path, frequencies: Floats, angle: float, s: Complexes, ports: Sequence[tuple[str, Polarization]]
) -> Path:
    """Write S [frequency, port, port] between ``ports``, each a side and a polarization, in their wave impedances.

    Version 1 of the format holds one impedance for all ports, so TE and TM together at an angle take version 2.
    """
    impedances, order = [wave_impedance(angle, polarization) for _, polarization in ports], np.argsort(frequencies)
    notes = [
        f"allangle: plane waves at {angle:g} degrees, on the outer faces of the dielectrics; time goes as exp(+jwt)"
    ]
    notes += [f"Wave {n + 1}: {side} {pol}, reference {impedances[n]:.4f} ohm" for n, (side, pol) in enumerate(ports)]
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(frequencies[order], unit="GHz"),
        s=s[order],
        z0=np.tile(impedances, (len(order), 1)),
        name=stem.name,
        comments="\n".join(f" {note}" for note in notes),
    )
    version = {} if np.ptp(impedances) < 1e-9 else {"version": "2.0"}
    path = stem.with_name(f"{stem.name}.s{len(ports)}p")
    write_text(path, network.write_touchstone(return_string=True, skrf_comment=False, form="ri", **version))
    return path
