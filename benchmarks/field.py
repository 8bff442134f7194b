"""Feedback under field conditions, and the wake's travel time against a simulation."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import windzfo
from windzfo.field.transit import travel_time

from cases import GRID, header, row

REPORTED = GRID | {"wind": {"directions": [272], "speeds": [8]}, "history": 1}
SCATTER = {"direction_std": 3, "speed_std": 0.05, "nacelles": "hold"}


def best_fixed_gain(study):
    """Of the expected power in the true wind, by L-BFGS-B from a long run's setpoints."""
    plant = windzfo.build_plant(study)
    start = windzfo.run(study | {"evaluations": 2000}).summary()["runs"][0]["setpoints"]["yaw"]
    normal = plant.score(np.zeros((1, 1, len(start)))).sum()

    def loss(yaw):
        return 100 * (1 - plant.score(yaw[None, None]).sum() / normal)

    return -minimize(loss, start, bounds=[(-25, 25)] * len(start)).fun / 100


def gains(bench, study, **keys):
    return windzfo.run(study | {"trials": bench.seeds} | keys).runs()["gain"].to_numpy()


def feedback(bench):
    def report(case, evaluations, found, yardstick, best):
        row(
            case,
            evaluations,
            f"{found.mean():.1%}",
            f"{found.mean() / best:.1%} ({found.min() / best:.1%}) of {yardstick}",
        )

    header("case", "evaluations", "gain", "share")
    biased, true = (
        REPORTED | {"noise": 0.02, "field": SCATTER | {"direction_bias": bias}} for bias in (-5, 0)
    )
    best = best_fixed_gain(biased)
    print(f"(the best fixed yaw gains {best:.1%})")
    with tempfile.TemporaryDirectory() as folder:
        steady, robust = Path(folder, "steady.csv"), Path(folder, "robust.csv")
        windzfo.export(windzfo.run(REPORTED), steady)
        windzfo.export(
            windzfo.run(REPORTED | {"wind": REPORTED["wind"] | {"direction_std": 3}}), robust
        )
        table = gains(bench, biased, controller={"kind": "lookup", "table": steady})
        report("vane 5° off, table for 272°", 0, table, "the best fixed gain", best)
        for count in (600, 2000):
            report(
                "vane 5° off, cold start",
                count,
                gains(bench, biased, evaluations=count),
                "the best fixed gain",
                best,
            )
        right = gains(bench, true, controller={"kind": "lookup", "table": robust}).mean()
        for label, keys in (("", {}), (", endless", {"endless": True})):
            warm = gains(bench, true, controller={"start": robust} | keys, evaluations=600)
            report(f"no bias, from the right table{label}", 600, warm, "that table's gain", right)

    stopped = ["T03", "T12", "T24"]
    for label, study in (("steady", REPORTED | {"field": {}}), ("vane 5° off", biased)):
        fresh = gains(
            bench, study, farm=GRID["farm"] | {"unavailable": stopped}, evaluations=600
        ).mean()
        outages = {"outages": [{"turbines": stopped, "start": 300}]}
        hit = gains(
            bench, study, field=study["field"] | outages, network={"loss": 0.3}, evaluations=600
        )
        report(f"{label}, 3 stopped midway, 30% lost", 600, hit, "a fresh run's gain", fresh)


def arrival(bench):
    """Three DTU 10 MW turbines 892 m apart start at 20,000 s, and the first yaws at 20,200 and
    20,800."""
    if not (path := bench.file("recordings/sowfa_tudelft_3T_yaw_steps/SOWFA_generatorPower.csv")):
        return
    turbine, seconds, _, watts = np.loadtxt(path, unpack=True)
    power = pd.DataFrame({"turbine": turbine, "time": seconds - 20_000, "watts": watts / 1.225})
    power = power.pivot_table("watts", "time", "turbine")

    # The free wind follows from the first turbine's power before it yaws. FLORIS's 10 MW turbine
    # gives the curve, scaled from its rotor of 198 m to this one of 178.3 m.
    speeds = np.arange(6, 11.0)
    alone = {
        "farm": {"layout": {"x": [0], "y": [0]}, "turbine": "iea_10MW"},
        "wind": {"directions": [270], "speeds": speeds},
    }
    curve = (
        -windzfo.build_plant(alone).measure(np.zeros((len(speeds), 1, 1))).ravel()
        * (178.3 / 198) ** 2
    )
    speed = np.interp(power.loc[60:200, 0].mean(), curve, speeds)
    modelled = float(travel_time(np.array(892.0), np.array(speed)))
    print(f"Free wind {speed:.1f} m/s.\n")

    header("event", "turbine", "modelled (s)", "simulated (s)", "step over turbulence")
    for number in (1, 2):
        own = power[number]
        before, after, ripple = own.loc[60:110].mean(), own.loc[200:300].mean(), own.loc[300:].std()
        halfway = own.loc[110:][own.loc[110:] < (before + after) / 2].index[0]
        row(
            "start-up, wake of its neighbour",
            number + 1,
            f"{modelled:.0f}",
            f"{halfway:.0f}",
            f"{(before - after) / ripple:.1f}",
        )
    for start in (200, 800):
        for number in (1, 2):
            # The delay at which the mean of the next 100 s most exceeds that of the last 100 s.
            own, delays = power[number], np.arange(50, 350, 2)
            rises = [
                own.loc[t : t + 100].mean() - own.loc[t - 100 : t].mean()
                for t in start + 17 + delays
            ]
            found, size = delays[np.argmax(rises)], max(rises) / own.loc[300:].std()
            row(
                f"yaw step at {20_000 + start:,} s",
                number + 1,
                f"{number * modelled:.0f}",
                found,
                f"{size:.1f}",
            )
