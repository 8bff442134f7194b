"""Tables for an operator: what they deliver, and what a schedule costs."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import windzfo

from cases import GRID, HORNS_REV, SERIAL_REFINE, STARTER, V80, command, header, row
from peers import floris_model, least_seconds

HYCON_SLOPES = {"direction_slope": 5, "speed_slope": 10}


def circle(step, speeds, **more):
    directions = {"start": 0, "stop": 360, "step": step}
    return {"wind": {"directions": directions, "speeds": list(speeds), **more}, "history": 1}


def df_opt(result):
    with tempfile.TemporaryDirectory() as folder:
        windzfo.export(result, Path(folder, "df_opt.pkl"), "floris")
        return pd.read_pickle(Path(folder, "df_opt.pkl"))


def delivered_gain(result):
    return result.summary()["delivered"]["gain"]


def delivered(bench):
    """FLORIS scores the export as Hycon reads it, at directions that no table was tuned at."""
    from hycon.design_tools.wake_steering_design import get_yaw_angles_interpolant

    directions, farm = np.arange(0.25, 360, 0.5), GRID if bench.quick else HORNS_REV
    model = floris_model(farm | {"wind": {"directions": directions}})
    model.run()
    normal = model.get_farm_power().sum()
    header("directions tuned", "gain at the bins", "delivered", "by FLORIS and Hycon")
    for step in (30, 5, 1):
        result = windzfo.run(farm | circle(step, [8]))
        angles = get_yaw_angles_interpolant(df_opt(result))
        model.set_operation(yaw_angles=angles(directions, np.full(len(directions), 8)))
        model.run()
        theirs = model.get_farm_power().sum() / normal - 1
        gains = (result.summary()["gain"], delivered_gain(result), theirs)
        row(f"every {step}°", *(f"{gain:.2%}" for gain in gains))


def slopes(bench):
    from hycon.design_tools.wake_steering_design import apply_static_rate_limits

    farms = {"5×5 grid": GRID["farm"]} | ({} if bench.quick else {"Horns Rev 1": HORNS_REV["farm"]})
    for name, file in (("Marge", "marge.csv"), ("Hill of Towie", "Hill_of_Towie_elevations.csv")):
        if layout := bench.file(f"layouts/{file}"):
            farms[name] = {"layout": layout, "turbine": V80}
    header("farm", "Serial-Refine, free", "after Hycon's limits", "ours, in the limits", "more")
    for name, farm in farms.items():
        study = {"farm": farm} | circle(2, (7, 8) if bench.quick else range(5, 13))
        free = windzfo.run(study | SERIAL_REFINE)
        limited = windzfo.score(study, apply_static_rate_limits(df_opt(free)))
        ours = windzfo.run(study | {"schedule": HYCON_SLOPES})
        gains = [delivered_gain(each) for each in (free, limited, ours)]
        row(name, *(f"{gain:.2%}" for gain in gains), f"{gains[2] / gains[1] - 1:+.1%}")


def deadband(bench):
    if not (layout := bench.file("layouts/marge.csv")):
        return
    study = {"farm": {"layout": layout, "turbine": V80}} | circle(2, range(5, 13), direction_std=3)
    header("table", "delivered", "yaws under 2°", "lines that change sides along the speeds")
    for name, keys in (
        ("free", {}),
        ("scheduled", {"schedule": {"deadband": 2, "resolution": 0.5}}),
    ):
        result = windzfo.run(study | keys)
        yaw = result.setpoints()["yaw"].to_numpy().reshape(180, 8, -1)
        flips = (yaw.min(axis=1) < 0) & (yaw.max(axis=1) > 0)
        small = (yaw != 0) & (np.abs(yaw) < 2)
        row(name, f"{delivered_gain(result):.3%}", small.sum(), flips.sum())


def real_job(bench):
    """A year's wind with an operator's limits. Serial-Refine's gain is from our copy of it, after
    Hycon's slope limit. Its time is a floor: FLORIS's, for one speed, times the speeds."""
    from floris import FlorisModel
    from hycon.design_tools.wake_steering_design import apply_static_rate_limits

    limits = {"speeds": [4, 13], "deadband": 2, "resolution": 0.5, "direction_slope": 5}
    rose = {"rose": str(STARTER / "horns_rev_1_wind.csv"), "refine": 2, "direction_std": 3}
    jobs = {} if bench.quick else {"Horns Rev 1": {"farm": HORNS_REV["farm"], "wind": rose}}
    if (model := bench.file("floris/hill_of_towie/hot_emgauss.yaml")) and bench.file(
        "wind/year.csv"
    ):
        wind = {"series": bench.file("wind/year.csv"), "direction_step": 2, "direction_std": 3}
        jobs = {"Hill of Towie": {"plant": {"input": model}, "wind": wind}} | jobs
    header("farm", "gain", "seconds", "without the limits", "Serial-Refine's gain", "its seconds")
    for name, study in jobs.items():
        study |= {"controls": {"yaw": [-20, 20]}, "evaluations": 100}
        # This has the kernels compiled.
        windzfo.run(study | circle(30, [8]) | {"schedule": limits, "evaluations": 20})
        with tempfile.TemporaryDirectory() as folder:
            seconds = command(
                "run", "study.yaml", "--out", folder, study=study | {"schedule": limits}
            )[0]
            ours = delivered_gain(windzfo.load(folder))
        free = command("run", "study.yaml", study=study)[0]
        bins = circle(2, range(4, 14), direction_std=3)
        theirs = windzfo.run(study | bins | SERIAL_REFINE)
        table = apply_static_rate_limits(df_opt(theirs), ws_rate_limit=100)
        table = pd.concat([table, table[table["wind_speed"] == 13].assign(wind_speed=14)])
        table["yaw_angles_opt"] *= table["wind_speed"] <= 13
        directions = np.arange(0.0, 360, 2)
        if "plant" in study:
            floris = FlorisModel(model)
            floris.set(
                wind_directions=directions,
                wind_speeds=0 * directions + 8,
                turbulence_intensities=0 * directions + 0.06,
            )
        else:
            floris = floris_model(study | {"wind": {"directions": directions}})
        least = least_seconds(floris, 10 * theirs.runs()["evaluations"].mean())
        gain = delivered_gain(windzfo.score(study, table))
        row(
            name,
            f"{ours:.2%}",
            f"{seconds:.0f}",
            f"{free:.0f}",
            f"{gain:.2%}",
            f"over {least:,.0f}",
        )
