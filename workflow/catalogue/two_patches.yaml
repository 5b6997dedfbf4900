# A steeper low-pass screen, or a matched wall.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 0.5 oz copper}

construction:
  name: Two sheets of patches
  sheets: [capacitive, capacitive]
  symmetric: true
  ranges:
    pitch: [0.08 * guided, "min(0.6 * guided, max_period)"]
    gap: [finest, "max(0.25 * guided, 2 * finest)"]
