# After `pip install .` in this folder: windzfo compare compare.yaml
farm:
  layout: {x: [0, 630, 1260], y: [0, 30, 60]}
wind: {directions: [270], speeds: [8]}
controls: [yaw]
evaluations: 100
compare:
  plants:
    floris: {kind: floris, wake_model: gch}
    pywake: {kind: pywake}
