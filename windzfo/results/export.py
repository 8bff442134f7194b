"""Look-up tables for other tools: a flat CSV, and FLORIS's `df_opt`."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..errors import InputError, choices
from ..farm.controls import NORMAL
from ..farm.wind import turn_between
from ..files.writing import atomic, write_csv
from ..plant import Entry
from .comparison import Comparison
from .result import WIND_KEYS, Result, content_of, setpoint_rows
from .summary import column

FORMATS = ("csv", "floris")
# Tuned directions further apart than this are separate sectors, with zeros every _FILL between.
_WIDEST_BIN = 10.0
_FILL = 5.0
# Evenly spaced round the whole circle, they count as a rose's bins up to this far apart.
_WIDEST_SECTOR = 30.0


def export(
    result: Result | Comparison, to: str | Path, format: str = "csv", *, overwrite: bool = False
) -> None:
    """Write the first trial's setpoints: `csv`, or `floris` for a pickled `df_opt`."""
    if not isinstance(result, Result):
        raise InputError(
            "A comparison holds several tables. Export one of the results or folders inside it."
        )
    summary, path = content_of(result).summary, Path(to)
    if format not in FORMATS:
        raise InputError(f"Unknown format '{format}'. {choices(format, FORMATS)}")
    if "gain" not in summary:
        raise InputError("Only a wind farm's result can be exported. See its setpoints.csv.")
    if format == "floris" and path.suffix.lower() == ".csv":
        raise InputError(
            f"{path}: the floris format is a pickle. Name it .pkl, or use --format csv."
        )
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path} cannot be written: give a file in a folder that exists.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or give --overwrite.")

    runs = [run for run in summary["runs"] if run["trial"] == 0]
    if format == "csv":
        header, rows = setpoint_rows(summary | {"runs": runs})
        kept = [
            k
            for k, name in enumerate(header)
            if name in (*WIND_KEYS, "turbine", *NORMAL, "power_fraction")
        ]
        write_csv(path, [header[k] for k in kept], ([row[k] for k in kept] for row in rows))
    else:
        table = _df_opt(runs, len(summary["agents"]))
        with atomic(path) as stream:
            table.to_pickle(stream, compression=None, protocol=4)


def _df_opt(runs: list[Entry], turbines: int) -> pd.DataFrame:
    """A full ascending grid from 0° without 360°, the direction slowest, as Hycon needs it."""
    if not {"wind_direction", "wind_speed"} <= runs[0].keys():
        raise InputError(
            "The floris format needs wind directions and speeds, which this result lacks. Use csv."
        )
    direction, speed, turbulence = (column(runs, key, 0.06) for key in WIND_KEYS)
    direction %= 360
    if len(set(zip(direction, speed, strict=True))) == len(runs) and np.ptp(turbulence):
        _warn("Each bin has its own turbulence intensity; the table gives their median for all.")
        turbulence[:] = np.median(turbulence)
    axes = (_whole_circle(np.unique(direction)), np.unique(speed), np.unique(turbulence))
    shape = tuple(map(len, axes))
    cell = tuple(
        np.searchsorted(axis, values)
        for axis, values in zip(axes, (direction, speed, turbulence), strict=True)
    )

    def on_grid(values: Floats, elsewhere: float) -> Floats:
        grid = np.full((*shape, *values.shape[1:]), elsewhere)
        grid[cell] = values
        if direction.min() > 0:
            # A row at 0° must exist. It lies on the line between its neighbours.
            below, above = 360 - axes[0][-1], axes[0][1]
            grid[0] = (grid[-1] * above + grid[1] * below) / (above + below)
        return grid.reshape(-1, *values.shape[1:])

    def setpoints(name: str) -> list[Floats]:
        values = [run["setpoints"].get(name, [NORMAL[name]] * turbines) for run in runs]
        return list(on_grid(np.array(values, dtype=float), NORMAL[name]))

    grid = np.meshgrid(*axes, indexing="ij")
    table = pd.DataFrame({key: axis.ravel() for key, axis in zip(WIND_KEYS, grid, strict=True)})
    table["yaw_angles_opt"] = pd.Series(setpoints("yaw"))
    for name, key in (("farm_power_opt", "power_w"), ("farm_power_baseline", "baseline_power_w")):
        powers = np.full(shape, np.nan)
        powers[cell] = column(runs, key)
        table[name] = powers.ravel()
    if "induction" in runs[0]["setpoints"]:
        _warn(
            "FLORIS and Hycon read only the yaw, but farm_power_opt also needs the column "
            "induction_opt."
        )
        table["induction_opt"] = pd.Series(setpoints("induction"))
    return table


def _whole_circle(tuned: Floats) -> Floats:
    """The tuned directions, 0°, and untuned ones that close each sector and fill the rest."""
    gaps = np.diff(tuned, append=tuned[0] + 360)
    regular = gaps[0] <= _WIDEST_SECTOR and np.allclose(gaps, gaps[0])
    step = gaps.min() if regular or gaps.min() <= _WIDEST_BIN else _FILL
    others = np.concatenate([np.arange(0, 360, step), tuned - step, tuned + step]).round(9) % 360
    clear = np.abs(turn_between(others[:, None], tuned)).min(axis=1) > step - 1e-6
    return np.unique(np.concatenate([[0.0], tuned, others[clear]]))


def _warn(message: str) -> None:
    logging.getLogger("windzfo").warning("Warning: %s", message)
