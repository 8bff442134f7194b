"""The `schedule` block: every limit holds, and the table is the best that it allows."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hycon.design_tools.wake_steering_design import (
    apply_static_rate_limits,
    get_yaw_angles_interpolant,
)

import windzfo
from windzfo import InputError
from windzfo.core.paths import best_loop
from windzfo.report import words
from windzfo.tables.schedule import Schedule
from windzfo.tables.shaping import Shaper

from support import PARK_ROW, ROUTING, ROW, floris_powers, plain_floris, runs, wind, write

X, Y = [0, 500, 1000, 30], [0, 20, -20, 520]
SPEEDS = [4, 6, 8, 10, 12, 14]
FARM = {"farm": {"layout": {"x": X, "y": Y}}, "evaluations": 80, "history": 1}
CIRCLE = FARM | wind({"start": 0, "stop": 360, "step": 3}, SPEEDS)
LIMITS = {
    "speeds": [5, 13],
    "deadband": 3,
    "resolution": 1.5,
    "direction_slope": 3,
    "speed_slope": 4,
}


def yaws(result, speeds=SPEEDS):
    found = np.array([run["setpoints"]["yaw"] for run in result.summary()["runs"]])
    return found.reshape(-1, len(speeds), found.shape[1])


def assert_obeys(yaw):
    assert yaw[:, 1:-1].any() and not yaw[:, [0, -1]].any()
    assert np.abs(yaw[yaw != 0]).min() >= 3 and not (yaw % 1.5).any() and np.abs(yaw).max() <= 25
    assert np.abs(yaw - np.roll(yaw, 1, axis=0)).max() <= 9
    assert np.abs(np.diff(yaw, axis=1)).max() <= 8
    assert not ((yaw.min(axis=1) < 0) & (yaw.max(axis=1) > 0)).any()


def df_opt(result, folder):
    windzfo.export(result, folder / "df_opt.pkl", "floris", overwrite=True)
    return pd.read_pickle(folder / "df_opt.pkl")


@pytest.fixture(scope="module")
def free():
    return windzfo.run(CIRCLE)


@pytest.fixture(scope="module")
def limited():
    return windzfo.run(CIRCLE | {"schedule": LIMITS})


def test_the_setpoints_obey_and_every_gain_is_theirs(limited, free):
    assert_obeys(yaw := yaws(limited))
    table, summary = limited.runs(), limited.summary()
    model = plain_floris(X, Y, table["wind_direction"], table["wind_speed"].to_numpy())
    powers = floris_powers(model, yaw.reshape(-1, 4)).sum(axis=1)
    assert table["power_w"].to_numpy() == pytest.approx(powers)
    assert limited.history().groupby("run")["power_w"].last().to_numpy() == pytest.approx(powers)
    assert summary["schedule"]["free_gain"] == pytest.approx(
        free.summary()["delivered"]["gain"], rel=1e-9
    )
    assert summary["schedule"]["costs"].keys() == {*LIMITS, "one_side"}
    assert any("for `direction_slope`" in fact for fact in words.facts(summary))


def test_a_limit_costs_what_lifting_it_gains(limited):
    summary = limited.summary()
    for name in ("direction_slope", "speed_slope"):
        rest = {key: value for key, value in LIMITS.items() if key != name}
        lifted = windzfo.run(CIRCLE | {"schedule": rest}).summary()["delivered"]["gain"]
        cost = lifted - summary["delivered"]["gain"]
        assert cost > 1e-4 and summary["schedule"]["costs"][name] == pytest.approx(cost, rel=0.2)


def test_it_beats_limiting_afterwards(free, tmp_path):
    slopes = {"direction_slope": 3, "speed_slope": 4}
    clipped = apply_static_rate_limits(df_opt(free, tmp_path), *slopes.values())
    windzfo.export(free, table := tmp_path / "table.csv")
    held = {"controller": {"kind": "lookup", "table": table}}
    theirs, nearest, ours = (
        each.summary()["delivered"]["gain"]
        for each in (
            windzfo.score(CIRCLE, clipped),
            windzfo.run(CIRCLE | {"schedule": slopes} | held),
            windzfo.run(CIRCLE | {"schedule": slopes}),
        )
    )
    assert ours > 1.05 * theirs and ours > 1.01 * nearest


def test_a_deadband_and_one_side_cost_next_to_nothing(free):
    result = windzfo.run(CIRCLE | {"schedule": {"deadband": 2, "resolution": 0.5}})
    assert result.summary()["delivered"]["gain"] > 0.99 * free.summary()["delivered"]["gain"]


@pytest.mark.parametrize("keys", [{"noise": 0.01}, {"field": {"direction_bias": 4}}])
def test_what_was_learnt_from_measurements_is_fitted_without_the_model(keys):
    result = windzfo.run(CIRCLE | {"schedule": LIMITS, "evaluations": 60} | keys)
    assert_obeys(yaws(result))
    assert result.summary()["schedule"]["evaluations"] == 0
    assert result.summary()["delivered"]["gain"] > 0.002


def test_in_the_field_no_probe_leaves_the_speeds():
    found = runs(ROW | wind([270], [8, 10]) | {"schedule": {"speeds": [9, 13]}, "field": {}})
    assert found[0]["yaw_travel_deg"] == 0 < found[1]["yaw_travel_deg"]


def test_a_sparse_rose_keeps_the_slopes_in_its_export(tmp_path):
    random = np.random.default_rng(0)
    cells = itertools.product(range(240, 300, 2), range(6, 11))
    rows = "".join(f"{d},{s},{random.uniform()}\n" for d, s in cells if random.uniform() < 0.85)
    study = FARM | {"wind": {"rose": write(tmp_path / "rose.csv", "wd,ws,freq\n" + rows)}}
    table = df_opt(windzfo.run(study | {"schedule": LIMITS | {"speeds": [5, 11]}}), tmp_path)
    yaw = np.vstack(table["yaw_angles_opt"]).reshape(180, 7, 4)
    assert np.abs(np.diff(yaw, axis=0)).max() == 6 and np.abs(np.diff(yaw, axis=1)).max() == 3
    assert not get_yaw_angles_interpolant(table)([272, 272], [4, 15]).any()


def test_induction_keeps_to_the_speeds():
    found = runs(PARK_ROW | wind([270], [8, 14]) | {"schedule": {"speeds": [4, 13], "deadband": 2}})
    assert found[0]["gain"] > 0.05 and found[1]["setpoints"] == {"induction": [1 / 3] * 3}


def test_a_recording_plays_back_with_its_schedule(tmp_path):
    study = ROW | wind([268, 272]) | {"schedule": {"resolution": 5}, "record": True}
    first = runs(study, out=tmp_path)
    playback = {"plant": {"kind": "replay", "recording": tmp_path / "recording.npz"}}
    assert runs(study | playback | {"record": False}) == first


@pytest.mark.parametrize("seed", range(5))
def test_the_best_loop_is_the_best_of_all_loops(seed):
    random = np.random.default_rng(seed)
    nodes, between = random.normal(size=(5, 4)), random.normal(size=(5, 2, 4))
    nodes[3, 2], reach = -np.inf, random.integers(1, 3, 5)

    def worth(path):
        steps = np.roll(path, -1) - path
        ways = np.add.outer(path, [0, 0]) + np.outer(steps, [0.25, 0.75])
        total = sum(np.interp(ways[k, q], range(4), between[k, q]) for k, q in np.ndindex(5, 2))
        return total + nodes[range(5), path].sum() if (np.abs(steps) <= reach).all() else -np.inf

    paths = [path for path in np.ndindex((4,) * 5) if path[2] == 1]
    assert tuple(best_loop(nodes, between, reach, 2, 1)) == max(paths, key=worth)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"schedule": {"deadband": 30}}, "deadband.*30°.*outside T01's range"),
        ({"schedule": {"deadband": 4, "direction_slope": 1}}, "deadband.*direction_slope.*3°"),
        ({"schedule": {"resolution": 5, "speed_slope": 2}}, "resolution.*speed_slope"),
        ({"schedule": {"speeds": [15, 20]}}, "speeds.*none of the wind's"),
        ({"schedule": {"speeds": [13, 4]}}, "speeds is reversed"),
        ({"schedule": {}, "controls": {"yaw": [5, 20]}}, "leaves out normal operation"),
        ({"schedule": {}} | ROUTING, "schedule: it needs a wake model"),
    ],
)
def test_a_limit_that_cannot_be_met_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        windzfo.run(CIRCLE | keys)


def best_along_speed(peaks, heights):
    """One turbine's yaws in the middle of three directions, where each speed's worth is a parabola
    with its top at that peak."""
    speeds = np.arange(len(peaks)) + 5.0
    shaper = Shaper(
        Schedule(), np.array([0.0, 120, 240]), speeds, np.ones((3, len(speeds)), bool), 25
    )
    nodes = np.zeros((3, len(speeds), len(shaper.yaws)))
    nodes[1] = np.array(heights)[:, None] * (1 - (shaper.yaws / np.array(peaks)[:, None] - 1) ** 2)
    return shaper.best(nodes, np.zeros((3, len(speeds), 0, len(shaper.yaws))), -25, 25, True)[1]


def test_a_zigzag_along_speed_is_smoothed_only_where_it_earns_next_to_nothing():
    peaks = [18, 18, 10.5, 11.5, 20, 18]
    assert best_along_speed(peaks, [1, 1, 0.01, 0.01, 0.01, 1]) == pytest.approx([18] * 6, abs=0.5)
    assert best_along_speed(peaks, [1] * 6) == pytest.approx(peaks, abs=1.5)


def test_a_run_and_the_score_of_its_workbook_report_the_same_jumps(tmp_path):
    # The table falls to zero in a closing row, which is no run of the study.
    study = ROW | wind({"start": 0, "stop": 360, "step": 5}, [6, 7, 8]) | {"evaluations": 30}
    result = windzfo.run(study | {"schedule": {"speeds": [4, 9]}})
    windzfo.export(result, table := tmp_path / "table.xlsx")
    tuned, scored = result.summary(), windzfo.score(study, table).summary()
    for key in ("largest_yaw_jump", "largest_yaw_jump_along_speed"):
        assert scored[key]["jump_deg"] == pytest.approx(tuned[key]["jump_deg"])
    assert tuned["largest_yaw_jump_along_speed"]["jump_deg"] > 15


def test_a_neighbours_turbines_do_not_thin_out_the_time_yawed():
    summary = {"agents": ["A", "B", "N"], "weights": [1, 1, 0], "delivered": {}}
    summary["yaw_drives"] = {"time_yawed": [0.4, 0.2, 0.0]}
    assert "yawed 30% of the time on average, and at most 40% (A)" in " ".join(
        words._of_the_table(summary)
    )


def test_a_speed_below_rated_is_not_steered_like_its_neighbour_above_rated(monkeypatch):
    # At 12 m/s the front turbine is at rated power, so its yaw is nearly free. At 10 m/s it is not.
    speeds = [6, 7, 8, 9, 10, 12]
    study = CIRCLE | {"schedule": {"deadband": 2, "direction_slope": 3}}
    study["wind"] = study["wind"] | {"speeds": speeds, "direction_std": 4}
    found = np.abs(yaws(windzfo.run(study), speeds)).mean(axis=(0, 2))
    monkeypatch.setattr("windzfo.fitting.yaw_gains._WIDEST_GAP", 0.0)
    every_speed_probed = np.abs(yaws(windzfo.run(study), speeds)).mean(axis=(0, 2))
    assert found == pytest.approx(every_speed_probed, rel=0.04)
