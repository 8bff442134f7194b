"""The loop closed through two real ROSCO libraries. `make test-links` builds them."""

import ctypes
import re
import shutil

import numpy as np
import pytest
from scipy.interpolate import RectBivariateSpline

import windzfo

from serving import served
from support import ROOT, wind, write

ROSCO = ROOT / ".rosco"
CASE = ROSCO / "Examples" / "Test_Cases" / "NREL-5MW"
FARM = {"farm": {"layout": {"x": [0, 630], "y": [0, 0]}}}
STEP, RADIUS, GEARS, INERTIA, EFFICIENCY = 0.1, 63, 97, 43_702_538, 0.944


class Turbine:
    """A rigid rotor with one degree of freedom, and a nacelle that counts by the compass."""

    def __init__(self, folder, number, address, deadband, heading, speed):
        (folder := folder / str(number)).mkdir()
        table = shutil.copy(CASE / "Cp_Ct_Cq.NREL5MW.txt", folder)
        values = np.loadtxt(table, skiprows=12, max_rows=26)
        self.coefficient = RectBivariateSpline(
            np.arange(2, 15, 0.5), np.arange(-5, 31), values, s=0
        )
        settings = {
            "LoggingLevel": 0,
            "ZMQ_Mode": 1,
            "Y_ControlMode": 1,
            "ZMQ_ID": number,
            "ZMQ_CommAddress": f'"{address}"',
            "ZMQ_UpdatePeriod": 2,
            "Y_ErrThresh": f"{deadband} {deadband}",
            "PRC_Mode": 2,
            "PRC_Comm": 2,
        }
        text = (CASE / "DISCON.IN").read_text()
        for key, value in settings.items():
            text, count = re.subn(rf"^[^!\n]*(! {key}\s)", rf"{value}  \1", text, flags=re.M)
            assert count == 1, key
        self.file = str(write(folder / "DISCON.IN", text)).encode()
        # A library keeps its state in globals, so each turbine needs its own copy.
        self.library = ctypes.CDLL(shutil.copy(next(ROSCO.glob("build/libdiscon.*")), folder))
        self.swap, self.heading, self.time = np.zeros(3000, np.float32), heading, 0.0
        self.spin = min(7.5 * speed / RADIUS, 1.267)
        self.pitch, self.torque = np.radians(8) * (speed > 12), 2.31 * (self.spin * GEARS) ** 2

    @property
    def power(self):
        return self.torque * self.spin * GEARS * EFFICIENCY

    def step(self, direction, speed, status=1):
        vane, fail, message = (
            direction - self.heading,
            ctypes.c_int(),
            ctypes.create_string_buffer(999),
        )
        inputs = {1: status, 2: self.time, 3: STEP, 14: self.power / EFFICIENCY, 15: self.power}
        inputs |= {20: self.spin * GEARS, 21: self.spin, 23: self.torque, 24: np.radians(vane)}
        inputs |= {27: speed, 37: np.radians(self.heading), 49: 999, 50: len(self.file) + 1}
        inputs |= {51: len(self.file) + 1, 61: 3} | dict.fromkeys((4, 33, 34), self.pitch)
        self.swap[np.array(list(inputs)) - 1] = list(inputs.values())
        swap = self.swap.ctypes.data_as(ctypes.c_void_p)
        self.library.DISCON(swap, ctypes.byref(fail), self.file, self.file, message)
        assert fail.value >= 0, message.value
        self.pitch, self.torque, turning = self.swap[[44, 46, 47]].tolist()
        facing = speed * np.cos(np.radians(vane)) ** (1.88 / 3)
        share = self.coefficient.ev(self.spin * RADIUS / facing, np.degrees(self.pitch))
        driving = 1.225 / 2 * np.pi * RADIUS**2 * facing**3 * share / self.spin
        self.spin += STEP * (driving - GEARS * self.torque) / INERTIA
        self.heading += STEP * np.degrees(turning)
        self.time += STEP


