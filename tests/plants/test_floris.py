import copy
import pickle

import numpy as np
import pytest
import yaml
from floris import FlorisModel, UncertainFlorisModel
from floris.utilities import load_yaml

import windzfo
from windzfo import InputError
from windzfo.inputs.turbines import library
from windzfo_plants.floris.compiled import CompiledEngine
from windzfo_plants.floris.presets import preset

from support import ROW, V80, floris_powers, plain_floris, public_data, python, runs, wind, write

MODELS = ["gch", "jensen", "emgauss", "cc", "turboparkgauss", "turbopark"]


def scaled_type(path, number, a):
    definition = copy.deepcopy(load_yaml(path)) | {"turbine_type": f"scaled {number}"}
    table = definition["power_thrust_table"]
    table["power"] = [value * a * (1 - a) ** 2 * 27 / 4 for value in table["power"]]
    table["thrust_coefficient"] = [
        value * a * (1 - a) * 9 / 2 for value in table["thrust_coefficient"]
    ]
    return definition


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", MODELS)
def test_both_engines_match_floris_with_scaled_tables(model, seed):
    """On mixed turbines far from the origin, where FLORIS's round-off matters."""
    random, count = np.random.default_rng(seed), 9
    row, column = np.divmod(np.arange(count), 3)
    x, y = (
        423_974.123
        + 700 * np.array([column, row])
        + random.uniform(-150, 150, (2, count)) * (seed > 0)
    )
    types = [
        [V80, str(library()["nrel_5MW"]), str(library()["iea_10MW"])][k % 3 * (seed > 0)]
        for k in range(count)
    ]
    directions, speeds = (
        [270, 45, *random.uniform(0, 360, 2)],
        [3.2, 24, *random.uniform([4, 6, 9], [6, 9, 14])],
    )
    turbulence, steers = random.uniform(0.02, 0.2), model != "turboparkgauss"
    yaw, a = random.uniform(-25, 25, (20, count)) * steers, random.uniform(0.05, 1 / 3, count)

    config = preset(model)
    config["flow_field"]["reference_wind_height"] = float(
        np.mean([load_yaml(each)["hub_height"] for each in types])
    )
    # Scaled tables are the ideal rotor, which a turbine is below rated power.
    rows = np.repeat(directions, 5), np.tile(speeds, 4)
    below = rows[1][:, None] < 9
    derated, normal = (
        floris_powers(
            plain_floris(x, y, *rows, turbulence, map(scaled_type, types, range(9), own), config),
            yaw,
        )
        for own in (a, [1 / 3] * count)
    )
    expected, a = np.where(below, derated, normal), np.where(below, a, 1 / 3)

    study = {
        "farm": {"layout": {"x": x, "y": y}, "turbine": types},
        "controls": ["yaw", "induction"][not steers :],
    }
    study |= wind(directions, speeds, turbulence_intensity=turbulence)
    actions = np.stack([yaw, a][not steers :], axis=-1).reshape(20, 1, -1)
    for engine in ("floris", "compiled"):
        plant = windzfo.build_plant(study | {"plant": {"wake_model": model, "engine": engine}})
        assert -plant.measure(actions)[:, 0] == pytest.approx(expected, rel=1e-6)


