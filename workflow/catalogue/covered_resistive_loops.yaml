# The cover protects the film, and matches it at steep angles.
period: [pitch, pitch]
stack:
- {kind: dielectric}
- {kind: sheet, pattern: square_loop, params: {size: pitch - gap, trace: trace}, resistance: film}
- {kind: dielectric}
- {kind: ground}

construction:
  name: Covered resistive loops over a ground
  sheets: [series]
  ranges:
    pitch: [0.2 * guided, "min(0.65 * guided, max_period)"]
    gap: [finest, "max(0.14 * guided, 2 * finest)"]
    trace: ["max(finest, 0.012 * guided)", "max(2 * finest, 0.1 * guided)"]
