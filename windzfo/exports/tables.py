"""Look-up tables to hand on: a workbook, a flat CSV, FLORIS's `df_opt` and Hycon's hysteresis."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..control.supervisor import Supervisor
from ..core.arrays import Floats
from ..errors import InputError, choices, listing, log_warning
from ..evaluation.drives import hold_zones
from ..farm.controls import NORMAL, ControlWishes
from ..farm.restrictions import Rules
from ..farm.wind import WIND_KEYS
from ..files.writing import atomic, json_text, write_csv, write_text
from ..plant import Entry
from ..results.analysis import Uplift
from ..results.calibration import Calibration
from ..results.columns import column
from ..results.comparison import Comparison
from ..results.fatigue import about_the_model, of_the_trade, parts_of, worst_turbine
from ..results.folder import package_versions
from ..results.live import table_as_runs
from ..results.result import KILOWATTS, Result, content_of, kilowatts, setpoint_rows
from ..results.summary import POWER_FRACTION_OF
from ..store.outcome import Outcomes
from ..study.build.assumptions import supervisor_assumptions
from ..study.build.rules import read_rules
from ..study.schema.farm_block import FarmBlock
from ..tables.grid import SetpointGrid
from ..tables.schedule import Schedule
from ..tables.workbook import North, yaw_factor
from .norths import check_directions, offsets_of_table, true_north_warning
from .restricted import within_rules

FORMATS = ("csv", "floris", "hysteresis", "xlsx")
_NAMED_LIKE = {".pkl": "floris", ".json": "hysteresis"}


def export(
    result: Result | Comparison | Calibration | Uplift | Supervisor,
    to: str | Path,
    format: str = "csv",
    *,
    overwrite: bool = False,
    yaw_sign: str = "anticlockwise",
    directions: str = "true",
) -> None:
    """Write a result's setpoints to a file, as a look-up table. The table is that of the first
    trial.

    If the study has `farm.north_offsets`, as after a calibration, the table is by true north. Each
    turbine's offset then has to be added to the direction that it reports, and a workbook states
    those offsets.

    Args:
        result: The `Result` of a wind farm's study, or a `Supervisor`, whose learnt table is
            written. The other kinds of result hold no single table, and are refused.
        to: The file to write, in a folder that exists.
        format: "csv" for a row for each wind and turbine, "xlsx" for the operator's workbook,
            "floris" for FLORIS's `df_opt` as a pickle, or "hysteresis" for Hycon's hysteresis zones
            as JSON. With the default, a file named .xlsx gets the workbook.
        overwrite: Whether to replace a file that exists.
        yaw_sign: The sense of positive yaw seen from above, in a CSV file or a workbook:
            "anticlockwise", as in FLORIS, or "clockwise".
        directions: "true" for a table by true north, or "reported" for a workbook in which each
            sheet is by the direction that its own turbine reports.

    Returns:
        None. Warnings about the table go to the logger `windzfo`.

    >>> import tempfile, pandas as pd, windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     windzfo.export(result, f"{folder}/table.csv")
    ...     pd.read_csv(f"{folder}/table.csv")["turbine"].tolist()
    ['T01', 'T02']
    """
    if isinstance(result, Comparison):
        raise InputError(
            "A comparison holds several tables. Export one of the results or folders inside it."
        )
    if isinstance(result, Calibration):
        raise InputError("A calibration holds no table. Run its fitted.yaml, and export that.")
    if isinstance(result, Uplift):
        raise InputError("A toggle trial's result holds no table to export.")
    path = Path(to)
    summary: Entry
    if isinstance(result, Supervisor):
        summary = {"agents": result.setup.farm.layout.names, "runs": table_as_runs(result)}
        schedule = result.setup.schedule
    else:
        summary = content_of(result).summary
        schedule = Schedule(**content_of(result).study.get("schedule", {}))
    format, factor = (
        "xlsx" if format == "csv" and path.suffix.lower() == ".xlsx" else format,
        yaw_factor(yaw_sign),
    )
    if factor < 0 and format == "floris":
        raise InputError("The floris format has FLORIS's sign of yaw, which is anticlockwise.")
    if format == "xlsx" and path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: name the workbook .xlsx, or Excel will not open it.")
    if format not in FORMATS:
        raise InputError(f"Unknown format '{format}'. {choices(format, FORMATS)}")
    if "power_fraction" not in summary["runs"][0]:
        raise InputError("Only a wind farm's result can be exported. See its setpoints.csv.")
    if format == "floris" and path.suffix.lower() == ".csv":
        raise InputError(
            f"{path}: the floris format is a pickle. Name it .pkl, or use --format csv."
        )
    if format == "csv" and (meant := _NAMED_LIKE.get(path.suffix.lower())):
        log_warning(f"{path} is written as CSV text. Did you mean the format `{meant}`?")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path} cannot be written: give a file in a folder that exists.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or give --overwrite.")
    offsets, remarks = offsets_of_table(result, summary["agents"])
    check_directions(directions, format, offsets, remarks)

    runs, rules = _whole_table(summary), _rules(result, summary["agents"])
    runs = within_rules(runs, rules) if rules and rules.restrictions else runs
    for remark in remarks:
        log_warning(remark)
    if offsets is not None and directions == "true":
        log_warning(true_north_warning(format, dict(zip(summary["agents"], offsets, strict=True))))
    if "induction" in runs[0]["setpoints"]:
        logging.getLogger("windzfo").warning(
            "Note: a power fraction is a share of available_power_kw: %s.", POWER_FRACTION_OF
        )
    if format == "csv":
        header, rows = setpoint_rows(summary | {"runs": runs})
        kept = [
            k
            for k, name in enumerate(header)
            if name in (*WIND_KEYS, "turbine", *NORMAL, "power_fraction", *KILOWATTS)
        ]
        if any(cap is not None for run in runs for cap in run.get("max_power_kw", ())):
            caps = (cap for run in runs for cap in run["max_power_kw"])
            rows = ([*row, cap] for row, cap in zip(rows, caps, strict=True))
            kept, header = [*kept, len(header)], [*header, "max_power_kw"]
        if "yaw" in header:
            at = header.index("yaw")
            rows = ([*row[:at], factor * row[at] + 0.0, *row[at + 1 :]] for row in rows)
        write_csv(path, [header[k] for k in kept], ([row[k] for k in kept] for row in rows))
        return
    grid = _grid(runs, len(summary["agents"]), schedule, format)
    if format == "xlsx":
        tuned = {name: grid.setpoints[name] for name in runs[0]["setpoints"]}
        north = None if offsets is None else North(offsets, directions == "reported")
        origin = {"North offsets": " ".join(remarks)} if remarks else {}
        origin |= _origin(result, bool(north))
        grid, weights = replace(grid, setpoints=tuned), _weights(result)
        _write_own_turbines(path, grid, summary, weights, yaw_sign, origin, north)
        return
    if format == "hysteresis":
        zones = {f"T{place:03}": own for place, own in enumerate(hold_zones(grid))}
        write_text(path, json_text(zones))
        return
    table = _df_opt(runs, grid.evenly_from_north())
    with atomic(path) as stream:
        table.to_pickle(stream, compression=None, protocol=4)


def _write_own_turbines(
    path: Path,
    grid: SetpointGrid,
    summary: Entry,
    weights: Floats,
    sign: str,
    origin: dict[str, str],
    north: North | None,
) -> None:
    """Write the workbook without the turbines of weight 0, which are a neighbour's."""
    from .workbook import write_workbook

    names, own = np.array(summary["agents"]), weights > 0
    if not own.all():
        origin["Without a sheet"] = f"{listing(names[~own], len(names))}, whose weight is 0."
    moved = np.zeros(len(names), dtype=bool)
    for control, values in grid.setpoints.items():
        moved |= (np.abs(values - NORMAL[control]) > 0.005).any(axis=(0, 1, 2))
    if (moved & ~own).any():
        origin["Warning"] = (
            f"The table was made with setpoints for {listing(names[moved & ~own])}, which the "
            "workbook leaves out because their weight is 0. Without them its gain can differ."
        )
        log_warning(origin["Warning"])
    setpoints = {control: values[..., own] for control, values in grid.setpoints.items()}
    north = north and north._replace(offsets=north.offsets[own])
    grid = replace(grid, setpoints=setpoints)
    loads = {name: np.array(each, float)[own] for name, each in _load_columns(summary).items()}
    write_workbook(path, grid, names[own].tolist(), sign, origin, north, loads)


