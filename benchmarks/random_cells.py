"""Seeded random cells, on which the error bars are calibrated. Each is the content of a cell file.

The ranges are those of ordinary printed boards, with lengths in mm. Any change to one, or to the order in which the
numbers are drawn, gives other cells than those that the safety factors were fitted and judged on.
"""

import math
from typing import Any

import numpy as np

from benchmarks.moments import LIGHT_SPEED, PatchArray, Rectangle, Slab

Document = dict[str, Any]

_STEEPEST = 80
"""In degrees."""

_COPPER = 5.8e7
"""In S/m."""

_SHORT_OF_ONSET, _PAST_RESONANCE = 0.88, 1.2
"""The highest frequency is at most these multiples of the first grating lobe's onset and of a half-wave resonance."""

_SHARE_OF_SLOTS = 0.3


def _between(random: np.random.Generator, low: float, high: float) -> float:
    """A random number that is spread evenly in its logarithm."""
    return round(math.exp(random.uniform(math.log(low), math.log(high))), 3)


def _slab(random: np.random.Generator, period: float) -> Slab:
    loss = float(random.choice([0, 0.001, 0.004, 0.02]))
    return Slab(_between(random, 0.04 * period, 0.4 * period), _between(random, 1.5, 10), loss)


def _waves(random: np.random.Generator, period: float, eps_r: float, azimuths: list[float]) -> Document:
    """Four frequencies, from well below the first resonance to past it, and short of any grating lobe."""
    angles = [0, int(random.integers(30, 56)), int(random.integers(60, _STEEPEST + 1))]
    onset = LIGHT_SPEED / period / (1 + math.sin(math.radians(angles[-1])))
    half_wave = LIGHT_SPEED / (2 * period * math.sqrt((1 + eps_r) / 2))
    highest = min(_SHORT_OF_ONSET * onset, _PAST_RESONANCE * half_wave) * random.uniform(0.6, 1)
    return {
        "frequencies": (highest * np.array([0.45, 0.65, 0.83, 1])).round(3).tolist(),
        "angles": angles,
        "polarizations": ["TE", "TM"],
        "azimuth": float(random.choice(azimuths)),
    }


def patch_array(seed: int) -> tuple[PatchArray, Document]:
    """Flat patches or dipoles on, in or between slabs, which the method of moments can solve."""
    random = np.random.default_rng([0, seed])
    period = _between(random, 2, 12)
    slabs = [_slab(random, period) for _ in range(random.choice([1, 1, 2]))]
    grounded = bool(random.random() < 0.5)
    interfaces = random.permutation(len(slabs) + (not grounded))[: random.choice([1, 1, 1, 2])]
    rectangles = []
    for interface in sorted(interfaces.tolist()):
        length = round(period * (1 - _between(random, 0.06, 0.5)), 3)
        width = length if random.random() < 0.6 else _between(random, 0.1 * period, length)
        rectangles.append(Rectangle(width, length, interface=interface))
    array = PatchArray((period, period), slabs, rectangles, grounded)
    eps_r = max(slab.eps_r for slab in slabs)
    return array, array.cell_keys() | _waves(random, period, eps_r, [0, 0, 90, 30])


def _board(random: np.random.Generator, period: float, sheet: Document, grounded: bool) -> Document:
    """A copper sheet on a random slab."""
    slab = _slab(random, period)
    stack = [{"kind": "sheet", "conductivity": _COPPER, **sheet}, {"kind": "dielectric", **vars(slab)}]
    if grounded:
        stack.append({"kind": "ground"})
    return {"period": [period, period], "stack": stack} | _waves(random, period, slab.eps_r, [0, 90])


def thick_copper(seed: int) -> Document:
    """Loops, crosses, grids and slots with straight edges."""
    random = np.random.default_rng([1, seed])
    period = _between(random, 2, 8)
    size, trace = round(period * random.uniform(0.7, 0.9), 3), _between(random, 0.08 * period, 0.16 * period)
    pattern, params = [
        ("square_loop", {"size": size, "trace": trace}),
        ("cross", {"length": size, "trace": trace}),
        ("patch", {"width": size}),
        ("dog_bone", {"width": round(0.6 * size, 3), "length": size, "trace": trace}),
    ][seed % 4]
    is_slot = bool(random.random() < _SHARE_OF_SLOTS)
    sheet = {"pattern": pattern, "params": params, "complement": is_slot}
    sheet["thickness"] = float(random.choice([0.018, 0.035, 0.07]))
    return _board(random, period, sheet, grounded=not is_slot and bool(random.random() < 0.5))


def curved(seed: int) -> Document:
    """Rings, hexagons and turned crosses, whose edges cut through the mesh's cells."""
    random = np.random.default_rng([2, seed])
    period = _between(random, 2, 8)
    size, trace = round(period * random.uniform(0.68, 0.85), 3), _between(random, 0.12 * period, 0.2 * period)
    kinds: list[Document] = [
        {"pattern": "ring", "params": {"diameter": size, "trace": trace}},
        {"pattern": "hexagon", "params": {"width": round(0.9 * size, 3)}},
        {"pattern": "cross", "params": {"length": size, "trace": trace}, "rotate": 45},
        {"pattern": "hexagonal_loop", "params": {"width": round(0.9 * size, 3), "trace": trace}},
    ]
    is_slot = bool(random.random() < _SHARE_OF_SLOTS)
    sheet = kinds[seed % 4] | {"thickness": float(random.choice([0, 0.018, 0.035])), "complement": is_slot}
    return _board(random, period, sheet, grounded=not is_slot and bool(random.random() < 0.5))


def with_via(seed: int) -> Document:
    """Mushrooms, with the via in the middle or off it."""
    random = np.random.default_rng([3, seed])
    period = _between(random, 2, 8)
    sheet: Document = {"pattern": "patch", "params": {"width": round(period * random.uniform(0.7, 0.9), 3)}}
    sheet["thickness"] = float(random.choice([0, 0.018, 0.035]))
    offset = round(period * float(random.choice([0, 0, 0.15])), 3)
    via = {"at": [offset, 0], "diameter": _between(random, 0.07 * period, 0.16 * period), "between": [1, 2]}
    return _board(random, period, sheet, grounded=True) | {"vias": [via], "azimuth": 0}


def flat_sheets(seed: int) -> Document:
    """The straight patterns again with no thickness: as metal, as resistive films, and a dipole with a lumped part."""
    random, document = np.random.default_rng([4, seed]), thick_copper(1000 + seed)
    sheet, period = document["stack"][0], document["period"][0]
    sheet["thickness"] = 0
    if seed % 3 == 1:
        del sheet["conductivity"]
        sheet["resistance"] = _between(random, 10, 300)
    elif seed % 6 == 2:
        half_width, half_gap, end = (round(period * share, 3) for share in (0.08, 0.05, random.uniform(0.3, 0.45)))
        rects = [[-half_width, half_width, *span] for span in ((-end, -half_gap), (half_gap, end))]
        circuit = {"R": _between(random, 2, 200), "C": _between(random, 0.05, 1)}
        part = {"rect": [-half_width, half_width, -half_gap, half_gap], "along": "y", "series": circuit}
        sheet |= {"pattern": "rectangles", "params": {"rects": rects}, "complement": False, "lumped": [part]}
    return document
