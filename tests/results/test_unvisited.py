"""A table from a wind that never visited some of its bins."""

import numpy as np
import pandas as pd
import pytest

import windzfo

from support import ROW, runs, wind, write

BINS = [(d, u) for d in range(260, 281, 2) for u in range(5, 12)]
HOLES = [(266, 8), (268, 10), (268, 11), *((274, u) for u in range(5, 12))]
SEEN = pd.DataFrame([each for each in BINS if each not in HOLES], columns=["wd", "ws"])
SERIES = ROW | {"wind": {"series": SEEN, "direction_step": 2}, "evaluations": 100}
ROSE = pd.DataFrame([(*each, each not in HOLES) for each in BINS], columns=["wd", "ws", "f"])


def exported(result, folder):
    windzfo.export(result, folder / "table.csv", overwrite=True)
    table = pd.read_csv(folder / "table.csv")
    return table.pivot(index=["wind_direction", "wind_speed"], columns="turbine", values="yaw")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"noise": 0.001},
        {"wind": {"rose": ROSE.astype(int)}},
    ],
)
def test_a_hole_gains_nearly_as_much_as_a_tuned_bin(tmp_path, keys):
    result = windzfo.run(SERIES | keys)
    table, added = exported(result, tmp_path), np.zeros(2)
    for direction, speed in HOLES:
        study = ROW | wind([direction], [speed])
        tuned, yaw = runs(study)[0], table.loc[direction, speed].to_numpy()
        power = -windzfo.build_plant(study).measure(yaw[None, None]).sum()
        added += np.array([power, tuned["power_w"]]) - tuned["baseline_power_w"]
    assert added[0] > 0.9 * added[1]
    assert np.count_nonzero(result.runs()["evaluations"]) == len(SEEN)


def test_every_export_of_a_series_has_every_bin_and_ends_past_cut_out(tmp_path):
    windzfo.run(SERIES, out=tmp_path / "run")
    table = exported(result := windzfo.load(tmp_path / "run"), tmp_path)
    assert table.index.tolist() == [(d, u) for d in range(0, 360, 2) for u in range(3, 27)]
    assert not table.query("wind_speed > 17 or wind_direction < 250").any(axis=None)
    windzfo.export(result, tmp_path / "table.pkl", "floris")
    yaws = np.stack(pd.read_pickle(tmp_path / "table.pkl")["yaw_angles_opt"])
    assert yaws == pytest.approx(table.to_numpy(), abs=0.006)


def test_the_slopes_do_not_bend_a_holes_neighbours(tmp_path):
    study = SERIES | {"schedule": {"direction_slope": 5, "speed_slope": 3}}
    whole = study | {"wind": SERIES["wind"] | {"series": pd.DataFrame(BINS, columns=["wd", "ws"])}}
    yaw = exported(windzfo.run(study), tmp_path)
    assert yaw.loc[BINS].to_numpy() == pytest.approx(
        exported(windzfo.run(whole), tmp_path).loc[BINS].to_numpy(), abs=2
    )
    assert yaw["T01"].unstack().diff(axis=1).abs().max(axis=None) <= 3


def test_a_lookup_table_does_not_steer_above_cut_out(tmp_path):
    table = write(tmp_path / "table.csv", "wd,ws,T01\n270,8,25\n")
    study = ROW | {"controller": {"kind": "lookup", "table": table, "interpolate": True}}
    found = runs(study | wind([270], [20, 30]))
    assert [run["setpoints"]["yaw"][0] for run in found] == [25, 0]
    orders = [windzfo.build_supervisor(study).step(0, [1e6] * 3, 270, u).yaw[0] for u in (8, 30)]
    assert orders == [25, 0]
