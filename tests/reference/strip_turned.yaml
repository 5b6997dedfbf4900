# An endless strip, turned a quarter in a cell that is not square, fills half the period.
# Reference: Weinstein's series for a half-filled grating.
period: [5.0, 3.0]
frequencies: [15]
angles: [0]
polarizations: [TE, TM]
azimuth: 90
stack:
- {kind: sheet, pattern: strip, params: {width: 1.5}, rotate: 90, thickness: 0, conductivity: pec}
