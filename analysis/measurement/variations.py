"""The parameters in which a board as built may differ from its drawing, their priors, and the cell that results.

``deviations`` are by the parameters' keys, and each is in its parameter's own unit. A missing one is zero.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from analysis.measurement.local_model import BoardParameter
from unitcells.cell import Cell, Dielectric, Ground, Layer, Part, Sheet
from unitcells.materials import COPPER
from unitcells.shapes.geometry import narrowest
from unitcells.tolerances import Offsets

# The priors of the three offsets are wide beside the default tolerances. They matter only where the data do not decide.

_ETCH_PRIOR = 20.0
"""In µm, for each copper edge."""

_PERMITTIVITY_PRIOR = 3.0
"""In per cent."""

_THICKNESS_PRIOR = 5.0
"""In per cent."""

_PRIORS_IN_NARROWEST = 10
"""The etching's prior is narrowed until this many fit into the narrowest trace or gap. Etching is not expected to
close a gap or to break a trace."""

_LARGEST_ETCH_SHARE = 0.42
"""The largest etching that is fitted, as a share of the narrowest trace or gap. At a half, the two edges would meet,
and a finite difference needs room to go a tenth further."""

_LARGEST_ETCH = 400.0
"""In µm: the same bound for a board of wide features. With that tenth, it stays within what ``Offsets`` allows."""

_LARGEST_PERCENTAGE = 36.0
"""The largest relative error that is fitted. With that tenth, it stays within the 40% that ``Offsets`` allows."""

_PRIORS_IN_LARGEST = 2
"""A prior is narrowed until this many fit within the largest error, or the bound would cut off much of it."""

_METAL_LOSS_PRIOR = 100.0
"""In per cent: roughness and a nickel finish can each double the surface resistance."""

_LOSS_TANGENT_SHARE = 0.3
"""The part of a loss tangent's prior that is relative: a data sheet's value is good to about a third."""

_LOSS_TANGENT_FLOOR = 0.001
"""The part that is absolute: a laminate that was drawn as lossless still has some loss."""

_PART_PRIOR = 5.0
"""In per cent: a common tolerance of films and lumped parts."""

_DECIMALS = 6
"""Offsets in mm and relative ones are rounded to a nanometre and a part in a million, which no measurement resolves."""

_PART_NAMES = {"resistance": "resistors and films", "capacitance": "capacitors", "inductance": "inductors"}
"""What has each value of a ``Circuit``."""


def quantities_of(cell: Cell, priors: Mapping[str, float]) -> list[BoardParameter]:
    """The parameters that this board has, with the offsets first. ``priors`` replace the defaults, by key."""
    parameters = []
    for parameter in _offset_parameters(cell) + _nuisance_parameters(cell):
        prior = min(priors.get(parameter.key, parameter.prior), parameter.most / _PRIORS_IN_LARGEST)
        parameters.append(replace(parameter, prior=prior))
    return parameters


def common_quantities(cells: Iterable[Cell], priors: Mapping[str, float]) -> list[BoardParameter]:
    """The parameters that a board has in any of these states, with the offsets first.

    Each has the tightest of its bounds, since every state must bear it, and otherwise the widest of its priors.
    """
    by_key: dict[str, list[BoardParameter]] = {}
    for cell in cells:
        for parameter in quantities_of(cell, priors):
            by_key.setdefault(parameter.key, []).append(parameter)
    common = [min(alike, key=lambda parameter: (parameter.most, -parameter.prior)) for alike in by_key.values()]
    return sorted(common, key=lambda parameter: not parameter.is_offset)


def _offset_parameters(cell: Cell) -> list[BoardParameter]:
    parameters = []
    traces_and_gaps = [size for _, sheet in cell.sheets for size in narrowest(sheet.metal, cell.period)]
    narrowest_um = 1000 * min(traces_and_gaps, default=math.inf)
    if math.isfinite(narrowest_um):
        prior = min(_ETCH_PRIOR, narrowest_um / _PRIORS_IN_NARROWEST)
        most = min(_LARGEST_ETCH_SHARE * narrowest_um, _LARGEST_ETCH)
        parameters.append(BoardParameter("etch", "etching", " µm", prior, is_offset=True, most=most))
    if cell.dielectrics:
        parameters += [
            BoardParameter("eps_r", "permittivity", "%", _PERMITTIVITY_PRIOR, is_offset=True, most=_LARGEST_PERCENTAGE),
            BoardParameter("thickness", "thickness", "%", _THICKNESS_PRIOR, is_offset=True, most=_LARGEST_PERCENTAGE),
        ]
    return parameters


def _nuisance_parameters(cell: Cell) -> list[BoardParameter]:
    parameters = []
    if loss_priors := _loss_priors(cell):
        parameters.append(BoardParameter("tan_delta", "loss tangent", "", max(loss_priors), is_loss=True))
    has_metal = cell.ground or any(sheet.resistance is None for _, sheet in cell.sheets)
    if has_metal:
        name = "metal's surface resistance"
        parameters.append(BoardParameter("metal_loss", name, "%", _METAL_LOSS_PRIOR, is_loss=True))
    has_film = any(sheet.resistance for _, sheet in cell.sheets)
    for key, parts in _PART_NAMES.items():
        has_part = any(part.circuit.has_value(key) for part in cell.parts)
        if has_part or (key == "resistance" and has_film):
            parameters.append(BoardParameter(key, f"value of {parts}", "%", _PART_PRIOR, most=_LARGEST_PERCENTAGE))
    return parameters


def offsets_of(deviations: Mapping[str, float]) -> Offsets:
    """The offsets among these deviations, as a design file holds them."""
    return Offsets(
        etch=round(deviations.get("etch", 0) / 1000, _DECIMALS),
        eps_r=_fraction(deviations, "eps_r"),
        thickness=_fraction(deviations, "thickness"),
    )


def as_built(cell: Cell, deviations: Mapping[str, float]) -> Cell:
    """The cell with these deviations from its drawing."""
    largest_loss_prior = max(_loss_priors(cell), default=1.0)

    def changed(layer: Layer) -> Layer:
        if isinstance(layer, Ground):
            return replace(layer, conductivity=_changed_conductivity(layer.conductivity, deviations))
        if not isinstance(layer, Dielectric):
            return _changed_sheet(layer, deviations)
        if not _is_laminate(layer):
            return layer
        # The deviation is that of the lossiest laminate. The others follow it in proportion to their own priors.
        more_loss = deviations.get("tan_delta", 0) * _loss_prior(layer) / largest_loss_prior
        return layer.with_each("tan_delta", lambda tan_delta: tan_delta + more_loss)

    with_offsets = offsets_of(deviations).applied(cell)
    return replace(with_offsets, stack=tuple(map(changed, with_offsets.stack)))


def _is_laminate(layer: Dielectric) -> bool:
    """Whether it is anything but a gap of air."""
    return layer.permittivity != 1 or layer.is_magnetic


def _loss_prior(layer: Dielectric) -> float:
    """The prior of a laminate's loss tangent, to the four decimals with which it is printed."""
    return round(_LOSS_TANGENT_FLOOR + _LOSS_TANGENT_SHARE * layer.tan_delta, 4)


