# A magnetic conductor in a small cell, or a narrow absorber on a lossy laminate.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: square_loop, params: {size: pitch - gap, trace: trace}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: ground}

construction:
  name: Square loops over a ground
  sheets: [series]
  ranges:
    pitch: [0.12 * guided, "min(0.45 * guided, max_period)"]
    gap: [finest, "max(0.12 * guided, 2 * finest)"]
    trace: [finest, "max(0.08 * guided, 2 * finest)"]
