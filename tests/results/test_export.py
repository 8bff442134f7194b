import numpy as np
import pandas as pd
import pytest
from hycon.design_tools.wake_steering_design import (
    apply_static_rate_limits,
    get_yaw_angles_interpolant,
)

import windzfo

from support import ROW, python, wind, write


def exported(folder, study):
    result = windzfo.run(ROW | {"evaluations": 60, "history": 1} | study)
    windzfo.export(result, folder / "df_opt.pkl", "floris")
    runs = result.runs()
    runs["yaw"] = [run["setpoints"]["yaw"] for run in result.summary()["runs"]]
    return runs, pd.read_pickle(folder / "df_opt.pkl")


def rose(folder, rows):
    text = "wd,ws,ti,freq\n" + "".join(",".join(map(str, row)) + ",1\n" for row in rows)
    return {"wind": {"rose": write(folder / "rose.csv", text)}}


def test_uneven_neighbours_have_no_zeros_between_them(tmp_path):
    runs, table = exported(tmp_path, wind([271, 272, 276, 279], [7, 9]))
    yaw, angles = np.vstack(runs["yaw"])[::2], get_yaw_angles_interpolant(table)
    assert angles([271, 272, 276, 279], [7] * 4) == pytest.approx(yaw)
    assert angles([274], [7])[0] == pytest.approx((yaw[1] + yaw[2]) / 2)
    assert yaw[1, 0] > 10 and not angles([260, 290], [7] * 2).any()


@pytest.mark.parametrize("start", [2.5, 1])
def test_the_step_is_even_and_north_lies_between_its_neighbours(tmp_path, start):
    column = {"farm": {"layout": {"x": [0, 30, 60], "y": [1260, 630, 0]}}}
    directions = {"start": start, "stop": 360, "step": 5}
    runs, table = exported(tmp_path, column | wind(directions, [7, 9]))
    steps = np.diff(table["wind_direction"].unique(), append=360)
    assert table["wind_direction"][0] == 0 and steps == pytest.approx(steps[0])
    first, last = np.array(runs["yaw"].iloc[0]), np.array(runs["yaw"].iloc[-2])
    assert np.abs(first).max() > 5 and np.abs(first - last).max() > 1
    assert table["yaw_angles_opt"][0] == pytest.approx(first + (last - first) * start / 5)
    limited = np.vstack(apply_static_rate_limits(table, wd_rate_limit=2)["yaw_angles_opt"])[::2]
    assert np.abs(np.diff(limited, axis=0)).max() <= 2 * steps[0] + 1e-9


def test_each_bins_own_turbulence_with_both_ends_of_the_circle(tmp_path):
    random = np.random.default_rng(0)
    rows = [
        (direction, speed, 0.04 + 0.1 * random.uniform() ** 3)
        for direction in range(0, 361, 10)
        for speed in (7, 9)
    ]
    runs, table = exported(tmp_path, rose(tmp_path, rows))
    assert len(table) == 72
    assert table["turbulence_intensity"].unique() == [np.median([row[2] for row in rows[:72]])]
    read = get_yaw_angles_interpolant(table)(runs["wind_direction"], runs["wind_speed"])
    assert read == pytest.approx(np.vstack(runs["yaw"])) and np.abs(read).max() > 10


def test_turbulence_classes_that_vary_with_speed(tmp_path):
    rows = [
        (direction, speed, round(factor / speed, 4))
        for direction in (265, 270, 275)
        for speed in (7, 9)
        for factor in (0.4, 0.8)
    ]
    runs, table = exported(tmp_path, rose(tmp_path, rows))
    angles = get_yaw_angles_interpolant(table)
    winds = [runs[key] for key in ("wind_direction", "wind_speed", "turbulence_intensity")]
    assert angles(*winds) == pytest.approx(np.vstack(runs["yaw"]))
    assert angles([275], [8], [0.07])[0, 0] > 5


def test_the_pickle_loads_without_pyarrow(tmp_path):
    """The option makes pandas 2 keep text as pandas 3 does."""
    result = windzfo.run(ROW | {"evaluations": 10})
    with pd.option_context("future.infer_string", True):
        windzfo.export(result, tmp_path / "df_opt.pkl", "floris")
    script = (
        "import sys; sys.modules['pyarrow'] = None; import pandas;"
        "print(pandas.read_pickle('df_opt.pkl').columns.dtype)"
    )
    assert python("-c", script, cwd=tmp_path).stdout.strip() == "object"


def test_induction_is_also_given_in_kilowatts(tmp_path, caplog):
    result = windzfo.run(ROW | {"controls": ["induction"]})
    windzfo.export(result, tmp_path / "table.csv")
    assert "share of available_power_kw" in caplog.text
    run = result.summary()["runs"][0]
    for table in (pd.read_csv(tmp_path / "table.csv"), result.setpoints()):
        first = table.iloc[0]
        assert first["power_fraction"] < 0.99
        assert first["available_power_kw"] * 1e3 == pytest.approx(
            run["baseline_turbine_power_w"][0], rel=1e-4
        )
        assert table["power_setpoint_kw"].to_numpy() * 1e3 == pytest.approx(
            run["turbine_power_w"], rel=1e-4
        )
    windzfo.export(result, tmp_path / "df_opt.pkl", "floris")
    tuned = pd.read_pickle(tmp_path / "df_opt.pkl").dropna().iloc[0]
    assert tuned["power_setpoint_kw"].sum() * 1e3 == pytest.approx(run["power_w"])


def test_text_under_the_name_of_another_format_is_warned_of(tmp_path, caplog):
    result = windzfo.run(ROW | {"controller": "greedy"})
    windzfo.export(result, tmp_path / "table.csv")
    assert "CSV text" not in caplog.text
    windzfo.export(result, tmp_path / "table.pkl")
    assert "is written as CSV text. Did you mean the format `floris`?" in caplog.text
