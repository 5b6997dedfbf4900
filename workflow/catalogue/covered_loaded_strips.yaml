# The paper's magnetic conductor, for one polarization.
period: [pitch, along]
stack:
- {kind: dielectric}
- {kind: sheet, pattern: loaded_strip, params: {width: share * pitch, trace: trace}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: ground}

construction:
  name: Covered loaded strips over a ground
  sheets: [[capacitive, series]]
  ranges:
    pitch: [0.1 * guided, "min(0.4 * guided, max_period)"]
    along: [0.12 * guided, "min(0.45 * guided, max_period)"]
    share: [0.2, 0.92]
    trace: [finest, "max(0.05 * guided, 2 * finest)"]
