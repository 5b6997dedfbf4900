"""Renormalising S parameters from a file's reference impedances to the wave impedances of free space.

r and t are ratios of plane waves, whose wave impedance at the angle θ is η0 / cos θ for TE and η0 cos θ for TM. A file
may use other reference impedances, usually 50 Ω. scikit-rf converts between the two through the impedance matrix Z,
which does not depend on them. With the old and the new impedances real, in the diagonal matrices R and R′:

    Z  = √R (1 − S)⁻¹ (1 + S) √R
    z′ = √R′⁻¹ Z √R′⁻¹
    S′ = (z′ − 1) (z′ + 1)⁻¹

Each element of S′ depends on the new impedance of every port that is coupled to it. So the ports of the other
polarization must be renormalised too, although they are not read.

A port's *number* counts from 1, and its *index* in the S matrix from 0.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from skrf.network import renormalize_s

from analysis.arrays import Complexes
from analysis.cascade import wave_admittance
from analysis.data.options import Options
from analysis.data.ports import Port
from analysis.data.touchstone.parsing import IMPEDANCE_TOLERANCE, TouchstoneData
from unitcells.cell import FREE_SPACE_IMPEDANCE, Polarization
from unitcells.errors import InputError

_NEGLIGIBLE_COUPLING = 1e-3
"""In |S|², so -30 dB. A wrong termination on a port that is coupled this weakly changes r and t by about as little."""
_NEGLIGIBLE_CHANGE = 1e-3
"""In |S|, so -60 dB. If a guessed impedance changes r and t by less than this, the guess does not matter."""
_NEGLIGIBLE_REACTANCE = 1e-3
"""A message leaves out a reactance that is less than this fraction of the impedance."""
_SPECULAR_PORTS = 4
"""TE and TM, on each of two sides. Any further ports of a file must be higher-order Floquet modes."""

_OTHER_POLARIZATION: dict[Polarization, Polarization] = {"TE": "TM", "TM": "TE"}


def wave_impedance(angle: float, polarization: Polarization) -> float:
    """The wave impedance of free space in ohms, at an angle of incidence in degrees."""
    return float(FREE_SPACE_IMPEDANCE / wave_admittance(angle, polarization))


def plane_wave_s(
    data: TouchstoneData,
    ports: Mapping[int, Port],
    chosen: Sequence[int],
    angle: float,
    options: Options,
    notes: list[str],
) -> Complexes:
    """S between the ports with the ``chosen`` numbers, with every port terminated in its wave impedance.

    The data are converted only if ``options.renormalize`` is true. If it is None, they must need no conversion.
    """
    indices = [number - 1 for number in chosen]
    as_given = _submatrix(data.s, indices)
    if options.renormalize is False:
        return as_given
    reference = data.reference_impedance
    if reference is None:
        if options.renormalize:
            raise InputError(
                "renormalize: got true, but the file's reference impedance is 0 ohm or is not stated, which marks "
                "data that are in each mode's own impedance already; wanted `renormalize: false`"
            )
        notes.append("states no reference impedance, so the data were taken to be in the waves' own")
        return as_given
    if data.conflicting_resistance is not None:
        raise InputError(
            f"states {data.conflicting_resistance:g} ohm in its option line but {_ohms(reference[0, indices[0]])} in "
            "its `! Port Impedance` comments; delete the one that is wrong, or if the data are in the waves' own "
            "impedances, add `renormalize: false`"
        )

    polarizations = _known_polarizations(ports, chosen, options.polarization)
    if options.renormalize is None:
        _check_in_wave_impedances(data, reference, polarizations, indices, angle)
        return as_given

    results = []
    for guess in _guesses_for_unknown_ports(data, len(ports), angle, options.polarization):
        s = _renormalised(data, reference, polarizations, angle, guess)
        results.append(_submatrix(s, indices))
    largest_change = max(np.abs(result - results[0]).max() for result in results)
    if largest_change > _NEGLIGIBLE_CHANGE:
        unknown = [index + 1 for index in range(len(ports)) if index not in polarizations]
        raise InputError(
            f"renormalize: the result depends on the impedances of ports {unknown}, whose waves are unknown; "
            "wanted a file that was exported without renormalisation, or with only the two specular modes"
        )
    return results[0]


def _submatrix(s: Complexes, indices: list[int]) -> Complexes:
    return s[:, indices][:, :, indices]


def _known_polarizations(
    ports: Mapping[int, Port], chosen: Sequence[int], polarization: Polarization
) -> dict[int, Polarization]:
    """The polarization of each port for which it can be told, by index. The ``chosen`` ports have ``polarization``."""
    other = _OTHER_POLARIZATION[polarization]
    # If the user chose ports that were assumed to have the other polarization, the file has its modes in reverse order.
    modes_are_swapped = any(ports[number].polarization == other for number in chosen)
    the_rest_are_other = len(ports) == _SPECULAR_PORTS and len(chosen) == 2
    known: dict[int, Polarization] = {}
    for number, port in ports.items():
        index = number - 1
        if number in chosen:
            known[index] = polarization
        elif the_rest_are_other and not port.is_higher_order:
            known[index] = other
        elif port.polarization and modes_are_swapped:
            known[index] = _OTHER_POLARIZATION[port.polarization]
        elif port.polarization:
            known[index] = port.polarization
    return known


def _check_in_wave_impedances(
    data: TouchstoneData,
    reference: Complexes,
    polarizations: Mapping[int, Polarization],
    indices: list[int],
    angle: float,
) -> None:
    """Refuse data unless each chosen port, and each that is coupled to one, is referred to its wave impedance."""
    coupled = []
    for index in polarizations:
        coupling = np.abs(data.s[:, index, indices]).max() ** 2
        if coupling > _NEGLIGIBLE_COUPLING:
            coupled.append(index)

    for index in indices + coupled:
        expected = wave_impedance(angle, polarizations[index])
        mismatch = np.abs(reference[:, index] / expected - 1)
        if mismatch.max() <= IMPEDANCE_TOLERANCE:
            continue
        worst = reference[mismatch.argmax(), index]
        fault = (
            f"states a reference impedance of {_ohms(worst)} at port {index + 1}, "
            f"but a {polarizations[index]} wave at {angle:g}° has {expected:.5g} ohm."
        )
        if data.is_modal:
            raise InputError(
                f"{fault} It says that it was not renormalised, so check the angle and the polarization; "
                "if they are right, add `renormalize: false`"
            )
        raise InputError(
            f"{fault} If a solver renormalised the data, as CST's export does to 50 ohm by default, add "
            "`renormalize: true`. If they are ratios of the waves themselves, as a calibrated free-space measurement "
            "is, add `renormalize: false`. The two can differ by tens of dB"
        )


def _guesses_for_unknown_ports(
    data: TouchstoneData, port_count: int, angle: float, polarization: Polarization
) -> list[float | None]:
    """The impedances that the ports of unknown waves might have. None stands for those that the file gives them."""
    same = wave_impedance(angle, polarization)
    other = wave_impedance(angle, _OTHER_POLARIZATION[polarization])
    if port_count <= _SPECULAR_PORTS:
        return [same, other]
    if data.is_modal:
        return [None]  # the higher-order modes are in their own impedances already
    return [same, other, None]


def _renormalised(
    data: TouchstoneData,
    reference: Complexes,
    polarizations: Mapping[int, Polarization],
    angle: float,
    guess: float | None,
) -> Complexes:
    """The whole S matrix in the wave impedances. Ports of unknown waves get the impedance ``guess``, if it is given."""
    if (reference[:, list(polarizations)].real <= 0).any():
        raise InputError("renormalize: got a port with a resistance of 0 ohm or less; wanted waves that propagate")
    new_reference = reference.copy() if guess is None else np.full_like(reference, guess)
    for index, polarization in polarizations.items():
        new_reference[:, index] = wave_impedance(angle, polarization)
    return renormalize_s(data.s, reference.copy(), new_reference, data.wave_definition)


def _ohms(impedance: complex) -> str:
    is_reactive = abs(impedance.imag) > _NEGLIGIBLE_REACTANCE * abs(impedance)
    shown = impedance if is_reactive else impedance.real
    return f"{shown:.5g} ohm"
