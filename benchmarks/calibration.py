"""`windzfo calibrate` on a real farm, and on generated ones whose truth is known."""

import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.ndimage import gaussian_filter1d

import windzfo

from cases import STARTER, V80, command, header, row
from made_scada import SCATTERED, Made

MODELS = ("gch", "emgauss", "jensen", "cc")
GRID = {"x": [480.0 * (k % 4) for k in range(16)], "y": [400.0 * (k // 4) for k in range(16)]}
ROW = {"x": [0, 400, 820, 1200], "y": [0, 30, -20, 10]}
LAYOUTS = {"4 in a row": ROW, "6 scattered": SCATTERED, "4×4": GRID}
WIDER = {
    "gch": {"velocity": {"gauss": {"ka": 0.55}}, "deflection": {"gauss": {"ka": 0.55}}},
    "jensen": {"velocity": {"jensen": {"we": 0.07}}},
    "emgauss": {"velocity": {"empirical_gauss": {"wake_expansion_rates": [0.015, 0.005]}}},
}


def made_farms(bench):
    """A year each, with one turbine's jump on day 100 and one of all turbines on day 230."""
    names = ("north, RMS", "worst", "covered", "false, missed jumps", "wake loss is off by")
    header("truth", *names, "first or tied")
    truths = [*MODELS, "niayifar", "zong", "turbo-noj"]
    for terrain in (False, True):
        for truth in truths[:: 4 if bench.quick else 1]:
            misses, covered, losses, false, missed, first = [], [], [], 0, 0, 0
            for seed, layout in enumerate(
                LAYOUTS.values(), 10 * truths.index(truth) + 100 * terrain
            ):
                jumps = [(1, 100.3, 12), (None, 230.5, -9)] * (seed % 2)
                made = Made(layout, truth, 365, seed, terrain, jumps, WIDER.get(truth, {}))
                summary = windzfo.calibrate(made.study(*MODELS)).summary()
                miss, half = made.north_errors(summary)
                extra = len(miss) - len(made.names) - bool(jumps) * (1 + len(made.names))
                false, missed = false + max(extra, 0), missed + max(-extra, 0)
                misses += miss.tolist()
                covered += (np.abs(miss) <= half).tolist()
                losses.append(
                    summary["models"][summary["best"]]["wake_loss"] / made.wake_loss() - 1
                )
                first += truth in summary["tied"]
            row(
                f"{truth}, {'terrain' if terrain else 'flat'}",
                f"{np.sqrt(np.mean(np.square(misses))):.2f}°",
                f"{np.abs(misses).max():.2f}°",
                f"{np.mean(covered):.0%}",
                f"{false}, {missed}",
                ", ".join(f"{each:+.0%}" for each in losses),
                f"{first} of 3" if truth in MODELS else "",
            )


def share_error(measured, modelled, direction):
    miss = measured / measured.mean(1, keepdims=True) - modelled / modelled.mean(1, keepdims=True)
    sectors = pd.DataFrame(miss).groupby(direction // 3)
    return np.sqrt(np.average((sectors.mean() ** 2).mean(axis=1), weights=sectors.size()))


def la_haute_borne_study(bench):
    names = ("layouts/la-haute-borne_asset_table.csv", "floris/smarteole/senvion_MM82.yaml")
    layout, turbine, scada = map(bench.file, (*names, "scada/la_haute_borne.csv.gz"))
    return scada and {"farm": {"layout": layout, "turbine": turbine}, "scada": scada}


def la_haute_borne(bench):
    """The error is taken again in FLORIS itself, in the odd weeks in which all four run."""
    from floris import FlorisModel

    if not (study := la_haute_borne_study(bench)):
        return
    with tempfile.TemporaryDirectory() as folder:
        summary = windzfo.calibrate(study, out=folder).summary()
        scada = pd.read_parquet(Path(folder, "scada.parquet"))
        header("model", "unfitted", "fitted", "in FLORIS", "wake loss")
        power = scada.filter(like="pow_")
        odd = (scada["time"] - scada["time"][0]).dt.days // 7 % 2 == 1
        used = odd & (power > 0).all(axis=1) & power.max(axis=1).between(150, 1500)
        used &= scada["wd"].notna()
        direction, speed = scada["wd"][used].to_numpy(), scada["ws"][used].to_numpy()
        for label, own in summary["models"].items():
            config = yaml.safe_load(Path(folder, f"models/{label}.yaml").read_text())
            flow, speeds = config["flow_field"], np.arange(4, 11.1, 0.5)
            degrees, inflow = (
                np.repeat(np.arange(360), len(speeds)),
                flow["heterogeneous_inflow_config"],
            )
            inflow["speed_multipliers"] = np.array(inflow["speed_multipliers"])[
                (degrees + 2) // 5 % 72
            ]
            flow["wind_directions"], flow["wind_speeds"] = 1.0 * degrees, np.tile(speeds, 360)
            flow["turbulence_intensities"] = np.full(len(degrees), 0.06)
            (model := FlorisModel(config)).run()
            grid = model.get_turbine_powers().reshape(360, len(speeds), -1)
            grid = gaussian_filter1d(grid, own["parameters"]["direction_std"], axis=0, mode="wrap")
            read = grid[
                direction.round().astype(int) % 360, np.abs(speed[:, None] - speeds).argmin(1)
            ]
            again = share_error(power[used].to_numpy(), read, direction)
            errors = (f"{each:.4f}" for each in (own["error_unfitted"], own["error"], again))
            row(label, *errors, f"{own['wake_loss']:.2%}")
        print(pd.DataFrame(summary["north_offsets"]).to_string())
        wind = pd.read_csv(Path(folder, "wind.csv"))
        config = yaml.safe_load(Path(folder, "models/gch.yaml").read_text())
    del config["flow_field"]["heterogeneous_inflow_config"]
    start, model = time.perf_counter(), FlorisModel(config)
    model.set(
        wind_directions=wind["wind_direction"].to_numpy(),
        wind_speeds=wind["wind_speed"].to_numpy().clip(0.1),
        turbulence_intensities=np.full(len(wind), 0.06),
    )
    model.run()
    theirs = time.perf_counter() - start
    print(f"FLORIS through {len(wind):,} times: {theirs:.1f} s")
    print(
        "windzfo calibrate: {:.1f} s, {:.0f} MB".format(
            *command("calibrate", "study.yaml", study=study)
        )
    )


def large_scada(bench):
    """Horns Rev 1. Each size repeats the same generated quarter, with its own times."""
    layout = pd.read_csv(STARTER / "horns_rev_1.csv", comment="#")
    made = Made({axis: layout[axis].tolist() for axis in "xy"}, days=91)
    header("rows", "seconds", "MB")
    quarter = made.long()
    with tempfile.TemporaryDirectory() as folder:
        path, written = Path(folder, "scada.csv"), 0
        for quarters in (2,) if bench.quick else (2, 4, 8):
            for number in range(written, quarters):
                times = (made.time + pd.Timedelta(days=91 * number)).strftime("%Y-%m-%d %H:%M")
                part = quarter.assign(time=np.repeat(times, 80))
                part.to_csv(path, mode="a", header=not number, index=False)
            written = quarters
            study = {"farm": {"layout": made.layout, "turbine": V80}, "scada": str(path)}
            seconds, megabytes = command("calibrate", "study.yaml", study=study)
            row(f"{quarters * len(quarter):,}", f"{seconds:.0f}", f"{megabytes:,.0f}")


def flasc(bench):
    """FLASC's own steps on La Haute Borne. It needs `pip install flasc optuna scikit-learn`."""
    if not find_spec("flasc") or not (study := la_haute_borne_study(bench)):
        print("(skipped: it needs flasc, and the data)")
        return
    from flasc.data_processing import dataframe_manipulations as frames
    from flasc.data_processing.energy_ratio_wd_bias_estimation import bias_estimation
    from flasc.data_processing.northing_offset_change_hoger import homogenize_hoger
    from flasc.model_fitting.cost_library import TurbinePowerMeanAbsoluteError
    from flasc.model_fitting.model_fit import ModelFit
    from flasc.model_fitting.opt_library import opt_optuna_with_wd_std
    from flasc.utilities import floris_tools
    from floris import FlorisModel, UncertainFlorisModel

    with tempfile.TemporaryDirectory() as folder:
        windzfo.calibrate(study | {"compare": {"plants": {"gch": "floris"}}}, out=folder)
        mended = pd.read_parquet(Path(folder, "scada.parquet")).dropna().reset_index(drop=True)
        config = yaml.safe_load(Path(folder, "models/gch.yaml").read_text())
    del config["flow_field"]["heterogeneous_inflow_config"]
    model = FlorisModel(config | {"wake": FlorisModel.get_defaults()["wake"]})
    header("step", "seconds", "result")

    raw = pd.read_csv(study["scada"]).drop_duplicates(["Date_time", "Wind_turbine_name"])
    raw = raw.pivot(index="Date_time", columns="Wind_turbine_name", values="Wa_avg")
    raw = raw.set_axis([f"wd_{k:03}" for k in range(4)], axis=1)
    raw = raw.assign(time=pd.to_datetime(raw.index, utc=True)).reset_index(drop=True)
    start, jumps = time.perf_counter(), homogenize_hoger(raw)[1]
    dates = ", ".join(f"{each.Turbine} {each.Knot_date}" for each in jumps.itertuples())
    row("`homogenize_hoger`", f"{time.perf_counter() - start:.0f}", dates)

    start, speeds = time.perf_counter(), np.arange(1.0, 26)
    grid = floris_tools.calc_floris_approx_table(
        model, np.arange(0.0, 360, 3), speeds, np.array([0.06])
    )
    upstream = floris_tools.get_upstream_turbs_floris(model)
    turned = mended.assign(wd=(mended["wd"] - 20) % 360, ti=0.06).drop(columns="ws")
    estimator = bias_estimation(
        turned,
        grid,
        range(4),
        lambda rows: frames.set_ws_by_upstream_turbines(rows, upstream),
        lambda rows: frames.set_pow_ref_by_upstream_turbines(rows, upstream),
    )
    found = np.ravel(estimator.estimate_wd_bias(er_wd_bin_width=3.0, opt_workers=1)[0])[0]
    row("`bias_estimation`, of −20°", f"{time.perf_counter() - start:.0f}", f"{found:+.1f}°")

    power = mended.filter(like="pow_")
    rows = mended[(power > 0).all(axis=1) & power.max(axis=1).between(150, 1500)].assign(ti=0.06)
    odd = (rows["time"] - mended["time"][0]).dt.days // 7 % 2 == 1
    start, path = time.perf_counter(), ("wake", "wake_velocity_parameters", "gauss", "kb")
    uncertain, cost = UncertainFlorisModel(model.core.as_dict()), TurbinePowerMeanAbsoluteError()
    fit = ModelFit(rows[~odd].reset_index(drop=True), uncertain, cost, [path], ["kb"], [(0, 0.05)])
    best = opt_optuna_with_wd_std(fit, n_trials=20, verbose=False)
    seconds = time.perf_counter() - start
    model.set_param(list(path), best["optimized_parameter_values"][0])
    fitted = UncertainFlorisModel(
        model.core.as_dict(), wd_std=best["optimized_parameter_values"][-1]
    )
    direction, speed = (rows[key][odd].to_numpy(float) for key in ("wd", "ws"))
    fitted.set(
        wind_directions=direction, wind_speeds=speed, turbulence_intensities=0 * speed + 0.06
    )
    fitted.run()
    error = share_error(
        rows[odd].filter(like="pow_").to_numpy(), fitted.get_turbine_powers(), direction
    )
    row("`ModelFit`, 20 trials", f"{seconds:.0f}", f"error {error:.3f}")
