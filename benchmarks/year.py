"""Feedback over a real year: `scheduled-zfo` under the supervisor."""

import importlib.util
import runpy
import time

import numpy as np
import pandas as pd

import windzfo

from cases import EXAMPLES, GRID, command, grid, header, row
from year_case import FIELD, VANE_ERROR, Case, generated_year, read

GRID_GCH = Case("5×5 grid, gch", "grid", "gch")
DAY = 144


def series_of(bench):
    if bench.quick:
        return generated_year(0, 30 * DAY)
    return bench.file("wind/year.csv") or generated_year(0)


def marge(bench, model):
    layout = bench.file("layouts/marge.csv")
    return layout and Case(f"Marge, {model}", "Marge", model, layout)


def figures(result):
    """The gain, days until ahead for good, yaw travel, and added energy in each half."""
    field, table = result.summary()["field"], result.energy()
    added = (table["energy_mwh"] - table["baseline_energy_mwh"]).to_numpy()
    halves = np.diff(added[[0, len(added) // 2, -1]])
    return (
        field["energy_gain"],
        (field["payback_hours"] or np.inf) / 24,
        field["yaw_travel_deg"],
        *halves,
    )


def year(bench):
    series, seeds = series_of(bench), range(min(bench.seeds, 3))
    cases = [
        GRID_GCH,
        Case("5×5 grid, emgauss", "grid", "emgauss"),
        marge(bench, "gch"),
        marge(bench, "emgauss"),
        Case("5×5 grid, Park, induction", "grid", "park"),
        Case("5×5 grid, emgauss, cos³", "grid", "cos³"),
        Case("5×5 grid, emgauss, cos⁴", "grid", "cos⁴"),
        Case("Horns Rev 1, gch", "Horns Rev 1", "gch"),
    ]
    header(
        "case",
        "right table",
        "given table",
        "start",
        "gain",
        "share",
        "by half-year",
        "days to be ahead",
        "travel",
    )
    for case in filter(None, cases[:1] if bench.quick else cases):
        right = figures(case.run(series, read(case.right_table()), 0))
        given = figures(case.run(series, read(case.given_table())))
        for start, keys in (("given table", {"start": case.given_table()}), ("none", {})):
            runs = [
                figures(case.run(series, {"kind": "scheduled-zfo"} | keys, seed=seed))
                for seed in seeds
            ]
            gain, days, travel, *halves = np.mean(runs, axis=0)
            row(
                case.name,
                f"{right[0]:.2%}",
                f"{given[0]:.2%}",
                start,
                f"{gain:.2%}",
                f"{gain / right[0]:.0%}",
                ", ".join(f"{share:.0%}" for share in np.divide(halves, right[3:])),
                f"{days:.1f}",
                f"{travel / given[2]:.0%}" if given[2] else "",
            )


def own_loop(study, series, seed, vane=lambda number: VANE_ERROR, stopped=0.0):
    """Rows of watts, tuned and normal. Each day another share of the turbines is `stopped`."""
    table, random = pd.read_csv(series), np.random.default_rng(seed)
    supervisor = windzfo.build_supervisor(study | {"seed": seed})
    plant = windzfo.build_plant(
        study | {"wind": {"directions": [0], "speeds": [8]}, "controller": None}
    )
    count, watts = len(plant.agents), []
    factors, yaw = random.normal(1, FIELD["turbine_std"], count), np.zeros(count)
    for number, (direction, speed) in enumerate(table[["wd", "ws"]].to_numpy()):
        if not number % DAY:
            running = random.permutation(count) >= stopped * count + random.uniform(-1, 0)
        true = windzfo.Wind(*np.array([[direction + 2 * random.normal()], [speed], [0.06]]))
        setpoints = np.array([[[yaw, 0 * yaw]], np.full((1, 2, count), 1 / 3)]) * running
        power = plant.spread_power(true, *setpoints)[0]
        watts.append(power.sum(axis=1))
        measured = power[0] * factors * random.normal(1, FIELD["power_noise"], count)
        reading = speed * random.normal(1, FIELD["speed_noise"])
        yaw = supervisor.step(
            600.0 * number, measured, (direction - vane(number)) % 360, reading
        ).yaw
    return np.array(watts)


def gain_of(watts):
    return watts[:, 0].sum() / watts[:, 1].sum() - 1


def trouble(bench):
    series, seeds = series_of(bench), range(min(bench.seeds, 3))
    middle = len(pd.read_csv(series)) // 2
    later = slice(middle + middle // 12, middle + middle // 6)
    header("case", "start", "gain", "without the trouble", "share")
    for start, keys in (("given table", {"start": GRID_GCH.given_table()}), ("none", {})):
        study = GRID_GCH.study() | {"controller": {"kind": "scheduled-zfo"} | keys}
        calm = [own_loop(study, series, seed) for seed in seeds]
        jumped = [
            own_loop(study, series, seed, lambda k: VANE_ERROR + 8 * (k >= middle))
            for seed in seeds
        ]
        broken = [
            own_loop(study | {"network": {"loss": 0.3}}, series, seed, stopped=0.1)
            for seed in seeds
        ]
        for name, runs, part in (
            ("days 15 to 30 after the vane jumps by 8°", jumped, later),
            ("30% of messages lost, a tenth of the turbines stopped", broken, slice(None)),
        ):
            hit, whole = (np.mean([gain_of(each[part]) for each in own]) for own in (runs, calm))
            row(name, start, f"{hit:.2%}", f"{whole:.2%}", f"{hit / whole:.0%}")
        apart = {"x": 10_000 * (np.arange(25) % 5), "y": 10_000 * (np.arange(25) // 5)}
        lonely = GRID_GCH.run(series, study["controller"], farm={"layout": apart})
        row("turbines 10 km apart, so no wakes", start, f"{figures(lonely)[0]:.3%}", "", "")


def uplift(bench):
    series, case = series_of(bench), marge(bench, "gch") or GRID_GCH
    keys = {"trials": 2 if bench.quick else 20, "operation": {"toggle": 0.5}, "history": 1}
    header("days", "true gain", "half the interval", "intervals that cover it")
    for days in (30,) if bench.quick else (30, 365):
        result = case.run(series, "scheduled-zfo", evaluations=days * DAY, **keys)
        trials = pd.DataFrame(result.summary()["uplift"]["trials"])
        covered = trials["true_gain"].between(trials["low"], trials["high"])
        half = (trials["high"] - trials["low"]).mean() / 2
        row(
            days,
            f"{trials['true_gain'].mean():.2%}",
            f"{half:.2%}",
            f"{covered.sum()} of {len(trials)}",
        )


def clock(bench):
    series = series_of(bench)
    study = GRID | {"wind": {"series": series}, "field": FIELD | {"direction_bias": VANE_ERROR}}
    command("run", "study.yaml", study=study | {"evaluations": 100})
    header("what", "time")
    row(
        "The 5×5 grid over the series, as a whole command",
        f"{command('run', 'study.yaml', study=study)[0]:.1f} s",
    )
    supervisor, random = windzfo.build_supervisor(grid(200, [0])), np.random.default_rng(0)
    seconds = []
    for number, (direction, speed) in enumerate(
        pd.read_csv(series)[["wd", "ws"]].to_numpy()[:6000]
    ):
        power, start = random.normal(3400, 340, 200) * min(speed, 11) ** 3, time.perf_counter()
        supervisor.step(600.0 * number, power, direction, speed)
        seconds.append(time.perf_counter() - start)
    row("`step` on 200 turbines, mean", f"{1e3 * np.mean(seconds):.1f} ms")
    row("`step` on 200 turbines, worst", f"{max(seconds):.2f} s")


def dynamiks(bench):
    if not importlib.util.find_spec("dynamiks"):
        print("(skipped: needs `pip install dynamiks==0.0.7`)")
        return
    contest = runpy.run_path(EXAMPLES / "dynamiks" / "three_turbines.py")["contest"]
    header("controller", "MWh", "gain")
    found = {}
    for name, energy in contest(1 if bench.quick else 24):
        found[name] = energy
        row(name, f"{found[name]:.2f}", f"{found[name] / found['normal operation'] - 1:+.1%}")
