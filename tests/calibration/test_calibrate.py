"""Calibration on generated SCADA whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

import windzfo

from made_scada import Made
from support import command, public_data, read

WIDER = {"velocity": {"jensen": {"we": 0.075}}}


@pytest.fixture(scope="module")
def made():
    jumps = [(1, 30.3, 140), (1, 34.5, -128), (None, 70, -9)]
    return Made(model="jensen", days=140, terrain=True, jumps=jumps, change=WIDER)


@pytest.fixture(scope="module")
def folder(made, tmp_path_factory):
    out = tmp_path_factory.mktemp("calibration")
    windzfo.calibrate(made.study("gch", "jensen") | {"controls": {"yaw": [-20, 20]}}, out=out)
    return out


@pytest.fixture(scope="module")
def summary(folder):
    return windzfo.load(folder).summary()


def test_it_finds_each_north_and_dates_its_jumps(made, summary):
    miss, half_interval = made.north_errors(summary)
    assert np.abs(miss).max() < 1 and np.mean(np.abs(miss) < half_interval) > 0.85
    assert half_interval.max() < 2.5 and len(miss) == 6 + 2 + 6
    starts = [each["start"] for each in summary["north_offsets"] if each["turbine"] == "T02"]
    days = (pd.to_datetime(starts) - made.time[0]) / pd.Timedelta(days=1)
    assert days[:3].tolist() == pytest.approx([0, 30.3, 34.5], abs=0.2)
    assert days[3] == pytest.approx(70, abs=5)


def test_the_true_model_comes_first_with_its_parameter_and_wake_loss(made, summary):
    best = summary["models"]["jensen"]
    assert summary["best"] == "jensen" and best["error"] < 0.4 * best["error_unfitted"]
    assert best["parameters"]["we"] == pytest.approx(0.075, rel=0.12)
    assert best["parameters"]["direction_std"] == pytest.approx(2.8, abs=0.6)
    assert best["wake_loss"] == pytest.approx(made.wake_loss(), rel=0.1) and best["harmonics"] > 2
    measured = summary["measured_wake_loss_below_rated"]
    assert best["wake_loss_below_rated"] == pytest.approx(measured, rel=0.05)


def test_the_wind_is_the_free_stream_from_true_north(made, folder):
    wind = pd.read_csv(folder / "wind.csv")
    assert np.mean(np.abs((wind["wind_direction"] - made.direction + 180) % 360 - 180)) < 1.5
    assert wind["wind_speed"].mean() == pytest.approx(made.speed.mean(), rel=0.01)


def test_the_corrected_scada_holds_normal_operation_alone(made, folder):
    table = pd.read_parquet(folder / "scada.parquet").set_index("time").reindex(made.time)
    left_out = table.filter(like="pow_").isna().to_numpy()
    windy = (made.speed > 6)[:, None]
    assert left_out[made.abnormal & windy].mean() > 0.93 and left_out[~made.abnormal].mean() < 0.01
    assert ((table["wd_001"] - made.direction + 180) % 360 - 180).abs().mean() < 3.5


@pytest.mark.parametrize("label", ["gch", "jensen"])
def test_floris_itself_gives_our_powers(folder, label):
    from floris import FlorisModel

    model = FlorisModel(folder / "models" / f"{label}.yaml")
    model.run()
    plant = windzfo.build_plant({"plant": {"input": folder / "models" / f"{label}.yaml"}})
    ours = -plant.measure(np.zeros((72, 1, 6)))[:, 0]
    assert ours == pytest.approx(model.get_turbine_powers(), rel=1e-6)


def test_the_fitted_study_runs_as_it_is(folder, summary):
    study = yaml.safe_load((folder / "fitted.yaml").read_text("utf-8"))
    assert study["controls"] == {"yaw": [-20, 20]} and list(study["compare"]["plants"]) == [
        "jensen",
        "gch",
    ]
    few = ["evaluations=4", "wind.direction_step=10"]
    found = windzfo.run(windzfo.Study.load(folder / "fitted.yaml", few)).summary()
    expected = summary["models"]["jensen"]["wake_loss"]
    assert found["wake_loss"]["baseline"] == pytest.approx(expected, rel=0.05)
    assert found["agents"] == summary["agents"]


def test_the_folder_opens_resumes_and_is_replaced_whole(made, folder, tmp_path):
    study = made.study("gch", "jensen") | {"controls": {"yaw": [-20, 20]}}
    again = windzfo.calibrate(study, out=folder, resume=True)
    assert again.summary() == json.loads((folder / "summary.json").read_text())
    page = windzfo.write_report(again, tmp_path).read_text("utf-8")
    for words in ("does not calibrate deflection", "Energy ratio of T06", "What was left out"):
        assert words in page
    with pytest.raises(windzfo.InputError, match="already exists"):
        windzfo.calibrate(study, out=folder)
    with pytest.raises(windzfo.InputError, match=r"fitted\.yaml"):
        windzfo.export(again, tmp_path / "table.csv")


@pytest.mark.slow
def test_workers_give_the_same_result(tmp_path):
    made = Made(days=20)
    made.long().to_csv(tmp_path / "scada.csv", index=False)
    study = made.study("jensen", "emgauss", scada=str(tmp_path / "scada.csv"))
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    assert "2,880 times" in command("check", "study.yaml", cwd=tmp_path).stdout
    done = command("calibrate", "study.yaml", "--workers=2", "--json", cwd=tmp_path)
    here = windzfo.calibrate(study).summary()["models"]
    for label, own in json.loads(done.stdout)["models"].items():
        assert own["error"] == pytest.approx(here[label]["error"], rel=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_trials_offsets_give_deflection_and_the_yaw_loss(sign):
    change = {"deflection": {"empirical_gauss": {"horizontal_deflection_gain_D": 4.5}}}
    made = Made(model="emgauss", change=change, trial=20, exponent=2.5)
    made.columns["yaw_offset"] *= sign
    summary = windzfo.calibrate(made.study("emgauss")).summary()
    parameters = summary["models"]["emgauss"]["parameters"]
    assert parameters["horizontal_deflection_gain_D"] == pytest.approx(4.5, rel=0.15)
    assert parameters["cosine_loss_exponent_yaw"] == pytest.approx(2.5, rel=0.1)
    assert any("other sign" in each for each in summary["notes"]) == (sign < 0)


def test_a_series_from_turbines_that_disagree_points_to_calibration(made):
    study = made.study() | {"scada": None, "wind": {"series": made.long()}}
    warning = next(each for each in read(study).log.warnings if "windzfo calibrate" in each)
    assert "jumps for T02" in warning and "disagrees" in warning
    alike = made.long().assign(wind_direction=np.repeat(made.direction, 6))
    assert "calibrate" not in read(study | {"wind": {"series": alike}}).said


@pytest.mark.slow
def test_la_haute_borne():
    names = ("layouts/la-haute-borne_asset_table.csv", "floris/smarteole/senvion_MM82.yaml")
    farm = dict(zip(("layout", "turbine"), map(public_data, names), strict=True))
    files = (public_data(f"scada/la_haute_borne{each}.csv.gz") for each in ("", "_era5"))
    scada = dict(zip(("files", "reference"), files, strict=True))
    summary = windzfo.calibrate({"farm": farm, "scada": scada}).summary()
    starts = {(each["turbine"], each["start"][:10]) for each in summary["north_offsets"]}
    assert {("R80790", "2015-06-09"), ("R80711", "2015-11-27"), ("R80711", "2015-12-09")} <= starts
    assert summary["models"][summary["best"]]["error"] < 0.048 and len(summary["tied"]) > 2
    assert abs(summary["reference_difference"]) < 4
