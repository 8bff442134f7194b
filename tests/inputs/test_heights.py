"""The height at which the wind's speeds hold. FLORIS itself gives the expected powers."""

from math import gamma

import numpy as np
import pandas as pd
import pytest
from floris import FlorisModel

import windzfo
from windzfo.study.build.assumptions import assumptions
from windzfo.study.build.calibrating import prepare_calibration
from windzfo.study.build.prepare import prepare

from support import V80, floris_powers, plain_floris, read, write

WEST = {"directions": [270], "speeds": [8]}
LONE = {"layout": {"x": [0], "y": [0]}}
# The second turbine stands far to the side, so it wakes nobody. Its hub is at 70 m.
WITH_NEIGHBOUR = {
    "layout": {"x": [0, -500], "y": [0, 3000]},
    "turbine": ["nrel_5MW", V80],
    "weights": {"T02": 0},
}
TAB = "site\n0 0 {}\n4 1 0\n25 25 25 25\n7 0 0 0 0\n9 1000 1000 1000 1000\n"
RESOURCE = {"wind_direction": [270], "wind_speed": [8], "probability": [[1]]}
SHEAR = {"shear": {"alpha": 0.12}}
ROWS = "time,wd,{}\n2020-01-01 00:00,270,8\n2020-01-01 00:10,270,8\n"
# Each source has a wind of 8 m/s: its key in the study, its file's name and its content.
NO_HEIGHT = {
    "rose": ("rose", "rose.csv", "wd,ws,freq\n270,8,1\n"),
    "series": ("series", "wind.csv", ROWS.format("ws")),
    "tab": ("rose", "site.tab", TAB.format(0)),
    "windIO": ("rose", "wind.yaml", RESOURCE),
    "windIO with shear": ("rose", "wind.yaml", RESOURCE | SHEAR),
}
AT_50_M = {
    "series at 50 m": ("series", "wind.csv", ROWS.format("ws_50m")),
    "u and v at 50 m": ("series", "wind.csv", "u50,v50\n8,0\n8,0\n"),
    "tab at 50 m": ("rose", "site.tab", TAB.format(50)),
    "windIO at 50 m": ("rose", "wind.yaml", RESOURCE | {"reference_height": 50}),
    "sheared at 50 m": ("rose", "wind.yaml", RESOURCE | SHEAR | {"reference_height": 50}),
}
ENSEMBLE = {"kind": "ensemble", "plants": [{"wake_model": "gch"}, {"wake_model": "jensen"}]}
SOURCES = NO_HEIGHT | AT_50_M


def wind_of(folder, source, **keys):
    key, name, content = SOURCES[source]
    return {key: write(folder / name, content)} | keys


def own_input(height, turbines=("nrel_5MW",), shear=0.12):
    config, count = FlorisModel.get_defaults(), len(turbines)
    places = {"layout_x": [0.0] * count, "layout_y": [3000.0 * k for k in range(count)]}
    config["farm"] = places | {"turbine_type": list(turbines)}
    config["flow_field"] |= {
        "reference_wind_height": height,
        "wind_shear": shear,
        "wind_directions": [270.0],
        "wind_speeds": [8.0],
        "turbulence_intensities": [0.06],
    }
    return {"input": config}


def first_watts(study):
    plant = read(study).plant
    yaw = np.zeros((len(plant.wind), 1, len(plant.agents)))
    return plant.power(plant.wind, yaw, yaw + 1 / 3)[0, 0, 0]


def floris_watts(height, turbine="nrel_5MW", shear=0.12):
    config = FlorisModel.get_defaults()
    config["flow_field"]["wind_shear"] = shear
    model = plain_floris([0], [0], [270], 8, turbines=[turbine], config=config, height=height)
    return pytest.approx(floris_powers(model, [[0]])[0, 0], rel=1e-6)


def stated_height(study):
    return assumptions(prepare(study))["height"]


