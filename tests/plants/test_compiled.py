"""The compiled engine against plain FLORIS, in each setting that an operator's model may have."""

import copy
import pickle

import numpy as np
import pytest
from floris.utilities import load_yaml

import windzfo
from windzfo.core.jit import kernel
from windzfo.inputs.turbines import library
from windzfo_plants.floris.compiled import engine, lanes, models, normal
from windzfo_plants.floris.presets import preset

from support import GRID, HORNS_REV, ROW, floris_powers, plain_floris, wind

MODELS = ["gch", "jensen", "emgauss", "cc", "turboparkgauss", "turbopark"]
CONDITIONS = 6


def inflow(random, method="linear", heights=False):
    nodes = {axis: random.uniform(-600, 2400, 25) for axis in "xy"}
    nodes["z"] = random.uniform(0, 400, 25) if heights else None
    multipliers = random.uniform(0.8, 1.2, (CONDITIONS, 25))
    stated = nodes | {"speed_multipliers": multipliers, "interp_method": method}
    return {"heterogeneous_inflow_config": stated}


def seas(random):
    values = {"Tp": random.uniform(1, 5, CONDITIONS), "Hs": random.uniform(0, 6, CONDITIONS)}
    return {"multidim_conditions": values}


def floating():
    tilts = {"wind_speed": [4.0, 8.0, 11.0, 13.0], "tilt": [4.0, 9.0, 14.0, 8.0]}
    own = {"turbine_type": "afloat", "correct_cp_ct_for_tilt": True, "floating_tilt_table": tilts}
    return load_yaml(library()["iea_15MW"]) | own


SETTINGS = {
    "inflow": lambda random: {"flow": inflow(random)},
    "inflow by height": lambda random: {"flow": inflow(random, heights=True)},
    "nearest inflow": lambda random: {"flow": inflow(random, "nearest")},
    "veer": lambda random: {"flow": {"wind_veer": random.uniform(5, 20)}},
    "fls": lambda random: {"combination": "fls"},
    "max": lambda random: {"combination": "max"},
    "floating": lambda random: {"turbine": floating()},
    "seas": lambda random: {"turbine": "iea_15MW_multi_dim_cp_ct", "flow": seas(random)},
}


def random_farm(model, setting):
    """A FLORIS model of mixed turbines, and a yaw for each of its conditions."""
    random = np.random.default_rng([MODELS.index(model), list(SETTINGS).index(setting)])
    config, changes = preset(model), SETTINGS[setting](random)
    config["flow_field"] |= changes.get("flow", {}) | {"reference_wind_height": 100.0}
    if "combination" in changes:
        config["wake"]["model_strings"]["combination_model"] = changes["combination"]
    if model == "turbopark" and random.random() < 0.5:
        config["solver"]["turbine_grid_points"] = 3
    x, y = 750 * np.array(np.divmod(np.arange(10), 3)) + random.uniform(-150, 150, (2, 10))
    types = [changes.get("turbine", "nrel_5MW"), "iea_10MW"] * 5
    directions, speeds = [270, *random.uniform(0, 360, 5)], [9, 3.7, 15, *random.uniform(5, 12, 3)]
    floris = plain_floris(x, y, directions, speeds, 0.07, types, config)
    return floris, random.uniform(-25, 25, (CONDITIONS, 10)) * (model != "turboparkgauss")


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("model", MODELS)
def test_it_matches_floris(model, setting):
    floris, yaw = random_farm(model, setting)
    plant = windzfo.build_plant({"plant": {"input": floris, "engine": "compiled"}})
    ours = plant.power(plant.wind, yaw[:, None], np.full((CONDITIONS, 1, 10), 1 / 3))[:, 0]
    assert ours == pytest.approx(floris_powers(floris, yaw), rel=1e-6)


@pytest.mark.parametrize("setting", ["inflow", "seas", "floating"])
def test_other_winds_induction_and_the_flow_match_the_floris_engine(setting):
    floris, random = random_farm("gch", setting)[0], np.random.default_rng(0)
    study = wind([10, 100, 200, 271], [6, 10]) | {"controls": ["yaw", "induction"]}
    ours, theirs = (
        windzfo.build_plant(study | {"plant": {"input": floris, "engine": name}})
        for name in ("compiled", "floris")
    )
    actions = random.uniform([-25, 0.1], [25, 1 / 3], (8, 2, 10, 2)).reshape(8, 2, 20)
    assert ours.measure(actions) == pytest.approx(theirs.measure(actions), rel=1e-6)
    # FLORIS draws its wakes with other turbulence than its turbines feel, so these are stopped.
    where = (ours.wind.take(np.array([7])), *np.zeros((2, 1, 1, 10)))
    points = random.uniform(0, 2000, (30, 2))
    assert ours.speed_at(*where, points) == pytest.approx(theirs.speed_at(*where, points), rel=1e-3)


