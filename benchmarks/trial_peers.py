"""`windzfo.uplift` beside FLASC's and wind-up's uplift, on the same generated toggle trials."""

import contextlib
import io
import logging
import sys
import tempfile
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import windzfo
from windzfo.scada.operation import State
from windzfo.scada.survey import survey
from windzfo.study.build.trial_study import prepare_trial

from cases import V80, Bench, header, row
from made_trials import ASIDE, DAY, FIVE, made_trial, table_for, toggled, westerly

ROWS, FARM = 100 * DAY, {"layout": FIVE, "turbine": V80}
FIELD = {"rough": True, "north_std": 0, "north_faults": 0, "north_jumps": 0}
TESTED, METRES_A_DEGREE = ["T01", "T02", "T03"], (110_574, 111_320)
# The bootstraps draw so many samples. By default wind-up draws 400, which takes minutes a trial.
FLASC_SAMPLES, WIND_UP_SAMPLES = 100, 50
# No more trials are given to wind-up once another would take it past these processor seconds.
WIND_UP_SECONDS = 240


def cleaned(scada):
    """Return each signal by time and turbine, the toggle, and the tested turbines' energy share.

    Rows of abnormal operation are blank, and so is the toggle in the first row after a switch.
    """
    work = prepare_trial({"farm": FARM, "scada": scada}, None)
    wide = scada.pivot(index="time", columns="turbine")
    on, power = wide["toggle"]["T01"], wide["power (kW)"]
    normal = survey(work.scada, work.plant.farm, None, on.to_numpy() == 1).states <= State.CALM
    signals = {name: wide[name].where(normal) for name in ("wind_speed", "wind_direction")}
    energy = power[on == 0].sum()
    share = energy[TESTED].sum() / energy.sum()
    return signals | {"power": power.where(normal)}, on.mask(on.diff().abs() > 0), share


def by_windzfo(scada, *_):
    """Return the uplift and its bounds from the raw SCADA."""
    found = windzfo.uplift({"farm": FARM, "scada": scada}).summary()["uplift"]
    return found["gain"], found["low"], found["high"]


def by_flasc(_, signals, on, share, **method):
    """Return the farm's uplift and its bounds, in bins of the reference turbines' mean wind."""
    from flasc.analysis.analysis_input import AnalysisInput
    from flasc.analysis.expected_power_analysis import total_uplift_expected_power

    angles = np.radians(signals["wind_direction"][list(ASIDE)])
    mean = np.arctan2(np.sin(angles).mean(axis=1), np.cos(angles).mean(axis=1))
    table = signals["power"][TESTED].set_axis(["pow_000", "pow_001", "pow_002"], axis=1)
    table["wd"] = np.degrees(mean) % 360
    table["ws"] = signals["wind_speed"][list(ASIDE)].mean(axis=1)
    halves = [table[on == k].dropna(subset=["wd", "ws"]).reset_index(drop=True) for k in (0, 1)]
    np.random.seed(0)  # noqa: NPY002 (FLASC draws from NumPy's global generator.)
    found = total_uplift_expected_power(
        AnalysisInput(halves, ["off", "on"], num_blocks=20),
        uplift_pairs=[("off", "on")],
        uplift_names=["gain"],
        test_turbines=[0, 1, 2],
        use_predefined_wd=True,
        use_predefined_ws=True,
        wd_step=5.0,  # Its error is smaller here than with the default of 2 degrees.
        **method,
    ).uplift_results["gain"]
    return [share * (found[f"energy_uplift_{end}"] - 1) for end in ("ctr", "lb", "ub")]


def _wind_up_settings(times, folder):
    """Return the settings of a toggle test of the row against the first reference turbine."""
    kind = {"turbine_type": "V80", "rotor_diameter_m": 80, "rated_power_kw": 2000}
    kind |= {"normal_operation_pitch_range": (-5, 40), "normal_operation_genrpm_range": (0, 2000)}
    turbines = [{"name": name, "turbine_type": kind} for name in (*TESTED, *ASIDE)]
    toggle = {"toggle_file_per_turbine": False, "toggle_filename": "none"}
    toggle |= {"detrend_data_selection": "use_toggle_off_data"}
    return {
        **{f"{n}_first_dt_utc_start": times[0] for n in ("upgrade", "analysis", "lt", "detrend")},
        **{f"{n}_last_dt_utc_start": times[-1] for n in ("analysis", "lt", "detrend")},
        "assessment_name": "trial",
        "out_dir": folder,
        "asset": {"name": "five", "wtgs": turbines},
        "test_wtgs": turbines[:3],
        "ref_wtgs": turbines[3:4],
        "toggle": toggle | {"toggle_change_settling_filter_seconds": 0},
        "filter_all_test_wtgs_together": True,
        "clip_rated_power_pp": False,
        "use_lt_distribution": False,
        "years_for_lt_distribution": 0,
        "years_for_detrend": 0,
        "detrend_min_hours": 12,
        "bootstrap_runs_override": WIND_UP_SAMPLES,
    }


