# windzfo compare: the same plant, budget, noise and seeds for each controller.
farm: {layout: data/grid_5x5.csv}
wind: {directions: [270, 315], speeds: [8]}
controls: [yaw]
noise: 0.02
trials: 5
compare:
  controllers:
    adaptive-zfo: {kind: adaptive-zfo}
    zfo: {kind: zfo, radius: 0.2, shrink: 0.15}
    spsa: {kind: spsa}
    extremum-seeking: {kind: extremum-seeking}
    serial-refine: {kind: serial-refine}
    greedy: {kind: greedy}
