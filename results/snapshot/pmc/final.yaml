# pmc: mid = 0.781475
format_version: 1
period: [3.0, 1.8]
frequencies: [20.0]
angles: [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 80.0, 85.0]
polarizations: [TE]
materials:
  RO3003: {eps_r: 3.0, tan_delta: 0.001}
  0.5 oz copper: {conductivity: 58000000.0}
  copper: {conductivity: 58000000.0}
stack:
- {kind: dielectric, material: RO3003, thickness: 0.762, eps_r: 3.0, tan_delta: 0.001}
- kind: sheet
  material: 0.5 oz copper
  pattern: loaded_strip
  params: {width: 0.781475, trace: 0.127}
  thickness: 0.018
  conductivity: 58000000.0
  grows: both
- {kind: dielectric, material: RO3003, thickness: 0.762, eps_r: 3.0, tan_delta: 0.001}
- {kind: ground, material: copper, conductivity: 58000000.0}
rules: {min_trace: 0.1016, min_gap: 0.1016}
