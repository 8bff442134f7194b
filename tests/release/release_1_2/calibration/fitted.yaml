# The farm as its SCADA shows it. Directions are from true north.
farm: {layout: layout.csv}
wind: {series: wind.csv, direction_step: 2.0, direction_std: 4.48}
plant: {kind: floris, input: models/gch.yaml}
uncertainty:
  models:
    gch: {input: models/gch.yaml}
  direction_error: 1.2
  direction_std: 0.5
  turbulence: 0.005
compare:
  plants:
    gch: {input: models/gch.yaml}
