"""Learn a yaw table as the wind comes, with the vane 5° off, and measure what it is worth.

The argument is your SCADA file; without it, three months are made up.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import windzfo

if sys.argv[1:]:
    scada = sys.argv[1]
else:
    scada, times = "scada.csv", pd.date_range("2025-01-01", periods=90 * 144, freq="10min")
    wander = lfilter([0.1], [1, -0.995], np.random.default_rng(0).normal(size=(2, len(times))))
    wind = {"wind direction": (260 + 40 * wander[0]) % 360, "wind speed": abs(8 + 3 * wander[1])}
    pd.DataFrame({"time": times, **wind}).to_csv(scada, index=False)

row, column = np.divmod(np.arange(9), 3)
result = windzfo.run(
    {
        "farm": {"layout": {"x": 630 * column, "y": 500 * row}},
        "wind": {"series": scada, "direction_step": 2, "speed_step": 2},
        "field": {
            "direction_bias": 5,
            "direction_std": 2,
            "power_noise": 0.1,
            "turbine_std": 0.05,
            "speed_noise": 0.03,
        },
        "operation": {"toggle": 0.3},
    }
)
status = result.summary()["supervisor"]
print(pd.json_normalize(status["course"][4::5]).round(4).to_string(index=False))
print(
    f"The vane is {status['direction_offset']:.0f}° off. The run gains "
    f"{result.summary()['field']['energy_gain']:.1%}, with its probing and its toggling."
)
windzfo.export(result, "learnt_table.csv", overwrite=True)
