"""FLORIS's own yaw optimizers beside ours, all scored by FLORIS."""

import contextlib
import io
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from floris import FlorisModel
from floris.optimization.yaw_optimization.yaw_optimizer_geometric import YawOptimizationGeometric
from floris.optimization.yaw_optimization.yaw_optimizer_scipy import YawOptimizationScipy
from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR

import windzfo

from cases import GRID, HORNS_REV, SERIAL_REFINE, command, grid, header, row

PEERS = {
    "FLORIS Serial-Refine": YawOptimizationSR,
    "FLORIS geometric": YawOptimizationGeometric,
    "FLORIS SciPy": YawOptimizationScipy,
}
# SciPy takes a gradient by one FLORIS run for each turbine: minutes a direction on 25 turbines.
MOST_TURBINES_FOR_SCIPY = 9


def floris_model(study, config=None):
    """Plain FLORIS on a study's farm and wind, with nothing of windzfo in it."""
    layout, turbine = study["farm"]["layout"], study["farm"].get("turbine")
    layout = layout if isinstance(layout, dict) else pd.read_csv(layout, comment="#")
    config, count = config or FlorisModel.get_defaults(), len(study["wind"]["directions"])
    kind = yaml.safe_load(Path(turbine).read_text()) if turbine else "nrel_5MW"
    config["farm"] = {
        "layout_x": list(layout["x"]),
        "layout_y": list(layout["y"]),
        "turbine_type": [kind],
    }
    config["flow_field"] |= {
        "wind_directions": study["wind"]["directions"],
        "wind_speeds": [8.0] * count,
        "turbulence_intensities": [0.06] * count,
    }
    return FlorisModel(config)


def farm_watts(study, yaw):
    model = floris_model(study)
    model.set_operation(yaw_angles=np.array(yaw))
    model.run()
    return model.get_farm_power().sum()


@contextlib.contextmanager
def counted_rows():
    rows, run = [], FlorisModel.run

    def counting(model):
        rows.append(model.n_findex)
        run(model)

    FlorisModel.run = counting
    try:
        yield rows
    finally:
        FlorisModel.run = run


def contest(name, study):
    """Print each optimizer's row, and give Serial-Refine's seconds."""
    directions, turbines = len(study["wind"]["directions"]), floris_model(study).n_turbines
    baseline, found = farm_watts(study, np.zeros((directions, turbines))), {}
    for label, optimizer in PEERS.items():
        if optimizer is not YawOptimizationScipy or turbines <= MOST_TURBINES_FOR_SCIPY:
            start = time.perf_counter()
            with counted_rows() as rows, contextlib.redirect_stdout(io.StringIO()):
                table = optimizer(floris_model(study), -25, 25).optimize()
            found[label] = (
                np.vstack(table["yaw_angles_opt"]),
                sum(rows) / directions,
                time.perf_counter() - start,
            )
    for label, keys in (("`serial-refine` on our engine", SERIAL_REFINE), ("`adaptive-zfo`", {})):
        runs = windzfo.run(study | keys).summary()["runs"]
        seconds = command("run", "study.yaml", study=study | keys)[0]
        found[label] = (
            [run["setpoints"]["yaw"] for run in runs],
            np.mean([run["evaluations"] for run in runs]),
            seconds,
        )
    reference = found["FLORIS Serial-Refine"][2]
    for label, (yaw, evaluations, seconds) in found.items():
        gain = farm_watts(study, yaw) / baseline - 1
        row(
            name,
            label,
            f"{gain:.2%}",
            f"{evaluations:,.0f}",
            f"{seconds:.1f}",
            f"{reference / seconds:.1f}",
        )
    return reference


def peers(bench):
    header("farm", "optimizer", "gain", "evaluations a direction", "seconds", "speed-up")
    if bench.quick:
        contest("2×2 grid, 1 direction", grid(4, [274]))
        return
    contest("3×3 grid, 3 directions", grid(9, [270, 277, 315]))
    contest("5×5 grid, 12 directions", GRID)
    contest("Horns Rev 1, 3 directions", HORNS_REV)

    # Serial-Refine gains from batching, so it is timed on many directions before it is scaled.
    sample = HORNS_REV | {"wind": {"directions": list(range(0, 360, 30)), "speeds": [8]}}
    start = time.perf_counter()
    YawOptimizationSR(floris_model(sample), -25, 25).optimize(print_progress=False)
    reference = 6 * (time.perf_counter() - start)
    name, circle = (
        "Horns Rev 1, 72 directions",
        HORNS_REV | {"wind": {"directions": list(range(0, 360, 5)), "speeds": [8]}},
    )
    row(name, "FLORIS Serial-Refine, 6 × its time for 12", "", "", f"{reference:,.0f}", "1.0")
    for label, keys in (("`serial-refine` on our engine", SERIAL_REFINE), ("`adaptive-zfo`", {})):
        result, seconds = (
            windzfo.run(circle | keys),
            command("run", "study.yaml", study=circle | keys)[0],
        )
        runs = result.summary()["runs"]
        after = farm_watts(circle, [run["setpoints"]["yaw"] for run in runs])
        gain, used = (
            after / farm_watts(circle, np.zeros((72, 80))) - 1,
            result.runs()["evaluations"].mean(),
        )
        row(
            name,
            label,
            f"{gain:.2%}",
            f"{used:,.0f}",
            f"{seconds:.1f}",
            f"{reference / seconds:.0f}",
        )
