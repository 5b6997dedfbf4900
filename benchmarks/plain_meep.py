"""The baseline: the paper's PMC the way one would ordinarily script it in Meep.

A uniform grid with both mirrors and real fields, a PML in front, and the metal wall of the cell as the ground plane.
The grid is fitted to the trace, and the run stops once the field has decayed.
"""

import numpy as np

from solver.fields.engine import load_meep
from unitcells.cell import LIGHT_SPEED

TRACE, WIDTH, COPPER, HEIGHT, PERIOD = 0.127, 0.781, 0.018, 1.524, (3.0, 1.8)


def reflection(pixels_per_trace: int, frequency_ghz: float = 20.0) -> complex:
    """r at normal incidence on the board's front face, for exp(+jωt)."""
    mp, pixel, frequency = load_meep(), TRACE / pixels_per_trace, frequency_ghz / LIGHT_SPEED

    def whole(length: float) -> float:
        return 2 * pixel * round(length / (2 * pixel))

    (lx, ly), air, absorber = map(whole, PERIOD), whole(3.0), whole(2.0)
    depth = absorber + air + HEIGHT
    face, sheet = depth / 2 - HEIGHT, depth / 2 - HEIGHT / 2
    board = mp.Medium(epsilon=3.0, D_conductivity=2 * np.pi * frequency * 0.001)
    geometry = [mp.Block(mp.Vector3(mp.inf, mp.inf, HEIGHT), center=mp.Vector3(z=sheet), material=board)]
    for sign in (1, -1):
        for x, y, centre in ((WIDTH, TRACE, TRACE), (TRACE, ly / 2, ly / 4 + TRACE)):
            size = mp.Vector3(x + 1e-6, y + 1e-6, COPPER)
            geometry.append(mp.Block(size, center=mp.Vector3(0, sign * centre, sheet), material=mp.metal))
    plane = mp.Vector3(lx, ly)
    pulse = mp.GaussianSource(frequency, fwidth=4 * frequency, cutoff=4)
    sim = mp.Simulation(
        cell_size=mp.Vector3(lx, ly, depth),
        resolution=1 / pixel,
        geometry=geometry,
        boundary_layers=[mp.PML(absorber, direction=mp.Z, side=mp.Low)],
        symmetries=[mp.Mirror(mp.X), mp.Mirror(mp.Y, phase=-1)],
        sources=[mp.Source(pulse, mp.Ey, center=mp.Vector3(z=face - air + 2 * pixel), size=plane)],
    )
    sim.init_sim()
    for direction in (mp.X, mp.Y):
        sim.fields.use_bloch(direction, 0.0)
    distances = np.array([whole(2.5), whole(1.25)])
    monitors = [sim.add_dft_fields([mp.Ey], [frequency], center=mp.Vector3(z=face - d), size=plane) for d in distances]
    sim.run(until_after_sources=mp.stop_when_fields_decayed(10, mp.Ey, mp.Vector3(z=face - distances[0]), 1e-5))
    means = [sim.get_dft_array(monitor, mp.Ey, 0)[1:-1, 1:-1].mean() for monitor in monitors]
    forward, backward = np.linalg.solve(np.exp(2j * np.pi * frequency * np.outer(distances, [-1, 1])), means)
    return complex(np.conj(backward / forward))
