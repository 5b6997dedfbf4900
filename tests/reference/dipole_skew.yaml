# Dipole array off the principal planes. Reference: the method of moments in dipole_moments.py.
period: [50.0, 50.0]
frequencies: [3]
angles: [30]
polarizations: [TE, TM]
azimuth: 60
stack:
- kind: sheet
  pattern: rectangles
  params:
    rects:
    - [-20.0, 20.0, -1.0, 1.0]
  thickness: 0
  conductivity: 5.7e+8
  grows: both
