import numpy as np
import pytest

import windzfo
from windzfo import InputError

from support import PARK_ROW, ROW, plain_floris, wind, write

X = [0, 500, 1000, 1500]
INDUCTION = {"farm": {"layout": {"x": X, "y": [0] * 4}}, "controls": ["induction"]}
A = np.array([0.2, 0.25, 0.1, 1 / 3])
ENGINES = pytest.mark.parametrize("engine", ["compiled", "floris"])


def built(derating, speeds, engine="auto", model="gch"):
    farm = INDUCTION["farm"] | {"derating": derating}
    plant = {"engine": engine, "wake_model": model}
    return windzfo.build_plant(INDUCTION | wind([270], speeds) | {"farm": farm, "plant": plant})


def simple_derating(speeds, watts=None):
    model = plain_floris(X, [0] * 4, [270] * len(speeds), speeds)
    model.set_operation_model("simple-derating")
    if watts is not None:
        model.set_operation(power_setpoints=watts)
    model.run()
    return model


def thrust_shares(plant, a):
    actions = np.tile([a, 1 / 3, 1 / 3, 1 / 3], (len(plant.wind), 1))
    derated, normal = (
        np.array([each["thrust_coefficient"][0] for each in plant.outcome(x)])
        for x in (actions, np.full_like(actions, 1 / 3))
    )
    return derated / normal


@ENGINES
@pytest.mark.parametrize(
    ("derating", "speeds"), [("proportional", [3.5, 8, 11.3, 14]), ("pitch", [16, 22])]
)
def test_in_proportion_it_is_simple_derating_at_the_same_powers(engine, derating, speeds):
    entries = built(derating, speeds, engine).outcome(np.tile(A, (len(speeds), 1)))
    watts = np.array([each["turbine_power_w"] for each in entries])
    model = simple_derating(speeds, np.where(A < 0.3, np.maximum(watts, 1e-3), 1e12))
    assert watts == pytest.approx(model.get_turbine_powers(), rel=1e-6, abs=0.01)
    thrust = np.array([each["thrust_coefficient"] for each in entries])
    running = watts > 0
    assert thrust[running] == pytest.approx(model.get_turbine_thrust_coefficients()[running])


@ENGINES
def test_pitch_passes_from_the_ideal_rotor_to_proportion_without_a_step(engine):
    shares = thrust_shares(built("pitch", np.arange(9, 13, 0.02), engine), 0.2)
    assert shares[[0, -1]] == pytest.approx([0.16 * 4.5, 0.128 * 6.75])
    assert np.diff(shares).min() > -1e-9 and np.diff(shares).max() < 0.015


@pytest.mark.parametrize("model", ["gch", "cc", "jensen", "emgauss", "turboparkgauss"])
def test_the_engines_agree_around_rated_power(model):
    speeds = np.arange(10.5, 14, 0.25)
    for derating in ("pitch", [[0.5, 0.3], [0.9, 0.8]]):
        ours, theirs = (
            built(derating, speeds, engine, model).measure(np.tile(A, (len(speeds), 1, 1)))
            for engine in ("compiled", "floris")
        )
        assert ours == pytest.approx(theirs, rel=1e-6)


@ENGINES
@pytest.mark.parametrize(
    "table",
    [
        {"power": [0.8, 0.9], "thrust": [0.636, 0.756]},
        "Power fraction;Thrust fraction\n0,9;0,756\n0,8;0,636\n1;1\n",
        "power (%),thrust (%)\n80,63.6\n90,75.6\n",
    ],
)
def test_a_table_gives_the_thrust(tmp_path, engine, table):
    table = write(tmp_path / "derating.csv", table) if isinstance(table, str) else table
    expected = 0.636 + (0.864 - 0.8) * 1.2
    assert thrust_shares(built(table, [8, 14], engine), 0.2) == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("derating", "message"),
    [
        ("proportinal", "Did you mean 'proportional'"),
        ({"power": [0.5, 1], "thrust": [0.4, 0.9]}, "must be 1"),
        ({"power": [500], "thrust": [0.4]}, "500 is not a share"),
        ({"power": [0.5], "thrust": []}, "Give pairs"),
    ],
)
def test_a_wrong_derating_is_named(derating, message):
    with pytest.raises(InputError, match=f"farm.derating.*{message}"):
        built(derating, [8])


def test_a_result_says_what_it_loses_under_proportional_derating():
    summary = windzfo.run(INDUCTION | wind([270])).summary()
    fraction = np.array(summary["runs"][0]["power_fraction"])
    watts = np.full((1, 4), 1e12)
    for turbine in range(4):
        free = simple_derating([8], watts.copy()).get_turbine_powers()
        watts[0, turbine] = fraction[turbine] * free[0, turbine]
    before, after = (simple_derating([8], each).get_farm_power()[0] for each in (None, watts))
    assert summary["proportional_derating"]["gain"] == pytest.approx(after / before - 1, abs=1e-6)
    assert summary["gain"] > 0.05 and after < before and "lose" in summary["warnings"][0]
    assert "not of its rated power" in summary["power_fraction_of"]


def test_park_stays_ideal_and_says_so():
    plain = windzfo.run(PARK_ROW).summary()
    asked = windzfo.run(PARK_ROW | {"farm": ROW["farm"] | {"derating": "proportional"}}).summary()
    assert asked["runs"] == plain["runs"] and "derating is not used" in asked["notes"][0]
