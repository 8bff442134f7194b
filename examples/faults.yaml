# Turbines stop, sensors fail and links drop while the other agents carry on.
farm: {layout: data/grid_5x5.csv}
wind: {directions: [270], speeds: [8]}
controls: [yaw]
network: {loss: 0.3}
noise: 0.02
evaluations: 600
field:
  outages:
    - {turbines: [T03, T12, T24], fault: stop, start: 300}
    - {turbines: [T07], fault: nan, start: 100, end: 200}
    - {turbines: [T18], fault: stuck, start: 150, end: 250}
    - {turbines: [T09], fault: links, start: 50, end: 150}
