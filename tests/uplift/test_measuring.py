"""`windzfo uplift` on trials whose truth is known, and on trials that can tell nothing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import windzfo
from windzfo.report.of_uplift import headline
from windzfo.sensing.halves import difference

from plain_trial import TABLE, random_blocks, trial

ROWS = 144 * 50


def measure(study, table=None, without=(), **options):
    return windzfo.uplift(
        study | {"scada": study["scada"].drop(columns=list(without))}, table, **options
    ).summary()


def covers(found, truth, widest):
    return found["low"] < truth < found["high"] < found["gain"] + widest


def failed(summary):
    return [name for name, own in summary["checks"].items() if own["passed"] is False]


def test_the_difference_of_the_halves_is_welchs_where_each_group_is_one_value():
    values, on = np.random.default_rng(0).normal(size=400), np.arange(400) < 200
    found, expected = (
        difference(values, on, np.arange(400)),
        stats.ttest_ind(values[on], values[~on], equal_var=False),
    )
    assert found.value / found.error == pytest.approx(expected.statistic)
    assert found.as_gain(2)["high"] == pytest.approx(
        expected.confidence_interval().high / 2, abs=0.001
    )
    assert difference(values, np.arange(400) < 4, np.arange(400)).as_gain(1)["gain"] is None


def test_a_gain_is_found_for_the_farm_each_turbine_and_each_direction(tmp_path):
    study, truth = trial()
    summary = measure(study, TABLE, out=tmp_path)
    assert covers(summary["uplift"], truth["farm"], 0.0025) and summary["uplift"]["shown"]
    assert [each["gain"] for each in summary["turbines"]] == pytest.approx(
        truth["turbines"], abs=0.006
    )
    by_direction = {each["wind_direction"]: each for each in summary["directions"]}
    assert by_direction[270]["low"] > 0.01 and by_direction[230]["gain"] == 0
    assert summary["turbines"][0]["predicted"] == pytest.approx(truth["turbines"][0], abs=0.015)
    assert summary["offsets"] == [
        {"turbine": "T01", "asked": 20, "reported": pytest.approx(20), "held": True}
    ]
    [west] = [
        each
        for each in summary["references"]
        if each["directions"][0] <= 270 <= each["directions"][1]
    ]
    assert (
        west["turbines"] == ["T03", "T04"] and summary["without_reference"]["energy_share"] < 1e-4
    )
    assert all(each["passed"] for each in summary["checks"].values())
    assert summary["trial"]["hours_settling"] == pytest.approx(summary["trial"]["blocks"] / 6)
    assert windzfo.load(tmp_path).summary() == summary
    assert "measured uplift" in (tmp_path / "report.html").read_text("utf-8")
    assert covers(
        measure(study, TABLE, ["yaw_offset", "wind_speed"])["uplift"], truth["farm"], 0.003
    )


@pytest.mark.slow
def test_intervals_cover_the_truth_and_are_no_wider_than_the_scatter_needs():
    misses = []
    for seed in range(16):
        study, truth = trial(days=15, seed=seed)
        own = measure(study)["uplift"]
        misses.append((own["gain"] - truth["farm"]) / (own["high"] - own["gain"]))
    assert np.count_nonzero(np.abs(misses) < 1) >= 14
    assert abs(np.mean(misses)) < 0.3 < np.std(misses) < 0.75


def test_a_toggle_that_does_nothing_shows_no_gain():
    summary = measure(trial(offset=0)[0], TABLE)
    assert covers(summary["uplift"], 0, 0.003) and not summary["uplift"]["shown"]
    assert headline(summary)[0] == "No gain has been shown."
    assert "did not hold the table's offsets: T01 (0° for 20°)" in " ".join(summary["warnings"])


def test_steering_that_relieves_no_wake_is_a_loss():
    study, truth = trial(relief=0)
    summary = measure(study)
    assert covers(summary["uplift"], truth["farm"], 0.0025) and summary["uplift"]["high"] < 0
    assert "The control lost energy" in headline(summary)[1]


def test_curtailment_gains_nothing_and_does_not_widen_the_interval_much():
    study, truth = trial(capped=True)
    assert covers(measure(study)["uplift"], truth["farm"], 0.0035)


def test_without_a_reference_the_interval_is_wide_and_a_mast_narrows_it():
    study, truth = trial(turbines=2)
    alone = measure(study)
    assert covers(alone["uplift"], truth["farm"], 0.05)
    assert "cannot be known there" in " ".join(alone["warnings"])
    assert alone["checks"]["references"]["passed"] is not False
    far = trial()[0]["scada"].query("turbine == 'T03'")[["time", "wind_speed", "wind_direction"]]
    block = {"files": study["scada"], "reference": far}
    with_a_mast = windzfo.uplift(study | {"scada": block}).summary()["uplift"]
    assert covers(
        with_a_mast, truth["farm"], 0.3 * (alone["uplift"]["high"] - alone["uplift"]["gain"])
    )


def test_with_neither_offsets_nor_a_table_it_says_so_and_is_not_sure():
    study, truth = trial()
    summary = measure(study, without=["yaw_offset"])
    assert covers(summary["uplift"], truth["farm"], 0.05) and not summary["uplift"]["shown"]
    assert any(each.startswith("Nothing says which turbines steer") for each in summary["warnings"])


def test_a_reference_that_moves_with_the_toggle_fails_the_check():
    study, _ = trial()
    scada = study["scada"]
    scada.loc[(scada["turbine"] == "T03") & (scada["toggle"] == 1), "power (kW)"] *= 0.95
    summary = measure(study)
    assert "T03" in summary["checks"]["references"]["failed"]
    assert summary["uplift"]["low"] > 0 and not summary["uplift"]["shown"]
    assert "cannot be trusted" in headline(summary)[1]


def test_a_toggle_that_follows_the_wind_fails_the_check():
    speed = trial()[0]["scada"].query("turbine == 'T03'")["wind_speed"].to_numpy()
    summary = measure(trial(on=speed[::12].repeat(12) < 8)[0])
    assert summary["checks"]["same_wind"]["failed"] == ["wind speed"]
    assert not summary["uplift"]["shown"]


@pytest.mark.parametrize(
    ("length", "same_hours", "fails"), [(72, True, True), (6, True, False), (7, False, False)]
)
def test_a_toggle_at_the_same_hours_of_every_day(length, same_hours, fails):
    summary = measure(trial(on=np.arange(ROWS) // length % 2 == 1)[0])
    assert any("same hours of the day" in each for each in summary["warnings"]) == same_hours
    assert failed(summary) == ["time_of_day"] * fails
    assert summary["uplift"]["shown"] != fails


def test_blocks_of_two_days():
    study, truth = trial(days=100, on=random_blocks(2 * ROWS, 288))
    assert covers(measure(study)["uplift"], truth["farm"], 0.004)


def test_the_long_term_uplift_follows_the_studys_wind():
    def long_term(directions):
        rose = pd.DataFrame({"wd": np.arange(0, 360, 10), "ws": 8, "frequency": 0})
        rose.loc[rose["wd"].isin(directions), "frequency"] = 1
        summary = measure(trial()[0] | {"wind": {"rose": rose}})
        return summary["long_term"], summary["warnings"]

    (along, _), (across, _), (unseen, warnings) = map(long_term, ([270], [240, 300], [90, 270]))
    assert along["low"] > 0.01 > 0.002 > abs(across["gain"])
    assert unseen["covered"] == pytest.approx(0.5, abs=0.1)
    assert any("of the long-term energy" in each for each in warnings)


def test_a_plan_foretells_the_trials_interval_and_how_long_it_needs():
    normal = trial(days=61, offset=0, gust=0.04)[0]
    plan = measure(normal, TABLE, ["toggle", "yaw_offset"])["plan"]
    own = measure(trial(days=61, gust=0.04)[0])["uplift"]
    assert plan["width"][1] == pytest.approx(own["high"] - own["low"], rel=0.25)
    assert plan["half_width"][23] == pytest.approx(plan["half_width"][5] / 2)
    slight = measure(
        normal, TABLE.assign(T01=TABLE["T01"] * np.sign(TABLE["wd"] - 270) * 0.15), ["toggle"]
    )["plan"]
    chance = stats.norm.cdf(1.96 * slight["predicted_gain"] / np.array(slight["half_width"]) - 1.96)
    assert slight["months_needed"] == 1 + np.count_nonzero(chance < 0.8)
    assert slight["months_for_half_the_gain"] > slight["months_needed"]
    wrong = measure(normal, TABLE.assign(T01=0, T02=TABLE["T01"]), ["toggle"])
    assert wrong["plan"]["months_needed"] is None
    assert headline(wrong)[0] == "No trial would show a gain."


@pytest.mark.parametrize(
    ("change", "hint"),
    [(lambda on: on.shift(24), "Its clock may be off"), (lambda on: 1 - on, "swapped")],
)
def test_a_toggle_that_is_shifted_or_swapped_fails_the_check(change, hint):
    study, _ = trial()
    summary = measure(
        study | {"scada": study["scada"].assign(toggle=change(study["scada"]["toggle"]))}, TABLE
    )
    assert "toggle" in failed(summary) and hint in " ".join(summary["warnings"])
    assert "cannot be trusted" in headline(summary)[1]


def test_stops_that_come_with_the_control_fail_the_check():
    study, _ = trial()
    scada = study["scada"]
    scada.loc[(scada["yaw_offset"] > 0) & (scada["time"].dt.hour % 8 == 0), "power (kW)"] = 0
    summary = measure(study)
    assert "the stops of T01" in summary["checks"]["same_wind"]["failed"]
    assert not summary["uplift"]["shown"]


def test_a_trial_whose_toggle_is_not_found_is_not_quietly_planned():
    summary = measure(trial()[0], TABLE, ["toggle"])
    assert any("shows steering, but no toggle was found" in each for each in summary["warnings"])


def test_front_turbines_at_different_offsets_measure_what_an_offset_does_to_the_wind_they_show():
    """Both front turbines steer, so no turbine is a reference where the wake is."""
    study, truth = trial(turbines=3, aside=-12)
    summary = measure(study)
    assert summary["without_reference"]["energy_share"] > 0.3
    assert covers(summary["uplift"], truth["farm"], 0.015)
