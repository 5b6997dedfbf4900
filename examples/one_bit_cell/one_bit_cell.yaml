title: One-bit cell with its bias line, for 10 GHz
azimuth: 0

goal:
  kind: spec
  limits:
  - {of: r_phase, min: 155, max: 205, between: [off, on], band: [9.9, 10.1]}
  - {of: r_db, min: -1.2, band: [9.9, 10.1]}

# The diode joins the patch to a grounded pad. Its bias comes up a via in the middle of the patch, from a buried line
# that runs across the field and switches a whole row. Each copper thickness is the finished one, with its plating.
period: [14, 14]
stack:
- kind: sheet
  pattern: rectangles
  params:
    rects:
    - [-width / 2, width / 2, -length / 2, length / 2]
    - [-0.6, 0.6, length / 2 + 0.4, length / 2 + 2.4]
  material: 0.5 oz copper
  thickness: 68 um
  lumped:
  - at: [0, length / 2 + 0.2]
    along: y
    package: SOD-882
    cathode: +y
    part_number: PIN diode, 0.15 pF, 2 ohm
    series: {L: 0.45 nH, R: 2 ohm, parallel: {R: junction, C: 0.15 pF}}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: sheet, pattern: strip, params: {width: 1.2}, rotate: 90, material: 0.5 oz copper, thickness: 43 um, grows: back}
- {kind: dielectric, material: RO4450F, thickness: 0.3048}
- {kind: ground}
vias:
- {at: [0, 0], diameter: 0.6, between: [1, 2]}
- {at: [0, length / 2 + 1.8], diameter: 0.6, between: [1, 3]}

states:
  on: {junction: short}
  off: {junction: 20 kohm}

free:
  length: {range: [5.5, 9]}
  width: {range: [4, 12]}

rules: {min_trace: 0.15, min_gap: 0.15, min_drill: 0.3, min_ring: 0.15}
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%, via_diameter: 0, parts: 5%}
panel: [141 mm, 141 mm]
