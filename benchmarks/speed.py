"""Time and memory."""

import tempfile
import time
import timeit
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

import windzfo
from windzfo.core.jit import one_thread
from windzfo.inputs.turbines import library
from windzfo_plants.floris.presets import preset

from cases import GRID, HORNS_REV, STARTER, V80, command, grid, header, row
from peers import floris_model

ONE_DIRECTION = HORNS_REV | {"wind": {"directions": [270], "speeds": [8]}}


def best_seconds(call, number, repeat):
    call()
    return min(timeit.repeat(call, number=number, repeat=repeat)) / number


def settings():
    """Each model, and then gch with each further setting: FLORIS's input and the turbine."""
    for name in ("gch", "jensen", "emgauss", "cc", "turboparkgauss", "turbopark"):
        yield name, preset(name), V80
    layout = pd.read_csv(HORNS_REV["farm"]["layout"], comment="#")
    x, y = (np.linspace(layout[axis].min() - 500, layout[axis].max() + 500, 5) for axis in "xy")
    inflow = dict(zip("xy", np.reshape(np.meshgrid(x, y), (2, -1)), strict=True))
    inflow["speed_multipliers"] = np.tile(np.random.default_rng(0).uniform(0.9, 1.1, 25), (2, 1))
    seas = {"multidim_conditions": {"Tp": 2.5, "Hs": 3.0}}
    for label, flow, combination, turbine in (
        ("heterogeneous inflow", {"heterogeneous_inflow_config": inflow}, "sosfs", V80),
        ("veer", {"wind_veer": 10.0}, "sosfs", V80),
        ("`fls`", {}, "fls", V80),
        ("`max`", {}, "max", V80),
        ("multi-dimensional tables", seas, "sosfs", library()["iea_15MW_multi_dim_cp_ct"]),
        ("those and floating", seas, "sosfs", library()["iea_15MW_floating_multi_dim_cp_ct"]),
    ):
        config = preset("gch")
        config["flow_field"] |= flow
        config["wake"]["model_strings"]["combination_model"] = combination
        yield f"gch, {label}", config, str(turbine)


def engines(bench):
    header("model", "FLORIS (ms)", "compiled (ms)", "speed-up", "largest relative difference")
    for label, config, turbine in settings():
        config["logging"]["console"]["level"] = "ERROR"
        farm = HORNS_REV["farm"] | {"turbine": turbine}
        model = floris_model({"farm": farm, "wind": {"directions": [270, 270]}}, config)
        study = {"plant": {"input": model, "engine": "compiled"}, "wind": ONE_DIRECTION["wind"]}
        plant, steers = windzfo.build_plant(study), label != "turboparkgauss"
        yaw = np.random.default_rng(0).uniform(-25, 25, (2, 80)) * steers
        # Exactly normal operation would be looked up, and not solved again.
        actions = yaw[None] if steers else np.full((1, 2, 80), 1 / 3 - 1e-14)

        def by_floris(model=model, yaw=yaw):
            model.set_operation(yaw_angles=yaw)
            start = time.perf_counter()
            model.run()
            return model.get_turbine_powers(), time.perf_counter() - start

        expected, theirs = min(
            (by_floris() for _ in range(2 if bench.quick else 5)), key=itemgetter(1)
        )
        ours = best_seconds(lambda plant=plant, actions=actions: plant.measure(actions), 100, 7)
        difference = np.abs(-plant.measure(actions)[0] / expected - 1).max()
        row(
            label,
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
    for turbines in (100,) if bench.quick else (100, 300, 1000, 3000):
        timed(f"GCH, {turbines:,} turbines, one condition", grid(turbines, [270]))
    if not bench.quick:
        fine = {"wind": {"directions": list(range(360)), "speeds": list(range(1, 26))}}
        label = "Horns Rev 1, 360 directions by 25 speeds, 100 evaluations"
        timed(label, HORNS_REV | fine | {"evaluations": 100})
        starter = str(STARTER / "study.yaml")
        seconds, megabytes = command("run", starter, "--out", "first")
        row("The study that `windzfo init` writes", f"{seconds:.1f}", f"{megabytes:,.0f}")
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
