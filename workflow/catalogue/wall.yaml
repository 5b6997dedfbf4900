# A thin skin, a half-wave wall, or up to three unlike layers.
stack:
- {kind: dielectric}

construction:
  name: A wall with no metal
  sheets: []
