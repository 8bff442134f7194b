# Resolved with python 3.11.7, windzfo 1.1.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
title: A stored table
farm:
  columns: {}
  layout: inputs/DataFrame-bdb38727.parquet
  unavailable: []
  fixed: []
  ranges: {}
  weights: [1.0, 2.0]
  derating: pitch
wind:
  columns: {}
  rose: inputs/DataFrame-14e45153.parquet
  vane_error: 0.0
  direction_std: 0.0
  refine: 10.0
  direction_step: 5.0
  speed_step: 1.0
plant: {kind: floris, engine: auto}
controller:
  kind: adaptive-zfo
  columns: {}
  endless: false
schedule: {deadband: 2.0}
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
noise: 0.0
evaluations: 60
trials: 1
seed: 0
history: 1
record: false
