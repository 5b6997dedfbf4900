# A pass band of second order.
period: [pitch, pitch]
stack:
- {kind: sheet, pattern: square_loop, params: {size: pitch - wall, trace: slot}, complement: true, material: 0.5 oz copper}
- {kind: dielectric}
- {kind: sheet, pattern: square_loop, params: {size: pitch - wall, trace: slot}, complement: true, material: 0.5 oz copper}

construction:
  name: Two sheets of square slots
  sheets: [parallel, parallel]
  symmetric: true
  ranges:
    pitch: [0.15 * guided, "min(0.55 * guided, max_period)"]
    wall: [finest, "max(0.14 * guided, 2 * finest)"]
    slot: [finest, "max(0.07 * guided, 2 * finest)"]
