# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: Screen that stops 28 GHz and passes Wi-Fi
polarization: [TE, TM]
azimuth: all                 # every plane of incidence; or degrees from x, such as 0 or [0, 45]

goal:
  kind: spec
  limits:                    # each holds everywhere in its band, from the normal to its max_angle
  - {of: t_db, max: -20, band: [27.5, 28.5], max_angle: 20}
  - {of: t_db, min: -0.7, band: [2.4, 5.9]}

period: [pitch, pitch]
stack:                       # from the lit side. Any number may be a name from `free`, or arithmetic on names
- {kind: sheet, pattern: square_loop, params: {size: pitch - gap, trace: trace}, material: 1 oz copper}
- {kind: dielectric, material: RO3003, thickness: 10 mil}

free:                        # what the search may change: over a range, or among stock choices
  pitch: {range: [2.5, 5]}
  gap: {range: [0.3, 1.5]}
  trace: {range: [0.25, 0.6]}

rules: {min_trace: 0.15, min_gap: 0.15}                  # points that break these are skipped
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [150 mm, 150 mm]      # `allangle run THIS_FILE boards` writes the board files for this size

construction:
  name: Square loops
  sheets: [series]
  ranges:
    pitch: [0.15 * guided, "min(0.55 * guided, max_period)"]
    gap: [finest, "max(0.18 * guided, 2 * finest)"]
    trace: [finest, "max(0.06 * guided, 2 * finest)"]
