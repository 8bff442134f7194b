"""The supervisor on what a farm really reports."""

import json

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo import InputError

from support import ROW, Farm, wandering, write

FARM = {"farm": ROW["farm"]}
WATTS = [1.7e6, 0.5e6, 0.6e6]
TABLE = "wd,yaw_T01,yaw_T02\n" + "".join(f"{d},{d - 250},11.3\n" for d in range(260, 281))


@pytest.fixture
def table(tmp_path):
    return {"kind": "lookup", "table": write(tmp_path / "table.csv", TABLE), "interpolate": True}


def test_it_decides_once_a_period_from_the_settled_mean(table):
    supervisor = windzfo.build_supervisor(FARM | {"controller": table})
    directions = [265] + [250] * 20 + [268, 272] * 20 + [262]
    yaws = [supervisor.step(10.0 * k, WATTS, each, 8).yaw[0] for k, each in enumerate(directions)]
    assert yaws[:60] == pytest.approx([15] * 60)
    assert yaws[60:] == pytest.approx([20, 20], abs=0.1)


def test_a_command_is_in_the_layouts_order_and_the_callers_own(table):
    supervisor = windzfo.build_supervisor(FARM | {"controller": table})
    command = supervisor.step(time=0.0, power=WATTS, wind_direction=270, wind_speed=8)
    assert command.yaw.tolist() == [20, 11.3, 0] and command.power_fraction.tolist() == [1] * 3
    command.yaw[:] = 99
    assert supervisor.step(1.0, WATTS, 270, 8).yaw[0] == 20


@pytest.mark.parametrize(
    ("direction", "speed"), [(np.nan, 8), (270, None), (-999, 8), (270, -1), ([0, 120, 240], 8)]
)
def test_without_a_wind_it_falls_back_to_normal_operation(table, direction, speed):
    supervisor = windzfo.build_supervisor(FARM | {"controller": table})
    assert supervisor.step(0, WATTS, 270, 8).yaw.any()
    assert supervisor.step(10, WATTS, direction, speed).yaw.any()
    assert not supervisor.step(200, WATTS, direction, speed).yaw.any()
    assert supervisor.step(800, WATTS, 270, 8).yaw.any()


def test_a_stray_vane_is_left_out(table):
    supervisor = windzfo.build_supervisor(FARM | {"controller": table})
    assert supervisor.step(0, WATTS, [269, 271, 93], [8, 6, np.nan]).yaw[0] == pytest.approx(20)


def test_the_status_names_silent_frozen_and_stopped_turbines(table):
    supervisor = windzfo.build_supervisor(FARM | {"controller": table})
    for k in range(4):
        command = supervisor.step(600 * k, [-2e4, 5e5, np.nan], 270, 8 + k / 10)
    status = json.loads(json.dumps(supervisor.status()))
    assert (status["not_heard_from"], status["stopped"]) == (["T02", "T03"], ["T01"])
    assert command.yaw.tolist() == [0, 11.3, 0] and status["yaw_travel_deg"] == 11.3
    assert supervisor.step(2400, WATTS, 270, 8, available=[1, 0, 1]).yaw.tolist() == [20, 0, 0]


def test_what_was_measured_across_a_jump_of_the_clock_is_not_learnt_from():
    supervisor = windzfo.build_supervisor(FARM | {"controller": "spsa"})
    for time in (0, 600, 1200, 1200, -5000, 90_000, np.nan, 0):
        supervisor.step(time, WATTS, 270, 8)
    assert supervisor.controller.bins[270, 8].controller.evaluations == 2
    assert supervisor.status()["hours"] == pytest.approx(1 / 3)


LIMITS = {"speeds": [6, 11], "deadband": 3, "resolution": 2, "direction_slope": 4}
CONTROLLERS = ["scheduled-zfo", "adaptive-zfo", "zfo", "serial-refine", "greedy", "lookup"]


def mischief(seed, count):
    """Arguments of `step`, of which most have something wrong."""
    random, time = np.random.default_rng(seed), 0.0
    for _ in range(count):
        time += random.choice([600, 600, 600, 600, 1, 0, -3600, 1e6])
        spoilt = [np.nan, np.inf, -5e4, 0, 1e12]
        power = np.where(
            random.random(3) < 0.15, random.choice(spoilt, 3), random.normal(WATTS, 1e5)
        )
        wind = [random.normal(270, 4), random.choice([7.0, 8.2, 8.2, 12, 30, 0])]
        wind = np.where(random.random(2) < 0.05, random.choice(spoilt, 2), wind)
        yaw = np.where(random.random(3) < 0.2, random.choice(spoilt, 3), random.normal(0, 9, 3))
        yield time, power, *wind, yaw, random.random(3) < 0.95


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_any_controller_keeps_its_limits_and_continues_exactly(tmp_path, table, controller):
    study = FARM | {
        "controller": table if controller == "lookup" else controller,
        "controls": {"yaw": [-9, 17], "induction": [0.2, 1 / 3]},
        "schedule": LIMITS,
        "operation": {"toggle": 0.2},
        "network": {"loss": 0.3},
    }
    first, second = windzfo.build_supervisor(study), windzfo.build_supervisor(study)
    yaws = []
    for number, report in enumerate(mischief(0, 500)):
        command = first.step(*report)
        yaws.append(command.yaw)
        assert ((command.induction >= 0.2) & (command.induction <= 1 / 3)).all()
        if number == 251:
            windzfo.save_state(first, tmp_path / "state.npz")
            windzfo.load_state(second, tmp_path / "state.npz")
        elif number > 251:
            again = second.step(*report)
            assert np.array_equal([again.yaw, again.induction], [command.yaw, command.induction])
    assert set(np.ravel(yaws)) <= {-8, -6, -4, 0, *range(4, 17, 2)}
    assert np.any(yaws) == (controller != "greedy") and first.status() == second.status()
    assert all(np.isfinite(each).all() for each in first.recommend(first.table()[0].take([0])))


