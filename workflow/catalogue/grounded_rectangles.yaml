# A narrower converter, or a reflector for two frequencies.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: share * pitch, length: pitch - gap}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: ground}

construction:
  name: Rectangles over a ground
  sheets: [[capacitive, capacitive]]
  ranges:
    pitch: [0.2 * guided, "min(0.7 * guided, max_period)"]
    gap: [finest, "max(0.2 * guided, 2 * finest)"]
    share: [0.06, 0.9]
