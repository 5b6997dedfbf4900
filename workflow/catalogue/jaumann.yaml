# Two films widen the band of a Salisbury screen.
stack:
- {kind: sheet, pattern: solid, resistance: film}
- {kind: dielectric}
- {kind: sheet, pattern: solid, resistance: back_film}
- {kind: dielectric}
- {kind: ground}

construction:
  name: A Jaumann absorber
  sheets: [solid, solid]
