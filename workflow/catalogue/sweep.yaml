# An allangle design. Lengths are in mm, frequencies in GHz and angles in degrees, unless a unit is written.
#   allangle preview THIS_FILE     draws the cell and its mesh, and tells the cost
#   allangle run THIS_FILE         designs it; add --config accuracy=draft for a quick look

title: A reflectarray element's phase curve
frequency: 12 GHz            # at which the curves against each variable are drawn
frequencies: [11.5, 12.5]    # any others to solve
angles: 0
polarization: TE             # or [TE, TM]

# With no `goal`, every combination of the variables is solved, and the results go to tables/sweep.csv.
period: [12, 12]
stack:                       # from the lit side. Any number may be a name from `free`, or arithmetic on names
- {kind: sheet, pattern: patch, params: {width: size}, material: 1 oz copper}
- {kind: dielectric, material: RT/duroid 5880, thickness: 62 mil}
- {kind: ground}

free:
  size: {sweep: {start: 4, stop: 10, step: 0.5}}
