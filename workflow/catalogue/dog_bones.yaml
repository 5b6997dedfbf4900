# A stop band for one polarization, or a one-sheet circular polarizer.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: dog_bone, params: {width: share * pitch, length: pitch - gap, trace: trace}, material: 0.5 oz copper}
- {kind: dielectric}

construction:
  name: Dog bones
  sheets: [[capacitive, series]]
  ranges:
    pitch: [0.22 * guided, "min(0.65 * guided, max_period)"]
    gap: [finest, "max(0.12 * guided, 2 * finest)"]
    share: [0.15, 0.7]
    trace: [finest, "max(0.055 * guided, 2 * finest)"]
