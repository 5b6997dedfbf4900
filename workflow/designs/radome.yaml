title: All-angle Huygens radome (Shaham and Epstein, section III-A)
frequency: 20 GHz
azimuth: 0
goal: {kind: huygens, branch: plus, max_reflectance_db: -22}
angles: {start: 0, stop: 85, step: 5}
frequencies: {start: 18, stop: 22, step: 0.1}

period: [4.5, 20 mil]
stack:
- {kind: sheet, pattern: meander, params: {width: top, trace: 5 mil}, material: 0.5 oz copper, grows: front}
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: meander, params: {width: mid, trace: 5 mil}, material: 0.5 oz copper, grows: back}
- {kind: dielectric, material: RO4450F, thickness: 4 mil, bondply: true}
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: meander, params: {width: top, trace: 5 mil}, material: 0.5 oz copper, grows: back}
free:
  top: {sweep: {start: 0.4, stop: 2.4, count: 6}}
  mid: {sweep: {start: 0.4, stop: 2.4, count: 6}}

rules: {min_trace: 4 mil, min_gap: 4 mil}
tolerances: {etch: 10 um, eps_r: 0.04, thickness: 3%}
panel: [12 in, 9 in]
published: published/radome.yaml
