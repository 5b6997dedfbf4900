# A thin pass band of second order.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: wire_grid, params: {trace: fill * pitch}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 0.5 oz copper}

construction:
  name: A grid between two sheets of patches
  sheets: [capacitive, inductive, capacitive]
  symmetric: true
  ranges:
    pitch: [0.12 * guided, "min(0.5 * guided, max_period)"]
    gap: [finest, "max(0.12 * guided, 2 * finest)"]
    fill: [0.05, 0.8]
