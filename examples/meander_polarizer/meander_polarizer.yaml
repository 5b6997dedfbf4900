title: Meander polarizer, from slant linear to circular at 12 GHz
azimuth: 45                  # the incident field lies between the meanders and their normal
goal:
  kind: spec
  limits:
  - {of: t_axial_ratio, max: 1, band: [11.2, 12.8]}
  - {of: t_lhcp_db, min: -0.3, band: [11.2, 12.8]}

period: [8, 3]
stack:
- {kind: sheet, pattern: meander, params: {width: outer, trace: 0.5, gap: 1}, thickness: 0}
- {kind: dielectric, material: RT/duroid 5880, thickness: 10 mil}
- {kind: dielectric, material: foam, thickness: spacer}
- {kind: sheet, pattern: meander, params: {width: mid, trace: 0.5, gap: 1}, thickness: 0}
- {kind: dielectric, material: RT/duroid 5880, thickness: 10 mil}
- {kind: dielectric, material: foam, thickness: spacer}
- {kind: dielectric, material: RT/duroid 5880, thickness: 10 mil}
- {kind: sheet, pattern: meander, params: {width: outer, trace: 0.5, gap: 1}, thickness: 0}
materials:
  foam: {eps_r: 1.05, tan_delta: 0.0005}
free:
  outer: {range: [2, 6]}
  mid: {range: [2, 6]}
  spacer: {range: [3, 8]}
