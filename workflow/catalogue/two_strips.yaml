# A radome for one polarization up to grazing, or a better polarizer.
period: [pitch, along]
stack:
- {kind: sheet, pattern: strip, params: {width: fill * pitch}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: strip, params: {width: fill * pitch}, material: 0.5 oz copper}

construction:
  name: Two sheets of strips
  sheets: [[capacitive, inductive], [capacitive, inductive]]
  symmetric: true
  sizes: {along: 0.1 * wavelength}
  ranges:
    pitch: ["max(4 * finest, 0.05 * wavelength)", "min(0.5 * wavelength, max_period)"]
    fill: [0.01, 0.6]
