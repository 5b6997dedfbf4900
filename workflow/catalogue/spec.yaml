# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     tests the physical bounds, and lists the constructions that could serve
#   allangle run THIS_FILE         chooses one and designs it

title: Screen that passes 5.8 GHz and stops 2.4 GHz
polarization: [TE, TM]

goal:
  kind: spec
  limits:                    # each holds everywhere in its band, from the normal to its max_angle
  - {of: t_db, min: -1, band: [5.7, 5.9], max_angle: 30}
  - {of: t_db, max: -10, band: [2.4, 2.5]}

build:                       # in place of `period`, `stack` and `free`: what the board may be made of
  laminates:
  - {material: RO4003C, thickness: [20 mil, 32 mil, 60 mil]}
  max_layers: 2              # of metal or film, a ground included
  max_thickness: 1.6         # of the laminates together
  # ground: true             # the back is solid metal
  # vias: true
  # films: [50, 100]         # resistive films, in ohms per square

rules: {min_trace: 0.15, min_gap: 0.15}
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [200 mm, 200 mm]      # `allangle run THIS_FILE boards` writes the board files for this size