def simulate(folder, study, direction, speed, seconds, deadband=8):
    """Each turbine's yaw and power, every two seconds. FLORIS gives the wind behind the first."""
    yaws = np.linspace(-30, 30, 121)
    plant = windzfo.build_plant(FARM | wind([direction], [speed]))
    behind = -plant.measure(np.column_stack([yaws, 0 * yaws])[None])[0, :, 1]
    speeds = np.arange(3, 11, 0.05)
    alone = -windzfo.build_plant(FARM | wind([0], speeds)).measure(np.zeros((len(speeds), 1, 2)))
    waked = np.interp(behind, alone[:, 0, 0], speeds) if speed < 11 else np.full(121, speed)
    with served(folder, study, "rosco") as server:
        turbines = [Turbine(folder, k, server.address, deadband, direction, speed) for k in (1, 2)]
        rows, count = [], round(seconds / STEP)
        for number in range(count + 1):
            held = [direction - each.heading for each in turbines]
            for turbine, own in zip(
                turbines, (speed, np.interp(held[0], yaws, waked)), strict=True
            ):
                turbine.step(direction, own, -1 if number == count else min(number, 1))
            if not number % 20:
                rows.append([*held, *(each.power for each in turbines)])
        assert server.wait(60) == 0
    return np.array(rows), plant


@pytest.mark.parametrize(("deadband", "share"), [(0.5, 0.9), (8, 0.8)])
def test_it_steers_two_real_controllers_to_the_optimum(tmp_path, deadband, share):
    study = FARM | {"operation": {"period": 180}}
    rows, plant = simulate(tmp_path, study, 266, 8, 60 * 180, deadband)
    late = rows[-len(rows) // 5 :, :2]
    gain = plant.measure(late[None]).sum() / plant.measure(0 * late[None]).sum() - 1
    best = windzfo.run(FARM | wind([266])).summary()["gain"]
    print(f"{gain / best:.1%} of the optimum's gain, at {late[:, 0].mean():.1f}°")
    assert gain > share * best
    replayed = windzfo.run(
        {"plant": {"kind": "replay", "recording": tmp_path / "out/recording.csv"}}
    )
    assert replayed.summary()["runs"][0]["setpoints"]["yaw"][0] < -12


@pytest.mark.parametrize("speed", [8, 14])
def test_a_power_fraction_is_met(tmp_path, speed):
    table = write(tmp_path / "table.csv", "wd,turbine,induction\n0,T01,0.1791\n")
    study = FARM | {"controller": {"kind": "lookup", "table": str(table)}}
    derated, normal = simulate(tmp_path, study, 0, speed, 400)[0][-30:, 2:].mean(axis=0)
    print(f"{derated / normal:.4f} of normal power")
    assert derated / normal == pytest.approx(6.75 * 0.1791 * (1 - 0.1791) ** 2, rel=0.02)


@pytest.mark.parametrize(("speed", "megawatts"), [(8, 1.5), (14, 6.0)])
def test_a_limit_on_the_farm_is_met_below_and_above_rated_wind(tmp_path, speed, megawatts):
    study = {"farm": FARM["farm"] | {"power_limit_mw": megawatts}, "controller": "greedy"}
    watts = simulate(tmp_path, study, 0, speed, 300)[0][-60:, 2:].sum(axis=1)
    assert watts == pytest.approx(1e6 * megawatts, rel=0.02)


def test_a_stop_and_a_cap_are_obeyed(tmp_path):
    rules = [{"turbines": ["T01"], "stop": True}, {"turbines": ["T02"], "max_power_kw": 900}]
    study = {"farm": FARM["farm"] | {"restrictions": rules}, "controller": "greedy"}
    watts = simulate(tmp_path, study, 0, 8, 200)[0][-20:, 2:].mean(axis=0)
    assert watts == pytest.approx([0, 9e5], abs=1.5e4)
