# radome: top = 1.06851, mid = 0.814512
format_version: 1
period: [4.5, 0.508]
frequencies: [20.0]
angles: [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 80.0, 85.0]
polarizations: [TE]
stack:
- kind: sheet
  pattern: meander
  params: {width: 1.06851, trace: 0.127}
  thickness: 0.018
  conductivity: 58000000.0
  grows: front
- {kind: dielectric, thickness: 0.762, eps_r: 3.0, tan_delta: 0.001}
- kind: sheet
  pattern: meander
  params: {width: 0.814512, trace: 0.127}
  thickness: 0.018
  conductivity: 58000000.0
  grows: back
- {kind: dielectric, thickness: 0.1016, eps_r: 3.52, tan_delta: 0.004}
- {kind: dielectric, thickness: 0.762, eps_r: 3.0, tan_delta: 0.001}
- kind: sheet
  pattern: meander
  params: {width: 1.06851, trace: 0.127}
  thickness: 0.018
  conductivity: 58000000.0
  grows: back
