title: All-angle radome at 10 GHz on RO4003C
frequency: 10 GHz
azimuth: 0
goal: {kind: huygens, max_reflectance_db: -20}
angles: {start: 0, stop: 80, step: 5}

period: [7, 1]
stack:
- {kind: sheet, pattern: meander, params: {width: outer, trace: 0.25}, material: 1 oz copper}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: sheet, pattern: meander, params: {width: mid, trace: 0.25}, material: 1 oz copper, grows: back}
- {kind: dielectric, material: RO4450F, thickness: 8 mil, bondply: true}
- {kind: dielectric, material: RO4003C, thickness: 60 mil}
- {kind: sheet, pattern: meander, params: {width: outer, trace: 0.25}, material: 1 oz copper}
free:
  outer: {sweep: {start: 0.6, stop: 4.2, count: 5}}
  mid: {sweep: {start: 0.6, stop: 4.2, count: 5}}

tolerances: {etch: 15 um, eps_r: 0.05, thickness: 3%}
panel: [150, 150]
