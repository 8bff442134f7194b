# Resolved with python 3.11.7, windzfo 1.3.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
farm:
  columns: {}
  layout: {row: 3, spacing: 5.0, offset: 0.2}
  unavailable: []
  fixed: []
  ranges: {}
  weights: {}
  derating: pitch
  power_limit_mw: 6.0
  restrictions:
  - turbines: [T02]
    directions: [272.0, 290.0]
    max_power_kw: 600.0
    stop: false
  - turbines: [T01]
    directions: [350.0, 268.0]
    yaw: [0.0, 0.0]
    stop: false
wind:
  columns: {}
  directions: [266.0, 270.0, 274.0]
  speeds: [8.0, 11.0]
  vane_error: 0.0
  direction_std: 0.0
  direction_step: 5.0
  speed_step: 1.0
controls:
  yaw: [-25.0, 25.0]
  induction: [0.05, 0.3333333333333333]
plant: {kind: floris, engine: auto}
controller:
  kind: adaptive-zfo
  columns: {}
  endless: false
  check: true
fatigue:
  columns: {}
  weight: 0.2
  model: formula
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
noise: 0.0
evaluations: 60
trials: 1
seed: 0
history: 1
record: false
