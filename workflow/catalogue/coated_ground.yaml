# It absorbs if a laminate is lossy enough.
stack:
- {kind: dielectric}
- {kind: ground}

construction:
  name: Laminates on a ground
  sheets: []
