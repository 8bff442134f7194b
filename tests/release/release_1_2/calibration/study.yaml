# Resolved with python 3.11.7, windzfo 1.2.0, floris 4.7, numpy 2.4.6, scipy 1.17.1, numba 0.68.1, pandas 2.3.3.
version: 1
farm:
  columns: {}
  layout:
    x: [0.0, 420.0, 800.0, 150.0, 610.0, 1080.0]
    y: [0.0, 90.0, -60.0, 480.0, 560.0, 430.0]
  turbine: ../vestas_v80.yaml
  unavailable: []
  fixed: []
  ranges: {}
  weights: {}
  derating: pitch
scada:
  columns: {}
  files: ../scada.csv.gz
network: {topology: nearest, neighbours: 6, loss: 0.0, extra_delay: 0}
compare:
  plants:
    gch: {kind: floris, engine: auto}
  controllers: {}
noise: 0.0
trials: 1
seed: 0
history: 25
record: false
