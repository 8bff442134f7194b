"""The supervisor under a limit on the farm's power, on a plant of the test's own."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo.field.tracking import tracking_figures

from support import ROW, write

FARM = {"farm": {"layout": {"x": [0, 630, 1260, 1890], "y": [0] * 4}}, "controller": "greedy"}
ABLE = np.array([1.75e6, 0.45e6, 0.55e6, 0.6e6])
TABLE = pd.DataFrame({"wd": [270], "T01": 20, "T02": 20})


class Loop:
    """Each turbine makes its setpoint times `answer`, or what the wind allows."""

    def __init__(self, study=FARM, answer=1.0, noise=0.0):
        self.supervisor, self.answer, self.noise = windzfo.build_supervisor(study), answer, noise
        self.time, self.random = 0.0, np.random.default_rng(0)
        self.setpoints, self.said = np.full(4, np.inf), []
        self.supervisor.alert = self.said.append

    def run(self, steps, limit, able=ABLE, speed=8.0, **more):
        totals = []
        for _ in range(steps):
            self.watts = np.minimum(able, self.answer * self.setpoints)
            measured = self.watts * self.random.normal(1, self.noise, 4)
            self.time += 4
            self.command = self.supervisor.step(
                self.time, measured, 270, speed, power_limit=limit, **more
            )
            self.setpoints = self.command.power_setpoint
            totals.append(self.watts.sum())
        return np.array(totals)


def test_without_a_limit_every_turbine_is_free():
    loop = Loop()
    assert (loop.run(3, None) == ABLE.sum()).all() and np.isinf(loop.setpoints).all()
    assert loop.supervisor.status()["power_limit_w"] is None and not loop.said


@pytest.mark.parametrize("share", [0, 0.3, 0.8, 0.99])
def test_the_limit_is_met_within_steps_and_long_before_the_period_ends(share):
    totals = Loop().run(40, limit := share * ABLE.sum())
    assert totals[1:].max() <= 1.005 * limit
    assert totals[8:] == pytest.approx(limit, rel=0.005)


def test_each_turbine_gives_up_about_the_same_share_of_what_it_can_make():
    (loop := Loop()).run(40, 0.5 * ABLE.sum())
    assert loop.watts / ABLE == pytest.approx(0.6, abs=0.25)


@pytest.mark.parametrize(("answer", "noise"), [(0.93, 0), (1.06, 0), (1, 0.02), (0.95, 0.02)])
def test_feedback_corrects_turbines_that_miss_their_setpoints(answer, noise):
    totals = Loop(answer=answer, noise=noise).run(200, 2e6)[50:]
    assert np.sqrt(np.mean((totals / 2e6 - 1) ** 2)) < 0.01


def test_a_stopped_turbines_share_moves_at_once_and_comes_back():
    loop = Loop()
    loop.run(20, 2.2e6)
    assert loop.run(10, 2.2e6, ABLE * [1, 1, 0, 1])[3:] == pytest.approx(2.2e6, rel=0.005)
    assert loop.run(150, 2.2e6) == pytest.approx(2.2e6, rel=0.01) and loop.watts[2] > 3e5


def test_nothing_winds_up_in_a_weak_wind():
    loop = Loop()
    assert loop.run(500, 2.5e6, 0.3 * ABLE, 5.4)[5:] == pytest.approx(0.3 * ABLE.sum())
    after = loop.run(10, 2.5e6, 2 * ABLE, 10.1)
    assert after.max() < 1.01 * 2.5e6 and after[2:] == pytest.approx(2.5e6, rel=0.005)


def test_a_limit_that_stops_arriving_is_held_and_said_until_it_is_lifted():
    loop = Loop()
    loop.run(5, 2e6)
    assert loop.run(30, None) == pytest.approx(2e6, rel=0.01)
    assert loop.said == loop.supervisor.status()["warnings"] and "2 MW, is held" in loop.said[0]
    loop.run(1, np.inf)
    assert (loop.run(3, None) == ABLE.sum()).all() and not loop.supervisor.status()["warnings"]
    with pytest.raises(windzfo.InputError, match="power_limit is -1"):
        loop.run(1, -1)


def test_the_state_resumes_with_the_limit(tmp_path):
    first, second = Loop(), Loop()
    first.run(20, 2e6)
    windzfo.save_state(first.supervisor, tmp_path / "state.npz")
    windzfo.load_state(second.supervisor, tmp_path / "state.npz")
    second.time, second.setpoints = first.time, second.supervisor.command().power_setpoint
    assert (first.run(9, None) == second.run(9, None)).all()


def test_nacelles_rest_in_plenty_and_steer_near_the_limit():
    loop = Loop(FARM | {"controller": {"kind": "lookup", "table": TABLE}})
    loop.run(400, 0.5 * ABLE.sum())
    assert not loop.command.yaw.any() and loop.supervisor.status()["yaw_travel_deg"] == 0
    loop.run(10, 0.97 * ABLE.sum())
    assert loop.command.yaw.tolist() == [20, 20, 0, 0]
    loop.run(600, 0.97 * ABLE.sum(), ABLE * [0.9, 1.6, 1.4, 1.2])
    assert loop.supervisor.status()["yaw_travel_deg"] == 40
    loop.run(60, 0.4 * ABLE.sum())
    assert not loop.command.yaw.any()


class Ordering(windzfo.FarmController):
    def start(self):
        self.periods = []

    def decide(self, period):
        self.periods.append(period)
        if len(self.periods) > 3:
            raise RuntimeError("broken")
        return {"power_setpoint": [1e6, np.nan, np.inf, 0], "induction": [1 / 3, 1 / 3, 0, 1 / 3]}


def test_a_users_controller_sees_limit_and_price_and_orders_watts_or_a_stop():
    keys = {"controller": Ordering, "controls": ["induction"], "operation": {"period": 40}}
    (loop := Loop(FARM | keys)).run(25, 3e6, price=42.0)
    assert loop.watts.tolist() == [1e6, 0.45e6, 0, 0] and loop.command.power_fraction[2] == 0
    last = loop.supervisor.controller.periods[-1]
    assert (last.power_limit, last.price, last.curtailed[0]) == (3e6, 42, True)
    assert not loop.supervisor.status()["not_heard_from"]
    with pytest.raises(RuntimeError):
        loop.run(10, 2e6)
    assert loop.supervisor.command().power_setpoint.sum() == pytest.approx(2e6, rel=0.01)


def test_restrictions_go_by_the_wind_and_the_hour():
    rules = [
        {"turbines": "T01", "hours": [22, 6], "max_power_kw": 500},
        {"turbines": "T02", "directions": [260, 280], "yaw": [-5, 5]},
        {"turbines": "T04", "speeds": [9, 12], "stop": True},
    ]
    study = {"farm": FARM["farm"] | {"restrictions": rules}}
    supervisor = windzfo.build_supervisor(
        study | {"controller": {"kind": "lookup", "table": TABLE}}
    )
    night, day = (supervisor.step(3600 * hour, ABLE, 270, ws) for hour, ws in ((5.9, 8), (6, 10)))
    assert night.power_setpoint.tolist() == [5e5, np.inf, np.inf, np.inf]
    assert day.power_setpoint.tolist() == [np.inf, np.inf, np.inf, 0]
    assert night.yaw.tolist() == [20, 5, 0, 0]


def series(limits, step="10min", start="2024-01-01", **columns):
    time = pd.date_range(start, periods=len(limits), freq=step)
    table = pd.DataFrame({"time": time, "wd": 270.0, "ws": 8.0, "power_limit (MW)": limits})
    return {"wind": {"series": table.assign(**columns)}, "field": {}}


def test_a_simulated_farm_is_set_against_one_that_keeps_the_limit_too():
    limits = [2.0] * 50 + [np.nan] * 20 + [1.0] * 50
    summary = windzfo.run(ROW | series(limits, "4s") | {"controller": "greedy"}).summary()
    [free] = windzfo.run(ROW | {"controller": "greedy"}).summary()["runs"]
    found, mwh = summary["tracking"], 4 / 3600
    whole = (150 + 20 * free["power_w"] / 1e6) * mwh
    assert summary["field"]["baseline_energy_mwh"] == pytest.approx(whole)
    assert summary["field"]["energy_mwh"] + found["energy_missed_mwh"] == pytest.approx(whole, 1e-3)
    assert found["energy_curtailed_mwh"] == pytest.approx((100 * free["power_w"] / 1e6 - 150) * mwh)
    assert found["settled_rms_error"] < 0.003 and found["hours_over"] == 0
    assert found["hours_limited"] == pytest.approx(100 * mwh)


def test_a_night_rule_follows_the_series_own_clock_and_binds_normal_operation_alike():
    farm = ROW["farm"] | {"restrictions": [{"hours": [22, 6], "stop": True}]}
    study = series([np.nan] * 24, start="2024-01-01 20:00") | {"controller": "greedy"}
    summary = windzfo.run(study | {"farm": farm}).summary()
    assert summary["restrictions"]["costs"]["stops"] == pytest.approx(0.5)
    assert summary["field"]["energy_gain"] == pytest.approx(0, abs=1e-9)


def test_a_wake_of_a_changed_setpoint_takes_its_time_to_arrive():
    class Stopping(windzfo.FarmController):
        def decide(self, period):
            return {"power_setpoint": [0, np.inf, np.inf]}

    keys = {"field": {"wake_travel": True}, "operation": {"period": 5}, "controller": Stopping}
    steps = windzfo.run(ROW | series([np.nan] * 40, "5s") | keys).steps().query("turbine == 'T02'")
    # It is stopped after 5 s, and 630 m take 105 s at three quarters of 8 m/s.
    assert steps["time"][steps["power"] > 1e6].min() == pytest.approx(115, abs=5)


def test_our_own_curtailment_is_neither_learnt_as_a_wake_nor_measured_as_a_loss():
    random = np.random.default_rng(0)
    limits = np.repeat(np.where(random.random(250) < 0.5, 1.2, np.nan), 6)
    wind = {"wd": 270 + 4 * random.normal(size=1500), "ws": 8 + 0.5 * random.normal(size=1500)}
    study = ROW | series(limits, **wind) | {"operation": {"toggle": 0.5}}
    summary = windzfo.run(study).summary()
    uplift = summary["uplift"]
    assert uplift["low"] < uplift["true_gain"] < uplift["high"] and uplift["true_gain"] > 0
    assert abs(summary["supervisor"]["direction_offset"]) < 2
    assert not summary["supervisor"]["warnings"]


def test_the_json_link_carries_the_limit_and_keeps_it_through_a_bad_line(tmp_path):
    step = {"power": ABLE.tolist(), "wind_direction": 270, "wind_speed": 8}
    lines = [step | {"time": 0}, step | {"time": 4, "power_limit": 2e6}, "?", step | {"time": 8}]
    lines.append(step | {"time": 12, "power_limit": float("inf")})
    words = ["serve", str(write(tmp_path / "farm.yaml", FARM)), "--protocol", "json"]
    done = subprocess.run(
        [sys.executable, "-m", "windzfo", *words, "--out", "live"],
        input="".join(f"{json.dumps(each)}\n" for each in lines),
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    free, *held, lifted = (json.loads(each)["power_setpoint"] for each in done.stdout.splitlines())
    assert free == lifted == [None] * 4 and held[0] == held[1]
    assert np.sum(held, axis=1) == pytest.approx(2e6, rel=0.01)
    assert "stopped arriving" in (tmp_path / "live" / "events.log").read_text("utf-8")


@pytest.mark.parametrize("answer", [np.array([1e9, 1, 1, 1]), 1.3])
def test_the_others_make_room_for_turbines_that_stay_above_their_setpoints(answer):
    loop = Loop(answer=answer)
    totals = loop.run(60, 2.4e6, np.full(4, 1.75e6))
    assert totals[-20:] == pytest.approx(2.4e6, rel=0.02)
    assert "T01" in loop.said[0] and "stays above its setpoint" in loop.said[0]
    assert loop.supervisor.status()["warnings"][0].startswith("The power of T01")
    loop.answer = 1.0
    assert loop.run(20, 2.4e6, np.full(4, 1.75e6))[-1] == pytest.approx(2.4e6, rel=0.01)
    assert not loop.supervisor.status()["warnings"]


def test_a_turbine_that_is_flagged_as_it_runs_down_keeps_no_share():
    (loop := Loop()).run(20, 1.2e6)
    flagged = {"available": [False, True, True, True]}
    loop.run(1, 1.2e6, ABLE * [0.2, 1, 1, 1], **flagged)
    assert loop.run(6, 1.2e6, ABLE * [0, 1, 1, 1], **flagged)[-1] == pytest.approx(1.2e6, rel=0.01)
    assert 0 < loop.setpoints[0] < 1e4


def test_a_turbine_that_returns_from_an_unflagged_trip_is_soon_asked_for_its_power():
    (loop := Loop()).run(40, 3e6, ABLE * [0, 1, 1, 1])
    totals = loop.run(15, 3e6)
    assert totals[-1] == pytest.approx(3e6, rel=0.01) and totals.max() < 1.005 * 3e6


def test_the_studys_rules_hold_before_the_first_step():
    rules = {"power_limit_mw": 1.5, "restrictions": [{"turbines": "T02", "stop": True}]}
    command = windzfo.build_supervisor({"farm": ROW["farm"] | rules}).command()
    assert command.power_setpoint == pytest.approx([5e5, 0, 5e5])


def test_a_limit_in_megawatts_is_refused():
    with pytest.raises(windzfo.InputError, match="5, but must be in watts"):
        Loop().run(1, 1.5)


def test_the_tracking_figures_of_a_run_that_is_worked_out_by_hand():
    """Each row is half an hour. The farm is 0.7% over, 10% short, out of wind, and then free."""
    limit, available = np.array([2e6, 2e6, 4e6, np.inf]), np.full(4, 3e6)
    found = tracking_figures(1800, np.array([2.014e6, 1.8e6, 3e6, 3e6]), limit, available)
    course = found.pop("course")
    error = np.sqrt((0.007**2 + 0.1**2) / 3)
    assert found == pytest.approx(
        {"rms_error": error, "settled_rms_error": error, "largest_excess": 0.007}
        | {"hours_limited": 1, "hours_over": 0.5, "energy_over_mwh": 0.007}
        | {"energy_missed_mwh": 0.1, "energy_curtailed_mwh": 1}
    )
    assert course["hours"] == [0.25, 0.75, 1.25, 1.75] and course["available_mw"] == [3] * 4
    assert course["power_mw"] == [2.014, 1.8, 3, 3] and course["limit_mw"][:3] == [2, 2, 4]


@pytest.mark.parametrize("late", [1, 3])
def test_setpoints_that_act_some_steps_late_do_not_make_the_shares_swing(late):
    loop, able = Loop(), np.array([1.75e6, 1.2e6, 1.2e6, 1.2e6])
    queue, made = [loop.setpoints] * late, []
    for step in range(120):
        totals = loop.run(1, 3e6 if step < 60 else 4e6, able)
        queue.append(loop.setpoints)
        loop.setpoints = queue.pop(0)
        made.append(loop.watts)
    assert totals == pytest.approx(4e6, rel=0.005)
    for settled in (made[20:60], made[80:]):
        assert np.abs(np.diff(settled, axis=0)).max() < 5e4