def test_published_powers_with_yaw_and_induction():
    study = ROW | {
        "farm": {"layout": {"x": [0, 630, 1260], "y": [0, 30, -20]}},
        "controls": ["yaw", "induction"],
    }
    costs = windzfo.build_plant(study).measure(np.array([[[20, 0.22, 10, 0.27, 0, 1 / 3]]]))
    assert -costs.ravel() / 1e3 == pytest.approx([1410.611, 1076.435, 691.996], abs=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_a_preset_equals_the_example_file_of_floris(model):
    expected = FlorisModel(public_data(f"floris/{model}.yaml"))
    yaw = np.array([[20.0, -10, 0]]) * (model != "turboparkgauss")
    model_of_ours = plain_floris([0, 630, 1260], [0, 0, 0], [270], 8, config=preset(model))
    assert floris_powers(model_of_ours, yaw) == pytest.approx(
        floris_powers(expected, yaw), rel=1e-12
    )


@pytest.mark.parametrize(
    "name",
    [
        "gch_heterogeneous_inflow",
        "gch_multi_dim_cp_ct",
        "gch_multiple_turbine_types",
        "smarteole/gch",
        "hill_of_towie/hot_emgauss",
    ],
)
def test_real_input_files(name):
    path = public_data(f"floris/{name}.yaml")
    study = {"plant": {"input": path, "engine": "compiled"}, "evaluations": 20}
    run, model = runs(study)[0], FlorisModel(path)
    assert run["turbine_power_w"] == pytest.approx(
        floris_powers(model, [run["setpoints"]["yaw"]])[0], rel=1e-6
    )


def own_input(model="gch", **flow):
    config = preset(model)
    config["farm"] |= {"layout_x": [0.0, 630.0, 1260.0], "layout_y": [0.0, 20.0, 0.0]}
    config["flow_field"] |= {
        "wind_directions": [270.0],
        "wind_speeds": [9.0],
        "turbulence_intensities": [0.1],
    } | flow
    return config


@pytest.mark.parametrize("model", MODELS)
def test_the_compiled_engine_takes_every_parameter_from_the_file(tmp_path, model):
    config, random = (
        own_input(model, wind_shear=0.2, air_density=1.1, reference_wind_height=100.0),
        np.random.default_rng(1),
    )
    for section in (
        "wake_velocity_parameters",
        "wake_deflection_parameters",
        "wake_turbulence_parameters",
    ):
        for block in config["wake"][section].values():
            block |= {
                key: value * random.uniform(0.9, 1.1) + {"ad": 9, "bd": 0.03}.get(key, 0.01)
                for key, value in block.items()
                if isinstance(value, float)
            }
    config["solver"]["turbine_grid_points"] = 2
    # A top-hat wake shows its parameters only where its edge crosses a rotor point.
    study = wind(np.arange(255, 285, 0.2), 9) | {"controls": ["yaw", "induction"]}
    study["controls"] = study["controls"][model == "turboparkgauss" :]
    path, shape = write(tmp_path / "own.yaml", config), (150, 1, 3, 2)
    actions = random.uniform([-25, 0.1], [25, 1 / 3], shape)[..., model == "turboparkgauss" :]
    ours, theirs = (
        windzfo.build_plant(study | {"plant": {"input": path, "engine": engine}}).measure(
            actions.reshape(150, 1, -1)
        )
        for engine in ("compiled", "floris")
    )
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_what_is_not_compiled_runs_on_floris(tmp_path):
    config, lack = own_input(), "jimenez deflection with gauss"
    config["wake"]["model_strings"]["deflection_model"] = "jimenez"
    path = write(tmp_path / "own.yaml", config)
    summary = windzfo.run(
        {"plant": {"input": path}, "evaluations": 10} | wind([270, 90], 9)
    ).summary()
    assert summary["engine"] == "floris" and lack in summary["engine_reason"]
    assert summary["runs"][0]["baseline_turbine_power_w"] == pytest.approx(
        floris_powers(FlorisModel(path), [[0, 0, 0]])[0]
    )
    with pytest.raises(InputError, match=lack):
        windzfo.run({"plant": {"input": path, "engine": "compiled"}})


def test_include_and_a_v3_file_whatever_its_version_says(tmp_path):
    config = own_input() | {"floris_version": "v4"}
    config["farm"]["turbine_type"] = ["INCLUDE"]
    expected = runs(
        ROW
        | {"farm": {"layout": {"x": [0, 630, 1260], "y": [0, 20, 0]}, "turbine": V80}}
        | wind([270], [7, 9], turbulence_intensity=0.1)
    )
    del config["flow_field"]["turbulence_intensities"], config["wake"]["enable_active_wake_mixing"]
    config["flow_field"] |= {"turbulence_intensity": 0.1, "wind_speeds": [7, 9]}
    write(tmp_path / "v80.yaml", load_yaml(V80))
    path = write(
        tmp_path / "old.yaml", yaml.safe_dump(config).replace("INCLUDE", "!include v80.yaml")
    )
    summary = windzfo.run({"plant": {"input": path}}).summary()
    assert summary["runs"] == expected and "v3" in summary["notes"][0]


def test_an_input_file_means_what_it_means_to_floris(tmp_path):
    config = own_input()
    config["farm"] |= {"turbine_type": ["own"], "turbine_library_path": str(tmp_path)}
    write(tmp_path / "own.yaml", load_yaml(V80))
    path = write(
        tmp_path / "input.yaml", yaml.safe_dump(config).replace("recovery: true", "recovery: no")
    )
    run, model = (
        runs({"plant": {"input": path}, "wind": {"turbulence_intensity": 0.04}})[0],
        FlorisModel(path),
    )
    model.set(turbulence_intensities=[0.04])
    assert run["turbine_power_w"] == pytest.approx(
        floris_powers(model, [run["setpoints"]["yaw"]])[0]
    )


def test_floris_still_finds_a_file_beside_the_users_script(tmp_path):
    (home := tmp_path / "home").mkdir()
    write(home / "beside.csv", "")
    code = "import windzfo_plants.floris.real\nfrom floris.type_dec import convert_to_path\n"
    script = write(home / "script.py", code + "print(convert_to_path('beside.csv'))")
    assert python(script, cwd=tmp_path).stdout.strip() == str(home / "beside.csv")


def test_a_wrong_engine_is_caught(monkeypatch):
    solve = CompiledEngine.solve
    monkeypatch.setattr(
        CompiledEngine, "solve", lambda *given: tuple(1.01 * each for each in solve(*given))
    )
    summary = windzfo.run(ROW | wind(list(range(260, 280))) | {"evaluations": 10}).summary()
    assert summary["engine_check"] == {"conditions": 8, "largest_difference": pytest.approx(0.01)}
    assert "engine: floris" in summary["warnings"][0]


def test_a_spread_of_directions_equals_the_uncertain_model():
    run = runs(ROW | wind([272], direction_std=3) | {"evaluations": 40})[0]
    model = UncertainFlorisModel(plain_floris([0, 630, 1260], [0, 0, 0], [272], 8), wd_std=3)
    model.set(yaw_angles=np.array([run["setpoints"]["yaw"]]))
    model.run()
    # That model rounds yaw to whole degrees.
    assert run["power_w"] == pytest.approx(model.get_farm_power()[0], rel=2e-3)


def test_a_control_that_cannot_act_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'yaw'.*turboparkgauss"):
        windzfo.run(ROW | {"controls": ["yaw"], "plant": {"wake_model": "turboparkgauss"}})


@pytest.mark.parametrize("model", ["simple", "simple-derating", "awc", "peak-shaving", None])
def test_yaw_is_refused_wherever_it_costs_no_power(tmp_path, model):
    free = load_yaml(library()["nrel_5MW"]) | {"operation_model": model or "cosine-loss"}
    free["power_thrust_table"]["cosine_loss_exponent_yaw"] *= bool(model)
    turbines = ["nrel_5MW", write(tmp_path / "free.yaml", free), "nrel_5MW"]
    with pytest.raises(InputError, match=rf"'yaw'.*T02.*{model or ''}"):
        windzfo.run(ROW | {"farm": ROW["farm"] | {"turbine": turbines}})


def test_an_inputs_turbulence_comes_from_its_nearest_condition(tmp_path):
    config = own_input(
        wind_directions=[90.0, 268.0, 268.0],
        wind_speeds=[8.0, 12.0, 7.0],
        turbulence_intensities=[0.3, 0.1, 0.04],
    )
    study = {"plant": {"input": write(tmp_path / "own.yaml", config)}} | wind([270, 80], [8, 11])
    found = windzfo.build_plant(study).conditions
    assert [each["turbulence_intensity"] for each in found] == [0.04, 0.1, 0.3, 0.3]


@pytest.mark.parametrize("keys", [{}, {"field": {}}, {"plant": {"engine": "floris"}}])
def test_yaw_does_not_bring_a_parked_turbine_back(keys):
    plant = windzfo.build_plant(ROW | wind([270], [24, 25.12, 26]) | keys)
    aligned, yawed = -plant.measure(np.tile([[0.0] * 3, [25.0] * 3], (3, 1, 1))).swapaxes(0, 1)
    assert yawed[0] == pytest.approx(5e6) and 0 < aligned[1, 0] < 4.9e6
    assert yawed[1, 0] == aligned[1, 0] and not yawed[2].any()


def test_a_table_gains_nothing_in_a_storm(tmp_path):
    table = write(tmp_path / "table.csv", "direction,yaw_0,yaw_1,yaw_2\n270,25,25,0\n")
    study = ROW | wind([270], [26], direction_std=2)
    assert runs(study | {"controller": {"kind": "lookup", "table": table}})[0]["power_w"] == 0
    assert runs(ROW | wind([270], [26]) | {"field": {}})[0]["energy_mwh"] == 0


@pytest.mark.parametrize("engine", ["compiled", "floris"])
def test_contract(engine):
    windzfo.testing.check_plant(
        ROW | wind([270, 277]) | {"plant": {"engine": engine}, "controls": ["yaw", "induction"]}
    )


def test_a_turbines_own_table_file_travels_with_the_plant(tmp_path):
    source = library()["iea_15MW_multi_dim_cp_ct"]
    definition, table = load_yaml(source), tmp_path / "own.csv"
    curves = definition["power_thrust_table"]
    table.write_bytes((source.parent / curves["power_thrust_data_file"]).read_bytes())
    curves["power_thrust_data_file"] = table.name
    config = own_input(multidim_conditions={"Tp": 2.5, "Hs": 3.01}, reference_wind_height=150.0)
    config["farm"]["turbine_type"] = [source.stem]
    yaw = np.array([[15.0, 5.0, 0.0]])
    expected = floris_powers(FlorisModel(copy.deepcopy(config)), yaw)

    config["farm"]["turbine_type"] = [definition]
    (tmp_path / "farm.yaml").write_text(yaml.safe_dump(config))
    sent = pickle.dumps(windzfo.build_plant({"plant": {"input": tmp_path / "farm.yaml"}}))
    table.unlink()
    plant = pickle.loads(sent)
    for _ in ("first built", "kept"):
        assert -plant.measure(yaw[None])[0] == pytest.approx(expected, rel=1e-9)
