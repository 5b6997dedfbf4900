# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: Artificial magnetic conductor for 10 GHz
polarization: [TE, TM]
azimuth: all                 # every plane of incidence; or degrees from x, such as 0 or [0, 45]

goal:
  kind: spec
  limits:                    # each holds everywhere in its band, from the normal to its max_angle
  - {of: r_phase, min: -45, max: 45, band: [9.6, 10.4], max_angle: 30}

period: [pitch, pitch]
stack:                       # from the lit side. Any number may be a name from `free`, or arithmetic on names
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, material: 1 oz copper}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: ground}

free:                        # what the search may change: over a range, or among stock choices
  pitch: {range: [4, 10]}
  gap: {range: [0.4, 2]}

rules: {min_trace: 0.15, min_gap: 0.15}                  # points that break these are skipped
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [150 mm, 150 mm]      # `allangle run THIS_FILE boards` writes the board files for this size

construction:
  name: Patches over a ground
  sheets: [capacitive]
  ranges:
    pitch: [0.12 * guided, "min(0.6 * guided, max_period)"]
    gap: [finest, "max(0.1 * guided, 2 * finest)"]
