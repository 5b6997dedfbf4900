# The cover moves the plane of the phase, and steadies it at steep angles.
period: [pitch, pitch]
stack:
- {kind: dielectric}
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: ground}

construction:
  name: Covered patches over a ground
  sheets: [capacitive]
  ranges:
    pitch: [0.1 * guided, "min(0.55 * guided, max_period)"]
    gap: [finest, "max(0.12 * guided, 2 * finest)"]
