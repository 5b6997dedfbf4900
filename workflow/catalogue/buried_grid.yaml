# The grid cancels the capacitance of a thin wall.
period: [pitch, pitch]
stack:
- {kind: dielectric}
- {kind: sheet, pattern: wire_grid, params: {trace: fill * pitch}, material: 0.5 oz copper}
- {kind: dielectric}

construction:
  name: A grid inside a wall
  sheets: [inductive]
  symmetric: true
  ranges:
    pitch: [0.08 * wavelength, "min(0.55 * wavelength, max_period)"]
    fill: [0.02, 0.6]
