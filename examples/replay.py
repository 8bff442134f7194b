"""Tune on a recorded sweep, and play a recorded run back without its plant."""

import itertools

import numpy as np
import pandas as pd

import windzfo

row = {
    "farm": {"layout": {"x": [0, 630, 1260], "y": [0, 0, 0]}},
    "wind": {"directions": [270], "speeds": [8]},
    "plant": {"kind": "park", "wake_expansion": 0.075},
}

# The Park model stands in for a wind tunnel. The last turbine never moves.
levels = np.linspace(0.1, 1 / 3, 6)
cases = np.array([(first, second, 1 / 3) for first, second in itertools.product(levels, levels)])
watts = -windzfo.build_plant(row).measure(cases[None])[0]
header = [f"induction_{k}" for k in range(3)] + [f"power_{k} (W)" for k in range(3)]
pd.DataFrame(np.hstack([cases, watts]), columns=header).to_csv("sweep.csv", index=False)

run = windzfo.run({"plant": {"kind": "replay", "recording": "sweep.csv"}}).summary()["runs"][0]
print("Inductions from the sweep:", np.round(run["setpoints"]["induction"], 3))
print(f"Gain {run['gain']:.2%}; the best recorded case has {run['best_recorded']['gain']:.2%}.")

first = windzfo.run(row | {"noise": 0.02, "record": True}, out="recorded-run", overwrite=True)
again = windzfo.run({"plant": {"kind": "replay", "recording": "recorded-run/recording.npz"}})
print("Playback repeats the run:", again.summary()["runs"] == first.summary()["runs"])
