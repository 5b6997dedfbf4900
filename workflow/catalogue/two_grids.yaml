# A matched wall, or a Fabry-Perot pass band.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: wire_grid, params: {trace: fill * pitch}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: wire_grid, params: {trace: fill * pitch}, material: 0.5 oz copper}

construction:
  name: Two grids
  sheets: [inductive, inductive]
  symmetric: true
  ranges:
    pitch: [0.08 * wavelength, "min(0.55 * wavelength, max_period)"]
    fill: [0.02, 0.6]
