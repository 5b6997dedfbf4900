title: All-angle PMC at 12 GHz with a pattern of one's own
frequency: 12 GHz
azimuth: 0
goal: {kind: pmc, max_phase: 3}
angles: {start: 0, stop: 80, step: 5}

period: [5, 2.6]
stack:
- {kind: dielectric, material: RT/duroid 5880, thickness: 62 mil}
- kind: sheet
  pattern: anchor.py:anchor
  params: {width: bar, trace: 0.3, gap: 0.3, hook: 0.8}
  material: 0.5 oz copper
- {kind: dielectric, material: RT/duroid 5880, thickness: 62 mil}
- {kind: ground}
free:
  bar: {sweep: {start: 1.3, stop: 3.7, count: 7}}

panel: [100, 100]
