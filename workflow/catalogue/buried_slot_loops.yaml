# The covers protect the slots, and steady the pass band at steep angles.
period: [pitch, pitch]
stack:
- {kind: dielectric}
- {kind: sheet, pattern: square_loop, params: {size: pitch - wall, trace: slot}, complement: true, material: 0.5 oz copper}
- {kind: dielectric}

construction:
  name: Square slots inside a wall
  sheets: [parallel]
  symmetric: true
  ranges:
    pitch: [0.15 * guided, "min(0.55 * guided, max_period)"]
    wall: [finest, "max(0.14 * guided, 2 * finest)"]
    slot: [finest, "max(0.07 * guided, 2 * finest)"]
