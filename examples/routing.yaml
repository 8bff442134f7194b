# The paper's routing problem, with its settings for noise-free measurements.
plant: {kind: routing, instance: data/routing_60x22.json}
controller: {kind: zfo, step_size: 0.03, radius: 0.002, shrink: 0.05, dependence: known}
evaluations: 2000
trials: 5
