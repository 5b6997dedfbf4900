# Equal tangential susceptibilities make the board transparent at normal incidence. A normal susceptibility that
# does not cancel them makes it reflect more and more with angle.
title: Angular low-pass filter at 20 GHz
frequency: 20 GHz
azimuth: 0
goal: {kind: susceptibilities, ee_yy: 0.381, mm_xx: 0.381, mm_zz: -1.01, max_error: 0.1}
angles: {start: 0, stop: 80, step: 5}

period: [3, 1.4]
stack:
- {kind: sheet, pattern: strip, params: {width: outer}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: loaded_strip, params: {width: mid, trace: 0.15}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: 30 mil}
- {kind: sheet, pattern: strip, params: {width: outer}, material: 0.5 oz copper}
free:
  outer: {sweep: {start: 0.1, stop: 0.7, count: 5}}
  mid: {sweep: {start: 0.3, stop: 1.5, count: 5}}
