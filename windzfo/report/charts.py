"""Plots against evaluations, time, turbine and direction."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ..results.columns import column
from ..results.comparison import Comparison
from ..results.result import Result, content_of
from .axes import (
    NORMAL_GREY,
    TUNED,
    axes_or_new,
    chosen_run,
    name_ticks,
    require,
    safe_label,
    style_axes,
)
from .series import MEASURES, added_energy, gain_by, members, progress, wind_label
from .swept import INTERVAL, curves_of, sideways_shift


def convergence(result: Result | Comparison, ax: Axes | None = None) -> Axes:
    """Plot how the gain of the recommended setpoints grows with the number of evaluations.

    A problem that is not a wind farm shows its gap to the optimum, or its cost. The band is one
    standard deviation over the trials to either side.

    Args:
        result: A `Result`, or a `Comparison`, which gets a line for each controller or plant.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> windzfo.plots.convergence(result, Figure().subplots()).get_ylabel()
    'gain in power (%)'
    """
    ax, measure, lines = axes_or_new(ax), "cost", {}
    for label, member in members(result).items():
        measure, (count, mean, std) = progress(member)
        line = lines[label] = ax.plot(count, mean)[0]
        ax.fill_between(count, mean - std, mean + std, color=line.get_color(), alpha=0.2, lw=0)
    if measure == "gap":
        ax.set_yscale("log")
    _legend(ax, lines)
    return style_axes(ax, "evaluations", MEASURES[measure])


def energy(result: Result | Comparison, ax: Axes | None = None) -> Axes:
    """Plot the energy that a study with a `field` block has added to normal operation, against
    time.

    The cost of probing is included, and a dotted line marks the time at which it is paid back.

    Args:
        result: A `Result`, or a `Comparison`, which gets a line for each controller or plant.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20, "field": {}})
    >>> windzfo.plots.energy(result, Figure().subplots()).get_xlabel()
    'farm time (h)'
    """
    ax = axes_or_new(ax)
    lines: dict[str, Any] = {}
    for label, member in members(result).items():
        require(len(member.energy()), "a study with a `field` block")
        summary, (hours, mean, std) = content_of(member).summary, added_energy(member)
        line = ax.plot(hours, mean)[0]
        ax.fill_between(hours, mean - std, mean + std, color=line.get_color(), alpha=0.2, lw=0)
        payback = summary["field"]["payback_hours"]
        if payback and column(summary["runs"], "evaluations").any():
            ax.axvline(payback, color=line.get_color(), ls=":")
            ax.annotate(
                f" pays back after {payback:.1f} h",
                (payback, 0.97 - 0.06 * len(lines)),
                xycoords=("data", "axes fraction"),
                va="top",
                color=line.get_color(),
            )
        lines[label] = line
    ax.axhline(0, color=NORMAL_GREY, lw=1, zorder=1)
    _legend(ax, lines)
    return style_axes(ax, "farm time (h)", "energy over normal operation (MWh)")


def turbine_power(result: Result, ax: Axes | None = None, *, run: int | None = None) -> Axes:
    """Plot each turbine's power in one run, in normal operation and with the tuned setpoints.

    Args:
        result: The result of a wind farm's study.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.
        run: The number of the run, as in `result.runs()`. By default it is the run that adds the
            most energy.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> windzfo.plots.turbine_power(result, Figure().subplots()).get_ylabel()
    'power (kW)'
    """
    ax, entry = axes_or_new(ax), chosen_run(result, run)
    require("turbine_power_w" in entry, "turbine powers")
    before, after = (
        np.array(entry[key], dtype=float) / 1e3
        for key in ("baseline_turbine_power_w", "turbine_power_w")
    )
    places, size = np.arange(len(before)), float(np.clip(900 / len(before), 9, 70))
    ax.vlines(
        places, before, after, colors=np.where(after >= before, TUNED, "#d1603d").tolist(), lw=1.2
    )
    ax.scatter(places, before, size, color=NORMAL_GREY, label="normal operation", zorder=3)
    ax.scatter(places, after, size, color=TUNED, label="tuned", zorder=3)
    name_ticks(
        ax.xaxis,
        content_of(result).summary["agents"],
        45,
        rotation=90 * (len(places) > 8),
        fontsize=8,
    )
    ax.set(xlim=(-0.7, len(places) - 0.3), ylim=(0, None))
    ax.set_title(wind_label(entry), loc="left")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return style_axes(ax, "turbine", "power (kW)")


def gain_by_direction(result: Result, ax: Axes | None = None) -> Axes:
    """Plot the gain in the farm's power for each wind direction, as bars.

    Each direction's power is summed over the speeds and trials, weighted by frequency.

    Args:
        result: The result of a wind farm's study.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [265, 275], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> len(windzfo.plots.gain_by_direction(result, Figure().subplots()).patches)
    2
    """
    ax, runs = axes_or_new(ax), content_of(result).summary["runs"]
    require("wind_direction" in runs[0], "wind directions")
    directions, gains = gain_by(runs, "wind_direction")
    if len(directions) > 12:
        ax.bar(directions, gains, 0.85 * np.diff(directions).min(), color=TUNED)
    else:
        ax.bar_label(
            ax.bar([f"{each:g}" for each in directions], gains, 0.6, color=TUNED), fmt="%.1f%%"
        )
        ax.margins(x=1 / len(directions), y=0.1)
    return style_axes(ax, "wind direction (°)", MEASURES["gain"])


def yaw_schedule(result: Result, ax: Axes | None = None, *, run: int | None = None) -> Axes:
    """Plot each turbine's yaw offset against the wind direction, as a grid of colours.

    Args:
        result: The result of a study that tuned yaw.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.
        run: The number of the run whose wind speed and trial are shown. By default it is the run
            that adds the most energy.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [265, 275], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> windzfo.plots.yaw_schedule(result, Figure().subplots()).get_title("left")
    '8 m/s'
    """
    ax, entry, summary = axes_or_new(ax), chosen_run(result, run), content_of(result).summary
    require("yaw" in entry["setpoints"] and "wind_direction" in entry, "yaw setpoints by direction")
    alike = [
        each
        for each in summary["runs"]
        if all(each.get(key) == entry.get(key) for key in ("wind_speed", "trial"))
    ]
    # If a direction has several turbulence intensities, the one nearest to the chosen run's is
    # sorted last, and so is the one that the dict keeps.
    key = "turbulence_intensity"
    alike.sort(key=lambda each: -abs(each.get(key, 0) - entry.get(key, 0)))
    table = dict(
        sorted({each["wind_direction"]: each["setpoints"]["yaw"] for each in alike}.items())
    )
    yaw = np.array(list(table.values())).T
    limit = max(np.abs(yaw).max(), 1)
    image = ax.imshow(
        yaw, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest"
    )
    name_ticks(ax.xaxis, [f"{direction:g}" for direction in table], 18)
    name_ticks(ax.yaxis, summary["agents"], 28, fontsize=8)
    ax.figure.colorbar(image, ax=ax, label="yaw (°)")
    ax.set(xlabel="wind direction (°)", ylabel="turbine")
    ax.set_title(f"{entry['wind_speed']:g} m/s" if "wind_speed" in entry else "", loc="left")
    return ax


def transfer(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Plot what the setpoints that were tuned on each plant gain on every plant, as a matrix.

    Args:
        comparison: The result of a study with `compare.plants`.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> plants = {name: {"kind": "floris", "wake_model": name} for name in ("gch", "jensen")}
    >>> study = {"farm": farm, "wind": wind, "evaluations": 20, "compare": {"plants": plants}}
    >>> windzfo.plots.transfer(windzfo.compare(study), Figure().subplots()).get_ylabel()
    'tuned on'
    """
    ax, table = axes_or_new(ax), comparison.transfer()
    require(len(table), "compared plants")
    labels = list(dict.fromkeys(table["tuned_on"]))
    measure = "delivered" if "delivered" in table else "gain"
    gains = 100 * table[measure].to_numpy(float).reshape(len(labels), -1)
    limit = max(np.abs(np.nan_to_num(gains)).max(), 0.1)
    ax.imshow(gains, cmap="RdBu", vmin=-limit, vmax=limit, aspect="auto")
    for (row, place), gain in np.ndenumerate(gains):
        text = "cannot be\nscored" if np.isnan(gain) else f"{gain:+.1f}%"
        ax.text(
            place,
            row,
            text,
            ha="center",
            va="center",
            color="white" if abs(gain) > 0.6 * limit else "black",
        )
    for axis in (ax.xaxis, ax.yaxis):
        name_ticks(axis, labels, 30)
    ax.set(xlabel="scored on", ylabel="tuned on")
    return ax


