"""Results as pandas tables, and the report's plots on your own axes."""

from pathlib import Path

import matplotlib.pyplot as plt

import windzfo

result = windzfo.run(
    {
        "farm": {"layout": Path(__file__).parent / "data" / "grid_5x5.csv"},
        "wind": {"directions": [270, 280, 315], "speeds": [8]},
    }
)
print(result.runs()[["wind_direction", "gain"]])
print(result.setpoints().pivot(index="turbine", columns="wind_direction", values="yaw").round())

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
windzfo.plots.flow_field(result, left)
windzfo.plots.convergence(result, right)
figure.savefig("overview.png")
