# The paper's radome, for one polarization up to grazing.
period: [pitch, 4 * line]
stack:
- {kind: sheet, pattern: meander, params: {width: outer, trace: line}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: meander, params: {width: mid, trace: line}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: meander, params: {width: outer, trace: line}, material: 0.5 oz copper}

construction:
  name: Three sheets of meanders
  sheets: [[capacitive, inductive], [capacitive, inductive], [capacitive, inductive]]
  symmetric: true
  sizes: {line: "max(finest, wavelength / 120)"}
  ranges:
    pitch: [0.2 * wavelength, "min(0.47 * wavelength, max_period)"]
    outer: [2 * line, "max(0.19 * wavelength, 4 * line)"]
    mid: [2 * line, "max(0.19 * wavelength, 4 * line)"]