def _load_columns(summary: Entry) -> Entry:
    """Return the columns of the workbook's sheet of loads by heading, each with a value for every
    turbine.

    A closed loop's loads are those of its whole run and not of its final table, so it gets no
    columns.
    """
    if not (fatigue := summary.get("fatigue")) or "supervisor" in summary:
        return {}
    turbulence = fatigue["effective_turbulence"]
    names = {"energy": "energy"} | parts_of(fatigue)
    shares = {
        f"{name.capitalize()}, as a share of normal": fatigue[key] for key, name in names.items()
    }
    return shares | {
        "Effective turbulence, normal": turbulence["baseline"],
        "Effective turbulence, with this table": turbulence["tuned"],
    }


def _rules(result: Result | Supervisor, turbines: Sequence[str]) -> Rules | None:
    """Return the restrictions under which a result's farm runs, from its study or its
    supervisor."""
    if isinstance(result, Supervisor):
        return result.setup.rules
    stated = content_of(result).study.get("farm", {}).get("restrictions", [])
    controls = ControlWishes().resolve(tuple(turbines), ["yaw"])
    return read_rules(FarmBlock(restrictions=stated), tuple(turbines), controls)


def _weights(result: Result | Supervisor) -> Floats:
    """Return the weight with which each turbine's power counts in the farm's total."""
    if isinstance(result, Supervisor):
        return result.setup.controls.weights
    content = content_of(result)
    # The summary of a live run has no weights, but its study does.
    given = content.summary.get("weights") or content.study.get("farm", {}).get("weights", {})
    return ControlWishes(weights=given).resolve(tuple(content.summary["agents"]), ["yaw"]).weights


