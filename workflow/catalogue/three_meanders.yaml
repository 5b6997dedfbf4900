# A wide-band circular polarizer for a field at 45° to the lines.
period: [pitch, 6 * line]
stack:
- {kind: sheet, pattern: meander, params: {width: outer * pitch, trace: line, gap: 2 * line}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: meander, params: {width: mid * pitch, trace: line, gap: 2 * line}, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: meander, params: {width: outer * pitch, trace: line, gap: 2 * line}, material: 0.5 oz copper}

construction:
  name: Three sheets of wide meanders
  sheets: [[capacitive, inductive], [capacitive, inductive], [capacitive, inductive]]
  symmetric: true
  sizes: {line: "max(finest, 0.02 * wavelength)"}
  ranges:
    pitch: [0.18 * wavelength, "min(0.5 * wavelength, max_period)"]
    outer: [0.2, 0.9]
    mid: [0.2, 0.9]
