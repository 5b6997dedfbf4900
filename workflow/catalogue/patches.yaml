# A low-pass screen.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 0.5 oz copper}
- {kind: dielectric}

construction:
  name: Patches
  sheets: [capacitive]
  ranges:
    pitch: [0.08 * guided, "min(0.6 * guided, max_period)"]
    gap: [finest, "max(0.2 * guided, 2 * finest)"]
