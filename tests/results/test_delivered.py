"""The gain that a table delivers, against FLORIS scoring what Hycon reads from the export."""

import numpy as np
import pandas as pd
import pytest
from hycon.design_tools.wake_steering_design import get_yaw_angles_interpolant

import windzfo
from windzfo import InputError
from windzfo.report import words
from windzfo.report.tables import tables

from support import PARK_ROW, ROW, floris_powers, plain_floris, wind

X, Y = [0, 630, 1260, 100, 730, 1360], [500, 520, 480, 0, 20, -20]
FARM = {"farm": {"layout": {"x": X, "y": Y}}, "evaluations": 100, "history": 1}


def by_floris(result, folder, directions, speeds, weights=1.0):
    """Watts in normal operation and under the export, summed over these winds."""
    windzfo.export(result, folder / "df_opt.pkl", "floris", overwrite=True)
    directions, speeds = np.broadcast_arrays(np.asarray(directions) % 360.0, speeds)
    yaw = get_yaw_angles_interpolant(pd.read_pickle(folder / "df_opt.pkl"))(directions, speeds)
    model = plain_floris(X, Y, directions, speeds)
    return [(weights * floris_powers(model, each).sum(axis=1)).sum() for each in (0 * yaw, yaw)]


@pytest.mark.parametrize(("start", "step"), [(0, 30), (0, 5), (2.5, 5), (0, 2)])
def test_delivered_is_what_floris_finds_between_the_bins(tmp_path, start, step):
    result = windzfo.run(FARM | wind({"start": start, "stop": 360, "step": step}))
    before, after = by_floris(result, tmp_path, np.arange(0.125, 360, 0.25), 8.0)
    summary = result.summary()
    assert summary["delivered"] == {"gain": pytest.approx(after / before - 1, abs=5e-4)}
    assert words.headline(summary)[0] == f"{summary['delivered']['gain']:+.2%}"
    assert any("wind.refine" in each for each in summary["warnings"]) == (step > 2)


def test_a_rose_delivers_energy_and_refining_it_is_the_cure(tmp_path):
    directions = np.repeat(np.arange(0, 360, 30), 2)
    speeds, weights = np.tile([7.0, 10], 12), np.random.default_rng(0).uniform(size=24)
    table = pd.DataFrame({"wd": directions, "ws": speeds, "freq": weights})
    table.to_csv(rose := tmp_path / "rose.csv", index=False)
    across = (directions[:, None] + np.arange(-14.75, 15, 0.5)).ravel()
    hours = np.repeat(8760 * weights / weights.sum() / 60, 60)
    found = []
    for keys in ({}, {"refine": 2}):
        result = windzfo.run(FARM | {"wind": {"rose": rose, **keys}})
        before, after = by_floris(result, tmp_path, across, np.repeat(speeds, 60), hours)
        found.append(delivered := result.summary()["delivered"])
        assert delivered["gain"] == pytest.approx(after / before - 1, abs=5e-4)
        assert delivered["baseline_gwh"] == pytest.approx(before / 1e9, rel=1e-3)
        assert delivered["gwh"] == pytest.approx(after / 1e9, rel=1e-3)
    assert found[1]["gain"] > max(4 * found[0]["gain"], 0.01)
    runs = result.runs()
    assert len(runs) == 360 and runs["frequency"].sum() == pytest.approx(1)
    sector = runs[runs["wind_direction"].between(16, 44) & (runs["wind_speed"] == 7)]
    assert sector["frequency"].sum() == pytest.approx(weights[2] / weights.sum())


def test_a_series_is_scored_on_its_own_winds(tmp_path):
    random = np.random.default_rng(0)
    directions, speeds = random.normal(270, 6, 300).round(1), random.uniform(7, 9, 300).round(1)
    pd.DataFrame({"wd": directions, "ws": speeds}).to_csv(series := tmp_path / "s.csv", index=False)
    result = windzfo.run(FARM | {"wind": {"series": series, "direction_step": 15}})
    before, after = by_floris(result, tmp_path, directions, speeds)
    summary = result.summary()
    assert summary["delivered"]["gain"] == pytest.approx(after / before - 1, abs=1e-6)
    assert summary["delivered"]["gwh"] == pytest.approx(after / 300 * 8760 / 1e9)
    assert "wind.direction_step" in summary["warnings"][0]


