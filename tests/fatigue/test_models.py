"""The load models, against FAST.Farm, FLORIS and the standard's own formula."""

import numpy as np
import pandas as pd
import pytest
from floris.optimization.load_optimization.load_optimization import compute_turbine_voc

import windzfo
from windzfo.fatigue.formula import FITTED, MEASURED_ERROR
from windzfo.fatigue.rotors import FITTED_WAKES

import load_fit
from support import GRID, ROUTING, ROW, grid_floris, wind

PAIR = {"farm": {"layout": {"x": [0, 882], "y": [0, 38]}}} | wind([270])


def fatigue_of(study, fatigue=None, **setpoints):
    table = pd.DataFrame({"wd": study["wind"]["directions"], **setpoints})
    return windzfo.score(study | {"fatigue": fatigue or {}}, table).summary()["fatigue"]


def test_the_formula_has_its_stated_error_on_cases_that_it_was_not_fitted_to():
    judged = load_fit.cases("judge")
    error, large, right = load_fit.errors(judged, load_fit.Case.by_formula)
    assert error == pytest.approx(MEASURED_ERROR, abs=0.001)
    assert (right >= 0.9 * large).all()
    assert (error < load_fit.errors(judged, load_fit.Case.by_floris)[0]).all()


@pytest.mark.slow
def test_the_constants_are_those_that_the_script_fits():
    wakes, parts = load_fit.fit(load_fit.cases("fit"))
    assert np.hstack([wakes, *parts]) == pytest.approx(np.hstack([FITTED_WAKES, *FITTED]), abs=0.02)


def test_a_wake_steered_half_aside_raises_the_load_behind_it_where_floriss_formula_lowers_it():
    study = {"farm": {"layout": {"x": [0, 882], "y": [0, 0]}}} | wind([270])
    assert fatigue_of(study, T01=20)["blade"][1] > 1.05
    assert fatigue_of(study, {"model": "voc"}, T01=20)["blade"][1] < 1.02


def test_normal_operation_changes_nothing_and_a_calm_has_no_loads_to_change():
    for found in (fatigue_of(PAIR, T01=0), fatigue_of(PAIR | wind([270], 1), T01=20)):
        assert found["blade"] == found["tower"] == found["energy"] == [1, 1]
    assert found["effective_turbulence"]["tuned"] == [None, None]


def test_loads_do_not_depend_on_where_north_is_or_on_the_order_of_the_layout():
    turned = {"farm": {"layout": {"x": [38, 0], "y": [-882, 0]}}} | wind([0])
    plain, other = fatigue_of(PAIR, T01=20), fatigue_of(turned, T02=20)
    for part in ("blade", "tower"):
        assert other[part][::-1] == pytest.approx(plain[part])


def test_loads_add_up_over_winds_by_damage():
    def lifetime(speeds):
        found = fatigue_of(PAIR | wind([270], speeds), induction_T01=0.2)
        normal = np.array([found["baseline"][part] for part in ("blade", "tower")])
        return np.array([normal, normal * [found["blade"], found["tower"]]])

    exponents = np.array([[10], [4]])
    mean = (lifetime(8) ** exponents + lifetime(14) ** exponents) / 2
    assert lifetime([8, 14]) == pytest.approx(mean ** (1 / exponents), rel=1e-6)


def test_voc_equals_floris_for_each_turbine():
    directions, yaw = [262.0, 300], np.random.default_rng(0).integers(-20, 20, 25)
    study = GRID | wind(directions, 9)
    setpoints = {f"T{k + 1:02}": float(each) for k, each in enumerate(yaw)}
    found = fatigue_of(study, {"model": "voc", "turbulence_intensity": 0.1}, **setpoints)
    model, costs = grid_floris(directions, 9.0), []
    for each in (0.0 * yaw, 1.0 * yaw):
        model.set(yaw_angles=np.tile(each, (2, 1)))
        model.run()
        costs.append(compute_turbine_voc(model, 1.0, [0.1, 0.1]).mean(axis=0))
    assert found["baseline"]["blade"] == pytest.approx(costs[0], rel=1e-3)
    assert found["blade"] == found["tower"] == pytest.approx(costs[1] / costs[0], rel=1e-3)


def test_effective_turbulence_is_the_standards_for_one_neighbour():
    """IEC 61400-1 gives a neighbour's wake 6% of the time, and a Wöhler exponent of 10."""
    study = {"farm": {"layout": {"x": [0, 630], "y": [0, 0]}}}
    study |= wind(list(range(0, 360, 2)), 8, turbulence_intensity=0.1)
    found = fatigue_of(study, induction_T01=0.2)["effective_turbulence"]

    def by_the_standard(thrust):
        waked = np.hypot(1 / (1.5 + 0.8 * 5 / np.sqrt(thrust)), 0.1)
        return (0.94 * 0.1**10 + 0.06 * waked**10) ** 0.1

    assert found["baseline"] == pytest.approx([by_the_standard(0.787)] * 2, rel=0.005)
    expected = [by_the_standard(0.787), by_the_standard(0.787 * 0.72)]
    assert found["tuned"] == pytest.approx(expected, rel=0.005)
    assert found["by_speed"]["wind_speed"] == [8]
    assert found["by_speed"]["tuned"] == [pytest.approx(expected, rel=0.005)]


class PowerAlone(windzfo.PlantSettings):
    def build(self, site):
        return Lone(site, ["yaw", "induction"])


class Lone(windzfo.WindPlant):
    def power(self, wind, yaw, induction):
        facing = np.cos(np.radians(yaw)) * wind.speed[:, None, None]
        return 23_000 * induction * (1 - induction) ** 2 * facing**3


@pytest.mark.parametrize("plant", [PowerAlone(), "park", {"wake_model": "jensen"}])
@pytest.mark.parametrize("model", ["formula", "voc"])
def test_any_wind_plant_has_loads_and_derating_lowers_them(plant, model):
    found = fatigue_of(ROW | {"plant": plant}, {"model": model}, induction_T01=0.2)
    assert 0.6 < found["tower"][0] < 0.85 and 0.6 < found["blade"][0] < 0.9


def test_a_plant_without_a_farm_says_that_it_has_no_loads():
    study = ROUTING | {"evaluations": 4}
    assert "fatigue is not used" in windzfo.run(study | {"fatigue": {}}).summary()["notes"][0]
    with pytest.raises(windzfo.InputError, match="fatigue: it needs a wind plant"):
        windzfo.run(study | {"fatigue": {"weight": 1}})


def test_the_size_of_the_loads_is_near_fastfarms_on_cases_that_it_was_not_fitted_to():
    ratios = np.hstack([case.by_formula()[0] / case.loads[0] for case in load_fit.cases("judge")])
    assert np.median(ratios, axis=1) == pytest.approx(1, abs=0.15)
