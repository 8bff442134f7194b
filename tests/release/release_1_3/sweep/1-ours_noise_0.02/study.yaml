# Resolved with python 3.11.7, windzfo 1.3.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
farm:
  columns: {}
  layout: {row: 2, spacing: 5.0, offset: 0.0}
  unavailable: []
  fixed: []
  ranges: {}
  weights: {}
  derating: pitch
  restrictions: []
wind:
  columns: {}
  directions: [270.0]
  speeds: [8.0]
  vane_error: 0.0
  direction_std: 0.0
  direction_step: 5.0
  speed_step: 1.0
plant: {kind: floris, engine: auto}
controller:
  kind: adaptive-zfo
  columns: {}
  endless: false
  check: false
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
noise: 0.02
evaluations: 30
trials: 3
seed: 0
history: 1
record: false
