# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: X-band absorber of resistive patches
polarization: [TE, TM]
azimuth: all                 # every plane of incidence; or degrees from x, such as 0 or [0, 45]

goal:
  kind: spec
  limits:                    # each holds everywhere in its band, from the normal to its max_angle
  - {of: absorption, min: 0.9, band: [8.5, 11.5], max_angle: 20}

period: [pitch, pitch]
stack:                       # from the lit side. Any number may be a name from `free`, or arithmetic on names
- {kind: sheet, pattern: patch, params: {width: pitch - gap}, resistance: film}   # in ohms per square
- {kind: dielectric, material: FR-4, thickness: height}
- {kind: ground}

free:                        # what the search may change: over a range, or among stock choices
  pitch: {range: [4, 12]}
  gap: {range: [0.6, 3.5]}
  film: {choices: [50, 100, 250]}
  height: {choices: [2.4, 3.2]}

rules: {min_trace: 0.15, min_gap: 0.15}                  # points that break these are skipped
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [150 mm, 150 mm]      # `allangle run THIS_FILE boards` writes the board files for this size

construction:
  name: Resistive patches over a ground
  sheets: [capacitive]
  ranges:
    pitch: [0.15 * guided, "min(0.7 * guided, max_period)"]
    gap: [finest, "max(0.2 * guided, 2 * finest)"]