def _origin(result: Result | Supervisor, has_offsets: bool) -> dict[str, str]:
    """Return the rows of the workbook's first sheet that say where its table came from."""
    made = f"windzfo {package_versions()['windzfo']}, on {date.today()}"
    vanes = "" if has_offsets else " Its directions are those that the vanes report."
    if isinstance(result, Supervisor):
        hours, kind = result.status()["hours"], result.identity()["controller"]
        learnt = f"By {kind}, in {hours:,.0f} h of closed loop.{vanes}"
        return {"Written by": made, "Learnt": learnt} | _capitalised(supervisor_assumptions(result))
    content = content_of(result)
    summary, found = content.summary, {"Study": content.study.get("title", ""), "Written by": made}
    if "supervisor" in summary:
        found["Learnt"] = f"In {summary['supervisor']['hours']:,.0f} h of closed loop.{vanes}"
    if "gain" in summary:
        how = (
            "interpolated between its bins"
            if "delivered" in summary
            else "in the winds below alone"
        )
        found["Simulated gain"] = (
            f"{summary.get('delivered', summary)['gain']:+.2%} over normal operation, {how}."
        )
        found["Simulated gain"] += " This is for ideal rotors." * ("ideal_rotors" in summary)
    if spread := summary.get("uncertainty"):
        found["Its range"] = (
            f"{spread['low']:+.2%} to {spread['high']:+.2%} (P90 to P10). The lower figure, P90, "
            "is exceeded nine times in ten."
        )
    if (fatigue := summary.get("fatigue")) and "supervisor" not in summary:
        found["Lifetime loads"] = " ".join([worst_turbine(fatigue), *of_the_trade(summary)])
        found["Their accuracy"] = about_the_model(fatigue)
    found |= _capitalised(summary.get("assumptions", {}))
    found |= {f"Warning {k}": text for k, text in enumerate(summary["warnings"], 1)}
    return {name: text for name, text in found.items() if text}


