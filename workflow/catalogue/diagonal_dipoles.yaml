# It converts the polarization of a field along x or y.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: patch, params: {width: share * pitch, length: reach * pitch}, rotate: 45, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: ground}

construction:
  name: Diagonal dipoles over a ground
  sheets: [[capacitive, series]]
  axis: 45
  ranges:
    pitch: [0.25 * guided, "min(0.6 * guided, max_period)"]
    reach: [0.7, 1.25]
    share: [0.08, 0.3]
