"""Referring S parameters to the impedances of the plane waves."""

from collections.abc import Mapping, Sequence

import numpy as np
from skrf.network import renormalize_s

from analysis.arrays import Complexes
from analysis.cascade import wave_admittance
from analysis.data.options import Options
from analysis.data.ports import Port
from analysis.data.touchstone.parsing import Network
from unitcells.cell import FREE_SPACE_IMPEDANCE, Polarization
from unitcells.errors import InputError

_OTHER: dict[Polarization, Polarization] = {"TE": "TM", "TM": "TE"}
_SAME_IMPEDANCE = 2e-3
_NEGLIGIBLE = 1e-3


def wave_impedance(angle: float, polarization: Polarization) -> float:
    """In ohms: η0 / cos θ for TE, and η0 cos θ for TM."""
    return float(FREE_SPACE_IMPEDANCE / wave_admittance(angle, polarization))


def plane_wave_s(
    network: Network, ports: Mapping[int, Port], chosen: Sequence[int], angle: float, options: Options, notes: list[str]
) -> Complexes:
    """S between the ``chosen`` ports, with every port ending in free space."""
    indices = [number - 1 for number in chosen]
    as_given = network.s[:, indices][:, :, indices]
    wave = wave_impedance(angle, options.polarization)
    if options.renormalize is False:
        return as_given
    if network.impedance is None:
        if options.renormalize:
            raise InputError(
                "renormalize: got true, but the file's reference impedance is 0 ohm or is not stated, which marks "
                "data that are in each mode's own impedance already; wanted `renormalize: false`"
            )
        notes.append("states no reference impedance, so the data were taken to be in the waves' own")
        return as_given
    if network.doubt is not None:
        raise InputError(
            f"states {network.doubt:g} ohm in its option line but {_ohms(network.impedance[0, indices[0]])} in its "
            "`! Port Impedance` comments; delete the one that is wrong, or if the data are in the waves' own "
            "impedances, add `renormalize: false`"
        )
    waves = _waves(ports, chosen, options.polarization)
    if options.renormalize is None:
        _check_stated(network, network.impedance, waves, indices, angle)
        return as_given

    # A port whose wave is unknown matters only if the result depends on what it is taken to be.
    guesses: list[float | None] = [wave, wave_impedance(angle, _OTHER[options.polarization])]
    if len(ports) > 4:
        guesses = [None] if network.modal else [*guesses, None]
    results = [_renormalized(network, network.impedance, waves, angle, guess) for guess in guesses]
    results = [s[:, indices][:, :, indices] for s in results]
    if max(np.abs(s - results[0]).max() for s in results) > _NEGLIGIBLE:
        unknown = [index + 1 for index in range(len(ports)) if index not in waves]
        raise InputError(
            f"renormalize: the result depends on the impedances of ports {unknown}, whose waves are unknown; "
            "wanted a file that was exported without renormalisation, or with only the two specular modes"
        )
    return results[0]


def _waves(ports: Mapping[int, Port], chosen: Sequence[int], polarization: Polarization) -> dict[int, Polarization]:
    """The polarization of each port for which it is known, by index."""
    swapped = any(ports[number].polarization == _OTHER[polarization] for number in chosen)
    waves: dict[int, Polarization] = {}
    for number, port in ports.items():
        if number in chosen:
            waves[number - 1] = polarization
        elif len(ports) == 4 and len(chosen) == 2 and not port.higher_order:
            waves[number - 1] = _OTHER[polarization]
        elif port.polarization:
            waves[number - 1] = _OTHER[port.polarization] if swapped else port.polarization
    return waves


def _check_stated(
    network: Network, impedance: Complexes, waves: Mapping[int, Polarization], indices: list[int], angle: float
) -> None:
    """Each chosen port, and each that is coupled to one, must be in its wave's impedance."""
    coupled = [n for n in waves if np.abs(network.s[:, n, indices]).max() ** 2 > _NEGLIGIBLE]
    for index in indices + coupled:
        wave = wave_impedance(angle, waves[index])
        errors = np.abs(impedance[:, index] / wave - 1)
        if errors.max() <= _SAME_IMPEDANCE:
            continue
        stated = (
            f"states a reference impedance of {_ohms(impedance[errors.argmax(), index])} at port {index + 1}, "
            f"but a {waves[index]} wave at {angle:g}° has {wave:.5g} ohm."
        )
        if network.modal:
            raise InputError(
                f"{stated} It says that it was not renormalised, so check the angle and the polarization; "
                "if they are right, add `renormalize: false`"
            )
        raise InputError(
            f"{stated} If a solver renormalised the data, as CST's export does to 50 ohm by default, add "
            "`renormalize: true`. If they are ratios of the waves themselves, as a calibrated free-space measurement "
            "is, add `renormalize: false`. The two can differ by tens of dB"
        )


def _renormalized(
    network: Network, impedance: Complexes, waves: Mapping[int, Polarization], angle: float, others: float | None
) -> Complexes:
    """``others`` is the impedance for the ports of unknown waves; None leaves them as they are."""
    wanted = impedance.copy() if others is None else np.full_like(impedance, others)
    for index, polarization in waves.items():
        wanted[:, index] = wave_impedance(angle, polarization)
    if (impedance[:, list(waves)].real <= 0).any():
        raise InputError("renormalize: got a port with a resistance of 0 ohm or less; wanted waves that propagate")
    return renormalize_s(network.s, impedance.copy(), wanted, network.definition)


def _ohms(impedance: complex) -> str:
    return f"{impedance if abs(impedance.imag) > 1e-3 * abs(impedance) else impedance.real:.5g} ohm"
