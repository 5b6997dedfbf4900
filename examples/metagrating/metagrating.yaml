title: Metagrating that sends a wave from 15° back at 55°, at 20 GHz

# The period is λ / (sin 15° + sin 55°), so that only the specular wave and the order (-1, 0) can leave. One of the
# paper's loaded strips in each period is then enough to put all the power into that order.
goal:
  kind: spec
  limits:
  - {of: r_db, min: -0.5, order: [-1, 0], band: [19.9, 20.1], min_angle: 14, max_angle: 16}

period: [13.905, 1.5]
stack:
- {kind: sheet, pattern: loaded_strip, params: {width: width, trace: 0.15}, material: 0.5 oz copper}
- {kind: dielectric, material: RO3003, thickness: thickness}
- {kind: ground}

free:
  width: {range: [0.5, 4]}
  thickness: {choices: [0.762, 1.27, 1.524]}

panel: [280 mm, 150 mm]
