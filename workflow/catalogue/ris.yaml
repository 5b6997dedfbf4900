# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: One-bit cell of a reconfigurable surface (RIS), for 10 GHz
azimuth: 0                   # TE then has its electric field along y, as the diode lies

goal:
  kind: spec
  limits:                    # each holds in every state, unless it has `state`, `between` or `mean`
  - {of: r_phase, min: 160, max: 200, between: [off, on], band: [9.9, 10.1], max_angle: 20}
  - {of: r_db, min: -1.5, band: [9.9, 10.1], max_angle: 20}

period: [12, 12]
stack:                       # from the lit side. Any number may be a name from `free` or `states`
- kind: sheet
  pattern: rectangles        # two halves of a patch. The bias lines are left out: see the example one_bit_cell
  params: {rects: [[-width / 2, width / 2, 0.15, length / 2], [-width / 2, width / 2, -length / 2, -0.15]]}
  material: 1 oz copper
  lumped:
  - {at: [0, 0], along: y, package: SOD-882, cathode: -y, series: {R: 2 ohm, L: 0.45 nH, C: junction}}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: ground}

states:                      # the values that differ between the states. Take them from your diode's data sheet
  on: {junction: short}
  off: {junction: 0.15 pF}

free:                        # what the search may change: over a range, or among stock choices
  length: {range: [5, 11]}
  width: {range: [2, 11]}

rules: {min_trace: 0.15, min_gap: 0.15}                             # points that break these are skipped
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%, parts: 5%}    # each is three standard deviations
panel: [120 mm, 120 mm]      # `allangle run THIS_FILE boards` writes the board files for this size
