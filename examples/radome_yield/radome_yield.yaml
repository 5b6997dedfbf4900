# One straight strip on each face, with the period free.
title: Radome for the highest yield, at 20 GHz
azimuth: 0
goal:
  kind: spec
  optimise: yield
  limits:
  - {of: r_db, max: -20, band: 20, max_angle: 80}

period: [pitch, 1]
stack:
- {kind: sheet, pattern: strip, params: {width: strip}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 60 mil}
- {kind: sheet, pattern: strip, params: {width: strip}, material: 0.5 oz copper}
free:
  pitch: {range: [3, 7.2]}
  strip: {range: [0.127, 1]}

tolerances: {etch: 10 um, eps_r: 0.04, thickness: 3%, registration: 50 um}
panel: [200, 200]
