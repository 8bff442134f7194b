"""A table that yaw drives can follow: tune for a spread of directions, export it and use it."""

from pathlib import Path

import windzfo

study = {"farm": {"layout": Path(__file__).parent / "data" / "grid_5x5.csv"}, "controls": ["yaw"]}
sector = {"directions": {"start": 272, "stop": 292, "step": 2}, "speeds": [8]}

for spread in (0, 4):
    result = windzfo.run(study | {"wind": sector | {"direction_std": spread}})
    summary = result.summary()
    jump = summary["largest_yaw_jump"]["jump_deg"]
    print(f"Spread {spread}°: gain {summary['gain']:.1%}, largest jump between bins {jump:.0f}°")

windzfo.export(result, "table.csv", overwrite=True)
windzfo.export(result, "df_opt.pkl", "floris", overwrite=True)

followed = windzfo.run(
    study | {"wind": sector, "controller": {"kind": "lookup", "table": "table.csv"}}
)
print(f"That table gains {followed.summary()['gain']:.1%} in steady wind.")
