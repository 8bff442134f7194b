"""Restrictions and the grid's cap, in studies and in the tables that they export."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from floris import FlorisModel

import windzfo
from windzfo.report.words import facts

from support import ROW, plain_floris, wind

CIRCLE = wind({"start": 0, "stop": 360, "step": 4}, [6, 8, 10]) | {"evaluations": 40}


def study(*rules, limit=None, **keys):
    farm = ROW["farm"] | {"restrictions": list(rules), "power_limit_mw": limit}
    return ROW | keys | {"farm": farm | keys.get("farm", {})}


def summary_of(*rules, **keys):
    return windzfo.run(study(*rules, **keys)).summary()


def floris_capped(caps, speed=8.0):
    model = plain_floris([0, 630, 1260], [0, 0, 0], [270], speed, config=FlorisModel.get_defaults())
    model.set_operation_model("simple-derating")
    model.set(power_setpoints=np.array([caps], float))
    model.run()
    return model.get_turbine_powers()[0]


def test_a_capped_turbine_has_the_wake_of_floriss_derated_one():
    rules = {"turbines": "T01", "max_power_kw": 1000}, {"turbines": "T02", "max_power_kw": 700}
    keys = {"controller": "greedy", "farm": {"derating": "proportional"}}
    summary = summary_of(*rules, **keys)
    [run], capped, free = summary["runs"], floris_capped([1e6, 7e5, 1e9]), floris_capped([1e9] * 3)
    assert run["baseline_turbine_power_w"] == run["turbine_power_w"]
    assert run["turbine_power_w"] == pytest.approx(capped, rel=2e-3) and summary["gain"] == 0
    assert run["power_fraction"][0] == pytest.approx(1e6 / free[0], rel=1e-3)
    cost = 1 - capped.sum() / free.sum()
    assert summary["restrictions"]["costs"] == {"caps": pytest.approx(cost, abs=1e-3)}


def test_a_stopped_turbine_casts_no_wake_and_its_sector_may_cross_north():
    keys = wind([350, 0, 10, 11]) | {"farm": {"layout": {"x": [0, 0], "y": [0, -630]}}}
    runs = summary_of({"turbines": ["T01"], "directions": [350, 10], "stop": True}, **keys)["runs"]
    for run in runs[:3]:
        assert run["turbine_power_w"] == [0, pytest.approx(1.754e6, rel=1e-3)]
        assert run["setpoints"]["yaw"] == [0, 0] and run["gain"] == 0
    assert runs[3]["turbine_power_w"][0] > 1e6


def test_a_rule_that_never_holds_changes_nothing():
    rule = {"speeds": [9, 12], "directions": [0, 280], "stop": True}
    summary = summary_of(rule)
    assert summary["runs"] == summary_of()["runs"]
    assert summary["restrictions"]["costs"] == {"stops": 0}


def test_steering_stops_at_the_grids_cap_and_is_not_done_where_that_binds():
    free = summary_of(**wind([270], [6, 8, 10]))["runs"]
    summary = summary_of(limit=3.0, **wind([270], [6, 8, 10]))
    below, near, above = summary["runs"]
    assert free[1]["baseline_power_w"] < 3e6 < free[1]["power_w"]
    assert below == free[0] and near["power_w"] == pytest.approx(3e6)
    assert above["baseline_power_w"] == above["power_w"] == pytest.approx(3e6)
    assert above["setpoints"]["yaw"] == [0, 0, 0] and above["evaluations"] == 0
    normal = [run["baseline_power_w"] for run in free]
    lost = (normal[2] - 3e6) / sum(normal)
    assert summary["restrictions"]["costs"] == {"power_limit": pytest.approx(lost)}
    assert f"the farm's power limit {lost:.2%}" in " ".join(facts(summary))


def test_a_schedule_does_not_steer_under_the_cap_and_the_range_keeps_it_too():
    summary = summary_of(limit=3.0, schedule={}, uncertainty={"models": []}, **CIRCLE)
    capped = [run for run in summary["runs"] if run["baseline_power_w"] > 2.9999e6]
    assert len(capped) > 100 and not np.any([run["setpoints"]["yaw"] for run in capped])
    assert 0 < summary["uncertainty"]["high"] < 1.6 * summary["delivered"]["gain"]


def test_a_series_brings_its_own_limit_in_any_unit():
    series = pd.DataFrame({"wd": 270.0, "ws": 8.0, "power_limit": [2.0, np.nan, 0, 2]})
    [free] = summary_of()["runs"]
    for scale in (1, 1e3, 1e6):
        limits = series.assign(power_limit=scale * series["power_limit"])
        summary = summary_of(wind={"series": limits})
        before, after = (summary["delivered"][key] / 8760e-9 for key in ("baseline_gwh", "gwh"))
        assert before == pytest.approx((4e6 + free["baseline_power_w"]) / 4)
        assert after == pytest.approx((4e6 + free["power_w"]) / 4, rel=1e-3)


def test_with_fatigue_the_curtailment_goes_where_it_saves_most():
    keys = wind([265, 270, 275], [13, 15]) | {"limit": 9.0}
    plain, summary = summary_of(**keys), summary_of(fatigue={}, **keys)
    found = summary["fatigue"]
    for run, alike in zip(summary["runs"], plain["runs"], strict=True):
        assert run["baseline_turbine_power_w"] == alike["turbine_power_w"]
        assert run["power_w"] == pytest.approx(9e6)
    # The last turbine wakes nobody, so its curtailment saves the least.
    assert found["energy"][2] > 1.1 and summary["gain"] == pytest.approx(0, abs=1e-9)
    assert (found["farm"]["blade"] + found["farm"]["tower"]) / 2 < 0.995
    assert summary_of(fatigue={"limit": 1}, **keys)["fatigue"]["blade"] == [1, 1, 1]


@pytest.mark.parametrize("schedule", [None, {"deadband": 2, "direction_slope": 3}])
def test_a_table_obeys_a_rule_on_yaw_between_its_bins(schedule, tmp_path):
    rule = {"turbines": ["T01"], "directions": [265, 271], "speeds": [7, 8.5], "yaw": [-3, 0]}
    result = windzfo.run(study(rule, schedule=schedule, **CIRCLE))
    windzfo.export(result, tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv")
    assert len(table) == 90 * 3 * 3
    inside = ROW | wind([265, 266.5, 270, 271], [7, 8.2, 8.5])
    yaw = windzfo.score(inside, tmp_path / "table.csv").setpoints().query("turbine == 'T01'")["yaw"]
    assert yaw.between(-3, 0).all() and table.query("turbine == 'T01'")["yaw"].abs().max() > 5
    assert result.summary()["restrictions"]["costs"]["yaw"] > 1e-3


@pytest.mark.parametrize("name", ["table.csv", "table.xlsx"])
def test_a_table_of_one_wind_gets_rows_at_the_edges_of_a_rule(name, tmp_path):
    rules = [{"directions": [272, 300], "yaw": [0, 0]}, {"speeds": [10, 12], "yaw": [-5, 5]}]
    result = windzfo.run(study(*rules, {"turbines": "T03", "max_power_kw": 900}))
    windzfo.export(result, tmp_path / name)
    yaw = windzfo.score(ROW | wind([270, 273], [8, 11]), tmp_path / name).setpoints()["yaw"]
    tuned, faster, *turned = np.abs(yaw.to_numpy().reshape(4, 3))
    assert tuned[0] > 20 and faster.max() == 5 and not np.any(turned)
    if name == "table.csv":
        caps = pd.read_csv(tmp_path / name).groupby("turbine")["max_power_kw"].max()
        assert caps.fillna(0).tolist() == [0, 0, 900]


def test_a_scored_table_is_bound_as_the_turbines_would_bind_it():
    table = pd.DataFrame({"wd": [270], "T01": 20, "T02": 20})
    bound = windzfo.score(study({"turbines": "T01", "yaw": [0, 0]}), table).summary()
    allowed, whole = (windzfo.score(ROW, each).summary() for each in (table.assign(T01=0), table))
    assert bound["gain"] == allowed["gain"]
    assert bound["restrictions"]["costs"]["yaw"] == pytest.approx(whole["gain"] - allowed["gain"])


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([{"turbines": ["T9"], "stop": True}], r"restrictions\[0\].turbines: there is no turbine"),
        ([{"turbines": ["T01"]}], "restricts nothing"),
        ([{"stop": True, "max_power_kw": 5}], "contradicts max_power_kw"),
        ([{"speeds": [9, 6], "stop": True}], "speeds are reversed"),
        ([{"yaw": [5, 10]}], "contradicts normal operation"),
        ([{"hours": [22, 6], "stop": True}], "hours needs a closed loop"),
        (
            [{"directions": [350, 10], "yaw": [0, 0]}, {"directions": [5, 20], "yaw": [5, 9]}],
            r"\[0\] and \[1\] contradict each other",
        ),
    ],
)
def test_rules_that_cannot_hold_are_refused(rules, words):
    with pytest.raises(windzfo.InputError, match=words):
        summary_of(*rules)


def test_the_delivered_energy_knows_the_hours_and_the_energy_at_the_bins_is_warned_of():
    time = pd.date_range("2024-01-01", periods=144, freq="10min")
    keys = {"wind": {"series": pd.DataFrame({"time": time, "wd": 270, "ws": 8})}, "field": {}}
    summary = summary_of({"hours": [0, 18], "stop": True}, controller="greedy", **keys)
    assert summary["delivered"]["gwh"] == pytest.approx(summary["aep"]["gwh"] / 4)
    assert any("Do not use `aep`" in each for each in summary["warnings"])


def test_an_export_says_that_it_cannot_show_a_stop_between_its_rows(tmp_path, caplog):
    result = windzfo.run(study({"directions": [5, 25], "stop": True}, controller="greedy"))
    windzfo.export(result, tmp_path / "table.csv")
    assert "restrictions[0] holds at none of the table's rows" in caplog.text


@pytest.mark.parametrize(
    ("rule", "keys", "why"),
    [
        ({"turbines": [], "stop": True}, {}, "list of turbines is empty"),
        ({"max_power_kw": 1.5e6}, {}, "max_power_kw"),
        ({"stop": True}, {"limit": 9e6}, "power_limit_mw"),
        ({"stop": True}, {"limit": 4, "farm": {"weights": {"T01": 0.5}}}, "real megawatts"),
    ],
)
def test_a_rule_that_cannot_be_meant_is_refused(rule, keys, why):
    with pytest.raises(windzfo.InputError, match=why):
        summary_of(rule, **keys)


def test_round_the_compass_a_curtailment_by_fatigue_is_set_against_one_pro_rata():
    keys = wind({"start": 0, "stop": 360, "step": 30}, [13, 14, 15]) | {"controller": "greedy"}
    shared, alike = (
        summary_of(limit=9, fatigue=own, **keys)["fatigue"] for own in ({}, {"limit": 1})
    )
    assert shared["over"] == "all winds" and shared["baseline"] == alike["baseline"]
    assert sum(shared["farm"].values()) < 1.997 and alike["farm"] == {"blade": 1, "tower": 1}
    assert shared["effective_turbulence"]["by_speed"]["wind_speed"] == [13, 14, 15]


def test_a_table_is_not_credited_with_the_curtailment_by_fatigue(tmp_path):
    own = study(limit=9, fatigue={}, controller="greedy", **wind([270], [13, 14]))
    windzfo.export(windzfo.run(own), table := tmp_path / "table.xlsx")
    about = [str(cell.value) for row in openpyxl.load_workbook(table)["About"] for cell in row]
    assert any("No exported table holds that sharing" in each for each in about)
    scored = windzfo.score(own, table).summary()["fatigue"]
    assert "unequal_curtailment" not in scored
    assert scored["energy"] + scored["blade"] + scored["tower"] == pytest.approx([1] * 9)
