"""Writes a calibration's files: a study to run, FLORIS inputs, the wind and the corrected SCADA."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..files.objects import kept
from ..files.writing import atomic, write_csv, write_text
from ..plant import Entry
from ..results.folder import Folder, study_text
from ..scada.calibration.findings import Findings
from ..scada.calibration.rotors import with_yaw_loss
from ..scada.operation import State
from ..study.build.calibrating import Calibrating
from .settled import settled

# The wind directions, in degrees, at which a FLORIS input holds the terrain's speed-ups. A speed-up
# has at most six harmonics in direction, so the nearest of these is close enough.
_DIRECTIONS = np.arange(0, 360, 5.0)
_HOW_TO_USE = """\
# A FLORIS input, fitted to SCADA under a direction spread of {spread:.2f} degrees.
# Its speed-ups belong to the {count} wind directions below, and FLORIS takes them by position.
# WARNING: after set(wind_directions=...) its powers are wrong, and FLORIS does not say so.
# For any other wind, give FLORIS the speed-ups as a map:
#
#   import numpy as np
#   from floris import FlorisModel, HeterogeneousMap, TimeSeries
#   model = FlorisModel("{file}")
#   flow = model.core.flow_field
#   terrain = HeterogeneousMap(
#       **flow.heterogeneous_inflow_config, wind_directions=flow.wind_directions
#   )
#   directions, speeds = np.array([263.0, 41.0]), np.array([8.0, 9.5])
#   wind = TimeSeries(directions % 360, speeds, {turbulence:.4g}, heterogeneous_map=terrain)
#   model.set(wind_data=wind)
#   model.run()
#
# A WindRose takes the same heterogeneous_map. windzfo itself needs none of this.
"""
# The width in degrees of the direction bins that fitted.yaml asks for.
_FINE_STEP = 2.0
_AGREED_NORTH = "the north that the vanes agree on,\n# since the SCADA could not tell true north"
# The keys of the calibration's study that still hold for the fitted farm, and go into fitted.yaml.
_KEPT = (
    "title",
    "controls",
    "controller",
    "schedule",
    "operation",
    "network",
    "evaluations",
    "seed",
)
_KEPT_OF_THE_FARM = ("unavailable", "fixed", "ranges", "weights", "derating")


def write_files(folder: Folder, work: Calibrating, findings: Findings, summary: Entry) -> None:
    """Write a calibration's files into its run folder.

    If the calibration has no model to offer, fitted.yaml and models/ are not written.
    """
    path, layout = folder.path, work.farm.layout
    write_csv(
        path / "layout.csv",
        ["name", "x", "y"],
        zip(layout.names, layout.x.tolist(), layout.y.tolist(), strict=True),
    )
    offsets = summary["north_offsets"]
    write_csv(
        path / "north_offsets.csv", list(offsets[0]), (list(each.values()) for each in offsets)
    )
    _write_wind(path / "wind.csv", findings)
    _write_scada(path / "scada.parquet", findings)
    if findings.models:
        _write_study(path, work, findings, summary)


def _write_study(path: Path, work: Calibrating, findings: Findings, summary: Entry) -> None:
    """Write fitted.yaml, and the FLORIS inputs that it names."""
    files = _write_models(path, work, findings)
    given = work.study.model_dump(mode="json", exclude_defaults=True)
    spread = summary["models"][findings.best]["parameters"]["direction_std"]
    farm = {key: own for key, own in given.get("farm", {}).items() if key in _KEPT_OF_THE_FARM}
    latest = {each["turbine"]: each for each in summary["north_offsets"]}
    offsets = {name: each["offset"] for name, each in latest.items() if each["offset"] is not None}
    assumed = {key: own for key, own in given.get("uncertainty", {}).items() if key != "models"}
    study = {
        "farm": {"layout": "layout.csv"} | farm | {"north_offsets": offsets},
        "wind": {"series": "wind.csv", "direction_step": _FINE_STEP, "direction_std": spread},
        "plant": {"kind": "floris", "input": files[findings.best]},
        # Even an empty schedule makes the table one-sided and smooth along speed.
        "schedule": {},
        **{key: given[key] for key in _KEPT if given.get(key)},
        "uncertainty": assumed | settled(findings, files, summary),
        "compare": {"plants": {label: {"input": name} for label, name in files.items()}},
    }
    north = "true north" if summary["north_error"] is not None else _AGREED_NORTH
    about = (
        f"# The farm as its SCADA shows it. Directions are from {north}.\n"
        "# farm.north_offsets are what to add to each turbine's reported direction, as of the\n"
        "# end of the SCADA. They hold until a turbine's north is reset or drifts.\n"
    )
    write_text(path / "fitted.yaml", about + study_text(kept(study, path)))


def _write_models(folder: Path, work: Calibrating, findings: Findings) -> dict[str, str]:
    """Write each model as a FLORIS input, and return its path within the folder, by label."""
    (folder / "models").mkdir(exist_ok=True)
    turbulence = float(np.median(findings.wind.turbulence))
    files: dict[str, str] = {}
    for label, fitted in findings.models.items():
        model, estimate = work.models[label], fitted.estimate
        stem = re.sub(r"[^\w-]+", "_", label)[:40] or "model"
        taken = f"models/{stem}.yaml".casefold() in map(str.casefold, files.values())
        files[label] = f"models/{stem}{f'-{len(files) + 1}' * taken}.yaml"
        farm = with_yaw_loss(model.farm, estimate.factors)
        content = model.document(
            estimate.factors, farm, _DIRECTIONS, estimate.speed_ups(_DIRECTIONS), turbulence
        )
        about = _HOW_TO_USE.format(
            spread=estimate.spread,
            count=len(_DIRECTIONS),
            file=Path(files[label]).name,
            turbulence=turbulence,
        )
        write_text(folder / files[label], about + study_text(content))
    return files


def _times(seconds: Floats) -> pd.DatetimeIndex:
    return pd.to_datetime(np.round(seconds * 1e3).astype(np.int64), unit="ms", utc=True)


def _write_wind(path: Path, findings: Findings) -> None:
    """Write the free-stream wind that was estimated from the SCADA, as a time series in CSV."""
    wind = findings.wind
    columns = {
        "time": np.char.add(np.datetime_as_string(findings.seconds.astype("datetime64[s]")), "Z"),
        "wind_direction": wind.direction.round(2) % 360,
        "wind_speed": wind.speed.round(3),
    }
    if findings.turbulence_measured:
        columns["turbulence_intensity"] = wind.turbulence.round(4)
    write_csv(path, list(columns), zip(*(each.tolist() for each in columns.values()), strict=True))


def _write_scada(path: Path, findings: Findings) -> None:
    """Write the SCADA of normal operation, with corrected directions, as a Parquet file.

    Each turbine has columns such as `pow_000` (in kW), `ws_000` and `wd_000`, which are NaN while
    it is not in normal operation. `wd` and `ws` are the free-stream wind.
    """
    survey = findings.survey
    normal = survey.states <= State.CALM
    rows = np.flatnonzero(normal.any(axis=1))
    signals = {
        "pow": survey.scada.power / 1e3,
        "ws": survey.speed,
        "wd": survey.vanes,
        "ti": survey.scada.turbulence,
    }
    columns = {
        f"{name}_{k:03}": np.where(normal[rows, k], values[rows, k], np.nan)
        for name, values in signals.items()
        if values is not None
        for k in range(normal.shape[1])
    }
    free = pd.DataFrame(
        {"wd": findings.wind.direction, "ws": findings.wind.speed}, findings.seconds
    )
    free = free.reindex(survey.scada.seconds[rows])
    table = pd.DataFrame(
        {"time": _times(survey.scada.seconds[rows])}
        | {k: free[k].to_numpy() for k in free}
        | columns
    )
    with atomic(path) as stream:
        table.to_parquet(stream, index=False)
