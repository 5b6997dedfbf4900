# The vias steady the phase of TM waves, and stop surface waves.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 1 oz copper}
- {kind: dielectric}
- {kind: ground}
vias:
- {at: [0, 0], diameter: drill, between: [1, 2]}

construction:
  name: Mushrooms
  sheets: [capacitive]
  sizes: {drill: "max(min_drill, wavelength / 60)"}
  ranges:
    pitch: [0.12 * guided, "min(0.55 * guided, max_period)"]
    gap: [finest, "max(0.1 * guided, 2 * finest)"]
