"""Toggle trials on our simulated rough farm, whose true uplift is known. Run it to write the
example's files again."""

from functools import cache

import numpy as np
import pandas as pd

import windzfo
from windzfo.farm.plants import gain
from windzfo.field.followed import Followed
from windzfo.study.build.prepare import prepare

from cases import EXAMPLES, V80
from year_case import WORK, generated_year

DAY = 144
# A row of three, and two turbines to the side of it that never steer.
FIVE = {"x": [0, 360, 720, 100, 600], "y": [0, 20, -10, 900, -900]}
ASIDE = "T04", "T05"


@cache
def _table(x, y, turbine, fixed):
    farm = {"layout": {"x": x, "y": y}, "turbine": turbine, "fixed": list(fixed)}
    wind = {
        "directions": list(range(0, 360, 3)),
        "speeds": list(range(4, 16, 2)),
        "direction_std": 4,
    }
    study = {
        "farm": farm,
        "wind": wind,
        "evaluations": 50,
        "history": 1,
        "schedule": {"deadband": 4},
    }
    windzfo.export(windzfo.run(study), path := WORK / "trial table.csv", overwrite=True)
    return pd.read_csv(path)


def table_for(layout, turbine="nrel_5MW", fixed=()):
    """Return a table that is tuned on flat GCH, in which the `fixed` turbines never steer."""
    return _table(tuple(layout["x"]), tuple(layout["y"]), turbine, tuple(fixed))


def toggled(rows, block, seed):
    """Return whether the control is on in each row. Each block is drawn on its own."""
    return (
        np.random.default_rng([seed, 1]).integers(2, size=rows // block + 1).repeat(block)[:rows]
        == 1
    )


def made_trial(
    layout, table, on, seed, turbine="nrel_5MW", model="gch", field="rough", series=None
):
    """Return the SCADA of a trial, its true uplift, and the wind that a perfect mast would read.

    The table is read at the last row's true wind. The control is `on` in some of the rows.
    """
    rows, farm = len(on), {"layout": layout, "turbine": turbine}
    wind = {
        "series": generated_year(seed, rows) if series is None else series,
        "speed_step": 25,
        "direction_step": 90,
    }
    controller = {"kind": "lookup", "table": table, "interpolate": True}
    study = {"farm": farm, "wind": wind, "field": field, "seed": seed, "controller": controller}
    job = prepare(study | {"plant": {"wake_model": model}}).job
    plant, names = Followed(job.plant, job.field, job.series, rows, seed), job.plant.agents
    sensed, true = job.sensed(plant, [seed]), job.series.rows(job.plant.wind)
    grid = job.controller.held_table().grid(names, job.plant.controls)
    yaws = grid.at(true.take(np.roll(np.arange(rows), 1)))["yaw"] * on[:, None]
    signals = np.empty((4, rows, len(names)))
    for row in range(rows):
        signals[0, row] = -sensed.measure(yaws[row, None, None])[0, 0] / 1e3
        signals[1, row], signals[2, row], signals[3, row] = *plant.reported[:2], plant.held
    times = pd.date_range("2024-01-01", periods=rows, freq="10min")
    index = pd.MultiIndex.from_product([times, names], names=["time", "turbine"])
    columns = "power (kW)", "wind_direction", "wind_speed", "yaw_offset"
    scada = pd.DataFrame(dict(zip(columns, signals.reshape(4, -1), strict=True)), index)
    energy, normal = plant.ledger().rows[on, 1:3].sum(axis=0)
    mast = pd.DataFrame({"time": times, "wd": true.direction, "ws": true.speed})
    return scada.assign(toggle=on.repeat(len(names)) * 1).reset_index(), gain(energy, normal), mast


def westerly(rows, seed=0):
    """Return a generated wind that comes along the row for half of the time."""
    wind = pd.read_csv(generated_year(seed, rows))
    round_about = wind["wd"] / 180 - 1
    return wind.assign(wd=(270 + 180 * (0.1 * round_about + 0.9 * round_about**5)) % 360)


if __name__ == "__main__":
    table, rows = table_for(FIVE, V80, ASIDE), 60 * DAY
    field = {"rough": True, "power_noise": 0.04, "north_jumps": 0}
    scada, truth, _ = made_trial(
        FIVE, table, toggled(rows, 12, 0), 0, V80, "gch", field, westerly(rows)
    )
    scada["time"] = scada["time"].dt.strftime("%Y-%m-%d %H:%M")
    scada = scada.round({"power (kW)": 0, "wind_speed": 1, "wind_direction": 0, "yaw_offset": 0})
    packing = {"index": False, "float_format": "%g", "compression": {"method": "gzip", "mtime": 0}}
    scada.to_csv(EXAMPLES / "data" / "trial.csv.gz", **packing)
    table[["wind_direction", "wind_speed", "turbine", "yaw"]].round(1).to_csv(
        EXAMPLES / "data" / "trial_table.csv.gz", **packing
    )
    print(f"The true uplift is {truth:+.2%}.")
