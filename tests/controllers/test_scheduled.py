"""`scheduled-zfo`, against tables tuned on the true model."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import windzfo
from windzfo import InputError
from windzfo.report import words

from support import ROW, Farm, wandering, wind, write

LAYOUT = {"x": [0, 500, 1000, 60, 560, 1060], "y": [0, 0, 0, 900, 900, 900]}
SIX = {"farm": {"layout": LAYOUT}}
WINDS = wandering(1, 1500)


def tuned(folder, study):
    sector = wind({"start": 230, "stop": 312, "step": 2}, [6, 8, 10], direction_std=4)
    windzfo.export(windzfo.run(study | sector | {"evaluations": 100}), folder / "table.csv")
    return folder / "table.csv"


def reading(table):
    return {"controller": {"kind": "lookup", "table": table, "interpolate": True}}


def starting(table):
    return {"controller": {"kind": "scheduled-zfo", "start": table}}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return tuned(tmp_path_factory.mktemp("table"), SIX)


@pytest.fixture(scope="module")
def right(table):
    farm = Farm(SIX | reading(table))
    return farm.run(WINDS), farm.supervisor.status()["yaw_travel_deg"]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"plant": {"wake_model": "emgauss"}},
        {"plant": "park"},
        {"controls": ["yaw", "induction"]},
        {"farm": {"layout": LAYOUT, "weights": {"T03": 0, "T06": 0}}},
    ],
    ids=str,
)
@pytest.mark.slow
def test_from_nothing_it_nears_the_right_table_in_days(tmp_path, keys):
    farm, best = (
        Farm(SIX | keys),
        Farm(SIX | keys | reading(tuned(tmp_path, SIX | keys))).run(WINDS),
    )
    assert farm.run(wandering(0, 1000), 5) > 0
    assert farm.run(WINDS, 5) > 0.75 * best
    assert farm.supervisor.status()["direction_offset"] == pytest.approx(5, abs=1)


@pytest.mark.parametrize(("plant", "steers"), [("park", True), ("floris", False)])
def test_far_above_rated_it_acts_only_where_wakes_still_cost(plant, steers):
    """Park has no rated speed, whatever the turbine's curve says."""
    farm = Farm(SIX | {"plant": plant, "controls": ["induction"]})
    farm.run(
        np.column_stack([WINDS[:, 0], np.resize(np.repeat([7, 8, 9, 15, 16], 10), len(WINDS))])
    )
    assert (farm.run([(270, 20)] * 20) > 0.02) == steers
    assert (farm.supervisor.command().induction.min() < 0.33) == steers
    exported = farm.supervisor.recommend(windzfo.Wind.grid([270], [20], 0.06))
    assert (exported.min() < 0.33) == steers


@pytest.mark.slow
def test_from_a_table_it_finds_the_vanes_error_and_follows_a_jump(table, right):
    assert Farm(SIX | reading(table)).run(WINDS, -6) < 0.5 * right[0]
    farms = [Farm(SIX | starting(table), seed=seed) for seed in (0, 1)]
    assert np.mean([farm.run(WINDS, -6) for farm in farms]) > 0.88 * right[0]
    farm = farms[1]
    assert farm.supervisor.status()["yaw_travel_deg"] < right[1]
    farm.run(wandering(2, 1500, width=30), 2)
    assert farm.supervisor.status()["direction_offset"] == pytest.approx(2, abs=1)
    assert farm.run(WINDS, 2) > 0.9 * right[0]


@pytest.mark.slow
def test_it_backs_off_a_table_that_loses_and_probes_within_its_budget(table):
    apart = {"farm": {"layout": {axis: 20 * np.array(LAYOUT[axis]) for axis in "xy"}}}
    assert Farm(apart | reading(table)).run(WINDS) < -0.01
    assert Farm(apart | starting(table)).run(WINDS) > -0.001
    assert Farm(apart).run(WINDS) > -0.001
    across = Farm(ROW)
    assert across.run(wandering(0, 600, middle=0)) > -0.001
    assert across.run([(270, 20)] * 50) == 0


def test_in_one_steady_wind_it_mends_a_table_of_the_wrong_side(tmp_path):
    wrong = write(tmp_path / "wrong.csv", "wd,T01,T02\n270,-15,-15\n275,-15,-15\n")
    best = windzfo.run(ROW | wind([274])).summary()["gain"]
    for keys in ({}, starting(wrong)):
        farm = Farm(ROW | keys, noise=0.02)
        farm.run([(274, 8)] * 150)
        assert farm.run([(274, 8)] * 20) > 0.9 * best


@pytest.mark.parametrize("seed", range(3))
def test_it_stops_short_of_the_bound_where_the_gain_levels_off(seed):
    """The powers are FAST.Farm's, for a pair 7 diameters apart on its coarse grid."""
    yaws = [-25, -17.8, -9.4, -5.2, 0, 4.2, 8, 14.8, 25]
    behind = CubicSpline(yaws, [860, 757, 685, 681, 707, 755, 813, 952, 1172])
    pair = {"farm": {"layout": {"x": [0, 882], "y": [0, 37.8]}}, "seed": seed}
    supervisor, yaw, totals = windzfo.build_supervisor(pair), np.zeros(2), []
    for k in range(60):
        power = 1e3 * np.array([1741, behind(yaw[0])]) * np.cos(np.radians(yaw)) ** 3
        yaw = supervisor.step(600 * k, power, 270, 8).yaw
        totals.append(power.sum())
    assert 12 < supervisor.recommend(windzfo.Wind.grid([270], [8], 0.06))[0, 0, 0] < 19
    assert np.mean(totals) > 1.01 * totals[0]


