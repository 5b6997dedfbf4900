# A wide or deep stop band.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: square_loop, params: {size: pitch - gap, trace: trace}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: square_loop, params: {size: pitch - gap, trace: trace}, material: 0.5 oz copper}

construction:
  name: Two sheets of square loops
  sheets: [series, series]
  symmetric: true
  ranges:
    pitch: [0.15 * guided, "min(0.55 * guided, max_period)"]
    gap: [finest, "max(0.18 * guided, 2 * finest)"]
    trace: [finest, "max(0.06 * guided, 2 * finest)"]
