title: Mushroom surface that reflects in phase and stops surface waves at 10 GHz
polarization: [TE, TM]
azimuth: all
goal:
  kind: spec
  limits:
  - {of: r_phase, min: -90, max: 90, band: [9.7, 10.3], max_angle: 30}
  - {of: band_gap, band: [9.7, 10.3]}

period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: pitch - 0.5}, material: 1 oz copper}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: ground, material: 1 oz copper}
vias:
- {at: [0, 0], diameter: drill, between: [1, 2]}
free:
  pitch: {range: [3.5, 7]}
  drill: {choices: [0.5, 0.8]}

rules: {min_trace: 0.15, min_gap: 0.15, min_drill: 0.25, min_ring: 0.15}
panel: [100, 100]
