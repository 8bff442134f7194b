"""Learn a yaw table as the wind comes.

The argument is your SCADA file; without it, one is made up.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import windzfo

if sys.argv[1:]:
    scada = sys.argv[1]
else:
    scada, times = "scada.csv", pd.date_range("2025-01-01", periods=60 * 144, freq="10min")
    wander = lfilter([0.14], [1, -0.99], np.random.default_rng(0).normal(size=(2, len(times))))
    columns = {"time": times, "wind direction": 270 + 5 * wander[0], "wind speed": 8 + wander[1]}
    pd.DataFrame(columns).to_csv(scada, index=False)

result = windzfo.run(
    {
        "farm": {"layout": {"x": [0, 630, 1260, 1890], "y": [0, 0, 0, 0]}},
        "wind": {"series": scada, "direction_step": 5, "speed_step": 4},
        "controls": ["yaw"],
        "field": {"wake_travel": True, "yaw_rate": 0.3},
        "noise": 0.02,
    }
)
summary = result.summary()
print(result.runs()[["wind_direction", "wind_speed", "evaluations", "gain"]].to_string())
print(
    f"The learnt table gains {summary['delivered']['gain']:.1%}; the run itself, probing "
    f"included, {summary['field']['energy_gain']:.1%}."
)
windzfo.export(result, "learnt_table.csv", overwrite=True)
