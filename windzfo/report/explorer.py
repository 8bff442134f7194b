"""The data of the report's explorer, in which the reader picks a wind and sees its setpoints and
powers on the farm's map."""

import base64
import math
import zlib

import numpy as np

from ..core.arrays import Floats
from ..farm.wind import WIND_KEYS
from ..plant import Entry
from ..results.columns import column
from .section import numbers

# The explorer holds about this many values at most. Each takes about a byte of the page.
_MOST_VALUES = 3_000_000
# An array of more bytes than this is compressed.
_COMPRESS_ABOVE_BYTES = 100_000
# The resolution at which each control is stored: degrees of yaw, and axial induction.
_STEPS = {"yaw": 0.1, "induction": 0.001}


def explorer_data(summary: Entry, scene: Entry) -> Entry | None:
    """Return the setpoints and turbine powers in each wind of one trial, packed for the page.

    Return None for a problem that is not a wind farm. If there are too many values, only some
    evenly spaced wind directions are kept.
    """
    shown = summary["runs"][scene["run"]]
    if "power_fraction" not in shown:
        return None
    runs = [run for run in summary["runs"] if run["trial"] == shown["trial"]]
    powers = ("baseline_turbine_power_w", "turbine_power_w") * ("power_w" in shown)
    size = len(runs) * len(summary["agents"]) * (len(shown["setpoints"]) + len(powers))
    every = math.ceil(size / _MOST_VALUES)
    if every > 1:
        kept = {
            *sorted({run.get("wind_direction", 0) for run in runs})[::every],
            shown.get("wind_direction"),
        }
        runs = [run for run in runs if run.get("wind_direction") in kept]
    keys = [key for key in WIND_KEYS if key in shown]
    if "live" in summary and len({run.get("turbulence_intensity") for run in runs}) == 1:
        keys = keys[:2]
    winds = {key: numbers(column(runs, key)) for key in keys}
    # Turbulence needs a picker only if direction and speed do not identify a run.
    if len(set(zip(*(winds[key] for key in keys[:2]), strict=True))) == len(runs):
        keys = keys[:2]
    arrays = {
        name: _packed(np.array([run["setpoints"][name] for run in runs], float), _STEPS[name])
        for name in shown["setpoints"]
    }
    for name, key in zip(("before", "after"), powers, strict=False):
        kilowatts = np.array([run[key] for run in runs], float) / 1e3
        largest = max(float(np.nan_to_num(np.abs(kilowatts)).max()), 1e-9)
        arrays[name] = _packed(kilowatts, 10.0 ** math.ceil(math.log10(largest / 16_000)))
    return {
        "winds": winds,
        "pickers": [key for key in keys if len(set(winds[key])) > 1],
        "start": next(number for number, run in enumerate(runs) if run is shown),
        "arrays": arrays,
        "totals": [numbers(column(runs, key)) for key in ("baseline_power_w", "power_w") if powers],
        "every": every,
        "trials": len({run["trial"] for run in summary["runs"]}),
    }


def farm_data(summary: Entry, scene: Entry) -> Entry:
    """Return what the page's map needs: the turbines' names, their positions in metres from the
    south-west corner, the network's edges, and which turbines are stopped."""
    positions = scene.get("positions")
    return {
        "names": summary["agents"],
        "positions": positions and (positions - np.min(positions, axis=0)).round(1).tolist(),
        "edges": scene["edges"] if len(scene["edges"]) <= 20_000 else [],
        "stopped": scene.get("stopped", []),
    }


def _packed(values: Floats, step: float) -> Entry:
    """Return an array as base64 text, with each value rounded to a 16-bit multiple of `step`.

    All low bytes come before all high bytes, because that order compresses far better.
    """
    whole = np.nan_to_num(values / step).round().clip(-32_768, 32_767).astype("<i2")
    data = whole.view(np.uint8).reshape(-1, 2).T.tobytes()
    deflated = len(data) > _COMPRESS_ABOVE_BYTES
    text = base64.b64encode(zlib.compress(data, 6) if deflated else data).decode()
    return {"step": step, "deflated": deflated, "bytes": text}
