# One straight strip on each face. The period sets how their susceptance changes with the angle.
title: Radome with the least reflection to 85°, at 20 GHz
azimuth: 0
goal:
  kind: spec
  limits:
  - {of: r_db, max: -28, band: 20, max_angle: 85}

period: [pitch, 1]
stack:
- {kind: sheet, pattern: strip, params: {width: strip}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 60 mil}
- {kind: sheet, pattern: strip, params: {width: strip}, material: 0.5 oz copper}
free:
  pitch: {range: [4, 7.2]}
  strip: {range: [0.127, 1]}

tolerances: {etch: 10 um, eps_r: 0.04, thickness: 3%}
