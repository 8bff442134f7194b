"""`score`, weights, yaw drives and the axis of turbulence."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR
from hycon.design_tools.wake_steering_design import get_yaw_angles_interpolant

import windzfo
from windzfo import InputError
from windzfo.report.tables import tables

from support import (
    GRID,
    ROW,
    command,
    floris_powers,
    grid_floris,
    plain_floris,
    public_data,
    runs,
    wind,
    write,
)

STEERED = "direction,T01,T02\n266,-20,-16\n270,20,16\n274,30,0\n"
PLANTS = {"gch": {"wake_model": "gch"}, "emgauss": {"wake_model": "emgauss"}}


@pytest.fixture(scope="module")
def serial_refine():
    return YawOptimizationSR(grid_floris([268, 275]), -30, 30).optimize(print_progress=False)


@pytest.mark.parametrize("form", ["DataFrame", "csv", "semicolons", "parquet", "xlsx"])
def test_the_score_of_a_serial_refine_table_is_that_of_floris(tmp_path, serial_refine, form):
    table = given = serial_refine.copy()
    if form != "DataFrame":
        table = tmp_path / f"df_opt.{form}"
        writers = {"parquet": given.to_parquet, "xlsx": given.to_excel, "csv": given.to_csv}
        writers.get(form, lambda path: given.to_csv(path, sep=";", decimal=","))(table)
    study = GRID | wind([268, 275]) | {"controls": {"yaw": [-9, 9]}, "schedule": {"deadband": 8}}
    summary = windzfo.score(study, table).summary()
    theirs = given["farm_power_opt"].sum() / given["farm_power_baseline"].sum() - 1
    assert summary["gain"] == pytest.approx(theirs, abs=1e-9) and not summary["warnings"]
    pd.testing.assert_frame_equal(given, serial_refine)


def test_arrays_wrapped_over_many_lines(tmp_path):
    yaw = np.random.default_rng(0).uniform(-25, 25, (3, 80)).round(7)
    pd.DataFrame({"wind_direction": [0, 5, 10], "yaw_angles_opt": list(yaw)}).to_csv(
        table := tmp_path / "table.csv"
    )
    assert len(table.read_text().splitlines()) > 30
    farm = {"farm": {"layout": {"x": 500 * np.arange(80), "y": np.zeros(80)}}}
    found = windzfo.score(farm | wind([5]), table).setpoints()["yaw"]
    assert found.tolist() == pytest.approx(yaw[1])
    with pytest.raises(InputError, match="80 turbines in each row, and the farm 3"):
        windzfo.score(ROW, table)


def test_a_table_is_read_between_its_rows_and_beyond_its_speeds(tmp_path):
    table = write(tmp_path / "table.csv", "wd,ws,T01\n266,8,-20\n270,8,20\n")
    found = windzfo.score(ROW | wind([269, 90], [5, 12]), table).summary()["runs"]
    assert [run["setpoints"]["yaw"][0] for run in found] == [10, 10, 0, 0]
    assert [run["in_table"] for run in found] == [True, True, False, False]


def test_the_table_of_a_field_trial():
    farm = {"farm": {"layout": public_data("layouts/Hill_of_Towie_elevations.csv")}}
    path = public_data("tables/hill_of_towie_steering.csv")
    result = windzfo.score(farm | wind({"start": 0, "stop": 360, "step": 1}), path)
    expected = pd.read_csv(path).pivot_table(
        "yaw_offset_degrees", "wind_direction_degrees", "device_name"
    )
    assert result.setpoints()["yaw"].tolist() == pytest.approx(expected.to_numpy().ravel())
    assert "delivered" in result.summary()


def test_a_pickle_is_never_opened(tmp_path, serial_refine):
    serial_refine.to_pickle(tmp_path / "df_opt.pkl")
    with pytest.raises(InputError, match="is a pickle"):
        windzfo.score(GRID, tmp_path / "df_opt.pkl")


def test_a_folder_keeps_a_dataframe_to_run_again(tmp_path, serial_refine):
    result = windzfo.score(GRID | wind([268]), serial_refine, out=tmp_path / "out")
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert "windzfo-" not in (moved / "study.yaml").read_text()
    assert runs(moved / "study.yaml") == result.summary()["runs"]


def test_on_each_model_and_beside_our_own_with_a_vane_error(tmp_path):
    study = ROW | wind([266, 270])
    write(tmp_path / "study.yaml", study | {"plant": "floris", "compare": {"plants": PLANTS}})
    table = write(tmp_path / "table.csv", STEERED)
    options = ("--table", "table.csv", "--beside-tuned", "--vane-error", "3", "--json")
    summary = json.loads(command("score", "study.yaml", *options, cwd=tmp_path).stdout)
    assert (tmp_path / "study-score" / "report.html").exists() and "transfer" not in summary
    on_emgauss = windzfo.score(study | {"plant": PLANTS["emgauss"]}, table).summary()
    assert summary["plants"]["emgauss"]["gain"] == on_emgauss["gain"]
    given, tuned = summary["controllers"].values()
    assert tuned["gain"] == windzfo.run(study).summary()["gain"] > given["gain"]
    for error, figures in zip((-3, 3), given["vane_errors"], strict=True):
        model = plain_floris([0, 630, 1260], [0] * 3, np.array([266, 270]) + error, 8)
        yaw = np.array([[-20, -16, 0], [20, 16, 0]])
        gain = floris_powers(model, yaw).sum() / floris_powers(model, 0 * yaw).sum() - 1
        assert figures == {"error_deg": error, "gain": pytest.approx(gain)}
    assert tables(summary, 9)[1].header[-2:] == ["vane -3°", "vane +3°"]


MINE = {"layout": {"x": 630 * np.arange(5), "y": np.zeros(5)}, "weights": [1, 1, 0, 0, 0.2]}


@pytest.mark.parametrize(
    ("controller", "share"),
    [("adaptive-zfo", 0.99), ("serial-refine", 0.9999), ("spsa", 0.8), ("extremum-seeking", 0.8)],
)
def test_weights_reach_the_controller_and_the_gain(controller, share):
    model = plain_floris(*MINE["layout"].values(), [272], 8)
    theirs = YawOptimizationSR(model, -25, 25, turbine_weights=MINE["weights"]).optimize(False)
    result = windzfo.run({"farm": MINE, "controller": controller} | wind([272]))
    run = result.summary()["runs"][0]
    assert run["baseline_power_w"] == pytest.approx(theirs["farm_power_baseline"][0])
    assert run["power_w"] == pytest.approx(np.dot(run["turbine_power_w"], MINE["weights"]))
    assert run["gain"] > share * (theirs["farm_power_opt"][0] / run["baseline_power_w"] - 1)
    assert result.history()["gain"].iloc[-1] == pytest.approx(run["gain"])
    assert "farm.fixed" in result.summary()["warnings"][-1]


def test_weights_reach_energy_and_what_is_delivered(tmp_path):
    """Only the first turbine counts, so any yaw of it is a loss."""
    farm = ROW["farm"] | {"weights": {"T02": 0, "T03": 0}}
    table = write(tmp_path / "table.csv", "T01,wd\n" + "".join(f"20,{d}\n" for d in range(360)))
    rose = write(tmp_path / "rose.csv", "wd,ws\n" + "".join(f"{d},8\n" for d in range(0, 360, 30)))
    study = {"farm": farm, "wind": {"rose": rose}, "field": {}, "evaluations": 2}
    summary = windzfo.score(study, table).summary()
    model = plain_floris([0, 630, 1260], [0] * 3, range(0, 360, 30), 8)
    before, after = (floris_powers(model, [[yaw, 0, 0]] * 12)[:, 0].mean() for yaw in (0, 20))
    gains = (summary["gain"], summary["delivered"]["gain"], summary["field"]["energy_gain"])
    assert gains == pytest.approx([after / before - 1] * 3, abs=1e-3)
    assert summary["aep"]["baseline_gwh"] == pytest.approx(before * 8760e-9)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"T9": 0}, "no turbine 'T9'"),
        ([0, 0, 0], "all zero"),
        ([1, 1], "2 values for 3"),
        ({"T01": -1}, "T01 is -1"),
    ],
)
def test_wrong_weights_are_named(weights, message):
    with pytest.raises(InputError, match=f"farm.weights.*{message}"):
        windzfo.run(ROW | {"farm": ROW["farm"] | {"weights": weights}})


def test_the_drives_time_and_travel(tmp_path):
    rows = "".join(f"{900 * k},{d},8\n" for k, d in enumerate([266, 270, 270, 274, 272, 90]))
    series = write(tmp_path / "series.csv", "time (s),wd,ws\n" + rows)
    study = ROW | {"wind": {"series": series, "direction_step": 2}}
    summary = windzfo.score(study, write(tmp_path / "table.csv", STEERED)).summary()
    assert summary["yaw_drives"] == {
        "time_yawed": pytest.approx([5 / 6, 4 / 6, 0]),
        "travel_deg_per_hour": pytest.approx([80 / 1.5, 64 / 1.5, 0]),
    }


def test_the_largest_jump_along_the_speeds(tmp_path):
    table = write(tmp_path / "table.csv", "wd,ws,T01,T02\n270,6,20,5\n270,7,18,-9\n270,8,-3,0\n")
    assert windzfo.score(ROW | wind([270], [6, 7, 8]), table).summary()[
        "largest_yaw_jump_along_speed"
    ] == {"jump_deg": 21, "turbine": "T01", "wind_direction": 270, "wind_speeds": [7, 8]}


def test_hycon_holds_its_setpoint_in_the_exported_zones(tmp_path):
    from hycon.controllers import LookupBasedWakeSteeringController

    table = write(
        tmp_path / "table.csv",
        "wd,T01,T02\n264,-5,0\n266,-10,0\n268,-20,0\n270,20,0\n272,10,0\n"
        "356,0,5\n358,0,20\n0,0,-20\n2,0,-5\n",
    )
    result = windzfo.score(ROW | wind({"start": 0, "stop": 360, "step": 2}), table)
    windzfo.export(result, tmp_path / "zones.json", "hysteresis")
    windzfo.export(result, tmp_path / "df_opt.pkl", "floris")
    zones = json.loads((tmp_path / "zones.json").read_text())
    assert zones == {"T000": [[267, 271]], "T001": [[357, 1]], "T002": []}

    hycon = object.__new__(LookupBasedWakeSteeringController)
    hycon.n_turbines, hycon.cname = 3, "farm"
    hycon.set_controller_parameters(pd.read_pickle(tmp_path / "df_opt.pkl"), zones, [0.0] * 3)
    headings = [
        hycon.wake_steering_angles([each] * 3)["farm"]["yaw_angles"][0] for each in (266, 270, 272)
    ]
    assert headings == [276, 276, 262]


def test_turbulence_is_a_third_axis_through_to_export_and_lookup(tmp_path):
    study = ROW | wind([268, 272], [7, 9], turbulence_intensity=[0.04, 0.16])
    result = windzfo.run(study | {"schedule": {"resolution": 0.5}})
    table, yaw = result.runs(), result.setpoints()["yaw"].to_numpy().reshape(8, 3)
    assert table["turbulence_intensity"].tolist() == [0.04, 0.16] * 4
    assert (np.abs(yaw[::2, 0]) > np.abs(yaw[1::2, 0]) + 5).all()
    windzfo.export(result, tmp_path / "df_opt.pkl", "floris")
    angles = get_yaw_angles_interpolant(pd.read_pickle(tmp_path / "df_opt.pkl"))
    winds = [table[key] for key in ("wind_direction", "wind_speed", "turbulence_intensity")]
    assert angles(*winds) == pytest.approx(yaw)
    windzfo.export(result, csv := tmp_path / "table.csv")
    again = windzfo.run(study | {"controller": {"kind": "lookup", "table": csv}})
    assert again.setpoints()["yaw"].tolist() == yaw.ravel().tolist()


def test_a_rose_and_a_series_take_classes_of_turbulence(tmp_path):
    classes = {"turbulence_intensity": [0.05, 0.15]}
    rose = write(tmp_path / "rose.csv", "wd,ws,freq\n270,8,3\n90,8,1\n")
    series = write(tmp_path / "series.csv", "wd,ws,ti\n270,8,0.04\n270,8,0.09\n270,8,0.2\n")
    found = [
        [(each["turbulence_intensity"], each["frequency"]) for each in plant.conditions]
        for source in ({"rose": rose}, {"series": series})
        for plant in [windzfo.build_plant(ROW | {"wind": source | classes})]
    ]
    assert found[0] == [(0.05, 0.375), (0.15, 0.375), (0.05, 0.125), (0.15, 0.125)]
    assert found[1] == [(0.05, 2 / 3), (0.15, 1 / 3)]


def test_csv_files_carry_sensible_digits(tmp_path):
    study = ROW | wind([273]) | {"controls": ["yaw", "induction"], "field": {"speed_std": 0.1}}
    windzfo.export(windzfo.run(study, out=tmp_path), tmp_path / "table.csv")
    paths = list(tmp_path.glob("*.csv"))
    assert len(paths) == 4
    for path in paths:
        digits = [each.strip("0.") for each in re.findall(r"\d+\.\d+", path.read_text())]
        assert max(map(len, digits)) <= (7 if path.stem == "table" else 11), path


def test_the_mean_of_the_models_is_a_row_of_the_transfer_matrix():
    plants = PLANTS | {"jensen": {"wake_model": "jensen"}}
    study = ROW | wind([268, 275])
    comparison = windzfo.compare(study | {"compare": {"plants": plants | {"mean": "ensemble"}}})
    transfer = comparison.summary()["transfer"]
    assert max(transfer, key=lambda tuned: transfer[tuned]["mean"]) == "mean"
    yaw = np.full((2, 1, 3), 11.0)
    each = [windzfo.build_plant(study | {"plant": own}).measure(yaw) for own in plants.values()]
    mean = study | {"plant": {"kind": "ensemble", "plants": list(plants.values())}}
    assert windzfo.build_plant(mean).measure(yaw) == pytest.approx(np.mean(each, axis=0))
    assert runs(windzfo.Study.load(mean).resolved()) == comparison.plants["mean"].summary()["runs"]
    windzfo.testing.check_plant(mean)
