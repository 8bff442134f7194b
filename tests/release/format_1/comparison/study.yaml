# Resolved with python 3.11.7, windzfo 1.0.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
farm:
  columns: {}
  layout:
    x: [0.0, 630.0, 1260.0]
    y: [0.0, 0.0, 0.0]
  unavailable: []
  fixed: []
  ranges: {}
wind:
  columns: {}
  directions: [270.0]
  speeds: [8.0]
  direction_std: 0.0
  direction_step: 5.0
  speed_step: 1.0
plant: {kind: park, wake_expansion: 0.04}
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
compare:
  plants: {}
  controllers:
    zfo: {kind: zfo, radius: 0.02, shrink: 0.03, dependence: known, mirror: euclidean, average: false}
noise: 0.0
evaluations: 20
trials: 1
seed: 0
history: 4
record: false
