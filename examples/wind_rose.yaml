# Annual energy before and after, with one turbine stopped, one left alone and one restricted.
farm:
  layout: data/grid_5x5.csv
  unavailable: [T13]
  fixed: [T01]
  ranges: {T02: {yaw: [0, 15]}}
wind: {rose: data/rose.csv}
controls: [yaw]
evaluations: 200
