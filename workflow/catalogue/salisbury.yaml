# A film about a quarter of a wavelength before a ground.
stack:
- {kind: sheet, pattern: solid, resistance: film}
- {kind: dielectric}
- {kind: ground}

construction:
  name: A Salisbury screen
  sheets: [solid]
