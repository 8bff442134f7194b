# windzfo compare: how much gain survives when the model is wrong?
farm: {layout: data/grid_5x5.csv}
wind: {directions: [265, 270, 275], speeds: [8]}
controls: [yaw, induction]
compare:
  plants:
    gch: {kind: floris, wake_model: gch}
    cc: {kind: floris, wake_model: cc}
    emgauss: {kind: floris, wake_model: emgauss}
    jensen: {kind: floris, wake_model: jensen}
    park: {kind: park}
