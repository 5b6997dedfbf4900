title: Reflecting cell tuned by a varactor, at 5.8 GHz
frequency: 5.8
frequencies: {start: 4.5, stop: 7, step: 0.025}

period: [16, 16]
stack:
- kind: sheet
  pattern: rectangles
  params: {rects: [[-5.5, 5.5, 1.4, 6], [-5.5, 5.5, -6, -1.4], [-0.4, 0.4, 0.5, 1.4], [-0.4, 0.4, -1.4, -0.5]]}
  material: 1 oz copper
  lumped:
  - {rect: [-0.4, 0.4, -0.5, 0.5], along: y, series: {R: 1.5, L: 0.3 nH, C: c_pf}}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: ground}
free:
  c_pf: {sweep: {start: 0.2 pF, stop: 0.6 pF, step: 0.004 pF}}
