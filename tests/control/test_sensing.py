"""The wind as the supervisor senses it, from sensors that are as crooked as real ones."""

import numpy as np
import pytest

import windzfo

from support import ROW, floris_powers, plain_floris, wandering, write

PAIR = {"farm": {"layout": {"x": [0, 630], "y": [0, 0]}}}
SIX = {"farm": {"layout": {"x": [0, 630] * 3, "y": [0, 0, 900, 900, 1800, 1800]}}}
FRONT = np.array([1.0, 0] * 3)
TABLE = "wd,T01,T02\n266,-20,0\n268,-20,0\n270,20,0\n272,20,0\n274,20,0\n276,10,0\n278,0,0\n"


class Swinging(windzfo.FarmController):
    """Yaws each front turbine at random, and keeps what it is told."""

    def start(self):
        self.told, self.random = [], np.random.default_rng(0)

    def decide(self, period):
        self.told.append(period)
        return {"yaw": self.random.choice([-20, 0, 20], 6) * FRONT}


@pytest.fixture
def lookup(tmp_path):
    table = {"kind": "lookup", "table": write(tmp_path / "table.csv", TABLE)}
    return windzfo.build_supervisor(PAIR | {"controller": table})


def test_neither_direction_nor_speed_nor_yaw_moves_with_the_orders():
    supervisor = windzfo.build_supervisor(SIX | {"controller": Swinging})
    winds, random = wandering(0, 900, width=4), np.random.default_rng(1)
    north, yaw, truth = np.array([3.0, -140, 0, 25, -3, 0]), np.zeros(6), []
    for k, (direction, speed) in enumerate(winds):
        north[2] = 12 * (k >= 450)
        turned = 0.5 * np.roll(yaw, 1) * (1 - FRONT)
        vanes = direction - north + 0.2 * yaw + turned + random.normal(0, 1, 6)
        speeds = speed * np.where(FRONT, np.cos(np.radians(yaw)) ** 0.7, 0.8 + 0.01 * turned)
        truth.append(yaw - turned)
        readings = vanes % 360, speeds * random.normal(1, 0.02, 6)
        yaw = supervisor.step(600 * k, 3400 * speeds**3, *readings, yaw=yaw).yaw
    told, status = supervisor.controller.told[500:], supervisor.status()
    direction, speed = np.array([(each.wind_direction, each.wind_speed) for each in told]).T
    truth = np.array(truth[500:])
    assert np.std(direction - winds[500:, 0]) < 0.8
    assert np.mean(direction - winds[500:, 0]) == pytest.approx(0, abs=1.5)
    assert np.mean(speed / winds[500:, 1]) == pytest.approx(1, abs=0.004)
    assert np.std([each.yaw for each in told] - truth) < 0.2 * truth[:, 1].std()
    assert status["vane_gain"] == pytest.approx(1.2, abs=0.02)
    assert status["north_jumps"] == [0, 0, 1, 0, 0, 0]
    assert np.ptp(status["north_offsets"] - north) < 1.5


def test_a_table_does_not_hunt_on_a_vane_that_over_reads(lookup, caplog):
    yaw = np.zeros(2)
    for minute in range(360):
        yaw = lookup.step(60 * minute, [1.5e6, 7e5], 272 + 0.3 * yaw[0], 8, yaw=yaw).yaw
    assert yaw[0] == 20 and lookup.status()["yaw_travel_deg"] <= 60
    assert "moves with the yaw, by 0.30°" in caplog.text


def test_a_table_rides_out_noise_at_the_row_and_follows_a_wind_that_crosses_it(lookup):
    def yaws(directions, start):
        found = []
        for k, direction in enumerate(directions, start):
            held = lookup.command().yaw
            vanes = direction + np.array([0, 0.5 * held[0]])
            found.append(lookup.step(600 * k, [1.5e6, 7e5], vanes, 8, yaw=held).yaw[0])
        return found

    assert yaws([268.5, 269.5] * 5, 0) == [-20] * 10
    assert yaws([272.5, 268.5, 268.5, 268.5], 10) == [20, 20, 20, -20]


@pytest.mark.parametrize("flag", [False, True])
def test_no_one_steers_for_a_capped_turbine(lookup, flag):
    random, orders = np.random.default_rng(0), []
    for k, speed in enumerate(9 + np.sin(np.arange(260) / 2)):
        capped = 200 <= k < 230
        power = 3400 * speed**3 * np.array([0.9, 0.7]) * random.normal(1, 0.05, 2)
        power[1] = random.normal(5e5, 2e4) if capped else power[1]
        curtailed = [False, capped] if flag else None
        orders.append(lookup.step(600 * k, power, 272, speed, curtailed=curtailed).yaw[0])
    assert orders[:200] + orders[230:] == [20] * 230 and orders[200:230] == [0] * 30
    assert lookup.status()["hours_curtailed"] == pytest.approx([0, 5])


def test_a_cap_on_the_whole_farm_is_noticed_at_once_and_a_wake_is_none():
    supervisor, winds = windzfo.build_supervisor(ROW | {"controller": "greedy"}), wandering(0, 300)
    powers = floris_powers(plain_floris([0, 630, 1260], [0] * 3, *winds.T), np.zeros((300, 3)))
    for k, (power, wind) in enumerate(zip(powers, winds, strict=True)):
        supervisor.step(600 * k, power, *wind)
    assert sum(supervisor.status()["hours_curtailed"]) < 0.5
    supervisor.step(600 * 300, [1e6, 1.02e6, 0.97e6], 250, 10)
    assert supervisor.status()["curtailed"] == ["T01", "T02", "T03"]


def test_anemometers_that_fall_with_yaw_do_not_pass_for_a_gain():
    """Yawing only costs here, but the speed falls nearly as the power does."""
    study = SIX | {"controller": Swinging, "operation": {"toggle": 0.5}}
    supervisor, random = windzfo.build_supervisor(study), np.random.default_rng(0)
    yaw, lost = np.zeros(6), []
    for k, (direction, speed) in enumerate(wandering(0, 2000, width=4)):
        facing = np.cos(np.radians(yaw))
        lost += [np.mean(facing**2) - 1] * supervisor.controlled
        power = 3400 * speed**3 * facing**2 * random.normal(1, 0.03, 6)
        speeds = speed * facing**0.6 * random.normal(1, 0.02, 6)
        yaw = supervisor.step(600 * k, power, direction, speeds, yaw=yaw).yaw
    uplift = supervisor.status()["uplift"]
    assert uplift["low"] < np.mean(lost) < uplift["high"] < -0.025
