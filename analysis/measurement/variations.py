"""The ways in which a board may differ from its drawing, with their priors, and the cell that results."""

import math
from collections.abc import Mapping
from dataclasses import replace

from analysis.measurement.local_model import BoardParameter
from unitcells.cell import Cell, Dielectric, Ground, Layer, Part, Sheet
from unitcells.materials import COPPER
from unitcells.shapes.geometry import narrowest
from unitcells.tolerances import Offsets

_ETCH, _PERMITTIVITY, _THICKNESS = 20.0, 3.0, 5.0
"""The priors of the offsets, in µm and per cent. They matter only where the data do not decide."""

_LARGEST_SHARE = 36.0
"""In per cent. It leaves room for a slope's step within the 40% that ``Offsets`` allows."""

_METAL_LOSS = 100.0
"""In per cent: roughness and a nickel finish can each double the surface resistance."""

_PART_TOLERANCE = 5.0
"""In per cent, for films and lumped parts."""

_PART_VALUES = {"resistance": "resistors and films", "capacitance": "capacitors", "inductance": "inductors"}


def quantities_of(cell: Cell, priors: Mapping[str, float]) -> list[BoardParameter]:
    """Those that this board has, the offsets first. ``priors`` replace the defaults, by key.

    No prior is wider than half of the largest error to which its quantity can be fitted.
    """
    quantities = []
    least = 1000 * min((min(narrowest(sheet.metal, cell.period)) for _, sheet in cell.sheets), default=math.inf)
    if math.isfinite(least):
        # Etching is not expected to close a gap or break a trace.
        most = min(0.42 * least, 400.0)
        quantities.append(BoardParameter("etch", "etching", " µm", min(_ETCH, least / 10), is_offset=True, most=most))
    laminates = [layer for _, layer in cell.dielectrics if _is_laminate(layer)]
    if cell.dielectrics:
        quantities += [
            BoardParameter("eps_r", "permittivity", "%", _PERMITTIVITY, is_offset=True, most=_LARGEST_SHARE),
            BoardParameter("thickness", "thickness", "%", _THICKNESS, is_offset=True, most=_LARGEST_SHARE),
        ]
    if laminates:
        quantities.append(
            BoardParameter("tan_delta", "loss tangent", "", max(map(_loss_prior, laminates)), is_loss=True)
        )
    if cell.ground or any(sheet.resistance is None for _, sheet in cell.sheets):
        quantities.append(BoardParameter("metal_loss", "metal's surface resistance", "%", _METAL_LOSS, is_loss=True))
    for key, name in _PART_VALUES.items():
        has_film = key == "resistance" and any(sheet.resistance for _, sheet in cell.sheets)
        if has_film or any(getattr(part.circuit, key) for part in cell.parts):
            quantities.append(BoardParameter(key, f"value of {name}", "%", _PART_TOLERANCE, most=_LARGEST_SHARE))
    return [replace(own, prior=min(priors.get(own.key, own.prior), own.most / 2)) for own in quantities]


def offsets_of(values: Mapping[str, float]) -> Offsets:
    """From the quantities' values, by key and in their own units."""
    return Offsets(
        etch=round(values.get("etch", 0) / 1000, 6),
        eps_r=round(values.get("eps_r", 0) / 100, 6),
        thickness=round(values.get("thickness", 0) / 100, 6),
    )


def as_built(cell: Cell, values: Mapping[str, float]) -> Cell:
    """The cell whose quantities are off by these values, by key and in their own units."""
    lossiest = max((_loss_prior(layer) for _, layer in cell.dielectrics if _is_laminate(layer)), default=1.0)

    def changed(layer: Layer) -> Layer:
        if isinstance(layer, Dielectric):
            more_loss = values.get("tan_delta", 0) * _loss_prior(layer) / lossiest if _is_laminate(layer) else 0
            return replace(layer, tan_delta=layer.tan_delta + more_loss)
        if isinstance(layer, Ground):
            return replace(layer, conductivity=_lossier(layer.conductivity, values))
        return _changed_sheet(layer, values)

    cell = offsets_of(values).applied(cell)
    return replace(cell, stack=tuple(map(changed, cell.stack)))


def _is_laminate(layer: Dielectric) -> bool:
    """As opposed to a gap of air."""
    return layer.permittivity != 1


def _loss_prior(layer: Dielectric) -> float:
    """A data sheet's loss tangent is good to about a third, and a laminate drawn as lossless still has some."""
    return round(0.001 + 0.3 * layer.tan_delta, 4)


def _changed_sheet(sheet: Sheet, values: Mapping[str, float]) -> Sheet:
    sheet = replace(sheet, lumped=tuple(_changed_part(part, values) for part in sheet.lumped))
    if sheet.resistance is None:
        return replace(sheet, conductivity=_lossier(sheet.conductivity, values))
    return replace(sheet, resistance=sheet.resistance * _factor(values, "resistance"))


def _changed_part(part: Part, values: Mapping[str, float]) -> Part:
    drawn = {key: getattr(part.circuit, key) for key in _PART_VALUES}
    changed = {key: value * _factor(values, key) for key, value in drawn.items() if value}
    return replace(part, circuit=replace(part.circuit, **changed))


def _lossier(conductivity: float, values: Mapping[str, float]) -> float:
    """The surface resistance goes as one over the root of the conductivity. A perfect metal has shares of copper's."""
    if math.isfinite(conductivity):
        return conductivity / _factor(values, "metal_loss") ** 2
    share_of_copper = values.get("metal_loss", 0) / 100
    return COPPER / share_of_copper**2 if share_of_copper else math.inf


def _factor(values: Mapping[str, float], key: str) -> float:
    return 1 + round(values.get(key, 0) / 100, 6)