def test_a_given_table_delivers_the_same_under_any_bins(tmp_path):
    tuned = windzfo.run(FARM | wind({"start": 0, "stop": 360, "step": 2}))
    windzfo.export(tuned, table := tmp_path / "table.csv")
    coarse = wind({"start": 0, "stop": 360, "step": 30})
    read = windzfo.run(FARM | coarse | {"controller": {"kind": "lookup", "table": table}})
    assert read.summary()["delivered"] == pytest.approx(tuned.summary()["delivered"], abs=1e-6)


def test_in_the_field_it_is_delivered_in_the_true_wind(tmp_path):
    rose = wind({"start": 0, "stop": 360, "step": 4})
    windzfo.export(tuned := windzfo.run(FARM | rose), table := tmp_path / "table.csv")
    study = FARM | rose | {"controller": {"kind": "lookup", "table": table}, "evaluations": 1}
    summary = windzfo.run(study | {"field": {"direction_bias": 4}}).summary()
    windzfo.export(tuned, tmp_path / "df_opt.pkl", "floris")
    reported = np.arange(0.5, 360)
    yaw = get_yaw_angles_interpolant(pd.read_pickle(tmp_path / "df_opt.pkl"))(reported, [8] * 360)
    model = plain_floris(X, Y, reported + 4, 8)
    expected = floris_powers(model, yaw).sum() / floris_powers(model, 0 * yaw).sum() - 1
    assert summary["delivered"]["gain"] == pytest.approx(expected, abs=1e-6)


def test_a_comparison_leads_with_delivered_gains():
    plants = {"gch": {"wake_model": "gch"}, "jensen": {"wake_model": "jensen"}}
    study = FARM | wind({"start": 0, "stop": 360, "step": 10})
    comparison = windzfo.compare(study | {"compare": {"plants": plants}})
    table = comparison.transfer().set_index(["tuned_on", "scored_on"])
    own = windzfo.run(study).summary()["delivered"]["gain"]
    assert table.loc[("gch", "gch"), "delivered"] == own
    assert table.loc[("jensen", "gch"), "delivered"] < table.loc[("jensen", "gch"), "gain"]
    assert tables(comparison.summary(), 9)[0].rows[0][1] == f"{own:+.2%}"


def test_a_few_chosen_directions_stand_for_no_bins():
    assert "delivered" not in windzfo.run(PARK_ROW | wind([222, 270, 275])).summary()


@pytest.mark.parametrize(
    ("keys", "message"), [({"refine": 7}, "divide 360"), ({"refine": 10}, "only 5° wide")]
)
def test_a_step_that_cannot_refine_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        windzfo.run(ROW | wind([265, 270, 275], **keys))


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"evaluations": 2}, "too small to search"),
        ({"noise": 3, "evaluations": 60, "seed": 1}, "too noisy"),
        (wind([270], [2]), "No turbine runs"),
    ],
)
def test_no_gain_comes_with_its_reason(keys, why):
    summary = windzfo.run(ROW | keys).summary()
    assert summary["gain"] == 0 and why in summary["warnings"][0]


def test_a_farm_without_wakes_is_not_blamed_on_the_search():
    summary = windzfo.run(ROW | wind([0])).summary()
    assert not summary["warnings"] and "confirmed no gain" in next(words.diagnostics(summary))


def test_the_trials_and_the_fields_scatter_are_averaged(tmp_path):
    study = FARM | wind({"start": 0, "stop": 360, "step": 6}) | {"noise": 0.05, "trials": 2}
    result, gains = windzfo.run(study), []
    for _, table in result.setpoints().groupby("trial"):
        gains.append(windzfo.score(study, table).summary()["delivered"]["gain"])
    assert abs(gains[0] - gains[1]) > 1e-4
    assert result.summary()["delivered"]["gain"] == pytest.approx(np.mean(gains))

    gusty = study | {"field": {"direction_std": 3}, "trials": 1, "evaluations": 1}
    spread = study | {"wind": study["wind"] | {"direction_std": 3}}
    in_field, in_spread = (windzfo.score(each, table).summary() for each in (gusty, spread))
    assert in_field["delivered"] == pytest.approx(in_spread["delivered"], abs=1e-3)
    assert in_field["delivered"]["gain"] < gains[1] - 3e-3
