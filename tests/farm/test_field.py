import numpy as np
import pytest

import windzfo
from windzfo import InputError

from support import PARK_ROW, ROUTING, ROW, runs, wind, write

YAWED = np.array([[[20.0, 0, 0]]])


def test_the_true_wind_is_the_reported_one_plus_the_bias():
    biased = windzfo.build_plant(ROW | wind([275]) | {"field": {"direction_bias": -5}})
    assert biased.measure(YAWED) == pytest.approx(windzfo.build_plant(ROW).measure(YAWED))
    assert biased.problem.conditions[0]["wind_direction"] == 275


@pytest.mark.parametrize(("correlation_time", "correlation"), [(0, 0), (600, np.exp(-0.5))])
def test_scatter_has_its_size_and_memory_and_the_score_is_its_mean(correlation_time, correlation):
    field = {"speed_std": 0.05, "direction_std": 3, "correlation_time": correlation_time}
    plant, actions = (
        windzfo.build_plant(PARK_ROW | {"field": field, "trials": 50}),
        np.full((50, 60, 3), 1 / 3),
    )
    totals, gust = plant.measure(actions).sum(axis=-1), plant.readings[..., 0]
    assert gust.std() == pytest.approx(0.05, rel=0.06)
    assert np.corrcoef(gust[:, 1:].ravel(), gust[:, :-1].ravel())[0, 1] == pytest.approx(
        correlation, abs=0.06
    )
    assert totals.mean() == pytest.approx(
        plant.score(actions[:1, :1].repeat(50, 0))[0].sum(), rel=0.02
    )


def test_time_and_energy_of_one_step_by_hand(tmp_path):
    table = write(tmp_path / "table.csv", "direction,yaw_0,yaw_1,yaw_2\n270,20,0,0\n")
    field = {"wake_travel": True, "yaw_rate": 0.5, "averaging_time": 100}
    run = runs(
        ROW | {"field": field, "controller": {"kind": "lookup", "table": table}, "evaluations": 2}
    )[0]
    old, new = np.array(run["baseline_turbine_power_w"]), np.array(run["turbine_power_w"])
    turning, arrival = 40, np.array([0, 630, 1260]) / 6
    seconds = turning + arrival[2] + 2 * 100
    at_old = turning / 2 + arrival
    assert run["hours"] * 3600 == pytest.approx(seconds) and run["yaw_travel_deg"] == 20
    assert run["energy_mwh"] * 3.6e9 == pytest.approx(old @ at_old + new @ (seconds - at_old))
    assert run["baseline_energy_mwh"] * 3.6e9 == pytest.approx(old.sum() * seconds)


def test_probing_costs_energy_and_normal_operation_none():
    study = ROW | {"field": {"direction_std": 2, "wake_travel": True, "yaw_rate": 0.3}}
    greedy, tuned = runs(study | {"controller": "greedy"})[0], runs(study)[0]
    assert greedy["energy_gain"] == pytest.approx(0, abs=1e-12) and greedy[
        "hours"
    ] == pytest.approx(25)
    assert 0 < tuned["energy_gain"] < tuned["gain"]


def test_faults_start_and_end_when_they_should():
    outages = [
        {"turbines": name, "fault": fault, "start": 2, "end": 4}
        for name, fault in zip(("T01", "T02", "T03"), ("stop", "nan", "stuck"), strict=True)
    ]
    plant = windzfo.build_plant(PARK_ROW | {"field": {"outages": outages}})
    costs = plant.measure(np.linspace(0.2, 0.3, 6)[None, :, None].repeat(3, axis=2))[0]
    during = [False, False, True, True, False, False]
    assert (costs[:, 0] == 0).tolist() == np.isnan(costs[:, 1]).tolist() == during
    assert (costs[:, 2] == np.roll(costs[:, 2], 1)).tolist() == during


def test_over_a_series_it_learns_a_table(tmp_path):
    rows = "".join(f"{600 * k},{266 if k % 3 else 274},8\n" for k in range(1500))
    series = write(tmp_path / "series.csv", "time (s),wd,ws\n" + rows)
    summary = windzfo.run(
        ROW | {"wind": {"series": series, "direction_step": 2}, "field": {"averaging_time": 600}}
    ).summary()
    left, right = summary["runs"]
    assert (left["evaluations"], right["evaluations"], left["hours"]) == (
        1000,
        500,
        pytest.approx(250),
    )
    assert left["setpoints"]["yaw"][0] < -10 and right["setpoints"]["yaw"][0] > 10
    assert (
        summary["gain"]
        > 0.95
        * windzfo.run(ROW | {"wind": {"series": series, "direction_step": 2}}).summary()["gain"]
    )


def test_a_plant_without_wind_is_refused():
    with pytest.raises(InputError, match="field"):
        windzfo.run(ROUTING | {"field": {}})