def test_a_farm_too_large_for_a_table_of_vortices_gives_the_same(monkeypatch):
    plant = windzfo.build_plant(GRID | wind([268, 30]))
    actions = np.random.default_rng(0).uniform(-25, 25, (2, 2, 25))
    untabled, expected = copy.deepcopy(plant), plant.measure(actions)
    monkeypatch.setattr(models, "PAIRS_AT_ONCE", 0)
    assert untabled.measure(actions) == pytest.approx(expected, rel=1e-12)


def test_winds_in_any_order_and_in_parts_give_the_same(monkeypatch):
    plant, random = windzfo.build_plant(GRID), np.random.default_rng(0)
    winds = windzfo.Wind(
        random.integers(265, 271, 40) * 1.0, random.uniform(5, 11, 40), np.full(40, 0.06)
    )
    setpoints = random.uniform(-25, 25, (40, 2, 25)), np.full((40, 2, 25), 1 / 3)
    expected = plant.power(winds, *setpoints)
    for name in ("PAIRS_AT_ONCE", "_PAIRS_IN_PASSING"):
        monkeypatch.setattr(engine, name, 2 * 25**2)
    assert (plant.power(winds, *setpoints) == expected).all()


def test_normal_operation_is_solved_once_in_each_wind(monkeypatch):
    plant, random = windzfo.build_plant(HORNS_REV | wind([270])), np.random.default_rng(0)
    winds = windzfo.Wind(*np.array([[271, 271, 271, 271, 221], [8, 8, 9, 8, 8], [0.06] * 5]))
    winds.turbulence[3] = 0.1
    yaw, induction = np.zeros((5, 3, 80)), np.full((5, 3, 80), 1 / 3)
    yaw[:, 1, 5], induction[:, 2, 7] = random.uniform(5, 25, 5), 0.2
    with monkeypatch.context() as patch:
        patch.setattr(normal, "_FEWEST_TURBINES", 81)
        expected = plant.engine.solve(winds, yaw, induction)
    solved, spread = [], engine.spread
    monkeypatch.setattr(engine, "spread", lambda *own: (solved.append(own[1]), spread(*own)))
    for _ in range(2):
        assert np.array_equal(plant.engine.solve(winds, yaw, induction), expected)
    only_normal = plant.engine.solve(winds, yaw[:, :1], induction[:, :1])
    assert np.array_equal(only_normal, np.array(expected)[:, :, :1])
    assert solved == [14, 10]
    # A copy for a worker, another way of derating and a full store all start afresh.
    monkeypatch.setattr(normal, "_MOST_NUMBERS", 100)
    copied = pickle.loads(pickle.dumps(plant.engine))
    for other in (copied, copied, plant.engine.with_derating(plant.engine.derating)):
        other.solve(winds, yaw, induction)
    assert solved[2:] == [14, 14, 14]


@pytest.mark.parametrize("engine_name", ["compiled", "floris"])
def test_steering_on_turbopark_is_warned_of(engine_name):
    plant = {"wake_model": "turbopark", "engine": engine_name}
    study = ROW | {"plant": plant, "evaluations": 30} | wind([273])
    assert "opposite sides" in str(windzfo.run(study).summary()["warnings"])
    derated = windzfo.run(study | {"controls": ["induction"]}).summary()
    assert "opposite sides" not in str(derated["warnings"])


def test_the_polynomials_are_exp_and_log():
    both = kernel(eval("lambda x: (fade(x), log(x))", vars(lanes)))
    x = np.geomspace(1e-9, 39, 2000)
    faded, logs = np.transpose([both(each) for each in x])
    assert faded == pytest.approx(np.exp(-x), rel=1e-13, abs=0) and both(1e300)[0] == 0
    assert logs == pytest.approx(np.log(x), rel=1e-13, abs=0)
