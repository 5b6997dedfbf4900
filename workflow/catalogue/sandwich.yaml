# Skins and cores that cancel each other's reflections.
stack:
- {kind: dielectric}

construction:
  name: A sandwich wall with no metal
  sheets: []
  symmetric: true
  plies: 7
