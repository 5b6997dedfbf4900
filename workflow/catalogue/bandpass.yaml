# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: Band-pass screen for 24 GHz
polarization: [TE, TM]
azimuth: all                 # every plane of incidence; or degrees from x, such as 0 or [0, 45]

goal:
  kind: spec
  limits:                    # each holds everywhere in its band, from the normal to its max_angle
  - {of: t_db, min: -1, band: [23.5, 24.5], max_angle: 30}
  - {of: t_db, max: -10, band: [8, 12]}

period: [pitch, pitch]
stack:                       # from the lit side. Any number may be a name from `free`, or arithmetic on names
- kind: sheet
  pattern: cross
  params: {length: pitch - wall, trace: slot}
  complement: true           # a cross-shaped slot in solid copper
  material: 1 oz copper
- {kind: dielectric, material: RO3003, thickness: 10 mil}

free:                        # what the search may change: over a range, or among stock choices
  pitch: {range: [4.5, 7]}
  wall: {range: [0.5, 2]}
  slot: {range: [0.5, 1.5]}

rules: {min_trace: 0.15, min_gap: 0.15}                  # points that break these are skipped
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [150 mm, 150 mm]      # `allangle run THIS_FILE boards` writes the board files for this size

construction:
  name: Cross-shaped slots
  sheets: [parallel]
  ranges:
    pitch: [0.4 * guided, "min(0.75 * guided, max_period)"]
    wall: [finest, "max(0.2 * guided, 2 * finest)"]
    slot: [finest, "max(0.15 * guided, 2 * finest)"]
