"""Time and memory."""

import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

import windzfo
from windzfo.core.jit import one_thread
from windzfo_plants.floris.presets import preset

from cases import GRID, HORNS_REV, command, grid, header, row
from peers import floris_model

ONE_DIRECTION = HORNS_REV | {"wind": {"directions": [270], "speeds": [8]}}


def best_seconds(call, number, repeat):
    call()
    return min(timeit.repeat(call, number=number, repeat=repeat)) / number


def engines(bench):
    header("model", "FLORIS (ms)", "compiled (ms)", "speed-up", "largest relative difference")
    for name in ("gch", "jensen", "emgauss", "cc", "turboparkgauss"):
        plant = windzfo.build_plant(ONE_DIRECTION | {"plant": {"wake_model": name}})
        steers = name != "turboparkgauss"
        yaw = np.random.default_rng(0).uniform(-25, 25, (2, 80)) * steers
        actions = yaw[None] if steers else np.full((1, 2, 80), 1 / 3)
        model = floris_model(HORNS_REV | {"wind": {"directions": [270, 270]}}, preset(name))

        def by_floris(model=model, yaw=yaw):
            model.set_operation(yaw_angles=yaw)
            model.run()
            return model.get_turbine_powers()

        theirs = best_seconds(by_floris, 1, 2 if bench.quick else 7)
        ours = best_seconds(lambda plant=plant, actions=actions: plant.measure(actions), 100, 7)
        difference = np.abs(-plant.measure(actions)[0] / by_floris() - 1).max()
        row(
            name,
            f"{theirs * 1e3:.0f}",
            f"{ours * 1e3:.2f}",
            f"{theirs / ours:,.0f}",
            f"{difference:.0e}",
        )


def step(bench):
    header("runs in the batch", "ms a step and run", "the controller's share")
    for directions in ([270], [222, 270, 275], list(range(0, 360, 20))):
        study = HORNS_REV | {"wind": {"directions": directions, "speeds": [8]}}
        for _ in ("warm-up", "timed"):
            plant, controller, measuring = (
                windzfo.build_plant(study),
                windzfo.build_controller(study),
                0.0,
            )
            start = time.perf_counter()
            with one_thread():
                for _ in range(150):
                    actions, before = controller.ask(), time.perf_counter()
                    costs = plant.measure(actions)
                    measuring += time.perf_counter() - before
                    controller.tell(costs)
            total = time.perf_counter() - start
        row(
            len(directions),
            f"{total / 150 / len(directions) * 1e3:.2f}",
            f"{1 - measuring / total:.0%}",
        )


def commands(bench):
    def timed(label, study, *options):
        seconds, megabytes = command("run", "study.yaml", *options, study=study)
        row(label, f"{seconds:.1f}", f"{megabytes:,.0f}")
        return seconds

    command("run", "study.yaml", study=GRID)
    rose = None if bench.quick else bench.file("wind/wind_rose.csv")
    header("command", "seconds", "peak MB")
    row("`windzfo --help`", f"{min(command('--help')[0] for _ in range(5)):.2f}", "")
    timed("Park, 25 turbines", GRID | {"plant": "park"})
    for turbines in (100,) if bench.quick else (100, 300, 1000):
        timed(f"GCH, {turbines:,} turbines, one condition", grid(turbines, [270]))
    if rose:
        year = HORNS_REV | {"wind": {"rose": rose}}
        one = timed("Horns Rev 1, a rose of 1,872 bins, `--workers 1`", year, "--workers", "1")
        two = timed(
            "the same, `--workers 2` (memory of the largest process)", year, "--workers", "2"
        )
        threads = timed("the same, by default on two threads", year)
        print(f"\nTwo workers give {one / two:.2f} times one, and two threads {one / threads:.2f}.")


def scada(bench):
    turbines, times = (
        100,
        pd.date_range("2025-01-01", periods=2000 if bench.quick else 52_560, freq="10min"),
    )
    random, rows = np.random.default_rng(0), turbines * len(times)
    table = pd.DataFrame(
        {
            "timestamp": pd.Categorical(times.astype(str)).repeat(turbines),
            "turbine": pd.Categorical.from_codes(
                np.arange(rows) % turbines, [f"T{k}" for k in range(turbines)]
            ),
            "wind speed": (
                9 * random.weibull(2, len(times)).repeat(turbines) + random.random(rows)
            ).round(2),
            "wind direction": (
                random.uniform(0, 350, len(times)).repeat(turbines) + 10 * random.random(rows)
            ).round(1),
        }
        | {
            name: random.uniform(0, 2000, rows).round(1)
            for name in ("power", "pitch", "rpm", "temperature")
        }
    )
    header("file", "rows", "seconds of `windzfo check`", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in (("scada.csv", table.to_csv), ("scada.parquet", table.to_parquet)):
            write(Path(folder, name), index=False)
            study = GRID | {"wind": {"series": str(Path(folder, name))}, "plant": "park"}
            seconds, megabytes = command("check", "study.yaml", study=study)
            row(name, f"{rows:,}", f"{seconds:.1f}", f"{megabytes:,.0f}")
