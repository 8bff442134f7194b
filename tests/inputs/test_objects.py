"""What a notebook holds in place of files."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from floris import FlorisModel, TimeSeries, WindRose, WindTIRose
from floris.utilities import load_yaml

import windzfo
from windzfo import InputError

from support import PARK_ROW, ROW, V80, plain_floris, read, runs, write

DIRECTIONS, SPEEDS = np.arange(0, 360, 30.0), np.array([0.0, 6, 12])
WEIGHTS = np.random.default_rng(0).integers(0, 9, (12, 3)).astype(float)
WINDS = {
    "rose": lambda: WindRose(DIRECTIONS, SPEEDS, 0.08, WEIGHTS.copy()),
    "with turbulence": lambda: WindTIRose(
        DIRECTIONS, SPEEDS, np.array([0.04, 0.1]), np.dstack([WEIGHTS, WEIGHTS[::-1]])
    ),
    "series": lambda: TimeSeries(np.array([270.0, 265, 270]), np.array([8.0, 9, 8]), 0.07),
}


def annual_gwh(model):
    with np.errstate(all="ignore"):
        model.run()
    return model.get_farm_AEP() / 1e9


@pytest.mark.parametrize("kind", WINDS)
def test_a_floris_model_brings_its_farm_settings_and_wind(tmp_path, kind):
    model = plain_floris([0, 500, 1000], [0, 20, 0], [270], 8)
    model.set(turbine_type=["nrel_5MW", load_yaml(V80), "nrel_5MW"], reference_wind_height=80.0)
    model.set_param(["wake", "wake_velocity_parameters", "gauss", "ka"], 0.3)
    model.set(wind_data=WINDS[kind](), air_density=1.15, wind_shear=0.2, reference_wind_height=85.0)
    before = pickle.dumps(model.core.as_dict())
    result = windzfo.run({"plant": {"input": model}, "evaluations": 20}, out=tmp_path / "out")
    assert pickle.dumps(model.core.as_dict()) == before
    assert result.summary()["aep"]["baseline_gwh"] == pytest.approx(annual_gwh(model), rel=1e-6)
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert "windzfo-" not in (moved / "study.yaml").read_text()
    assert runs(moved / "study.yaml") == result.summary()["runs"]
    assert runs({"evaluations": 20}, plant=model) == result.summary()["runs"]


@pytest.mark.parametrize("kind", WINDS)
def test_floriss_winds_go_where_a_file_does(kind):
    model = plain_floris([0, 630, 1260], [0] * 3, [270], 8)
    model.set(wind_data=WINDS[kind]())
    for given in (WINDS[kind](), {"rose": WINDS[kind]()}):
        summary = windzfo.run(ROW | {"wind": given, "controller": "greedy"}).summary()
        assert summary["aep"]["baseline_gwh"] == pytest.approx(annual_gwh(model), rel=1e-6)


def test_dicts_and_dataframes_are_read_and_left_unchanged():
    layout = pd.DataFrame({"x": [0, 630], "y": [0, 0]}, pd.Index(["A", "1e3"], name="name"))
    times = pd.date_range("2024-01-01", periods=3, freq="h")
    scada = pd.DataFrame({"wd": [270, 271, 272], "ws": [8, "n/a", 9.5]}, times)
    study = {"farm": {"layout": layout, "turbine": load_yaml(V80)}, "wind": {"series": scada}}
    study["plant"] = {"input": FlorisModel.get_defaults()}
    before = copy.deepcopy(study)
    found = read(study)
    assert found.plant.agents == ("A", "1e3") and found.plant.farm.diameters.tolist() == [80, 80]
    assert found.rows.speed.tolist() == [8, 9.5] and found.series.step_s == 7200
    assert repr(study) == repr(before)
    matrix = pd.DataFrame(WEIGHTS, DIRECTIONS.astype(int), SPEEDS)
    frequency = read(PARK_ROW | {"wind": {"rose": matrix}}).plant.wind.frequency
    assert frequency == pytest.approx(WEIGHTS.ravel() / WEIGHTS.sum())


@pytest.mark.parametrize(
    "thing", [object(), np.ones((2, 2)), pd.Series([1, 2]), {1, 2}, 7], ids=type
)
def test_anything_else_is_an_input_error(thing):
    studies = [
        {"farm": {"layout": thing}},
        {"farm": ROW["farm"] | {"turbine": thing}},
        {"farm": ROW["farm"] | {"derating": thing}},
        {"wind": {"rose": thing}},
        {"wind": {"series": thing}},
        {"wind": thing},
        {"plant": thing},
        {"plant": {"input": thing}},
        {"controller": {"kind": "lookup", "table": thing}},
    ]
    calls = [lambda keys=keys: windzfo.run(ROW | keys) for keys in studies]
    calls += [lambda: windzfo.run(thing), lambda: windzfo.run({}, plant=thing)]
    calls += [lambda: windzfo.score(ROW, thing), lambda: windzfo.export(thing, "table.csv")]
    for call in calls:
        with pytest.raises(InputError):
            call()


def test_names_stay_as_typed_and_show_as_text_in_a_notebook(tmp_path):
    text = "farm:\n  layout: {x: [0, 6.3e2, 1260], y: [0, 0, 0], names: [1e3, 1.10, 07]}\n"
    text += "  weights: {1e3: 2}\n  fixed: [1.10]\n"
    text += "wind: {directions: [270], speeds: [8]}\nplant: park\n"
    windzfo.run(write(tmp_path / "study.yaml", text), out=tmp_path / "out")
    result = windzfo.run(tmp_path / "out" / "study.yaml")
    assert (
        result.summary()["agents"] == ["1e3", "1.10", "07"] and result.summary()["weights"][0] == 2
    )
    assert "<table" in result._repr_html_() and "gain" in result._repr_html_()
    comparison = windzfo.compare(PARK_ROW | {"compare": {"controllers": {"<b>": "greedy"}}})
    assert "&lt;b&gt;" in comparison._repr_html_() and "<b>" not in comparison._repr_html_()
