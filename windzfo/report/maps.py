"""Plots on the farm's map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..farm.controls import DEFAULT_RANGE
from ..plant import Entry
from ..results.result import Result, content_of
from .axes import TUNED, axes_or_new, chosen_run, name_ticks, require, safe_label, style_axes
from .series import wind_label

_LABELS = {"yaw": "yaw (°)", "induction": "axial induction"}
# The map names its turbines only if there are no more than this many.
_MOST_NAMES = 40


def setpoints(
    result: Result, ax: Axes | None = None, *, run: int | None = None, control: str | None = None
) -> Axes:
    """Plot one run's setpoints as colours on the farm's map, with the turbines' network.

    If the problem has no positions, or the control is neither yaw nor induction, the setpoints are
    plotted agent by agent.

    Args:
        result: The result of a study.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.
        run: The number of the run, as in `result.runs()`. By default it is the run that adds the
            most energy.
        control: The control to show, such as "yaw" or "induction". By default it is the run's first
            control.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> windzfo.plots.setpoints(result, Figure().subplots()).get_title("left")
    '270°, 8 m/s'
    """
    ax, entry, content = axes_or_new(ax), chosen_run(result, run), content_of(result)
    control = control or next(iter(entry["setpoints"]))
    require(control in entry["setpoints"], f"setpoints of {control}")
    names, values = content.summary["agents"], entry["setpoints"][control]
    if "positions" not in content.scene or control not in _LABELS:
        return _by_agent(ax, names, values, _LABELS.get(control, control))

    points = np.array(content.scene["positions"])
    points = (points - points.min(axis=0)) / 1e3
    edges = np.array(content.scene["edges"], dtype=int).reshape(-1, 2)
    ax.add_collection(LineCollection(list(points[edges]), colors="#ccd2d9", lw=0.7, zorder=1))
    limit = max(np.abs(values).max(), 1)
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    if control == "induction":
        low, high = DEFAULT_RANGE[control]
        colours = {"cmap": "viridis", "vmin": min(low, *values), "vmax": max(high, *values)}
    size = np.clip(7000 / len(names), 10, 220)
    dots = ax.scatter(
        points[:, 0], points[:, 1], size, values, edgecolors="#333", lw=0.5, zorder=3, **colours
    )
    ax.figure.colorbar(dots, ax=ax, label=_LABELS[control], shrink=0.85)
    if len(names) <= _MOST_NAMES:
        for name, point in zip(names, points, strict=True):
            ax.annotate(
                safe_label(name),
                point,
                (0, 10),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
    ax.margins(0.12)
    ax.set_aspect("equal", adjustable="datalim")
    return _label_map(ax, entry, wind_label(entry))


def flow_field(result: Result, ax: Axes | None = None, *, tuned: bool = True) -> Axes:
    """Plot the wind speed at hub height over the farm, in the run that adds the most energy.

    Args:
        result: The result of a study whose plant models the flow.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.
        tuned: Whether to show the flow with the tuned setpoints, and not in normal operation.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> windzfo.plots.flow_field(result, Figure().subplots()).get_title("left")
    'Tuned: 270°, 8 m/s'
    """
    ax, entry, scene = axes_or_new(ax), chosen_run(result, None), content_of(result).scene
    require(scene.get("flow"), "a plant that models the flow")
    flow = scene["flow"]
    points = np.array(scene["positions"])
    origin = points.min(axis=0)
    x, y = ((np.array(flow[axis]) - start) / 1e3 for axis, start in zip("xy", origin, strict=True))
    low, high = np.percentile([flow["before"], flow["after"]], [0.2, 100])
    image = ax.imshow(
        flow["after" if tuned else "before"],
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        cmap="Blues_r",
        vmin=low,
        vmax=high,
        interpolation="bilinear",
    )
    yaw = np.array(entry["setpoints"].get("yaw", 0.0)) * tuned
    _rotors(ax, (points - origin) / 1e3, entry["wind_direction"] - yaw, scene.get("stopped", []))
    ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label="wind speed (m/s)")
    return _label_map(ax, entry, f"{'Tuned' if tuned else 'Normal operation'}: {wind_label(entry)}")


def _rotors(ax: Axes, points: Floats, heading: Floats, stopped: list[int]) -> None:
    """Draw each running turbine's rotor as a bar across its heading, and each stopped turbine as a
    cross. The bars are sized to be seen, and are not to scale."""
    spacing = np.median(KDTree(points).query(points, 2)[0][:, 1]) if len(points) > 1 else 0.6
    half = (
        0.13
        * spacing
        * np.stack([np.cos(np.radians(heading)), -np.sin(np.radians(heading))], axis=-1)
    )
    bars = np.delete(np.stack([points - half, points + half], axis=1), stopped, axis=0)
    ax.add_collection(LineCollection(list(bars), colors="#c2410c", lw=1.6))
    ax.scatter(points[stopped, 0], points[stopped, 1], 22, "#5b6572", marker="x")


def _label_map(ax: Axes, entry: Entry, title: str) -> Axes:
    """Give a map its title, its axis labels and an arrow for the wind, and return the axes."""
    if "wind_direction" in entry:
        arrow = 270 - entry["wind_direction"]
        ax.annotate(
            "→",
            (1, 1),
            (-10, 12),
            "axes fraction",
            "offset points",
            rotation=arrow,
            fontsize=18,
            ha="center",
            va="center",
        )
        ax.annotate(
            "wind",
            (1, 1),
            (-24, 12),
            "axes fraction",
            "offset points",
            ha="right",
            va="center",
            fontsize=9,
        )
    ax.set(xlabel="east (km)", ylabel="north (km)")
    ax.set_title(title, loc="left", fontsize=11)
    return ax


def _by_agent(ax: Axes, names: list[str], values: list[Any], label: str) -> Axes:
    """Plot the setpoints against the agents: a bar for each, or dots if an agent has several
    coordinates."""
    rows = [np.ravel(each) for each in values]
    places = np.repeat(np.arange(len(names)), [len(row) for row in rows])
    if len(places) == len(names):
        ax.bar(places, np.concatenate(rows), 0.6, color=TUNED)
    else:
        coordinate = np.concatenate([np.arange(len(row)) for row in rows])
        ax.scatter(places, np.concatenate(rows), 18, coordinate % 10, cmap="tab10", vmin=0, vmax=10)
    name_ticks(ax.xaxis, names, 30, fontsize=8)
    return style_axes(ax, "agent", label)
