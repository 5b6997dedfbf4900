# The paper's laminates and pattern, with every dimension of the pattern free.
title: All-angle magnetic conductor that tolerates manufacture, at 20 GHz
frequency: 20 GHz
azimuth: 0
goal: {kind: pmc, max_phase: 60, optimise: yield}
angles: [0, 30, 50, 65, 75, 80, 85]

period: [across, along]
stack:
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: loaded_strip, params: {width: fill * across, trace: trace, gap: gap}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: ground}
free:
  across: {range: [1.5, 4]}
  along: {range: [2, 5]}
  fill: {range: [0.4, 0.9]}
  trace: {range: [0.4, 1.2]}
  gap: {range: [0.3, 1]}

tolerances: {etch: 10 um, eps_r: 0.04, thickness: 3%}
