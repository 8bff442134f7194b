"""Every field of windIO that would change a result is used, or named."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import yaml

from windzfo import InputError

from support import ROW, plain_floris, read, write

CASES = Path(__file__).with_name("cases")
EXAMPLES = Path(str(files("windIO"))) / "examples" / "plant"
TURBINE = yaml.safe_load((CASES / "windio-farm-list" / "turbine.yaml").read_text())
PAIR = {"coordinates": {"x": [0, 700], "y": [0, 0]}}
WEST = {"wind_direction": [270], "wind_speed": [8], "probability": {"data": [[1]]}}


def resource(tmp_path, plant="floris", **keys):
    return read(
        ROW | {"plant": plant, "wind": write(tmp_path / "wind.yaml", {"wind_resource": keys})}
    )


def farm(tmp_path, content):
    return read(ROW | {"farm": write(tmp_path / "system.yaml", content)})


@pytest.mark.parametrize("name", ["windio-turbine-key", "windio-farm-list"])
def test_the_files_own_turbine_is_found(name):
    found = read(CASES / name / "study.yaml").plant.farm
    assert found.layout.x.tolist() == [0, 700] and found.diameters.tolist() == [120, 120]


@pytest.mark.parametrize("keys", [{"turbine_types": {"a": TURBINE}}, {"turbines": [TURBINE]}])
def test_a_lone_type_needs_no_places(tmp_path, keys):
    assert farm(tmp_path, {"layouts": PAIR} | keys).plant.farm.diameters.tolist() == [120, 120]


def test_a_farm_without_a_turbine_or_with_unplaced_ones(tmp_path):
    assert "has no turbine" in farm(tmp_path, {"layouts": PAIR}).log.warnings[0]
    with pytest.raises(InputError, match="2 types of turbine"):
        farm(tmp_path, {"layouts": PAIR, "turbine_types": {0: TURBINE, 1: TURBINE}})


def test_all_farms_of_a_system_are_read(tmp_path):
    other = {"layouts": {"coordinates": {"x": [2000], "y": [0]}}}
    other["turbines"] = TURBINE | {"rotor_diameter": 130}
    found = farm(tmp_path, {"wind_farm": [{"layouts": PAIR, "turbines": TURBINE}, other]})
    assert found.plant.farm.diameters.tolist() == [120, 120, 130]


def test_a_layout_in_degrees(tmp_path):
    places = {"x": [5, 5], "y": [50, 50.01], "z": [0, 40], "crs": "EPSG:4326"}
    found = farm(tmp_path, {"layouts": {"coordinates": places}, "turbines": TURBINE})
    assert np.ptp(found.plant.farm.layout.y) == pytest.approx(1112.3, abs=0.1)
    assert "`z` is not used" in found.log.warnings[0]


@pytest.mark.parametrize(
    ("cut_out", "kilowatts"), [(20, [0, 3000, 0, 0]), (28, [0, 3000, 3000, 3000])]
)
def test_a_turbine_cuts_in_and_out_where_it_says(tmp_path, cut_out, kilowatts):
    limits = {"cutin_wind_speed": 4, "cutout_wind_speed": cut_out}
    turbine = TURBINE | {"performance": TURBINE["performance"] | limits}
    found = farm(tmp_path, {"layouts": PAIR, "turbines": turbine}).plant.farm.turbines[0]
    model = plain_floris(
        [0], [0], [270] * 4, [3.8, 19, 21, 27], turbines=[found.definition], height=110
    )
    model.run()
    assert model.get_turbine_powers().ravel() / 1e3 == pytest.approx(kilowatts)


@pytest.mark.parametrize("study", ["study", "records"])
def test_a_series_without_dims(study):
    found = read(CASES / "windio-series-no-dims" / f"{study}.yaml")
    assert found.rows.speed.tolist() == [6, 8, 10] and found.series.step_s == 3600


def test_a_bare_resource():
    wind = read(CASES / "windio-bare-resource" / "study.yaml").plant.wind
    assert (wind.frequency @ wind.speed, wind.frequency @ (wind.direction == 270)) == (8, 0.75)


def test_a_farm_outside_the_grid_is_named():
    warnings = read(CASES / "windio-outside-grid" / "study.yaml").log.warnings
    assert len(warnings) == 1 and "outside its grid, 6,021 km" in warnings[0]


def test_directions_are_averaged_on_the_circle(tmp_path):
    directions = {"data": [[358, 2], [350, None]], "dims": ["time", "wind_turbine"]}
    found = resource(tmp_path, time=[0, 1], wind_speed=[8, 9], wind_direction=directions)
    assert found.plant.wind.direction.tolist() == [0, 350]


def test_shear_scales_the_wind_to_the_hub_and_density_the_power(tmp_path):
    air = {"shear": {"alpha": 0.2, "h_ref": 50}, "density": {"data": 1.1, "dims": []}}
    plant = resource(tmp_path, **WEST, **air).plant
    model = plain_floris([0, 630, 1260], [0] * 3, [270], 8.0)
    model.set(reference_wind_height=50, wind_shear=0.2, air_density=1.1)
    model.run()
    assert -plant.measure(np.zeros((1, 1, 3)))[0] == pytest.approx(
        model.get_turbine_powers(), rel=1e-6
    )
    assert "1.1 kg/m³ is not used" in resource(tmp_path, "park", **WEST, **air).log.warnings[0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"reference_height": 80}, "that at 80 m"),
        ({"operating": {"data": [1, 0, 1], "dims": ["wind_turbine"]}}, "stops turbine 2, for 33"),
        ({"LMO": {"data": 200}, "z0": {"data": 0.1}}, "`LMO`, `z0` are not used"),
    ],
)
def test_what_is_not_used_is_named(tmp_path, keys, said):
    assert said in resource(tmp_path, **WEST, **keys).log.warnings[0]
    assert not resource(tmp_path, **WEST).log.warnings


def test_a_weibulls_turbulence_follows_the_speed(tmp_path):
    keys = {"wind_direction": [0], "sector_probability": [1], "weibull_a": [9], "weibull_k": [2]}
    turbulence = {"data": [0.2, 0.1], "dims": ["wind_speed"]}
    wind = resource(
        tmp_path, **keys, wind_speed=[4, 14], turbulence_intensity=turbulence
    ).plant.wind
    assert wind.turbulence == pytest.approx(np.interp(wind.speed, [4, 14], [0.2, 0.1]))


@pytest.mark.parametrize(
    "path", sorted((EXAMPLES / "plant_energy_resource").glob("*.yaml")), ids=lambda path: path.name
)
def test_windios_own_resources_are_read(path):
    wind = read(ROW | {"plant": "park", "wind": {"rose": path, "speed_step": 4}}).plant.wind
    assert 2 < wind.frequency @ wind.speed < 13
