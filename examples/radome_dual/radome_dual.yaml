# A hexagonal slot on each face, with a via from patch to patch. The grid between the slots cancels the laminate's
# permittivity in the plane. The via and its patches are above their resonance, and so cancel it along the normal.
title: Radome for both polarizations at 20 GHz
polarization: [TE, TM]
azimuth: [0, 90]             # the lattice repeats every 60°, so these are its two mirror planes
goal:
  kind: spec
  limits:
  - {of: r_total_db, max: -17, band: 20, max_angle: 80}
frequencies: {start: 19.5, stop: 20.5, step: 0.05}

period: [pitch, pitch * 0.866025]
lattice: triangular
stack:
- {kind: sheet, pattern: hexagonal_loop, params: {width: pitch - grid, trace: slot}, complement: true, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 60 mil}
- {kind: sheet, pattern: hexagonal_loop, params: {width: pitch - grid, trace: slot}, complement: true, material: 0.5 oz copper}
vias:
- {at: [0, 0], diameter: 0.5, between: [1, 2]}
free:
  pitch: {range: [3.8, 4.7]}
  grid: {range: [0.55, 0.95]}
  slot: {range: [0.3, 0.5]}

rules: {min_trace: 0.15, min_gap: 0.15, min_drill: 0.25, min_ring: 0.15}
tolerances: {etch: 10 um, eps_r: 0.04, thickness: 3%}
panel: [200, 200]
