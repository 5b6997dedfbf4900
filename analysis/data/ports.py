"""Which of a file's ports are the front and the back of the wanted wave."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.data.options import Options
from analysis.data.samples import listing
from unitcells.cell import Polarization
from unitcells.errors import InputError

_FLOQUET_MODES: dict[int, Polarization] = {1: "TE", 2: "TM"}
"""The order that HFSS and CST give the two specular modes, unless their user changes it."""


@dataclass(frozen=True)
class Port:
    """One wave on one side. ``polarization`` is None if the file does not tell; ``assumed``, if only by a mode."""

    name: str
    side: str
    polarization: Polarization | None = None
    assumed: bool = False
    higher_order: bool = False


def named_ports(names: Sequence[str]) -> list[Port]:
    """Understand HFSS's ``FloquetPort1:2`` and CST's ``Zmax(2)``. Any other name is a side of its own."""
    modes = [re.fullmatch(r"(.+?)\s*[:(](\d+)\)?", name) for name in names]
    several_modes = any(int(mode[2]) > 1 for mode in modes if mode)
    ports = []
    for name, mode in zip(names, modes, strict=True):
        if mode and (several_modes or re.match("floquet|zmin|zmax", name, re.IGNORECASE)):
            polarization = _FLOQUET_MODES.get(int(mode[2]))
            ports.append(Port(name, mode[1], polarization, assumed=True, higher_order=polarization is None))
        else:
            ports.append(Port(name, name))
    return ports


def choose_ports(ports: Mapping[int, Port], options: Options) -> list[int]:
    """The number of the front port, and of the back one if there is one."""
    known = listing([f"{number} = {_described(port)}" for number, port in ports.items()])
    if options.ports:
        _check_choice(options.ports, ports, options.polarization, known)
        return list(options.ports)
    chosen = [n for n, port in ports.items() if port.polarization in (None, options.polarization)]
    chosen = [n for n in chosen if not ports[n].higher_order]
    if not chosen:
        raise InputError(
            f"has no port for {options.polarization}: its ports are {known}. Ask for the other polarization, or if "
            "the modes are in another order, give `ports`"
        )
    if len(chosen) > 2:
        raise InputError(f"has {len(ports)} ports ({known}); say which are front and back, as in `ports: [1, 3]`")
    if options.grounded and len(chosen) == 2 and not any(port.polarization for port in ports.values()):
        if options.polarization == "TM":
            raise InputError(
                f"has two ports ({known}), which on a grounded board are usually TE and TM; "
                "say which is TM, as in `ports: [2]`"
            )
        return chosen[:1]
    return chosen


def choice_notes(chosen: Sequence[Port], polarization: Polarization) -> list[str]:
    """Tell a choice that rests on the ports' names."""
    if all(port.name.isdigit() or (port.polarization and not port.assumed) for port in chosen):
        return []
    sides = " and ".join(f"{port.name} as the {side}" for port, side in zip(chosen, ("front", "back"), strict=False))
    return [f"took {sides} for {polarization}; `ports` chooses others"]


def _check_choice(chosen: Sequence[int], ports: Mapping[int, Port], polarization: Polarization, known: str) -> None:
    if len(chosen) > 2 or not set(chosen) <= set(ports) or len({ports[n].side for n in chosen}) < len(chosen):
        raise InputError(f"ports: got {list(chosen)}, wanted a front port, or a front and a back one, from {known}")
    for number in chosen:
        if not ports[number].assumed and ports[number].polarization not in (None, polarization):
            raise InputError(f"ports: got {list(chosen)}, wanted ports for {polarization}, from {known}")


def _described(port: Port) -> str:
    if port.assumed and port.polarization:
        return f"{port.name} ({port.polarization})"
    return "unnamed" if port.name.isdigit() else port.name
