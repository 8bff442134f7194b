# Induction control on the analytic Park model, by the paper's algorithm on a lossy network.
farm: {layout: data/grid_5x5.csv}
wind: {directions: [270], speeds: [8]}
controls: [induction]
plant: {kind: park}
controller: {kind: zfo}
network: {loss: 0.2, extra_delay: 1}
evaluations: 4000