def _loss_priors(cell: Cell) -> list[float]:
    return [_loss_prior(layer) for _, layer in cell.dielectrics if _is_laminate(layer)]


def _changed_sheet(sheet: Sheet, deviations: Mapping[str, float]) -> Sheet:
    sheet = replace(sheet, lumped=tuple(_changed_part(part, deviations) for part in sheet.lumped))
    if sheet.resistance is None:
        return replace(sheet, conductivity=_changed_conductivity(sheet.conductivity, deviations))
    return replace(sheet, resistance=sheet.resistance * (1 + _fraction(deviations, "resistance")))


def _changed_part(part: Part, deviations: Mapping[str, float]) -> Part:
    circuit = part.circuit.with_values(lambda key, drawn: drawn * (1 + _fraction(deviations, key)))
    return replace(part, circuit=circuit)


def _changed_conductivity(conductivity: float, deviations: Mapping[str, float]) -> float:
    """The surface resistance goes as 1 / √conductivity. For a perfect conductor, it changes by shares of copper's."""
    if math.isfinite(conductivity):
        return conductivity / (1 + _fraction(deviations, "metal_loss")) ** 2
    share_of_copper = deviations.get("metal_loss", 0) / 100
    return COPPER / share_of_copper**2 if share_of_copper else math.inf


def _fraction(deviations: Mapping[str, float], key: str) -> float:
    """A deviation in per cent as a fraction."""
    return round(deviations.get(key, 0) / 100, _DECIMALS)
