"""Following a stepping reference, beside Hycon's two controllers and an equal split."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

import windzfo
from windzfo.field.tracking import tracking_figures
from windzfo.runner.series_loop import SeriesLoop
from windzfo.study.build.prepare import prepare

from cases import V80, grid, header, row
from fastfarm import is_set_up

STEP_S, ROWS_A_LEVEL = 4, 75
GUSTS = {"wake_travel": True, "yaw_rate": 0.5, "speed_std": 0.04, "direction_std": 2}
GUSTS["correlation_time"] = 120
DEMANDS = {"50% to 80%": (0.6, 0.8, 0.5, 0.7), "92% to 99%": (0.92, 0.99, 0.95, 0.97)}
FARMS = {
    "row of 4, GCH, 8 m/s": {"farm": {"layout": {"x": [0, 630, 1260, 1890], "y": [0, 30, 60, 90]}}},
    "4×4 V80s, emgauss, 10 m/s": {
        "farm": grid(16, [270])["farm"] | {"turbine": V80},
        "wind": {"directions": [272], "speeds": [10]},
        "plant": {"wake_model": "emgauss"},
    },
    "3×3, Jensen, 12 m/s": grid(9, [270])
    | {"wind": {"directions": [268], "speeds": [12]}, "plant": {"wake_model": "jensen"}},
}


def series(direction, speed, limits, step_s=STEP_S):
    time = pd.date_range("2024-01-01", periods=len(limits), freq=f"{step_s}s")
    return pd.DataFrame({"time": time, "wd": direction, "ws": speed, "power_limit (W)": limits})


def stepping_study(farm, demands, steers=False, **field):
    """The reference steps through these shares of what normal operation makes in the mean wind."""
    steady = {"wind": {"directions": [270], "speeds": [8]}} | farm
    tuned = windzfo.run(steady)
    [run] = tuned.summary()["runs"]
    limits = np.repeat(np.multiply(demands, run["baseline_power_w"]), ROWS_A_LEVEL)
    table = tuned.setpoints()[["wind_direction", "turbine", "yaw"]]
    return steady | {
        "wind": {"series": series(run["wind_direction"], run["wind_speed"], limits)},
        "field": GUSTS | field,
        "controller": {"kind": "lookup", "table": table} if steers else "greedy",
        "operation": {"period": 60},
    }


def hycon(kind, count):
    """Return one of Hycon's controllers, as a function from watts and the limit to setpoints."""
    from hycon import controllers

    interface = SimpleNamespace(dt=STEP_S, plant_parameters={"n_turbines": count})
    own = getattr(controllers, kind)(interface, "farm")

    def setpoints(watts, limit):
        told = {"farm": {"turbine_powers": watts / 1e3, "power_reference": limit / 1e3}}
        return 1e3 * np.clip(own.compute_controls(told)["farm"]["power_setpoint"], 0, None)

    return setpoints


def peers(count):
    return {
        "an equal split": lambda watts, limit: np.full(count, limit / count),
        "Hycon's distributing": hycon("WindFarmPowerDistributingController", count),
        "Hycon's tracking": hycon("WindFarmPowerTrackingController", count),
    }


def tracked_by(peer, study, trial):
    """Return `tracking` for a peer that sets the power on the very farm that our loop would run."""
    job = prepare(study).job
    loop = SeriesLoop(job)
    loop.reset(trial)
    farm, count = loop.farm, len(job.farm.agents)
    watts = np.full(count, farm.limit[0] / count)
    for limit in farm.limit:
        farm.power_setpoint = peer(watts, limit)
        watts = -farm.measure(job.farm.baseline[None, None])[0, 0]
    return tracking_figures(STEP_S, farm.ledger().rows[:, 1] / STEP_S, farm.limit, farm.available)


def tracking(bench):
    """Each cell has the RMS error from a minute after each step, and the largest excess."""
    trials = 1 if bench.quick else 3
    header("farm", "demand", "ours", "ours, with a table", *peers(1))
    for name, farm in list(FARMS.items())[: 1 if bench.quick else None]:
        for label, demands in DEMANDS.items():
            plain, steered = (stepping_study(farm, demands, steers) for steers in (False, True))
            found = [
                [windzfo.run(each | {"trials": trials}).summary()["tracking"]]
                for each in (plain, steered)
            ]
            count = len(prepare(plain).job.farm.agents)
            found += [
                [tracked_by(peers(count)[peer], plain, trial) for trial in range(trials)]
                for peer in peers(count)
            ]
            cells = (
                f"{np.mean([each['settled_rms_error'] for each in own]):.2%}, "
                f"{max(each['largest_excess'] for each in own):.1%}"
                for own in found
            )
            row(name, label, *cells)


class EqualSplit(windzfo.FarmController):
    """Orders an equal share of the price column, which hides the reference from the supervisor."""

    def decide(self, period):
        return {"power_setpoint": period.price / len(period.power)}


def in_fastfarm(bench):
    """Three turbines under real ROSCO, at 9 m/s and 6% turbulence, in rows of ten seconds."""
    if not is_set_up():
        return
    limits = np.repeat([4.0e6, 3.0e6, 4.5e6, 3.5e6], 30)
    wind = series(270, 9, limits, 10)
    study = {
        "farm": {"layout": {"x": [0, 882, 1764], "y": [0, 37.8, 75.6]}},
        "plant": {"kind": "fastfarm", "inflow": "turbulent"},
        "field": {},
        "operation": {"period": 60},
    }
    split = wind.rename(columns={"power_limit (W)": "price"})
    header("controller", "RMS error", "largest excess", "blade root DELs", "thrust DELs")
    for name, keys in {
        "ours": {"wind": {"series": wind}, "controller": "greedy"},
        "an equal split": {"wind": {"series": split}, "controller": EqualSplit},
    }.items():
        result = windzfo.run(study | keys)
        watts = np.diff(result.energy()["energy_mwh"]) * 3.6e9 / 10
        found = tracking_figures(10, watts, limits, np.full(len(limits), np.inf))
        loads = (
            ", ".join(f"{load:,.0f}" for load in each["tuned"])
            for each in result.summary()["loads"][1:3]
        )
        row(name, f"{found['settled_rms_error']:.2%}", f"{found['largest_excess']:.1%}", *loads)
