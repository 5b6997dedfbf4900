# A stop band in a small cell.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: jerusalem_cross, params: {length: pitch - gap, cap: share * (pitch - gap), trace: trace}, material: 0.5 oz copper}
- {kind: dielectric}

construction:
  name: Jerusalem crosses
  sheets: [series]
  ranges:
    pitch: [0.18 * guided, "min(0.5 * guided, max_period)"]
    gap: [finest, "max(0.08 * guided, 2 * finest)"]
    share: [0.3, 0.7]
    trace: [finest, "max(0.035 * guided, 2 * finest)"]