@pytest.mark.slow
def test_curtailed_stopped_and_silent_turbines_do_not_mislead_it(right):
    farm, rows = Farm(SIX | {"network": {"loss": 0.3}}), wandering(0, 1200)
    farm.run(rows[:300], spoil=lambda power: power * [1, 1, 1, 1, 1.3, 1])
    farm.run(rows[300:600], spoil=lambda power: power * [1, 0.3, 1, 1, 1, np.nan])
    farm.run(rows[600:], running=np.array([1, 0, 0, 1, 1, 1]))
    yaws = np.abs(farm.yaws[5:])
    assert yaws[:, :2].mean() < 0.5 and yaws[:, 3].mean() > 5
    assert farm.run(WINDS) > 0.75 * right[0]


def test_what_a_stopped_turbine_would_have_waked_stays_out_of_the_fit():
    """With T02 stopped, T03's power must not matter, however it answers T01's yaw."""
    tables = []
    for factor in (0, 0.02):
        farm = Farm(ROW, noise=0.02)

        def spoil(power, farm=farm, factor=factor):
            return power * [1, 1, 1 + factor * farm.command.yaw[0]]

        farm.run([(272, 8)] * 60, running=np.array([1, 0, 1]), spoil=spoil)
        tables.append(farm.supervisor.table()[1]["yaw"])
    assert tables[0] == pytest.approx(tables[1])


def test_past_a_stopped_turbine_it_steers_for_the_next_one():
    farm = Farm(SIX)
    farm.run(WINDS)
    yaws = []
    for running in ([1, 1, 1], [1, 0, 1], [1, 0, 0]):
        farm.run([(272, 8)] * 30, running=np.array([*running, 1, 1, 1]))
        yaws.append(abs(np.mean(farm.yaws[5:], axis=0)[0]))
    assert 0.3 * yaws[0] < yaws[1] < 0.7 * yaws[0] and yaws[2] < 0.5


def test_an_agent_learns_nothing_that_the_network_does_not_bring(tmp_path):
    """T01 is cut off from the start, so no other turbine's power may move its setpoints."""
    pd.DataFrame(WINDS[:400], columns=["wd", "ws"]).to_csv(
        series := tmp_path / "s.csv", index=False
    )
    study = SIX | {"wind": {"series": series}, "history": 1}
    cut = {"field": {"outages": [{"turbines": ["T01"], "fault": "links"}]}}
    slow = {"field": {}, "network": {"topology": "line", "extra_delay": 100}}
    for keys, learning in ((cut, ["T02", "T04", "T05"]), (slow, ["T04"])):
        most = windzfo.run(study | keys).setpoints().groupby("turbine")["yaw"].max()
        assert most["T01"] == most["T06"] == 0 and most[learning].min() > 0


def test_a_followed_series_is_the_supervisor_in_a_users_loop(tmp_path, table):
    winds = WINDS[:200].round(2)
    pd.DataFrame(winds, columns=["wd", "ws"]).to_csv(series := tmp_path / "s.csv", index=False)
    summary = windzfo.run(
        SIX | reading(table) | {"wind": {"series": series}, "field": {}}
    ).summary()
    assert summary["field"]["energy_gain"] == pytest.approx(Farm(SIX | reading(table)).run(winds))
    assert summary["delivered"]["gain"] == pytest.approx(summary["field"]["energy_gain"], abs=4e-3)


def test_it_is_the_default_over_a_series_and_shows_its_uplift(tmp_path):
    pd.DataFrame(WINDS, columns=["wd", "ws"]).to_csv(series := tmp_path / "s.csv", index=False)
    field = {"direction_bias": 4, "power_noise": 0.1, "turbine_std": 0.05, "speed_noise": 0.03}
    study = SIX | {
        "wind": {"series": series},
        "field": field | {"yaw_rate": 0.3, "wake_travel": True},
    }
    result = windzfo.run(study | {"operation": {"toggle": 0.5}}, out=tmp_path / "out")
    summary, uplift = result.summary(), result.summary()["uplift"]
    assert "kind: scheduled-zfo" in (tmp_path / "out" / "study.yaml").read_text()
    assert 0 < uplift["low"] < uplift["true_gain"] < uplift["high"]
    assert summary["field"]["energy_gain"] == pytest.approx(uplift["true_gain"] / 2, rel=0.25)
    assert any("In truth" in fact for fact in words.facts(summary))
    older = windzfo.run(study | {"controller": "adaptive-zfo", "evaluations": 50}).summary()
    assert older.keys() <= summary.keys() and older["runs"][0].keys() == summary["runs"][0].keys()


def test_in_a_steady_study_it_is_refused_by_name():
    with pytest.raises(InputError, match="scheduled-zfo runs in closed loop"):
        windzfo.run(ROW | {"controller": "scheduled-zfo"})