def by_wind_up(_, signals, on, share):
    """Return the farm's uplift and its bounds from wind-up's net uplift of the tested turbines."""
    from wind_up import combine_results, interface, main_analysis, models, reanalysis_data

    names = {"power": "ActivePower", "wind_speed": "WindSpeed", "wind_direction": "YawAngle"}
    scada = pd.concat({f"{names[n]}Mean": own.unstack() for n, own in signals.items()}, axis=1)
    # The trials have no pitch or rotor speed. Constants pass wind-up's filters on them.
    scada = scada.assign(PitchAngleMean=0.0, GenRpmMean=1000.0, ShutdownDuration=0.0)
    scada = scada.rename_axis(["TurbineName", None]).reset_index(level=0).tz_localize("UTC")
    sites = pd.DataFrame({"Name": [*TESTED, *ASIDE], "TimeZone": "UTC", "TimeFormat": "Start"})
    sites[["Latitude", "Longitude"]] = pd.DataFrame(FIVE)[["y", "x"]] / METRES_A_DEGREE
    # A reanalysis is required but only feeds checks, so a reference turbine stands in for it.
    wind = pd.DataFrame({f"{n}_100m": signals[n][ASIDE[1]] for n in names if n != "power"})
    hourly = reanalysis_data.ReanalysisDataset("T05", wind.iloc[::6].tz_localize("UTC"))
    toggle = pd.DataFrame({"toggle_on": on == 1, "toggle_off": on == 0}).tz_localize("UTC")
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as quiet:
        # Its settings only keep plots from being saved, so the drawing itself is switched off.
        for module in [own for name, own in sys.modules.items() if name.startswith("wind_up.")]:
            for name in dir(module):
                if name.startswith(("plot_", "print_and_plot_", "compare_")):
                    quiet.enter_context(patch.object(module, name, lambda *_, **__: None))
        quiet.enter_context(contextlib.redirect_stderr(io.StringIO()))
        quiet.enter_context(patch.object(logging.getLogger(), "handlers", []))
        prepared = partial(
            interface.AssessmentInputs.from_cfg,
            plot_cfg=models.PlotConfig(save_plots=False, plots_dir=Path(folder)),
            scada_df=scada,
            metadata_df=sites.assign(TimeSpanMinutes=10),
            toggle_df=toggle,
            reanalysis_datasets=[hourly],
        )
        settings = _wind_up_settings(toggle.index, folder)
        try:
            inputs = prepared(models.WindUpConfig(**settings, ws_bin_width=1))
        except RuntimeError:  # It refuses a measured power curve that dips. Wider bins smooth it.
            inputs = prepared(models.WindUpConfig(**settings, ws_bin_width=2))
        found = main_analysis.run_wind_up_analysis(inputs)
    return [share * each for each in combine_results.calc_net_uplift(found, confidence=0.95)]


def peers(bench):
    """Score each tool's uplift of the whole farm and its 95% interval against the truth."""
    if missing := [name for name in ("flasc", "wind_up") if not find_spec(name)]:
        print(f"(skipped: {' and '.join(missing)} must be installed)")
        return
    table, trials = table_for(FIVE, V80, ASIDE), []
    for seed in range(4 * bench.seeds):
        on, wind = toggled(ROWS, 12, seed), westerly(ROWS, seed)
        scada, truth, _ = made_trial(FIVE, table, on, seed, V80, field=FIELD, series=wind)
        trials.append((truth, scada, *cleaned(scada)))
    tools = {
        "windzfo": by_windzfo,
        "FLASC, standard error": partial(by_flasc, cov_terms="cov"),
        "FLASC, block bootstrap": partial(by_flasc, use_standard_error=False, N=FLASC_SAMPLES),
        "wind-up": by_wind_up,
    }
    header("tool", "trials", "mean error", "RMS error", "mean half-width", "covered", "CPU s each")
    for name, tool in tools.items():
        errors, start = [], time.process_time()
        for truth, *given in trials:
            try:
                errors.append(np.subtract(tool(*given), truth))
            except RuntimeError as error:
                print(f"({name} refused a trial: {error})")
                continue
            each = (time.process_time() - start) / len(errors)
            if tool is by_wind_up and each * (len(errors) + 1) > WIND_UP_SECONDS:
                break
        error, low, high = np.transpose(errors)
        sizes = f"{np.sqrt(np.mean(error**2)):.2%}", f"{np.mean(high - low) / 2:.2%}"
        covered = np.sum((low <= 0) & (high >= 0))
        row(name, len(error), f"{error.mean():+.2%}", *sizes, covered, f"{each:.2f}")


if __name__ == "__main__":
    peers(Bench(False, None))
