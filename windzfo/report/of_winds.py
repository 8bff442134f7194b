"""The report's charts of a look-up table over many winds, and its pictures of the flow."""

import base64
import io
from collections.abc import Iterator

import numpy as np
from matplotlib.image import imsave

from ..evaluation.scoring import HOURS_PER_YEAR
from ..plant import Entry
from ..results.columns import column
from .section import Section, by_turbine, mark, numbers, xy
from .series import MEASURES, gain_by, wind_label

# The wind speeds, in m/s, that divide the wind rose's classes.
_SPEED_CLASSES = [4, 8, 12, 16]
# A chart of up to this many bars labels each one, in place of a numeric axis.
_FEW_BARS = 12


def wind_sections(summary: Entry) -> Iterator[Section]:
    """Yield those of these charts that a result has the data for: the wind rose, the gain by
    direction and by speed, the wake loss, and each turbine's energy, time yawed and yaw travel."""
    runs, names = summary["runs"], summary["agents"]
    if "power_w" not in runs[0]:
        return
    weighted = "frequency" in runs[0]
    axes = [
        key for key in ("wind_direction", "wind_speed") if len({run.get(key) for run in runs}) > 1
    ]
    if weighted and "wind_direction" in axes:
        yield _rose(runs)
    for key in axes:
        values, gains = gain_by(runs, key)
        name, unit = ("direction", "°") if key == "wind_direction" else ("speed", "m/s")
        options = {"compass": name == "direction"}
        chart = xy(
            f"wind {name} ({unit})", MEASURES["gain"], [mark("bars", values, gains)], **options
        )
        if len(values) <= _FEW_BARS:
            chart["names"] = [f"{each:g}" for each in values]
            chart["marks"] = [mark("bars", range(len(values)), gains)]
        caption = "The gains are those at the bins" + ", weighted by frequency" * weighted + "."
        yield Section(f"Gain by {name}", caption, chart, half=True)
    if loss := summary.get("wake_loss"):
        bars = mark("bars", [0, 1], [100 * loss["baseline"], 100 * loss["tuned"]], values=True)
        chart = xy("", "wake loss (%)", [bars], names=["normal operation", "controlled"])
        caption = (
            "The loss is relative to the same turbines without wakes, with the table "
            "interpolated between its bins."
        )
        yield Section("Wake loss", caption, chart, half=True)
    if not axes or len(names) == 1:
        return
    yield _turbine_energy(runs, names, "frequency" in runs[0] and "ideal_rotors" not in summary)
    if (drives := summary.get("yaw_drives")) and (weighted or "delivered" in summary):
        chart = by_turbine(names, "time yawed (%)", 100 * np.array(drives["time_yawed"]))
        yield Section(
            "Time yawed",
            "Each bar is the share of the time in which the turbine has a yaw offset.",
            chart,
        )
        if (travel := drives.get("travel_deg_per_hour")) and "supervisor" not in summary:
            caption = (
                "This assumes that each turbine reads the table anew at every row of the series."
            )
            yield Section("Yaw travel", caption, by_turbine(names, "travel (°/h)", travel))


def _turbine_energy(runs: list[Entry], names: list[str], annual: bool) -> Section:
    """Return the chart of each turbine's annual energy, or of its mean power if `annual` is false,
    in normal operation and controlled."""
    weights = column(runs, "frequency", 1.0)
    unit, factor = (
        ("annual energy (GWh)", HOURS_PER_YEAR / 1e9) if annual else ("mean power (kW)", 1e-3)
    )
    before, after = (
        numbers(
            factor
            / weights.sum()
            * weights
            @ np.nan_to_num(np.array([run[key] for run in runs], float))
        )
        for key in ("baseline_turbine_power_w", "turbine_power_w")
    )
    places = list(range(len(names)))
    marks = [
        {"kind": "changes", "x": places, "y": before, "high": after},
        {"kind": "dots", "x": places, "y": before, "label": "normal operation", "colour": "grey"},
        {"kind": "dots", "x": places, "y": after, "label": "controlled"},
    ]
    title = "Each turbine's energy" if annual else "Each turbine's mean power"
    caption = (
        "The figures are for the bins themselves. A red line marks a turbine that gives "
        "up more than it gains."
    )
    return Section(title, caption, xy("", unit, marks, names=names, free=True))


def _rose(runs: list[Entry]) -> Section:
    """Return the wind rose of the runs' frequencies. More than 72 directions are merged into 10°
    sectors."""
    directions, place = np.unique(column(runs, "wind_direction") % 360, return_inverse=True)
    width = float(np.diff(directions, append=directions[0] + 360).min())
    speed, weights = (
        np.digitize(column(runs, "wind_speed", 0), _SPEED_CLASSES),
        column(runs, "frequency"),
    )
    shares = np.zeros((len(_SPEED_CLASSES) + 1, len(directions)))
    np.add.at(shares, (speed, place), 100 * weights / weights.sum())
    if len(directions) > 72:
        # A bin that lies across two sectors is shared between them.
        sectors = np.arange(0.0, 360, 10)
        apart = np.abs((directions[:, None] - sectors + 180) % 360 - 180)
        shares = shares @ (0.5 + (5 - apart) / width).clip(0, 1)
        width, directions = 10.0, sectors
    edges = [0, *_SPEED_CLASSES]
    labels = [*map("{}–{}".format, edges, edges[1:]), f"{edges[-1]}+"]
    classes = [
        {"label": f"{label} m/s", "shares": numbers(own), "shade": (number + 1) / len(labels)}
        for number, (label, own) in enumerate(zip(labels, shares, strict=True))
        if own.any()
    ]
    chart = {
        "kind": "rose",
        "directions": numbers(directions),
        "width": min(width, 45),
        "classes": classes,
    }
    return Section(
        "Wind rose", "Each petal is the share of the time with wind from that sector.", chart, True
    )


def flow_sections(summary: Entry, scene: Entry) -> Iterator[Section]:
    """Yield pictures of the wind speed at hub height, in normal operation and with the
    setpoints."""
    if not (flow := scene.get("flow")):
        return
    run, (low, high) = (
        summary["runs"][scene["run"]],
        np.percentile([flow["before"], flow["after"]], [0.2, 100]),
    )
    origin = np.min(scene["positions"], axis=0)
    box = np.array([[flow[axis][end] for axis in "xy"] for end in (0, -1)]) - origin
    width, height = box[1] - box[0]
    for key, title in (
        ("before", "Flow in normal operation"),
        ("after", "Flow with these setpoints"),
    ):
        png = io.BytesIO()
        imsave(png, np.array(flow[key]), low, high, "Blues_r", "png", "lower")
        chart = {
            "kind": "flow",
            "image": "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
            "box": numbers(box.ravel()),
            "direction": run["wind_direction"],
            "yaw": run["setpoints"].get("yaw") if key == "after" else None,
        }
        caption = f"At hub height, in {wind_label(run)}. Dark is {low:.1f} m/s, white {high:.1f}."
        yield Section(title, caption, chart, half=bool(width < 2.5 * height))
