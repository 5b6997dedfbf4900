"""The dielectrics on the mesh, and the terms of the equations that follow a dispersive or magnetic one.

The mesh holds one permittivity ε and one reluctivity ν = 1/μ for each layer: those at the centre of the band, with ν
taken as real. Its matrices are linear in both. So whatever a layer has beyond that, at any frequency, is one more fixed
matrix times a scalar, and enters only the reduced model.

The snapshots must still span the fields. If a layer strays far from the value on the mesh, the time stepping is shared
between two simulations, whose materials lie to either side of all that the layer has in the band.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Complexes, Floats, Mask
from unitcells.cell import AIR, LIGHT_SPEED, Cell, Dielectric

_WEAK_CHANGE = 0.1
"""A change of this share moves the fields so little that S, which errs by the square of that, needs no other run."""

_LARGEST_SPREAD = 0.7
"""The logarithm of the factor by which a simulation's material lies beyond the band's, to stand for a complex value."""

_BAND_POINTS = 33


@dataclass(frozen=True)
class Law:
    """One property of one material: its reluctivity if it ``is_magnetic``, and otherwise its permittivity."""

    layer: Dielectric
    is_magnetic: bool

    @property
    def on_mesh(self) -> complex:
        return reluctivity_on_mesh(self.layer) if self.is_magnetic else self.layer.permittivity

    def at(self, k: Floats) -> Complexes:
        medium = self.layer.at(k * LIGHT_SPEED / (2 * np.pi))
        return np.broadcast_to(1 / medium.permeability if self.is_magnetic else medium.permittivity, k.shape)

    def change(self, k: Floats) -> Complexes:
        """From the value on the mesh, at these wavenumbers."""
        return self.at(k) - self.on_mesh

    def extremes(self, k: Floats) -> tuple[float, float]:
        """The real changes for the simulations with the fastest and the slowest waves; 0 if it hardly varies."""
        ratios = self.at(np.geomspace(k.min(), k.max(), _BAND_POINTS)) / self.on_mesh
        if np.abs(ratios - 1).max() < _WEAK_CHANGE:
            return 0.0, 0.0
        spread = np.exp(np.abs(np.angle(ratios)).clip(max=_LARGEST_SPREAD))
        low, high = (
            self.on_mesh.real * (own - 1) for own in ((abs(ratios) / spread).min(), (abs(ratios) * spread).max())
        )
        return (high, low) if self.is_magnetic else (low, high)


@dataclass(frozen=True)
class VaryingMedium:
    """A ``law``, with the ``weights`` [component, x, y, z] of its matrix for a unit value, and its ``layers`` [z]."""

    law: Law
    weights: Floats
    layers: Mask


def reluctivity_on_mesh(layer: Dielectric) -> float:
    return 1 / abs(layer.permeability)


def layers_on_mesh(cell: Cell, z: Floats) -> list[Dielectric]:
    """The material of each layer of cells. ``z`` holds the mesh and dual lines."""
    return [
        next((layer for start, layer in cell.dielectrics if start < middle < start + layer.thickness), AIR)
        for middle in z[1::2]
    ]


def varying_laws(layers: list[Dielectric]) -> dict[Law, Mask]:
    """Each property that is not simply what the mesh holds, with the layers of cells that have it."""
    materials = [replace(layer, thickness=0.0) for layer in layers]
    laws = {}
    for material in dict.fromkeys(materials):
        has_it = np.array([other == material for other in materials])
        if material.is_dispersive:
            laws[Law(material, is_magnetic=False)] = has_it
        if material.is_magnetic and (material.table or material.tan_delta_mu):
            laws[Law(material, is_magnetic=True)] = has_it
    return laws
