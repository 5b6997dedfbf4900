title: All-angle perfect magnetic conductor (Shaham and Epstein, section III-B)
frequency: 20 GHz
azimuth: 0
goal: {kind: pmc, max_phase: 1}
angles: {start: 0, stop: 85, step: 5}
frequencies: {start: 18, stop: 22, step: 0.025}

period: [3.0, 1.8]
stack:
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: loaded_strip, params: {width: mid, trace: 5 mil}, material: 0.5 oz copper, grows: both}
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: ground, material: copper}
free:
  mid: {sweep: {start: 0.3, stop: 2.1, count: 7}}

rules: {min_trace: 4 mil, min_gap: 4 mil}
tolerances: {etch: 10 um, eps_r: 0.04, thickness: 3%}
panel: [12 in, 9 in]
published: published/pmc.yaml
