"""From FLORIS's own yaw optimizer to windzfo, in three lines."""

import numpy as np
from floris import FlorisModel, WindRose
from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR

import windzfo

fmodel = FlorisModel("defaults")
rose = WindRose(np.arange(0, 360, 3.0), np.array([7.0, 9.0]), 0.06)
fmodel.set(layout_x=[0, 630, 1260], layout_y=[0, 0, 0], wind_data=rose)

df_opt = YawOptimizationSR(fmodel, -25, 25).optimize(print_progress=False)

study = {"plant": {"input": fmodel}, "controls": {"yaw": [-25, 25]}}
result = windzfo.run(study)
windzfo.export(result, "df_opt.pkl", "floris", overwrite=True)

print("Serial-Refine:", windzfo.score(study, df_opt))
print("windzfo:", result)
