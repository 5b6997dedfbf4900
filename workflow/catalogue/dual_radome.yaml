# A radome for both polarizations. Its vias act on the normal field, which no ideal sheet does.
period: [pitch, pitch * 0.866025]
stack:
- {kind: sheet, pattern: hexagonal_loop, params: {width: pitch - wall, trace: slot}, complement: true, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: hexagonal_loop, params: {width: pitch - wall, trace: slot}, complement: true, material: 0.5 oz copper}
lattice: triangular
vias:
- {at: [0, 0], diameter: drill, between: [1, 2]}

construction:
  name: Hexagonal slots joined by vias
  plies: 1
  thickness: 0.1 * wavelength
  sizes: {drill: "max(min_drill, wavelength / 30)"}
  ranges:
    pitch: [0.32 * guided, "min(0.44 * guided, max_period)"]
    wall: ["max(finest, 0.045 * guided)", "max(2 * finest, 0.09 * guided)"]
    slot: ["max(finest, 0.025 * guided)", "max(2 * finest, 0.045 * guided)"]
