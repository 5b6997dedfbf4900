# An absorber for two octaves or more.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, resistance: film}
- {kind: dielectric}
- {kind: sheet, pattern: square_loop, params: {size: pitch - back_gap, trace: trace}, resistance: back_film}
- {kind: dielectric}
- {kind: ground}

construction:
  name: Resistive patches and loops over a ground
  sheets: [capacitive, series]
  ranges:
    pitch: [0.2 * guided, "min(0.7 * guided, max_period)"]
    gap: [finest, "max(0.3 * guided, 2 * finest)"]
    back_gap: [finest, "max(0.12 * guided, 2 * finest)"]
    trace: ["max(finest, 0.012 * guided)", "max(2 * finest, 0.1 * guided)"]