@pytest.mark.parametrize(
    "plant",
    [{}, {"engine": "floris"}, own_input(-1), own_input(90), ENSEMBLE],
    ids=["compiled", "floris", "input", "input at its hub", "ensemble"],
)
def test_a_neighbour_does_not_move_the_height(plant):
    study = {"farm": WITH_NEIGHBOUR, "wind": WEST, "plant": plant}
    assert first_watts(study) == floris_watts(90)
    assert stated_height(study) == "90 m, the hub height"


def test_a_neighbour_in_a_floris_input_does_not_move_the_height():
    study = {"farm": {"weights": [1, 0]}, "plant": own_input(-1, ["nrel_5MW", "iea_15MW"])}
    assert first_watts(study) == floris_watts(90)


@pytest.mark.parametrize("source", ["windIO", "sheared at 50 m"])
def test_a_neighbour_does_not_change_a_windio_wind(tmp_path, source):
    wind = wind_of(tmp_path, source)
    alone = first_watts({"farm": LONE, "wind": wind})
    assert first_watts({"farm": WITH_NEIGHBOUR, "wind": wind}) == pytest.approx(alone, rel=1e-9)


def test_a_neighbour_does_not_choose_the_column(tmp_path):
    mast = write(tmp_path / "mast.csv", "wd,ws_80m,ws_90m\n270,7,8\n270,7,8\n")
    assert read({"farm": WITH_NEIGHBOUR, "wind": {"series": mast}}).rows.speed.tolist() == [8, 8]


def test_the_farms_own_hubs_count_alike():
    study = {"farm": WITH_NEIGHBOUR | {"weights": [1, 0.1]}, "wind": WEST}
    assert first_watts(study) == floris_watts(80)
    assert stated_height(study) == "80 m, with hubs at 70 to 90 m"


@pytest.mark.parametrize(
    ("plant", "shear"), [({}, 0.12), (own_input(-1, shear=0.2), 0.2), (own_input(120), 0.12)]
)
def test_speeds_at_a_given_height_give_floris_its_power(plant, shear):
    study = {"farm": LONE, "wind": WEST | {"height": 50}, "plant": plant}
    assert first_watts(study) == floris_watts(50, shear=shear)


def test_the_height_acts_on_the_wind_of_a_floris_input():
    study = {"wind": {"height": 50}, "plant": own_input(120)}
    assert first_watts(study) == floris_watts(50)
    assert stated_height(study) == "50 m, with hubs at 90 m"


@pytest.mark.parametrize("source", SOURCES)
def test_the_height_acts_on_every_source(tmp_path, source):
    study = {"farm": LONE, "wind": wind_of(tmp_path, source, height=50)}
    found = read(study)
    wind = found.rows or found.plant.wind
    assert np.average(wind.speed, weights=wind.weights) == pytest.approx(8 * (90 / 50) ** 0.12)
    assert "scaled" in found.said
    assert "taken as it is" not in found.said
    assert stated_height(study) == "90 m, the hub height"


def test_the_height_scales_a_resource_grid_or_chooses_in_it(tmp_path):
    def mean_speed(heights, **keys):
        lines = (f"P 0 0 0 {height} 8 2 0 1 1000 {height} 300\n" for height in heights)
        grid = write(tmp_path / "site.rsf", "".join(lines))
        wind = read({"farm": LONE, "wind": {"rose": grid} | keys}).plant.wind
        return np.average(wind.speed, weights=wind.weights)

    # A is a tenth of the height, and with k = 3 the mean is A Γ(4/3).
    assert mean_speed([50, 90], height=50) == pytest.approx(5 * gamma(4 / 3), rel=2e-3)
    assert mean_speed([50], height=50) == pytest.approx(5 * gamma(4 / 3) * 1.8**0.12, rel=2e-3)


@pytest.mark.parametrize("source", AT_50_M)
def test_a_height_that_the_file_lacks_is_refused(tmp_path, source):
    with pytest.raises(windzfo.InputError, match=r"wind.height is 80 m.* at 50 m only"):
        read({"farm": LONE, "wind": wind_of(tmp_path, source, height=80)})


