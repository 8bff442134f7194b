# A look-up table for wake steering on Horns Rev 1, over its whole wind rose.
# `windzfo check` reads it, `windzfo run` runs it, and `windzfo schema` lists every key.
version: 1
title: Horns Rev 1              # the report's heading
farm:
  layout: horns_rev_1.csv       # name, x, y in metres, or latitude and longitude; relative to this file
  turbine: vestas_v80.yaml      # a FLORIS turbine file, or a library name such as nrel_5MW
wind:
  rose: horns_rev_1_wind.csv    # or series: FILE, or directions: [270] with speeds: [8]
  refine: 4                     # tune every 4°, since a wake is narrower than a sector
  speed_step: 2                 # in m/s; 1 is finer, and takes twice as long
  direction_std: 3              # the direction's spread within ten minutes, in degrees
  turbulence_intensity: 0.06
controls: [yaw]                 # or [yaw, induction], or with ranges: {yaw: [-20, 20]}
schedule:                       # what the turbines can follow; remove it for the free optimum
  speeds: [4, 13]               # normal operation outside these, in m/s
  deadband: 2                   # smaller yaws are zero
  resolution: 1
  direction_slope: 5            # degrees of yaw for each degree of direction, at most
plant: {kind: floris, wake_model: gch}
controller: {kind: adaptive-zfo}
uncertainty: {}                 # the gain's range, if the farm is not quite as assumed
fatigue: {}                     # each turbine's lifetime loads; {limit: 1.0} lets none of them rise
evaluations: 50                 # for each wind condition
seed: 0
