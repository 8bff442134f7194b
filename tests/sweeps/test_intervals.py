"""A comparison's table, its intervals and its plots, against SciPy and the runs themselves."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import windzfo
from windzfo import InputError

from support import ROOT, ROUTING, ROW, wandering, wind, write

SMALL = ROW | {"evaluations": 40, "history": 1}
SERIES = {"wind": {"series": pd.DataFrame(wandering(0, 150), columns=["wd", "ws"])}}


class Steering(windzfo.FarmController):
    def decide(self, period):
        return {"yaw": [15, 10, 0]}


@pytest.fixture(scope="module")
def noisy():
    controllers = {"spsa": "spsa", "twin": "spsa", "dither": "extremum-seeking"}
    block = {"controllers": controllers, "over": {"noise": [0.1, 0.02]}}
    return windzfo.compare(SMALL | {"trials": 6, "compare": block})


def gains(comparison, controller, noise):
    table = comparison.table()
    return table["gain"][(table["controller"] == controller) & (table["noise"] == noise)]


def test_an_interval_is_students_and_a_difference_is_paired(noisy):
    spsa, dither = gains(noisy, "spsa", 0.1), gains(noisy, "dither", 0.1)
    row = noisy.intervals().iloc[0]
    assert (row["low"], row["high"]) == pytest.approx(
        stats.ttest_1samp(spsa, 0).confidence_interval()
    )
    row = noisy.differences().query("controller == 'spsa' and against == 'dither'").iloc[0]
    assert (row["trials"], row["mean"]) == (6, pytest.approx(spsa.mean() - dither.mean()))
    assert (row["low"], row["high"]) == pytest.approx(
        stats.ttest_rel(spsa, dither).confidence_interval()
    )


def test_twins_meet_the_same_noise_and_do_not_differ(noisy):
    assert gains(noisy, "twin", 0.1).std() > 0.005
    assert (
        not noisy.differences().query("against == 'twin'")[["mean", "low", "high"]].any(axis=None)
    )


def test_one_trial_has_no_interval_and_seeds_count_as_trials():
    one = windzfo.compare(SMALL | {"compare": {"over": {"noise": [0.1]}}})
    assert one.intervals()[["low", "high"]].isna().all(axis=None)
    with pytest.raises(InputError, match="needs two controllers"):
        one.differences()
    with pytest.raises(InputError, match="no figure 'load'"):
        one.intervals("load")
    seeds = windzfo.compare(SMALL | {"compare": {"over": {"seed": [1, 2, 3]}}})
    assert seeds.intervals()["trials"].tolist() == [3]


def test_the_plot_has_each_mean_and_a_labelled_band(noisy):
    ax = windzfo.plots.sweep(noisy, Figure().subplots(), at={"controller": "dither"})
    own = noisy.intervals().query("controller == 'dither'").sort_values("noise")
    assert ax.lines[0].get_xydata() == pytest.approx(own[["noise", "mean"]].to_numpy() * [1, 100])
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (min(heights), max(heights)) == pytest.approx(
        (100 * own["low"].min(), 100 * own["high"].max())
    )
    assert "95% interval" in ax.get_legend().get_texts()[-1].get_text()
    by_name = windzfo.plots.sweep(noisy, Figure().subplots(), x="controller")
    assert [each.get_text() for each in by_name.get_xticklabels()] == ["spsa", "twin", "dither"]
    for wrong, cause in (
        ({"x": "nois"}, "Did you mean 'noise'"),
        ({"at": {"noise": 3}}, "never 3"),
    ):
        with pytest.raises(InputError, match=cause):
            windzfo.plots.sweep(noisy, Figure().subplots(), **wrong)


def test_sweeping_the_weight_of_fatigue_gives_energy_against_load():
    block = {"over": {"fatigue.weight": [0, 0.3, 1]}}
    comparison = windzfo.compare(
        SMALL | {"controls": "induction", "evaluations": 100, "compare": block}
    )
    ax = windzfo.plots.sweep(comparison, Figure().subplots(), x="load")
    assert comparison.table()["net_gain"][0] == comparison.table()["gain"][0]
    load, gain = ax.lines[0].get_data()
    assert (np.diff(load) < -1).all() and (np.diff(gain) < 0).all()
    own = comparison.controllers["adaptive-zfo, fatigue.weight=1"].summary()["fatigue"]["farm"]
    assert load[-1] == pytest.approx(100 * (np.mean([*own.values()]) - 1))


def test_over_a_rose_each_trial_has_its_own_delivered_gain_and_load():
    study = (
        SMALL | wind(list(range(0, 360, 30))) | {"noise": 0.02, "controller": "spsa", "fatigue": {}}
    )
    result, first = windzfo.run(study | {"trials": 3}), windzfo.run(study).summary()
    table = result.table()
    assert table["gain"].nunique() == table["load"].nunique() == 3
    assert table["gain"].mean() == pytest.approx(result.summary()["delivered"]["gain"])
    assert table["gain"][0] == pytest.approx(first["delivered"]["gain"])
    assert table["gain_at_bins"][0] == pytest.approx(first["gain"])
    assert table["worst_load"][0] == pytest.approx(first["fatigue"]["worst"]["share"])


def test_in_closed_loop_the_table_has_each_trial_once_and_farms_can_differ():
    study = ROW | SERIES | {"controller": Steering, "trials": 3, "history": 1}
    field = {"misalignment_std": 6}
    same = windzfo.run(study | {"field": field})
    assert len(same.runs()) > 30
    assert same.table()["gain"].tolist() == pytest.approx(
        [same.summary()["field"]["energy_gain"]] * 3
    )
    varied = windzfo.run(study | {"field": field | {"vary_farm": True}}).table()
    assert varied.iloc[0].tolist() == pytest.approx(same.table().iloc[0].tolist(), nan_ok=True)
    assert varied["gain"].std() > 0.003 and varied["table_gain"].std() > 0.003
    assert np.corrcoef(varied["gain"], varied["table_gain"])[0, 1] > 0.95
    with pytest.raises(InputError, match="no traits to vary"):
        windzfo.run(study | {"field": {"vary_farm": True}})


def test_a_comparison_without_over_and_a_problem_that_is_no_farm():
    block = {"controllers": {"a": "zfo", "b": "adaptive-zfo"}}
    comparison = windzfo.compare(ROUTING | {"evaluations": 20, "trials": 2, "compare": block})
    assert comparison.table()["gap"].tolist() == comparison.runs()["gap"].tolist()
    assert comparison.differences()[["controller", "against", "trials"]].to_numpy().tolist() == [
        ["a", "b", 2]
    ]


def test_the_table_of_a_folder_of_an_earlier_release(tmp_path):
    """Such a summary has no `trials`."""
    study = ROW | SERIES | {"controller": Steering, "trials": 2, "field": {"speed_std": 0.1}}
    expected = windzfo.run(study, out=tmp_path).table()
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    del summary["trials"]
    write(tmp_path / "summary.json", json.dumps(summary))
    table = windzfo.load(tmp_path).table()
    assert table["gain"].tolist() == pytest.approx(expected["gain"].tolist())
    assert table["table_gain"].isna().all()
    assert windzfo.load(ROOT / "tests/release/format_1/comparison").table()["gain"].notna().all()


def test_a_comparison_says_when_the_check_made_the_difference():
    block = {"controllers": {"ours": "adaptive-zfo", "search": {"check": False}}}
    study = ROW | {"noise": 0.2, "trials": 8, "evaluations": 100, "compare": block}
    comparison = windzfo.compare(study)
    checked, search = (each.summary() for each in comparison.controllers.values())
    assert checked["gain"] < 0.03 < 0.07 < search["gain"]
    assert checked["unchecked_gain"] == pytest.approx(search["gain"], abs=0.01)
    assert "gain_confirmed" not in search["runs"][0]
    [said] = [each for each in comparison.summary()["warnings"] if "check: false" in each]
    assert said.startswith("ours: The search found")
    assert not windzfo.compare(study | {"noise": 0.002}).summary()["warnings"]


def test_wake_models_are_tuned_within_the_range_of_a_recording(tmp_path):
    plant = windzfo.build_plant(ROW)
    yaw = np.array([[a, b, 0] for a in (-5, 0, 5, 10) for b in (-5, 0, 5, 10)], float)
    columns = [f"{name}_T0{k}" for name in ("yaw", "power") for k in (1, 2, 3)]
    cases = pd.DataFrame(np.hstack([yaw, -plant.measure(yaw[None])[0]]), columns=columns)
    plants = {"gch": {}, "measured": {"kind": "replay", "recording": cases, "power_unit": "W"}}
    comparison = windzfo.compare(ROW | {"compare": {"plants": plants}})
    assert (comparison.transfer()["gain"] > 0.02).all()
    assert comparison.plants["gch"].setpoints()["yaw"].max() == pytest.approx(10)
    assert any("yaw from -5 to 10" in each for each in comparison.summary()["notes"])
