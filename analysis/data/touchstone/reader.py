"""r and t from a Touchstone file, with the ports and the angle that its comments name."""

import math
import re

import numpy as np

from analysis.arrays import two_port
from analysis.data.impedance import plane_wave_s
from analysis.data.options import Options
from analysis.data.ports import Port, choice_notes, choose_ports, named_ports
from analysis.data.samples import Samples
from analysis.data.text.variables import number, parameters_in, role_of
from analysis.data.touchstone.parsing import read_network
from unitcells.errors import InputError
from unitcells.files.units import ANGLES


def read_touchstone(text: str, suffix: str, options: Options) -> Samples:
    """``suffix`` is that of the file's name, which in version 1 tells the number of ports."""
    if options.columns or options.select:
        raise InputError("got `columns` or `select`, which are for tables; a Touchstone file takes `ports`")
    notes: list[str] = []
    network = read_network(text, suffix, notes)
    comments = re.findall(r"^\s*!\s*(.*?)\s*$", text, re.MULTILINE)
    angle = _angle(comments, options, notes)
    ports = dict(enumerate(_ports(comments, network.s.shape[1]), 1))
    chosen = choose_ports(ports, options)
    notes += choice_notes([ports[n] for n in chosen], options.polarization)
    if unread := [port.name for n, port in ports.items() if n not in chosen]:
        notes.append(f"ports not read: {', '.join(unread)}")
    s = plane_wave_s(network, ports, chosen, angle, options, notes)
    unknown = np.full(len(s), np.nan)
    if len(chosen) == 1:
        s = two_port(s[:, 0, 0], unknown, unknown)
    return Samples(network.frequency, np.full(len(s), float(angle)), unknown, s, np.zeros(len(s)), notes=tuple(notes))


def _ports(comments: list[str], count: int) -> list[Port]:
    ours = {}
    names = {n: str(n) for n in range(1, count + 1)}
    for comment in comments:
        if wave := re.match(r"Wave (\d+): (front|back) (TE|TM),", comment):
            ours[int(wave[1])] = Port(f"{wave[2]} {wave[3]}", wave[2], "TE" if wave[3] == "TE" else "TM")
        elif hfss := re.fullmatch(r"Port\s*\[(\d+)\]\s*=\s*(.+)", comment):
            names[int(hfss[1])] = hfss[2]
        elif cst := re.fullmatch(r"Touchstone port (\d+)\s*=\s*CST .*?port\s*(.+)", comment):
            names[int(cst[1])] = _cst_name(cst[2])
    if len(names) != count or (ours and sorted(ours) != sorted(names)):
        raise InputError(f"its comments name other ports than the {count} that it holds; was it renamed?")
    return [ours[n] for n in names] if ours else named_ports(list(names.values()))


def _cst_name(text: str) -> str:
    """``1 ("Zmax") mode 2`` becomes ``Zmax(2)``, as in CST's plots."""
    side = re.search(r"Zm(in|ax)", text, re.IGNORECASE) or re.search(r"\w+", text)
    mode = re.search(r"(?:mode\s*|\w\()(\d+)", text)
    name = side[0] if side else text
    return f"{name}({mode[1]})" if mode else name


def _angle(comments: list[str], options: Options, notes: list[str]) -> float:
    """Our own files state their angle. A model's ``theta`` may be something else, so it yields to `angle`."""
    for comment in comments:
        if ours := re.match(r"allangle: plane waves at (\S+) degrees", comment):
            stated = number(ours[1], {})
            if stated is None:
                continue
            if options.angle is not None and not math.isclose(stated, options.angle, abs_tol=0.01):
                raise InputError(f"angle: got {options.angle:g}°, but the file was written for {stated:g}°")
            return stated if options.angle is None else options.angle
    variables: dict[str, str] = {}
    for comment in comments:
        hfss = re.fullmatch(r"(\$?\w+)\s*=\s*'?([^\s']+)'?", comment)
        variables |= {hfss[1]: hfss[2]} if hfss else parameters_in(comment)
    for name, text in variables.items():
        stated = number(text, ANGLES) if role_of(name, "") == "angle" else None
        if stated is None:
            continue
        if options.angle is None:
            notes.append(f"took the angle from the comment {name} = {text}; `angle` overrides it")
            return stated
        if not math.isclose(stated, options.angle, abs_tol=0.01):
            notes.append(f"took the angle to be {options.angle:g}°, as given, though a comment says {name} = {text}")
    return options.assumed_angle()
