# An attenuator. Alone, it absorbs at most half.
stack:
- {kind: sheet, pattern: solid, resistance: film}
- {kind: dielectric}

construction:
  name: A resistive film
  sheets: [solid]
