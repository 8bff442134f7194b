"""The vane reports 272° while the wind comes from 267°. When has feedback paid for its probing?"""

from pathlib import Path

import matplotlib.pyplot as plt

import windzfo

study = {
    "farm": {"layout": Path(__file__).parent / "data" / "grid_5x5.csv"},
    "wind": {"directions": [272], "speeds": [8]},
    "controls": ["yaw"],
}
windzfo.export(windzfo.run(study), "table_272.csv", overwrite=True)

field = {
    "direction_bias": -5,
    "direction_std": 3,
    "speed_std": 0.05,
    "nacelles": "hold",
    "wake_travel": True,
    "yaw_rate": 0.3,
    "averaging_time": 300,
}
controllers = {
    "greedy": {"kind": "greedy"},
    "lookup": {"kind": "lookup", "table": "table_272.csv"},
    "adaptive-zfo": {"kind": "adaptive-zfo"},
}
study |= {"field": field, "noise": 0.02, "evaluations": 600, "trials": 5}
comparison = windzfo.compare(study | {"compare": {"controllers": controllers}})

for label, own in comparison.summary()["controllers"].items():
    print(
        f"{label:13} final setpoints {own['gain']:+.1%}, whole run "
        f"{own['field']['energy_gain']:+.1%}"
    )
print(f"Feedback has paid for its probing after {own['field']['payback_hours']:.1f} hours.")

figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
windzfo.plots.energy(comparison, axes)
figure.savefig("why_feedback.png", dpi=90)