def test_outside_the_schedules_speeds_it_is_in_normal_operation(table):
    supervisor = windzfo.build_supervisor(FARM | {"controller": table, "schedule": LIMITS})
    steered = [
        supervisor.step(600 * k, WATTS, 270, u).yaw.any() for k, u in enumerate([5.9, 8, 11.1])
    ]
    assert steered == [False, True, False]


def test_another_farms_state_is_refused(tmp_path):
    windzfo.save_state(windzfo.build_supervisor(FARM), tmp_path / "state.npz")
    for other in ({"controller": "zfo"}, {"farm": {"layout": {"x": [0, 700, 1400], "y": [0] * 3}}}):
        with pytest.raises(InputError, match="saved with other"):
            windzfo.load_state(windzfo.build_supervisor(FARM | other), tmp_path / "state.npz")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([1, 2], 270, 8), "power has shape"), ((WATTS, "west", 8), "wind_direction must be numbers")],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        windzfo.build_supervisor(FARM).step(0, *arguments)


def test_its_state_does_not_grow():
    farm, sizes = Farm(FARM), []
    for seed in range(3):
        farm.run(wandering(seed, 300))
        sizes.append(sum(each.nbytes for each in farm.supervisor.state().values()))
    assert len(set(sizes)) == 1


@pytest.mark.parametrize("format", ["csv", "floris"])
def test_the_export_is_the_table_that_it_follows(tmp_path, table, format):
    supervisor = windzfo.build_supervisor(
        FARM | {"controller": {"kind": "scheduled-zfo", "start": table["table"]}}
    )
    windzfo.export(supervisor, path := tmp_path / f"learnt.{format}", format)
    given = pd.read_pickle(path) if format == "floris" else path
    assert windzfo.score(ROW, given).setpoints()["yaw"].tolist() == [20, 11.3, 0]
    assert supervisor.step(0, WATTS, 270, 8).yaw.tolist() == [20, 11.3, 0]


@pytest.mark.slow
def test_the_interval_of_the_uplift_covers_the_truth_as_often_as_it_says(table):
    """A made-up farm that gains 4% whenever it is steered, in a wind that moves it far more."""
    found = []
    for seed in range(20):
        study = FARM | {"controller": table, "operation": {"toggle": 0.3}, "seed": seed}
        supervisor, random, steered = (
            windzfo.build_supervisor(study),
            np.random.default_rng(seed),
            [],
        )
        assert supervisor.status()["uplift"] == {"gain": None, "low": None, "high": None}
        for k, speed in enumerate(8 + 2 * np.sin(np.arange(600) / 20)):
            power = 3000 * speed**3 * random.normal(1, 0.1, 3) * (1 + 0.04 * any(steered[-1:]))
            reading = speed * random.normal(1, 0.03)
            steered.append(supervisor.step(600 * k, power, 270, reading).yaw.any())
        found.append([*supervisor.status()["uplift"].values(), np.mean(steered)])
    gain, low, high, share = np.array(found).T
    assert ((low < 0.04) & (high > 0.04)).sum() >= 17 and share.mean() == pytest.approx(
        0.7, abs=0.03
    )
    assert gain.mean() == pytest.approx(0.04, abs=0.007)
    assert (high - low).mean() == pytest.approx(2 * 1.96 * gain.std(), rel=0.4)


@pytest.mark.parametrize("capped", [0, 0.2])
def test_the_uplift_is_whole_in_winds_seen_once_and_narrow_under_curtailment(capped):
    study = FARM | {"controller": "greedy", "operation": {"toggle": 0.5}}
    supervisor, random, energy = windzfo.build_supervisor(study), np.random.default_rng(0), []
    winds = random.uniform((0, 6), (360, 9), (300, 2)).repeat(6, axis=0)
    caps = (random.uniform(size=30) < capped).repeat(60)
    for k, ((direction, speed), cap) in enumerate(zip(winds, caps, strict=True)):
        power = supervisor.setup.curves.power(speed) * (0.3 if cap else 0.9)
        energy.append(power[0] * np.array([1, 1 + 0.04 * (not cap)]))
        power *= 1 + 0.04 * (supervisor.controlled and not cap)
        supervisor.step(600 * k, power, direction, speed, curtailed=float(cap))
    (normal, steered), found = np.sum(energy, axis=0), supervisor.status()["uplift"]
    assert found["gain"] == pytest.approx(steered / normal - 1, abs=0.002)
    assert found["high"] - found["low"] < 0.01
