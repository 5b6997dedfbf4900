# A high-pass screen, or a shield.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: wire_grid, params: {trace: fill * pitch}, material: 0.5 oz copper}
- {kind: dielectric}

construction:
  name: A grid
  sheets: [inductive]
  ranges:
    pitch: ["max(4 * finest, 0.03 * wavelength)", "min(0.55 * wavelength, max_period)"]
    fill: [0.02, 0.7]
