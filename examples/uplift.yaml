# windzfo uplift examples/uplift.yaml --table examples/data/trial_table.csv.gz
# Sixty days of a generated trial on a rough farm, in random blocks of two hours. The turbines of
# the row steer, and the two beside it serve as references. The true uplift is +1.29%.
farm:
  layout: {x: [0, 360, 720, 100, 600], y: [0, 20, -10, 900, -900]}
  turbine: ../windzfo/cli/starter_files/vestas_v80.yaml
scada: data/trial.csv.gz
