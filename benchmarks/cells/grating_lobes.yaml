# Dipoles from below their first grating lobe to well above it, with guided-mode resonances on the way.
period: [12, 12]
frequencies: {start: 10, stop: 28, step: 0.2}
angles: [0, 30]
polarizations: [TE, TM]
stack:
- {kind: sheet, pattern: patch, params: {width: 2, length: 9}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 0.762}
