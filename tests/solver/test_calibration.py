"""The static cross-section of an edge, and the scales that are calibrated on it."""

import math
from dataclasses import astuple, replace

import numpy as np
import pytest

from solver.materials.calibration import MeshedEdge, aligned_edge_scales, cut_edge_scales
from solver.materials.cross_section import CrossSection, exact_energy
from solver.materials.network import Branches, ScaledNetwork

COPPER = MeshedEdge(0.2, 0.1, 0.15, 0.018, 1, (1, 1, 3), 0.0004 - 0.0004j)


@pytest.mark.parametrize("thickness", [0, 0.02, 0.5])
def test_the_energy_of_a_plate_between_electrodes_is_cohns(thickness: float) -> None:
    width, gap = 5.0, 1.0
    ratio = (2 * gap + thickness) / (2 * gap)
    from_thickness = (ratio - 1) * math.log(ratio**2 - 1) if thickness else 0
    fringe = (2 * ratio * math.log(ratio + 1) - from_thickness) / math.pi
    energy = exact_energy(CrossSection(width, gap, thickness, gap))
    assert energy == pytest.approx(2 * width / gap + 2 * fringe, rel=1e-4)


@pytest.mark.parametrize("shape", [(6, 11), (12, 7)])
@pytest.mark.parametrize("loss", [0, 0.3j])
def test_a_scaled_network_has_the_energy_of_one_that_is_solved_anew(shape: tuple[int, int], loss: complex) -> None:
    random = np.random.default_rng(0)
    along_x = 1 + (1 + loss) * random.random((shape[0] - 1, shape[1]))
    along_z = 1 + (1 + loss) * random.random((shape[0], shape[1] - 1))
    is_plate = np.zeros(shape, bool)
    is_plate[:3, 3:5] = True

    def capacitances(scale: float) -> Branches:
        scaled_x, scaled_z = along_x.copy(), along_z.copy()
        scaled_x[2:4, 3] *= scale
        scaled_z[2, 2] *= scale
        return scaled_x, scaled_z

    anew = ScaledNetwork(lambda scale: capacitances(3 * scale), is_plate).energy(1.0)
    assert ScaledNetwork(capacitances, is_plate).energy(3.0) == pytest.approx(anew, rel=1e-12)


def test_the_scales_are_those_of_a_sparse_solve_of_the_whole_cross_section() -> None:
    assert astuple(aligned_edge_scales(COPPER)) == pytest.approx((0.86529737, 0.88684204, 1.65390942), abs=1e-7)
    assert astuple(cut_edge_scales(COPPER)) == pytest.approx((0.97842935, 1, 2.07478620), abs=1e-7)


def test_the_scales_are_smooth_in_the_size_of_the_cells() -> None:
    scales = [astuple(aligned_edge_scales(replace(COPPER, across=0.2 + 1e-6 * step))) for step in range(5)]
    assert np.abs(np.diff(scales, 2, axis=0)).max() < 1e-7
