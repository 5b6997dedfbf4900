# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: My magnetic conductor
frequency: 20 GHz
azimuth: 0                   # the one plane of incidence; leave it out to have the others checked

goal:
  kind: pmc
  max_phase: 5               # the specification, for the verdict and the yield
  # plane: 0                 # where the wall should be, behind the middle sheet; needs a sheet on the front face too

angles: {start: 0, stop: 80, step: 5}            # over which the goal must hold
# frequencies: {start: 18, stop: 22, step: 0.1}  # for the figures; 10% to each side if left out

period: [3.0, 3.0]           # along x and y
stack:                       # from the lit side
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- kind: sheet
  pattern: patch             # from the library, or FILE.py:FUNCTION, or dxf
  params: {width: size}      # `size` is a name from `free`
  material: 0.5 oz copper
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: ground, material: copper}

free:                        # the range of the look-up table; make it wide
  size: {sweep: {start: 1.6, stop: 2.8, count: 5}}

# materials:                 # change a named material, or add your own
#   RO3003: {eps_r: 3.04}
rules: {min_trace: 0.1, min_gap: 0.1}                    # checked before any solve
tolerances: {etch: 10 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [100 mm, 100 mm]      # `allangle run THIS_FILE boards` writes the board files for this size
