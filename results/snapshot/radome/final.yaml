# radome: top = 1.07651, mid = 0.802579
format_version: 1
period: [4.5, 0.508]
frequencies: [20.0]
angles: [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 80.0, 85.0]
polarizations: [TE]
materials:
  0.5 oz copper: {conductivity: 58000000.0}
  RO3003: {eps_r: 3.0, tan_delta: 0.001}
  RO4450F: {eps_r: 3.52, tan_delta: 0.004}
stack:
- kind: sheet
  material: 0.5 oz copper
  pattern: meander
  params: {width: 1.07651, trace: 0.127}
  thickness: 0.018
  conductivity: 58000000.0
  grows: front
- {kind: dielectric, material: RO3003, thickness: 0.762, eps_r: 3.0, tan_delta: 0.001}
- kind: sheet
  material: 0.5 oz copper
  pattern: meander
  params: {width: 0.802579, trace: 0.127}
  thickness: 0.018
  conductivity: 58000000.0
  grows: back
- {kind: dielectric, material: RO4450F, thickness: 0.1016, eps_r: 3.52, tan_delta: 0.004, bondply: true}
- {kind: dielectric, material: RO3003, thickness: 0.762, eps_r: 3.0, tan_delta: 0.001}
- kind: sheet
  material: 0.5 oz copper
  pattern: meander
  params: {width: 1.07651, trace: 0.127}
  thickness: 0.018
  conductivity: 58000000.0
  grows: back
rules: {min_trace: 0.1016, min_gap: 0.1016}