def test_a_height_chosen_among_several_is_taken_as_it_is(tmp_path):
    mast = write(tmp_path / "mast.csv", "wd,ws_80m,ws_90m\n270,7,8\n270,7,8\n")
    speeds = {"dims": ["time", "height"], "data": [[7, 8], [7, 8]]}
    fields = {"time": [0, 1], "height": [80, 90], "wind_direction": [270] * 2, "wind_speed": speeds}
    for path in (mast, write(tmp_path / "wind.yaml", fields)):
        study = {"farm": LONE, "wind": {"series": path, "height": 80}}
        assert read(study).rows.speed.tolist() == [7, 7]
        assert stated_height(study).endswith("the file's wind at 80 m is taken as it is")
    named = {"series": mast, "height": 80, "columns": {"speed": "ws_80m"}}
    assert read({"farm": LONE, "wind": named}).rows.speed == pytest.approx(7 * (9 / 8) ** 0.12)


def test_a_plant_without_shear_refuses_another_height_than_the_hubs():
    park = {"farm": LONE, "plant": {"kind": "park"}}
    assert read(park | {"wind": WEST | {"height": 90}}).plant.wind.speed == [8]
    with pytest.raises(windzfo.InputError, match=r"wind.height is 50 m.*no shear.*90 m"):
        read(park | {"wind": WEST | {"height": 50}})


def test_a_plant_without_wind_refuses_a_height():
    with pytest.raises(windzfo.InputError, match="no wind to act on"):
        read({"plant": {"kind": "routing", "instance_seed": 0}, "wind": {"height": 50}})


@pytest.mark.parametrize(("stated", "taken"), [(90, 150), (100, 100)])
def test_another_turbine_under_an_inputs_height_is_named(stated, taken):
    study = {"farm": LONE | {"turbine": "iea_15MW"}, "wind": WEST, "plant": own_input(stated)}
    assert first_watts(study) == floris_watts(taken, "iea_15MW")
    (warning,) = read(study).log.warnings
    assert f"{stated} m" in warning
    assert "150 m" in warning


def test_an_inputs_own_height_holds_for_all_models_without_a_warning():
    study = {"wind": WEST, "plant": own_input(100), "uncertainty": {"models": ["jensen"]}}
    prepared = prepare(study)
    assert first_watts(study) == floris_watts(100)
    assert [each.farm.wind_height for each in prepared.other_models.values()] == [100]
    assert not prepared.log.warnings


def test_an_impossible_reference_height_is_refused():
    with pytest.raises(windzfo.InputError, match="reference_wind_height is 0"):
        read({"plant": own_input(0)})


def test_a_calibration_keeps_the_farms_own_height(tmp_path):
    random, times = np.random.default_rng(0), pd.date_range("2020", periods=300, freq="10min")
    rows = pd.DataFrame({"time": times.repeat(2), "turbine": ["T01", "T02"] * 300})
    for name, low, high in (("power_kw", 200, 1800), ("wd", 0, 360), ("ws", 5, 10)):
        rows[name] = random.uniform(low, high, 600)
    rows.to_csv(tmp_path / "scada.csv", index=False)
    study = {"farm": WITH_NEIGHBOUR, "scada": tmp_path / "scada.csv"}
    for model in prepare_calibration(study).models.values():
        written = model.document({}, model.farm, np.array([270.0]), np.ones((1, 2)), 0.06)
        assert written["flow_field"]["reference_wind_height"] == 90
        assert model.plant({}, model.farm).farm.wind_height == 90
    with pytest.raises(windzfo.InputError, match="no wind to act on"):
        prepare_calibration(study | {"wind": {"height": 50}})


def test_only_another_air_density_is_warned_of_on_a_plant_that_takes_none(tmp_path):
    for density, warnings in ((1.225, 0), (1.1, 1)):
        rose = write(tmp_path / "wind.yaml", RESOURCE | {"density": density})
        found = read({"farm": LONE, "wind": {"rose": rose}, "plant": {"kind": "park"}})
        assert len(found.log.warnings) == warnings