def _capitalised(assumed: Entry) -> dict[str, str]:
    """Return a study's assumptions under the headings that the workbook gives them."""
    names = {"ranges": "Limits of setpoints", "schedule": "Limits of the table"}
    return {names.get(name, name.capitalize()): text for name, text in assumed.items()}


def _whole_table(summary: Entry) -> list[Entry]:
    """Return the rows of the table to export: the first trial's runs and its unvisited bins.

    If the summary gives the table's axes, every other bin on them gets a row of normal operation.
    """
    runs = [run for run in (*summary["runs"], *summary.get("unvisited", ())) if run["trial"] == 0]
    if not (axes := summary.get("table_axes")):
        return runs
    count = len(summary["agents"])
    normal = {
        "trial": 0,
        "frequency": 0.0,
        "setpoints": {name: [NORMAL[name]] * count for name in runs[0]["setpoints"]},
        "power_fraction": [1.0] * count,
    }
    keys = WIND_KEYS[: 2 + (len(axes["turbulence_intensity"]) > 1)]
    known = {
        (round(run[keys[0]] % 360, 9), *(run[key] for key in keys[1:])): run
        for run in sorted(runs, key=lambda run: run["frequency"])
    }
    return [
        known.get(cell[: len(keys)]) or dict(zip(WIND_KEYS, cell, strict=True)) | normal
        for cell in product(*(axes[key] for key in WIND_KEYS))
    ]


def _grid(runs: list[Entry], turbines: int, schedule: Schedule | None, format: str) -> SetpointGrid:
    """Return a table's rows as a grid over direction, speed and turbulence intensity. Yaw is 0 if
    it was not tuned."""
    if not {"wind_direction", "wind_speed"} <= runs[0].keys():
        raise InputError(
            f"The {format} format needs directions and speeds, which this result lacks. Use csv."
        )
    outcomes = Outcomes.read(runs)
    setpoints = {"yaw": np.zeros((len(runs), turbines)), **outcomes.setpoints}
    return SetpointGrid.of(outcomes.wind, setpoints, schedule)


def _df_opt(runs: list[Entry], grid: SetpointGrid) -> pd.DataFrame:
    """Return the table as FLORIS's `df_opt`, in the order that Hycon needs.

    The rows are a full ascending grid, in which the direction varies slowest, starts at 0° and
    leaves out 360°.
    """
    turbines = grid.setpoints["yaw"].shape[-1]
    if len(grid.turbulences) == 1 and np.ptp(column(runs, "turbulence_intensity", 0)):
        log_warning(
            "Each bin has its own turbulence intensity; the table gives their median for all."
        )

    def where_tuned(values: Any) -> Any:
        """Return the runs' values in the grid's order, with NaN in each row that was not tuned."""
        return np.concatenate([values, np.full_like(values[:1], np.nan)])[grid.source.ravel()]

    axes = np.meshgrid(grid.directions, grid.speeds, grid.turbulences, indexing="ij")
    columns: Entry = {key: axis.ravel() for key, axis in zip(WIND_KEYS, axes, strict=True)}
    columns |= {
        "yaw_angles_opt": grid.setpoints["yaw"].reshape(-1, turbines),
        "farm_power_opt": where_tuned(column(runs, "power_w")),
        "farm_power_baseline": where_tuned(column(runs, "baseline_power_w")),
    }
    if "induction" in grid.setpoints:
        log_warning(
            "FLORIS and Hycon read only the yaw, but farm_power_opt also needs the column "
            "induction_opt."
        )
        columns["induction_opt"] = grid.setpoints["induction"].reshape(-1, turbines)
        powers = np.array([kilowatts(run) for run in runs]).swapaxes(0, 1)
        columns |= dict(zip(KILOWATTS, map(where_tuned, powers), strict=True))
    table = pd.DataFrame(
        {name: pd.Series(list(each)) if each.ndim > 1 else each for name, each in columns.items()}
    )
    # pandas 3 keeps labels in pyarrow, which Hycon's environment lacks.
    table.columns = pd.Index(list(columns), dtype=object)
    return table
