# Resolved with python 3.11.7, windzfo 1.3.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
farm:
  columns: {}
  layout:
    x: [0.0, 360.0, 720.0, 100.0, 600.0]
    y: [0.0, 20.0, -10.0, 900.0, -900.0]
  turbine: windzfo/cli/starter_files/vestas_v80.yaml
  unavailable: []
  fixed: []
  ranges: {}
  weights: {}
  derating: pitch
  restrictions: []
scada:
  columns: {}
  files: examples/data/trial.csv.gz
  block_minutes: 120.0
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
noise: 0.0
trials: 1
seed: 0
history: 25
record: false
