farm: {layout: {row: 2, spacing: 5}}
wind: {directions: [270], speeds: [8]}
evaluations: 30
history: 1
trials: 3
compare:
  controllers: {ours: {check: false}, spsa: spsa}
  over: {noise: [0.02, 0.1]}
