"""Tuning for fatigue: its price, and its limit."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import windzfo
from windzfo.report.words import facts, headline
from windzfo.results.fatigue import of_the_trade

from support import ROW, wind

LONE = {"farm": {"layout": {"x": [0], "y": [0]}}, "controls": ["induction"]} | wind([270])
STAGGERED = {"farm": {"layout": {"x": [0, 630, 1260], "y": [0, 20, 40]}}} | wind([270])
BOTH = {"controls": ["yaw", "induction"]}
ROSE = {
    "farm": {"layout": {"x": [0, 630, 1260] * 2, "y": [0, 0, 0, 500, 500, 500]}},
    "evaluations": 60,
} | wind({"start": 0, "stop": 360, "step": 6}, [6, 9, 12], direction_std=2)


def summary_of(study, **fatigue):
    return windzfo.run(study | {"fatigue": fatigue}).summary()


def worst(summary):
    return max(summary["fatigue"]["blade"] + summary["fatigue"]["tower"])


def test_reporting_changes_no_setpoint_and_no_power():
    plain = windzfo.run(STAGGERED).summary()
    assert summary_of(STAGGERED)["runs"] == summary_of(STAGGERED, weight=0)["runs"] == plain["runs"]


@pytest.mark.parametrize("controller", ["adaptive-zfo", "serial-refine", "spsa"])
def test_a_lone_turbine_derates_to_the_closed_form_optimum(controller):
    """An ideal rotor's power goes as a(1−a)², and FLORIS's cost of loads as a(1−a)."""
    best = minimize_scalar(
        lambda a: 0.6 * a * (1 - a) * 4.5 - a * (1 - a) ** 2 * 6.75, bounds=(0.05, 1 / 3)
    )
    summary = summary_of(LONE | {"controller": controller}, model="voc", weight=0.6)
    [run] = summary["runs"]
    assert run["setpoints"]["induction"] == pytest.approx([best.x], abs=0.02)
    assert summary["fatigue"]["net_gain"] == pytest.approx(-best.fun - 0.4, abs=0.003)
    assert run["power_w"] == pytest.approx(run["baseline_power_w"] * run["power_fraction"][0])
    assert not summary["warnings"][1:]


def test_the_weight_is_the_rate_at_which_energy_is_traded_for_lifetime_load():
    def worth(induction):
        table = pd.DataFrame({"wd": [270], "induction_T01": induction})
        scored = windzfo.score(LONE | {"fatigue": {"weight": 0.8}}, table).summary()
        loads = (scored["fatigue"]["blade"][0] + scored["fatigue"]["tower"][0]) / 2
        return scored["gain"] - 0.8 * (loads - 1)

    best = minimize_scalar(lambda a: -worth(a), bounds=(0.05, 1 / 3), options={"xatol": 0.002})
    summary = summary_of(LONE, weight=0.8)
    assert summary["runs"][0]["setpoints"]["induction"] == pytest.approx([best.x], abs=0.006)
    assert summary["fatigue"]["net_gain"] == pytest.approx(-best.fun, abs=1e-3)


def test_a_wind_without_wakes_is_derated_and_most_where_energy_is_cheap():
    rose = pd.DataFrame({"wd": [0, 180, 0], "ws": [8, 8, 1], "freq": 1, "price": [20, 60, 40]})
    runs = summary_of(ROW | LONE | {"wind": {"rose": rose}}, weight=0.3)["runs"]
    cheap, dear, _ = (run["setpoints"]["induction"][0] for run in runs)
    assert cheap + 0.02 < dear < 0.32 and runs[2]["evaluations"] == 0


def test_a_turbines_cost_is_its_own():
    """It does not change with the setpoints of a turbine behind it, or of one far to its side."""
    study = {"farm": {"layout": {"x": [0, 630, 0], "y": [0, 0, 3000]}}} | wind([270]) | BOTH
    plant = windzfo.build_plant(study | {"fatigue": {"weight": 1}})
    actions = np.array([[10, 0.3, 0, 1 / 3, 0, 1 / 3], [10, 0.3, 20, 0.1, -20, 0.1]])
    first, second = plant.measure(actions[None])[0]
    assert first[0] == pytest.approx(second[0], rel=1e-6) and first[1] != second[1]
    assert not plant.problem.normal_is_greedy


def test_workers_and_playback_give_the_same_setpoints(tmp_path):
    study = STAGGERED | BOTH | wind([268, 270]) | {"fatigue": {"weight": 0.3}, "evaluations": 40}
    runs = windzfo.run(study | {"record": True}, out=tmp_path).summary()["runs"]
    assert windzfo.run(study, workers=2).summary()["runs"] == runs
    played = study | {"plant": {"kind": "replay", "recording": tmp_path / "recording.npz"}}
    assert windzfo.run(played).summary()["runs"][0]["setpoints"] == runs[0]["setpoints"]


@pytest.mark.parametrize(("limit", "kept"), [(1.05, 0.55), (1.0, 0.55), (0.9, 0)])
def test_the_limit_holds_in_one_wind_and_its_cost_is_stated(limit, kept):
    free, held = summary_of(STAGGERED | BOTH), summary_of(STAGGERED | BOTH, limit=limit)
    assert worst(free) > 1.1 and worst(held) <= limit + 0.002
    assert held["fatigue"]["free"] == pytest.approx(
        {"gain": free["gain"], "worst_share": worst(free)}
    )
    assert held["gain"] > kept * free["gain"] and held["fatigue"]["limit_met"]
    assert f"costs {100 * (free['gain'] - held['gain']):.2f} percent" in " ".join(facts(held))


def test_a_limit_that_the_free_table_keeps_costs_nothing():
    assert summary_of(STAGGERED, limit=2)["runs"] == summary_of(STAGGERED)["runs"]


def test_a_limit_that_cannot_be_met_is_said_with_the_least_that_can():
    summary = summary_of(LONE, limit=0.2)
    table = pd.DataFrame({"wd": [270], "induction_T01": 0.05})
    least = worst(windzfo.score(LONE | {"fatigue": {}}, table).summary())
    assert not summary["fatigue"]["limit_met"] and worst(summary) == pytest.approx(least, abs=0.002)
    assert f"cannot be met. The least that was found is {least:.3f}" in summary["warnings"][-1]
    cost = f"near to the limit of 0.2 times each normal load costs {-100 * summary['gain']:.2f} "
    assert cost in " ".join(of_the_trade(summary))


def test_the_gain_without_the_schedule_is_said_to_be_without_the_limit_too():
    summary = summary_of(STAGGERED | {"schedule": {"resolution": 5}}, limit=1)
    assert "Without the schedule and the limit on loads," in " ".join(facts(summary))


def test_a_scored_table_is_held_against_the_limit():
    table = pd.DataFrame({"wd": [270], "T01": 20, "T02": 20})
    summary = windzfo.score(STAGGERED | {"fatigue": {"limit": 1}}, table).summary()
    assert "do not keep `fatigue.limit: 1`" in summary["warnings"][0]
    assert f"rises most on {summary['fatigue']['worst']['turbine']}" in headline(summary)[1]


def test_a_neighbours_load_is_not_judged():
    farm = STAGGERED["farm"] | {"weights": {"T03": 0}, "fixed": ["T03"]}
    found = summary_of(STAGGERED | {"farm": farm})["fatigue"]
    assert found["worst"]["turbine"] != "T03"
    assert found["worst"]["share"] == max(found["blade"][:2] + found["tower"][:2])


@pytest.mark.slow
def test_the_limit_holds_in_the_exported_table_under_a_schedule(tmp_path):
    study = ROSE | {"schedule": {"deadband": 2, "resolution": 1, "direction_slope": 3}}
    study |= {"uncertainty": {"models": []}, "fatigue": {"limit": 1.0}}
    result = windzfo.run(study)
    summary = result.summary()
    assert summary["fatigue"]["free"]["worst_share"] > 1.004 and worst(summary) <= 1.002
    assert summary["delivered"]["gain"] > 0.5 * summary["fatigue"]["free"]["gain"]
    yaw = result.setpoints()["yaw"].to_numpy().reshape(60, -1)
    assert np.abs(yaw - np.roll(yaw, 1, axis=0)).max() <= 18 and (yaw % 1 == 0).all()

    windzfo.export(result, tmp_path / "table.xlsx")
    scored = windzfo.score(ROSE | {"fatigue": {}}, tmp_path / "table.xlsx").summary()
    assert scored["fatigue"]["tower"] == pytest.approx(summary["fatigue"]["tower"], abs=1e-5)
    assert not [each for each in scored["warnings"] if "sheet" in each]
    rows = list(openpyxl.load_workbook(tmp_path / "table.xlsx")["Fatigue loads"].values)[3:]
    assert [row[3] for row in rows] == pytest.approx(summary["fatigue"]["tower"])


def test_a_schedule_keeps_what_the_weight_bought():
    study = ROSE | wind([264, 266, 268, 270, 272], 8) | {"evaluations": 200}
    free, fitted = (summary_of(study | keys, weight=2) for keys in ({}, {"schedule": {}}))
    unpriced = summary_of(study)["fatigue"]["farm"]
    assert fitted["fatigue"]["net_gain"] > 0.9 * free["fatigue"]["net_gain"]
    assert fitted["fatigue"]["farm"]["blade"] < unpriced["blade"] - 0.01


SERIES = {"wind": {"series": pd.DataFrame({"wd": [270.0] * 4, "ws": 8})}, "field": {}}


def test_a_closed_loop_has_the_loads_of_its_own_rows():
    table = pd.DataFrame({"wd": [270], "induction_T01": 0.2})
    study = LONE | {"fatigue": {}}
    steady = windzfo.score(study, table).summary()["fatigue"]
    ran = windzfo.run(study | SERIES | {"controller": {"kind": "lookup", "table": table}})
    found = ran.summary()["fatigue"]
    # The first of the four rows is in normal operation.
    assert found["tower"][0] == pytest.approx(((1 + 3 * steady["tower"][0] ** 4) / 4) ** 0.25)
    assert found["energy"][0] == pytest.approx((1 + 3 * 0.864) / 4) and found["over"] == "the run"


def test_an_ask_tell_controller_weighs_fatigue_in_closed_loop_too():
    study = LONE | SERIES | {"controller": "adaptive-zfo", "evaluations": 400}
    [run] = summary_of(study, weight=0.8)["runs"]
    assert run["setpoints"]["induction"][0] < 0.3


@pytest.mark.parametrize(
    ("keys", "fatigue", "words"),
    [
        (SERIES, {"weight": 1}, "scheduled-zfo cannot tune for it in closed loop"),
        (SERIES | {"controller": "zfo"}, {"limit": 1}, "fatigue.limit: zfo cannot"),
        ({"record": True}, {"limit": 1}, "nor with `record`"),
        ({}, {"weight": 1, "limit": 1}, "give `weight` or `limit`, not both"),
        ({}, {"weight": -1}, "fatigue.weight is -1"),
    ],
)
def test_what_cannot_be_tuned_for_is_refused(keys, fatigue, words):
    with pytest.raises(windzfo.InputError, match=words):
        summary_of(ROW | keys, **fatigue)


def test_a_comparison_has_each_members_loads_and_names_the_worst():
    compare = {"controllers": {"ours": "adaptive-zfo", "idle": "greedy"}}
    summary = windzfo.compare(STAGGERED | {"fatigue": {}, "compare": compare}).summary()
    assert summary["controllers"]["idle"]["fatigue"]["blade"] == [1, 1, 1]
    assert "That is with ours." in headline(summary)[1]


def test_in_one_wind_the_limit_finds_what_a_sweep_of_the_yaw_does():
    pair = {"farm": {"layout": {"x": [0, 630], "y": [0, 0]}}} | wind([270])
    scored = (
        windzfo.score(pair | {"fatigue": {}}, pd.DataFrame({"wd": [270], "T01": yaw})).summary()
        for yaw in range(-24, 25, 3)
    )
    best = max(each["gain"] for each in scored if worst(each) <= 1.1)
    assert summary_of(pair, limit=1.1)["gain"] > 0.8 * best > 0


def test_a_limit_that_normal_operation_keeps_never_loses_energy():
    coarse = STAGGERED | wind(list(range(0, 360, 15)), [7, 9]) | {"schedule": {}, "evaluations": 60}
    summary = summary_of(coarse, limit=1)
    assert summary["fatigue"]["free"]["worst_share"] > 1.01 and summary["delivered"]["gain"] >= 0


def test_a_limit_that_a_fixed_or_idle_turbine_cannot_keep_names_that_cause():
    fixed = STAGGERED | BOTH | {"farm": STAGGERED["farm"] | {"fixed": ["T01"]}}
    assert any("`farm.fixed`" in each for each in summary_of(fixed, limit=0.95)["warnings"])
    calm = summary_of(STAGGERED | wind([270], 1), limit=0.9)
    assert any("does not run in these winds" in each for each in calm["warnings"])


def test_with_prices_the_limits_cost_is_in_revenue_and_revenue_that_cancels_is_warned_of():
    def priced(prices, **fatigue):
        rose = pd.DataFrame({"wd": 270, "ws": [7, 9], "freq": 1, "price": prices})
        return summary_of(STAGGERED | {"wind": {"rose": rose}}, **fatigue)

    summary = priced([100, 5], limit=1)
    cost = summary["fatigue"]["free"]["revenue_gain"] - summary["revenue_gain"]
    said = f"costs {100 * cost:.2f} percentage points of the gain in revenue"
    assert said in " ".join(of_the_trade(summary))
    assert not any("cancel" in each for each in summary["warnings"])
    assert any("cancel" in each for each in priced([50, -20])["warnings"])


def test_the_limit_is_not_kept_by_far_more_than_it_needs():
    """Without a spread, the loads between these bins are far from those at them."""
    narrow = ROSE | BOTH | wind({"start": 0, "stop": 360, "step": 6}, [6, 9, 12])
    summary = summary_of(narrow | {"evaluations": 40}, limit=0.98)
    assert summary["fatigue"]["free"]["worst_share"] > 0.99
    assert worst(summary) == pytest.approx(0.98, abs=0.004)


STOPS = {
    "farm": {
        "layout": {"x": [0, 630, 1260] * 3, "y": np.repeat([0, 630, 1260], 3)},
        "derating": "proportional",
    },
    "controls": {"induction": [0, 1 / 3]},
    "fatigue": {"model": "voc", "weight": 0.25, "turbulence_intensity": 0.1},
} | wind([275])


def test_stops_are_found_that_a_search_by_small_steps_misses():
    def net_gain(least):
        study = STOPS | {"controls": {"induction": [least, 1 / 3]}}
        return windzfo.run(study).summary()["fatigue"]["net_gain"]

    stops = {f"induction_T0{middle}": 0.0 for middle in (2, 5, 8)}
    by_hand = windzfo.score(STOPS, pd.DataFrame({"wd": [275]} | stops)).summary()["fatigue"]
    assert net_gain(0) >= by_hand["net_gain"] > net_gain(1e-4) + 0.01


@pytest.mark.parametrize("noise", [0, 0.05])
def test_no_turbine_stays_stopped_where_that_loses(noise):
    study = STOPS | wind([20]) | {"noise": noise, "trials": 6}
    assert windzfo.run(study).setpoints()["induction"].min() > 0.2


def test_the_trials_of_stops_are_played_back(tmp_path):
    recorded = windzfo.run(STOPS | {"record": True}, out=tmp_path).setpoints()
    played = windzfo.run({"plant": {"kind": "replay", "recording": tmp_path / "recording.npz"}})
    assert played.setpoints()["induction"].tolist() == recorded["induction"].tolist()
