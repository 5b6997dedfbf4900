"""Reading r and t from a Touchstone file.

The format has no place for the names of ports or for the angle of incidence, so these are taken from the comments that
allangle, HFSS and CST write.
"""

import math
import re

import numpy as np

from analysis.arrays import two_port
from analysis.data.options import Options
from analysis.data.ports import Port, choice_notes, choose_ports, named_ports
from analysis.data.samples import Samples
from analysis.data.text.values import read_number
from analysis.data.text.variables import cst_parameters, role_of
from analysis.data.touchstone.parsing import parse_touchstone
from analysis.data.touchstone.renormalisation import plane_wave_s
from unitcells.cell import Polarization
from unitcells.errors import InputError
from unitcells.files.unit_names import ANGLES

_ANGLE_TOLERANCE = 0.01
"""In degrees. The user's angle and the file's are the same if they agree to the two decimals that people type."""

_COMMENT = re.compile(r"^\s*!\s*(.*?)\s*$", re.MULTILINE)
"""The text of a line that is all comment."""
_OUR_PORT = re.compile(r"Wave (?P<number>\d+): (?P<side>front|back) (?P<polarization>TE|TM),")
"""``Wave 1: front TE, reference 376.7303 ohm``"""
_OUR_ANGLE = re.compile(r"allangle: plane waves at (?P<angle>\S+) degrees")
_HFSS_PORT = re.compile(r"Port\s*\[(?P<number>\d+)\]\s*=\s*(?P<name>.+)")
"""``Port[1] = FloquetPort1:1``"""
_HFSS_VARIABLE = re.compile(r"(?P<name>\$?\w+)\s*=\s*'?(?P<value>[^\s']+)'?")
"""``theta = 60deg``, or ``$h = '1.5mm'``"""
_CST_PORT = re.compile(r"Touchstone port (?P<number>\d+)\s*=\s*CST .*?port\s*(?P<description>.+)")
"""``Touchstone port 2 = CST MWS port 1 ("Zmax") mode 2``"""
_CST_MODE = re.compile(r"(?:mode\s*|\w\()(?P<mode>\d+)")
"""The 2 of ``mode 2``, or of ``Zmax(2)``."""


def read_touchstone(text: str, suffix: str, options: Options) -> Samples:
    """Read the text of a Touchstone file. In version 1, only the ``suffix`` of its name tells the number of ports."""
    if options.columns or options.select:
        raise InputError("got `columns` or `select`, which are for tables; a Touchstone file takes `ports`")
    notes: list[str] = []
    data = parse_touchstone(text, suffix, notes)
    comments = _COMMENT.findall(text)
    angle = _angle_of_incidence(comments, options, notes)

    ports = dict(enumerate(_ports(comments, count=data.s.shape[1]), 1))
    chosen = choose_ports(ports, options)
    notes += choice_notes([ports[number] for number in chosen], options.polarization)
    unread = [port.name for number, port in ports.items() if number not in chosen]
    if unread:
        notes.append(f"ports not read: {', '.join(unread)}")

    s = plane_wave_s(data, ports, chosen, angle, options, notes)
    unknown = np.full(len(s), np.nan)
    if len(chosen) == 1:
        s = two_port(s[:, 0, 0], unknown, unknown)
    return Samples(
        frequency=data.frequency,
        angle=np.full(len(s), float(angle)),
        width=unknown,
        s=s,
        error=np.zeros(len(s)),
        notes=tuple(notes),
    )


def _ports(comments: list[str], count: int) -> list[Port]:
    """The file's ``count`` ports. One that the comments do not name has its number as its name."""
    our_ports = {}
    names = {number: str(number) for number in range(1, count + 1)}
    for comment in comments:
        if ours := _OUR_PORT.match(comment):
            polarization: Polarization = "TE" if ours["polarization"] == "TE" else "TM"
            our_ports[int(ours["number"])] = Port(f"{ours['side']} {polarization}", ours["side"], polarization)
        elif hfss := _HFSS_PORT.fullmatch(comment):
            names[int(hfss["number"])] = hfss["name"]
        elif cst := _CST_PORT.fullmatch(comment):
            names[int(cst["number"])] = _cst_port_name(cst["description"])
    if len(names) != count or (our_ports and our_ports.keys() != names.keys()):
        raise InputError(f"its comments name other ports than the {count} that it holds; was it renamed?")
    if our_ports:
        return [our_ports[number] for number in names]
    return named_ports(list(names.values()))


def _cst_port_name(description: str) -> str:
    """The name that CST's plots give a port: ``1 ("Zmax") mode 2`` becomes ``Zmax(2)``."""
    boundary = re.search(r"Zm(in|ax)", description, re.IGNORECASE)
    first_word = re.search(r"\w+", description)
    side = boundary or first_word
    name = side[0] if side else description
    mode = _CST_MODE.search(description)
    return f"{name}({mode['mode']})" if mode else name


def _angle_of_incidence(comments: list[str], options: Options, notes: list[str]) -> float:
    """The angle of incidence in degrees.

    Our own files state it. A model's ``theta`` may be something else, so the user's `angle` overrides that.
    """
    stated = _angle_in_our_comment(comments)
    if stated is not None:
        if options.angle is None:
            return stated
        if not math.isclose(stated, options.angle, abs_tol=_ANGLE_TOLERANCE):
            raise InputError(f"angle: got {options.angle:g}°, but the file was written for {stated:g}°")
        return options.angle

    for name, text in _model_variables(comments).items():
        theta = read_number(text, ANGLES) if role_of(name, "") == "angle" else None
        if theta is None:
            continue
        if options.angle is None:
            notes.append(f"took the angle from the comment {name} = {text}; `angle` overrides it")
            return theta
        if not math.isclose(theta, options.angle, abs_tol=_ANGLE_TOLERANCE):
            notes.append(f"took the angle to be {options.angle:g}°, as given, though a comment says {name} = {text}")
    return options.assumed_angle()


def _angle_in_our_comment(comments: list[str]) -> float | None:
    for comment in comments:
        match = _OUR_ANGLE.match(comment)
        angle = read_number(match["angle"], {}) if match else None
        if angle is not None:
            return angle
    return None


def _model_variables(comments: list[str]) -> dict[str, str]:
    """The variables of the solver's model, with their values as text."""
    variables: dict[str, str] = {}
    for comment in comments:
        if hfss := _HFSS_VARIABLE.fullmatch(comment):
            variables[hfss["name"]] = hfss["value"]
        else:
            variables.update(cst_parameters(comment))
    return variables
