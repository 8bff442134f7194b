# Wake steering on Horns Rev 1, in three directions with deep wakes.
# `windzfo check` reads it, `windzfo run` runs it, and `windzfo schema` lists every key.
version: 1
title: Horns Rev 1              # the report's heading
farm:
  layout: horns_rev_1.csv       # name, x, y in metres, or latitude and longitude; relative to this file
  turbine: vestas_v80.yaml      # a FLORIS turbine file, or a library name such as nrel_5MW
wind:
  directions: [222, 270, 275]   # or, in place of directions and speeds, rose: FILE or series: FILE
  speeds: [8]
  turbulence_intensity: 0.06
controls: [yaw]                 # or [yaw, induction], or with ranges: {yaw: [-20, 20]}
schedule:                       # what the turbines can follow; remove it for the free optimum
  speeds: [4, 13]               # normal operation outside these, in m/s
  deadband: 2                   # smaller yaws are zero
  resolution: 0.5
  direction_slope: 5            # degrees of yaw for each degree of direction, at most
  speed_slope: 10               # and for each m/s
plant: {kind: floris, wake_model: gch}
controller: {kind: adaptive-zfo}
evaluations: 300                # for each wind condition
seed: 0
