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
    literal,
    name_ticks,
    require,
    tidy,
)
from .series import MEASURES, added_energy, gain_by, members, progress, wind_label
from .swept import INTERVAL, aside, curves_of


def convergence(result: Result | Comparison, ax: Axes | None = None) -> Axes:
    """The recommendation's gain, gap or cost against evaluations, ± one std over the trials."""
    ax, measure, lines = axes_or_new(ax), "cost", {}
    for label, member in members(result).items():
        measure, (count, mean, std) = progress(member)
        line = lines[label] = ax.plot(count, mean)[0]
        ax.fill_between(count, mean - std, mean + std, color=line.get_color(), alpha=0.2, lw=0)
    if measure == "gap":
        ax.set_yscale("log")
    _legend(ax, lines)
    return tidy(ax, "evaluations", MEASURES[measure])


def energy(result: Result | Comparison, ax: Axes | None = None) -> Axes:
    """A field study's running energy over that of normal operation, with the cost of probing."""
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
    return tidy(ax, "farm time (h)", "energy over normal operation (MWh)")


def turbine_power(result: Result, ax: Axes | None = None, *, run: int | None = None) -> Axes:
    """Each turbine's power in one run, in normal operation and tuned."""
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
    return tidy(ax, "turbine", "power (kW)")


def gain_by_direction(result: Result, ax: Axes | None = None) -> Axes:
    """The gain of each direction's power, summed over speeds and trials and weighted by
    frequency."""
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
    return tidy(ax, "wind direction (°)", MEASURES["gain"])


def yaw_schedule(result: Result, ax: Axes | None = None, *, run: int | None = None) -> Axes:
    """Each turbine's yaw against direction, at the speed and trial of one run."""
    ax, entry, summary = axes_or_new(ax), chosen_run(result, run), content_of(result).summary
    require("yaw" in entry["setpoints"] and "wind_direction" in entry, "yaw setpoints by direction")
    alike = [
        each
        for each in summary["runs"]
        if all(each.get(key) == entry.get(key) for key in ("wind_speed", "trial"))
    ]
    # Of several classes of turbulence, the nearest comes last and stays.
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
    """The gain of each plant's setpoints on every plant."""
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
    """Draw a figure of a sweep against a swept key, with the 95% interval of each mean.

    `y` is a column of `comparison.table()`, by default the gain. `x` is a swept key, by default the
    first, or another figure such as "load". There is a curve for each label and each value of the
    other keys. `at` keeps only some of those, as in `at={"controller": "spsa"}`.
    """
    require(isinstance(comparison, Comparison), "a `compare` block")
    ax, (x_label, y_label, curves, names) = axes_or_new(ax), curves_of(comparison.table(), x, y, at)
    entries: dict[str, Any] = {}
    for number, curve in enumerate(curves):
        places = curve.x + aside(number, len(curves)) * bool(names)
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
    return tidy(ax, x_label.replace("$", r"\$"), y_label)


def _legend(ax: Axes, lines: dict[str, Any]) -> None:
    if any(lines):
        # The space keeps matplotlib from hiding a label that starts with an underscore.
        ax.legend(
            list(lines.values()),
            [f" {literal(label)}" for label in lines],
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
