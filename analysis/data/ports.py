"""Choosing the ports of a data file that are the front and the back of the board, for the wanted polarization.

A field solver gives each side of a unit cell a Floquet port with several modes, and exports each mode as a port of the
S matrix. Ports are numbered from 1.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.data.options import Options
from analysis.data.samples import listing
from unitcells.cell import Polarization
from unitcells.errors import InputError

_SPECULAR_MODES: dict[int, Polarization] = {1: "TE", 2: "TM"}
"""The numbers that HFSS and CST give the two specular Floquet modes, unless their user changes the order."""

_SIDE_AND_MODE = re.compile(r"(?P<side>.+?)\s*[:(](?P<mode>\d+)\)?")
"""HFSS's ``FloquetPort1:2``, or CST's ``Zmax(2)``."""
_FLOQUET_PORT_NAME = re.compile("floquet|zmin|zmax", re.IGNORECASE)


@dataclass(frozen=True)
class Port:
    """One port of a file's S matrix: one wave on one side of the board."""

    name: str
    side: str
    polarization: Polarization | None = None
    """None if the file does not tell."""
    is_assumed: bool = False
    """Whether the polarization is inferred from the number of a Floquet mode, and not stated."""
    is_higher_order: bool = False
    """Whether it is a Floquet mode other than the two specular ones."""


def named_ports(names: Sequence[str]) -> list[Port]:
    """The ports that have these names. A name that is not that of a Floquet mode is taken as a side of its own."""
    matches = [_SIDE_AND_MODE.fullmatch(name) for name in names]
    has_several_modes = any(int(match["mode"]) > 1 for match in matches if match)
    ports = []
    for name, match in zip(names, matches, strict=True):
        # A lone ``Port:1`` may be a wave port of any polarization.
        if match and (has_several_modes or _FLOQUET_PORT_NAME.match(name)):
            polarization = _SPECULAR_MODES.get(int(match["mode"]))
            ports.append(Port(name, match["side"], polarization, is_assumed=True, is_higher_order=polarization is None))
        else:
            ports.append(Port(name, side=name))
    return ports


def choose_ports(ports: Mapping[int, Port], options: Options) -> list[int]:
    """The numbers of the front port and of any back port. Raises InputError if the choice is ambiguous."""
    if options.ports:
        _check_users_choice(options.ports, ports, options.polarization)
        return list(options.ports)

    candidates = [
        number
        for number, port in ports.items()
        if port.polarization in (None, options.polarization) and not port.is_higher_order
    ]
    if not candidates:
        raise InputError(
            f"has no port for {options.polarization}: its ports are {_listed(ports)}. Ask for the other polarization, "
            "or if the modes are in another order, give `ports`"
        )
    if len(candidates) > 2:
        raise InputError(
            f"has {len(ports)} ports ({_listed(ports)}); say which are front and back, as in `ports: [1, 3]`"
        )
    has_polarizations = any(port.polarization for port in ports.values())
    if options.grounded and len(candidates) == 2 and not has_polarizations:
        if options.polarization == "TM":
            raise InputError(
                f"has two ports ({_listed(ports)}), which on a grounded board are usually TE and TM; "
                "say which is TM, as in `ports: [2]`"
            )
        return candidates[:1]
    return candidates


def choice_notes(chosen: Sequence[Port], polarization: Polarization) -> list[str]:
    """A note that tells the user which ports were chosen, if the choice was inferred from their names."""
    if all(port.name.isdigit() or _has_stated_polarization(port) for port in chosen):
        return []
    roles = [f"{port.name} as the {side}" for port, side in zip(chosen, ("front", "back"), strict=False)]
    return [f"took {' and '.join(roles)} for {polarization}; `ports` chooses others"]


def _has_stated_polarization(port: Port) -> bool:
    return port.polarization is not None and not port.is_assumed


def _check_users_choice(chosen: Sequence[int], ports: Mapping[int, Port], polarization: Polarization) -> None:
    all_exist = all(number in ports for number in chosen)
    sides = {ports[number].side for number in chosen if number in ports}
    if len(chosen) > 2 or not all_exist or len(sides) < len(chosen):
        raise InputError(
            f"ports: got {list(chosen)}, wanted a front port, or a front and a back one, from {_listed(ports)}"
        )
    for number in chosen:
        port = ports[number]
        if _has_stated_polarization(port) and port.polarization != polarization:
            raise InputError(f"ports: got {list(chosen)}, wanted ports for {polarization}, from {_listed(ports)}")


def _listed(ports: Mapping[int, Port]) -> str:
    """The ports as text for a message, such as ``1 = Zmax(1) (TE), 2 = Zmax(2) (TM)``."""
    return listing([f"{number} = {_described(port)}" for number, port in ports.items()])


def _described(port: Port) -> str:
    if port.is_assumed and port.polarization:
        return f"{port.name} ({port.polarization})"
    return "unnamed" if port.name.isdigit() else port.name
