title: Reconfigurable surface with a PIN diode in each cell, for 10 GHz
frequency: 10

# The states differ only in the diode, so the board is uniform, and each beam gets a code of its own.
goal:
  kind: beam
  aperture: {size: [300, 300]}
  wave: {angle: 20, azimuth: 0}
  beams:
  - {angle: 0, min_gain: 24}
  - {angle: 25, azimuth: 180, min_gain: 23}
  - {angle: 30, azimuth: 60, min_gain: 24}

# The cell is the one that the starter `ris` designs.
period: [12, 12]
stack:
- kind: sheet
  pattern: rectangles
  params: {rects: [[-5.3, 5.3, 0.15, 4.467], [-5.3, 5.3, -4.467, -0.15]]}
  material: 1 oz copper
  lumped:
  - {at: [0, 0], along: y, package: SOD-882, cathode: -y, series: {R: 2 ohm, L: 0.45 nH, C: junction}}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: ground}

states:
  on: {junction: short}
  off: {junction: 0.15 pF}
