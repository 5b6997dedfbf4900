# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: Wire-grid polarizer for the Ku band
azimuth: 0                   # waves in the plane across the strips; TE and TM turn with that plane

goal:
  kind: spec
  limits:                    # each holds everywhere in its band, from the normal to its max_angle
  - {of: t_db, max: -25, band: [12, 18], max_angle: 45, polarization: TE}    # E along the strips
  - {of: t_db, min: -0.3, band: [12, 18], max_angle: 45, polarization: TM}

period: [pitch, 1]           # the strips are endless along y, so any period will do there
stack:                       # from the lit side. Any number may be a name from `free`, or arithmetic on names
- {kind: sheet, pattern: strip, params: {width: fill * pitch}, material: 1 oz copper}
- {kind: dielectric, material: RT/duroid 5880, thickness: height}

free:                        # what the search may change: over a range, or among stock choices
  pitch: {range: [0.6, 4]}
  fill: {range: [0.2, 0.8]}
  height: {choices: [10 mil, 20 mil]}

rules: {min_trace: 0.15, min_gap: 0.15}                  # points that break these are skipped
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [150 mm, 150 mm]      # `allangle run THIS_FILE boards` writes the board files for this size

construction:
  name: Strips
  sheets: [[capacitive, inductive]]
  ranges:
    pitch: ["max(4 * finest, 0.02 * wavelength)", "min(0.45 * wavelength, max_period)"]
    fill: [0.03, 0.85]
