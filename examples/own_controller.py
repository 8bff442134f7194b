"""A closed-loop controller of your own, beside ours over a month."""

import numpy as np
import pandas as pd

import windzfo


class Sector(windzfo.FarmController):
    """Steers the front turbines while the wind is along the row and below rated."""

    def decide(self, period):
        off_the_row = period.wind_direction - 270
        steer = abs(off_the_row) < 10 and period.wind_speed < 11
        return {"yaw": np.copysign([20, 15, 0], off_the_row) * steer}


hours = np.arange(30 * 144) / 6
month = pd.DataFrame({"wd": 270 + 25 * np.sin(hours / 5), "ws": 8 + 3 * np.sin(hours / 13)})
study = {"farm": {"layout": {"x": [0, 630, 1260], "y": [0, 0, 0]}}, "wind": {"series": month}}
study |= {"field": "rough", "compare": {"controllers": {"mine": Sector, "ours": "scheduled-zfo"}}}
for label, result in windzfo.compare(study).controllers.items():
    print(f"{label}: {result.summary()['field']['energy_gain']:+.2%} of the energy")
print(result.steps().tail(3).to_string())
