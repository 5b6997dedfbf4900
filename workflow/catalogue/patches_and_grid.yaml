# A pass band in a small cell.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: wire_grid, params: {trace: fill * pitch}, material: 0.5 oz copper}

construction:
  name: Patches and a grid
  sheets: [capacitive, inductive]
  ranges:
    pitch: [0.1 * guided, "min(0.45 * guided, max_period)"]
    gap: [finest, "max(0.1 * guided, 2 * finest)"]
    fill: [0.03, 0.6]
