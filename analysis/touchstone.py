"""Touchstone files, one for each angle."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import skrf

from analysis.arrays import Complexes, Floats, two_port
from analysis.cascade import wave_admittance
from analysis.samples import Samples, check_samples
from unitcells.cell import FREE_SPACE_IMPEDANCE, Polarization
from unitcells.errors import InputError, within
from unitcells.files import read_text, write_text


def wave_impedance(angle: float, polarization: Polarization) -> float:
    """In ohms: η0 / cos θ for TE, and η0 cos θ for TM."""
    return float(FREE_SPACE_IMPEDANCE / wave_admittance(angle, polarization))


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


def read_touchstone(
    path: Path,
    angle: float,
    polarization: Polarization = "TE",
    renormalize: bool | None = None,
    ports: Sequence[int] | None = None,
) -> Samples:
    """r and t of a plane wave at ``angle``. ``ports`` numbers its front and back ports in a larger file.

    If the file's reference impedance is not the wave's own, ``renormalize`` must say whether to believe it.
    """
    source = io.StringIO(read_text(path))
    source.name = path.name
    with within(path):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                network = skrf.Network()
                network.read_touchstone(source)
        except Exception as problem:  # scikit-rf raises many kinds on a faulty file
            raise InputError(f"cannot be read as Touchstone; is it cut short? ({problem})") from None
        if not len(network.f) or not np.isfinite(network.s).all():
            raise InputError("holds no data, or values that are not finite")
        chosen = [port - 1 for port in ports] if ports else list(range(network.nports))
        if len(set(chosen)) != len(chosen) or len(chosen) > 2 or not 0 <= min(chosen) <= max(chosen) < network.nports:
            raise InputError(f"has {network.nports} ports; say which are front and back, as in `ports: [1, 3]`")
        wave, stated = wave_impedance(angle, polarization), network.z0[:, chosen]
        if renormalize is None and np.abs(stated / wave - 1).max() > 2e-3:
            raise InputError(
                f"states a reference impedance of {stated[0, 0].real:.5g} ohm, but a {polarization} wave at {angle:g}° "
                f"has {wave:.5g} ohm. If the stated value is only a label, as in most Floquet-port exports and "
                "free-space measurements, add `renormalize: false`; if the data really refer to it, `renormalize: true`"
            )
        if renormalize:
            impedances = network.z0.copy()
            impedances[:, chosen] = wave
            network.renormalize(impedances)
        s, unknown = network.s[:, chosen][:, :, chosen], np.full(len(network.f), np.nan)
        s = s if len(chosen) == 2 else two_port(s[:, 0, 0], unknown, unknown)
        samples = Samples(network.f / 1e9, np.full(len(s), float(angle)), unknown, s, np.zeros(len(s)))
        check_samples(samples)
        return samples
