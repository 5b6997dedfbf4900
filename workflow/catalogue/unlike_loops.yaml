# Two stop bands.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: square_loop, params: {size: pitch - gap, trace: trace}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: square_loop, params: {size: pitch - back_gap, trace: trace}, material: 0.5 oz copper}

construction:
  name: Two unlike sheets of square loops
  sheets: [series, series]
  ranges:
    pitch: [0.15 * guided, "min(0.55 * guided, max_period)"]
    gap: [finest, "max(0.18 * guided, 2 * finest)"]
    back_gap: [finest, "max(0.25 * guided, 2 * finest)"]
    trace: [finest, "max(0.05 * guided, 2 * finest)"]
