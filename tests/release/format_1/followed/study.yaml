# Resolved with python 3.11.7, windzfo 1.0.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
farm:
  columns: {}
  layout:
    x: [0.0, 400.0]
    y: [0.0, 0.0]
  unavailable: []
  fixed: []
  ranges: {}
wind:
  columns: {}
  series: wind.csv
  direction_std: 0.0
  direction_step: 5.0
  speed_step: 1.0
plant: {kind: park, wake_expansion: 0.04}
controller:
  kind: adaptive-zfo
  columns: {}
  endless: false
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
field:
  direction_std: 0.0
  direction_bias: 0.0
  speed_std: 0.0
  correlation_time: 0.0
  wake_travel: false
  averaging_time: 300.0
  outages: []
noise: 0.0
trials: 2
seed: 0
history: 25
record: false
