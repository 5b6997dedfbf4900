# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: My radome
frequency: 20 GHz
azimuth: 0                   # meanders serve one plane of incidence: this one has TE's field along y

# What the board should do. Other goals:
#   {kind: pmc, max_phase: 5}                                    see `allangle init --goal pmc`
#   {kind: admittances, susceptances: {outer: -0.3, mid: -1.0}}
#   {kind: susceptibilities, ee_yy: 0.7, mm_xx: 0.6, mm_zz: -0.6}
#   {kind: response, angles: [0, 40, 80], t: [1, 0.7, 0.1]}
goal:
  kind: huygens
  branch: plus               # plus takes inductive sheets, minus capacitive ones
  max_reflectance_db: -20    # the specification, for the verdict and the yield
  # band: [19.8, 20.2]       # also hold the goal at these frequencies

angles: {start: 0, stop: 80, step: 5}            # over which the goal must hold
# frequencies: {start: 18, stop: 22, step: 0.1}  # for the figures; 10% to each side if left out

period: [4.5, 0.508]         # along x and y; a meander repeats every four traces along y
stack:                       # from the lit side
- kind: sheet
  pattern: meander           # from the library, or FILE.py:FUNCTION, or dxf
  params: {width: outer, trace: 0.127}   # `outer` is a name from `free`; sheets that share one stay alike
  material: 0.5 oz copper
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: meander, params: {width: mid, trace: 0.127}, material: 0.5 oz copper, grows: back}
- {kind: dielectric, material: RO4450F, thickness: 4 mil, bondply: true}   # left out of the closed forms
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: meander, params: {width: outer, trace: 0.127}, material: 0.5 oz copper}

free:                        # the range of each look-up table; make it wide
  outer: {sweep: {start: 0.4, stop: 2.4, count: 6}}
  mid: {sweep: {start: 0.4, stop: 2.4, count: 6}}

# materials:                 # change a named material, or add your own
#   RO3003: {eps_r: 3.04}
rules: {min_trace: 0.1, min_gap: 0.1}                    # checked before any solve
tolerances: {etch: 10 um, eps_r: 1.5%, thickness: 3%}    # each is three standard deviations
panel: [100 mm, 100 mm]      # `allangle run THIS_FILE boards` writes the board files for this size
# overlays:                  # your own data, drawn over the results
# - {file: measured.csv, label: Chamber}
