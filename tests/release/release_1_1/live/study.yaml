# Resolved with python 3.11.7, windzfo 1.1.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
farm:
  columns: {}
  layout:
    x: [0.0, 630.0]
    y: [0.0, 0.0]
  unavailable: []
  fixed: []
  ranges: {}
  weights: {}
  derating: pitch
controller:
  kind: scheduled-zfo
  columns: {}
operation: {period: 600.0, toggle: 0.4}
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
noise: 0.0
trials: 1
seed: 0
history: 25
record: false