def sweep(
    comparison: Comparison,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    at: Mapping[str, Any] | None = None,
) -> Axes:
    """Plot a figure of a sweep against a swept key, with the 95% interval of each mean.

    There is a curve for each controller or plant, and for each value of the other swept keys.

    Args:
        comparison: The result of a study with `compare.over`.
        ax: The matplotlib axes to draw on. By default a new pyplot figure is made.
        x: A swept key, by default the first whose values are numbers, or another figure such as
            "load".
        y: A column of `comparison.table()`, by default the gain.
        at: The values of the other keys whose curves to keep, as in `{"controller": "spsa"}`. By
            default all curves are drawn.

    Returns:
        The axes that were drawn on.

    >>> import windzfo
    >>> from matplotlib.figure import Figure
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> over = {"farm.layout.spacing": [5, 7]}
    >>> study = {"farm": farm, "wind": wind, "evaluations": 20, "compare": {"over": over}}
    >>> windzfo.plots.sweep(windzfo.compare(study), Figure().subplots()).get_xlabel()
    'spacing (rotor diameters)'
    """
    require(isinstance(comparison, Comparison), "a `compare` block")
    ax, (x_label, y_label, curves, names) = axes_or_new(ax), curves_of(comparison.table(), x, y, at)
    entries: dict[str, Any] = {}
    for number, curve in enumerate(curves):
        places = curve.x + sideways_shift(number, len(curves)) * bool(names)
        style: dict[str, Any] = {
            "marker": "osD^v<>"[number % 7],
            "ms": 4.5,
            "ls": "none" if names else "-",
        }
        line = entries[curve.label] = ax.plot(places, curve.mean, **style)[0]
        if names or curve.notes or len(places) == 1:
            ax.vlines(places, curve.low, curve.high, line.get_color(), lw=5, alpha=0.3)
        else:
            ax.fill_between(places, curve.low, curve.high, color=line.get_color(), alpha=0.2, lw=0)
    first = curves[0]
    for end in {0, len(first.notes) - 1} if first.notes else ():
        # Each of the two notes extends towards the middle of the curve.
        side = "left" if first.x[end] <= np.nanmean(first.x) else "right"
        point, note = (first.x[end], first.mean[end]), first.notes[end].replace("$", r"\$")
        ax.annotate(note, point, (0, 7), textcoords="offset points", ha=side, fontsize=8)
    entries = {label: line for label, line in entries.items() if label}
    if any(np.isfinite(each.low).any() for each in curves):
        entries[INTERVAL] = Patch(color=NORMAL_GREY, alpha=0.5, lw=0)
    if entries:
        labels = [" " + each.replace("$", r"\$") for each in entries]
        ax.legend(list(entries.values()), labels, frameon=False, fontsize="small")
    if names:
        ax.set_xticks(
            range(len(names)), [textwrap.fill(each, 20).replace("$", r"\$") for each in names]
        )
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif not first.notes and 0 < 50 * first.x.min() < first.x.max():
        ax.set_xscale("log")
    ax.margins(y=0.1)
    return style_axes(ax, x_label.replace("$", r"\$"), y_label)


def _legend(ax: Axes, lines: dict[str, Any]) -> None:
    """Add a legend to the right of the axes, unless no line has a label."""
    if any(lines):
        # The space keeps matplotlib from hiding a label that starts with an underscore.
        ax.legend(
            list(lines.values()),
            [f" {safe_label(label)}" for label in lines],
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
