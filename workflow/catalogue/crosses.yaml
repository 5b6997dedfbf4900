# A narrower stop band than loops have.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: cross, params: {length: pitch - gap, trace: trace}, material: 0.5 oz copper}
- {kind: dielectric}

construction:
  name: Crosses
  sheets: [series]
  ranges:
    pitch: [0.35 * guided, "min(0.8 * guided, max_period)"]
    gap: [finest, "max(0.3 * guided, 2 * finest)"]
    trace: [finest, "max(0.12 * guided, 2 * finest)"]
