# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add `all boards` for the board files too

title: Offset-fed reflectarray, for 24 GHz
frequency: 24
polarization: TE             # the feed's field then lies along y. Or TM, RHCP or LHCP, or a list

goal:
  kind: beam                 # the board lies in z = 0, centred on the origin, with z towards the feed
  aperture: {diameter: 150}  # or {size: [x, y]}. It is also the panel
  feed: {at: [-50, 0, 120], q: 7}     # its field is cos^q off its axis; or give `pattern: horn.csv`
  band: [23.8, 24.2]         # the gain must hold throughout
  beams:
  - {angle: 20, azimuth: 0, min_gain: 29}

period: [5, 5]
stack:                       # from the feed's side. With no ground, the board is a transmitarray
- {kind: sheet, pattern: patch, params: {width: side}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: ground}

free:                        # each element takes a value of its own
  side: {range: [1, 4.7]}

rules: {min_trace: 0.15, min_gap: 0.15}                   # elements that break these are left out
tolerances: {etch: 15 um, eps_r: 1.5%, thickness: 3%}     # each is three standard deviations
