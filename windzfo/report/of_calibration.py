"""A calibration in words, tables and charts."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ..errors import listing
from ..farm.wind import turn_between
from ..plant import Entry
from ..scada.operation import MEANING, State
from .figures import number, span
from .section import Section, mark, numbers, xy
from .tables import TextTable

# North offsets and power curves are each charted for at most this many turbines.
_MOST_CHARTS = 12
# The stages of a fit, after each of which the model's error is given.
_STEPS = ("unfitted", "wakes", "levels", "terrain")
_ERROR = (
    "The error is the RMS miss in a turbine's share of the farm's power, by sectors of 3°, on the "
    "odd weeks when fitted to the even ones."
)


def headline(summary: Entry) -> tuple[str, str]:
    """Return a calibration's headline: the wake loss in a few words, and the text that follows them
    and says which model fits best."""
    models, best, tied = summary["models"], summary["best"], summary["tied"]
    # A calibration of release 1.2 has no test of its wakes.
    if reason := summary.get("wakes", {}).get("reason"):
        if not models:
            return "No model fitted.", reason
        return "Wakes not fitted.", f"{reason} The models keep their default wakes."
    if (own := models[best])["error"] is None:
        return "No model fitted.", "The SCADA does not show how the turbines wake each other."
    losses = span([models[label]["wake_loss"] for label in tied], "{:.1%}".format)
    which = f"{best} fits best"
    if len(tied) > 1:
        which = f"{best} fits best, but the data cannot tell it from {listing(tied[1:])}"
    errors = f"{own['error_unfitted']:.3f} unfitted and {own['error']:.3f} fitted"
    if steps := own.get("errors_by_step"):
        errors = (
            "{unfitted:.3f} unfitted, {wakes:.3f} with its wake fitted, {levels:.3f} with each "
            "turbine's level too, and {terrain:.3f} with the terrain"
        ).format(**steps)
    return f"Wake loss {losses}", (
        f"of AEP, by the model{'s' * (len(tied) > 1)} fitted to this farm's SCADA. {which}. Its "
        f"error on weeks left out of the fit is {errors}."
    )


def facts(summary: Entry) -> Iterator[str]:
    """Yield sentences on the north offsets, the measured wake loss, and whether the SCADA could
    calibrate the effects of yaw."""
    best = summary["models"].get(summary["best"])
    offsets = pd.DataFrame(summary["north_offsets"]).groupby("turbine", sort=False)
    if summary["north_error"] is not None:
        now = offsets["offset"].last().to_numpy()
        now = now[0] + turn_between(now[0], now)
        yield (
            f"True minus reported direction is now {span(now.tolist(), '{:+.1f}°'.format)}. What "
            f"the vanes share is known to ±{1.96 * summary['north_error']:.1f}°."
        )
    if jumps := list(_jumps(summary)):
        yield (
            f"North jumps: {listing(jumps, 8)}. A vane that drifts shows as a run of small jumps "
            "one way, and may since have moved past its last offset."
        )
    yield from _measured_loss(summary, best)
    if not best:
        return
    if "deflection" in best["factors"]:
        bend = best["factors"]["deflection"]
        yield (
            f"From the SCADA's yaw offsets, wakes deflect {bend['factor']:.2f} times as far as "
            f"unfitted (±{1.96 * bend['error']:.0%}), and the yaw-loss exponent is "
            f"{best['parameters']['cosine_loss_exponent_yaw']:.2f} "
            f"(±{1.96 * best['factors']['yaw_loss']['error']:.0%})."
        )
    else:
        yield (
            "Normal operation does not calibrate deflection, nor the power that a yaw offset "
            "costs. Both keep their defaults, so a gain from wake steering is still uncertain."
        )


def _measured_loss(summary: Entry, best: Entry | None) -> Iterator[str]:
    """Yield sentences on the measured wake loss, and on whether the best model agrees with it."""
    if (measured := summary["measured_wake_loss_below_rated"]) is None:
        return
    opening = (
        f"In the {summary['times_compared']:,} times that were compared, all below rated power,"
    )
    if not (interval := summary.get("measured_wake_loss_interval")):
        yield f"{opening} wakes take {measured:.1%}, by the fitted model's speed-ups."
        return
    trust = "uses no wake model" if best else "means nothing if the layout or its names are wrong"
    low, high = (round(each, 3) + 0.0 for each in interval)
    yield (
        f"{opening} the turbines that this layout puts in a wake cost the farm "
        f"{round(measured, 3) + 0.0:.1%} as measured (95% interval {low:.1%} to {high:.1%}). That "
        f"figure {trust}."
    )
    if best and (modelled := best["wake_loss_below_rated"]) is not None:
        within = "within" if interval[0] <= modelled <= interval[1] else "outside"
        yield f"In those times {summary['best']} loses {modelled:.1%}, {within} that interval."


def _jumps(summary: Entry) -> Iterator[str]:
    """Yield a phrase for each jump in a north offset, the largest first.

    Turbines that jump by the same angle on the same day share one phrase.
    """
    found: dict[tuple[str, int], list[str]] = {}
    for before, after in pairwise(summary["north_offsets"]):
        if before["turbine"] == after["turbine"]:
            size = round(float(turn_between(before["offset"], after["offset"])))
            found.setdefault((after["start"][:10], size), []).append(after["turbine"])
    for (day, size), names in sorted(found.items(), key=lambda each: -abs(each[0][1])):
        who = "all turbines" if len(names) == len(summary["agents"]) > 1 else listing(names, 3)
        yield f"{who} by {size:+}° on {day}"


def model_tables(summary: Entry) -> list[TextTable]:
    """Return the table of the fitted models and their errors, or an empty list if there is no
    model."""
    header = ["", "unfitted", "wake", "levels", "terrain", "wake loss", "spread", "growth"]
    rows = []
    for label, own in summary["models"].items():
        steps = {"unfitted": own["error_unfitted"], "terrain": own["error"]}
        steps |= own.get("errors_by_step", {})
        growth = own["factors"].get("wake_growth")
        rows.append(
            [
                label,
                *(number(steps.get(step), "{:.4f}".format) for step in _STEPS),
                f"{own['wake_loss']:.2%}",
                f"{own['parameters']['direction_std']:.1f}°",
                f"× {growth['factor']:.2f}" if growth else "default",
            ]
        )
    about = (
        f"{_ERROR} It is given unfitted, with the wake's parameters and the spread fitted, with "
        "each turbine's level too, and with its speed-up by direction. Wake loss is a share of "
        "AEP. Spread is the direction's standard deviation, and growth a factor on the model's "
        "own wake growth."
    )
    title = "Wake models, the best first, with the error as more is fitted"
    return [TextTable(title, header, rows, about)] if rows else []


def detail_tables(summary: Entry) -> list[TextTable]:
    """Return two tables: how much of each turbine's SCADA was left out and why, and the north
    offsets."""
    shares, names = summary["operation"], summary["agents"]
    states = [each for each in State if any(shares[each.name.lower()])]
    best = summary["models"].get(summary["best"])
    levels = [f"{each - 1:+.1%}" for each in best["levels"]] if best else ["n/a"] * len(names)
    operation = [
        [name, *(f"{shares[each.name.lower()][k]:.1%}" for each in states), levels[k]]
        for k, name in enumerate(names)
    ]
    offsets = [
        [
            own["turbine"],
            own["start"][:16].replace("T", " "),
            f"{own['offset']:+.1f}°",
            f"±{own['high'] - own['offset']:.1f}°",
        ]
        for own in summary["north_offsets"]
    ]
    return [
        TextTable(
            "What was left out, and why",
            ["turbine", *(MEANING[each] for each in states), "level"],
            operation,
            "Each figure is a share of the time. The fit uses only normal operation, and "
            "leaves a turbine out while one that would wake it runs abnormally. The level is "
            "the turbine's wind speed relative to the farm's mean, apart from wakes.",
        ),
        TextTable(
            "North offsets",
            ["turbine", "from (UTC)", "true minus reported", "95% interval"],
            offsets,
            "Add the offset to the turbine's direction, until its next row.",
        ),
    ]


def sections(summary: Entry, scene: Entry) -> Iterator[Section]:
    """Yield a calibration's charts: wake loss, north offsets, energy ratios and power curves."""
    names, best = summary["agents"], summary["best"]
    if losses := scene.get("wake_loss"):
        marks = [
            mark(
                "line" if label else "dots",
                scene["directions"],
                100 * np.array(own, float),
                label or "measured",
                colour=k - 1 if label else "grey",
            )
            for k, (label, own) in enumerate(losses.items())
        ]
        caption = (
            "The loss is the whole farm's below rated power, relative to its unwaked turbines."
        )
        yield Section(
            "Wake loss, measured and modelled",
            caption,
            xy("wind direction (°)", "wake loss (%)", marks, compass=True),
        )
    yield from _north_sections(summary, scene)
    lines = (("unfitted", "unfitted", 1), ("fitted", f"fitted {best}", 0))
    for k, name in enumerate(names if "energy_ratios" in scene else ()):
        own = {key: np.array(each[k], float) for key, each in scene["energy_ratios"].items()}
        x, half = scene["directions"], own["half_interval"]
        marks = [
            mark(
                "band",
                x,
                own["measured"] - half,
                high=numbers(own["measured"] + half),
                colour="grey",
            ),
            *(
                mark("line", x, own[key], label, colour=colour)
                for key, label, colour in lines
                if key in own
            ),
            mark("dots", x, own["measured"], "measured, 95%", colour="dark"),
        ]
        chart = xy("wind direction (°)", "energy ratio", marks, compass=True, free=True, height=170)
        caption = (
            "The ratio is this turbine's energy over that of the unwaked turbines, below "
            "rated power."
        ) * (k < 2)
        yield Section(f"Energy ratio of {name}", caption, chart, True)
    yield from _power_curves(summary, scene["power_curves"])


def _north_sections(summary: Entry, scene: Entry) -> Iterator[Section]:
    """Yield a chart of the north offset against time for each of up to `_MOST_CHARTS` turbines.

    The turbines with the most jumps are chosen first, and then those with the largest offsets.
    """
    names = summary["agents"]
    table = pd.DataFrame(summary["north_offsets"])
    table["day"] = (
        pd.to_datetime(table["start"], format="ISO8601") - pd.Timestamp(0, tz="UTC")
    ).dt.total_seconds() / 86_400
    own = dict(list(table.groupby("turbine")))
    shown = sorted(names, key=lambda name: (-len(own[name]), -own[name]["offset"].abs().max()))[
        :_MOST_CHARTS
    ]
    for place, name in enumerate(sorted(shown, key=names.index)):
        usual, days = float(own[name]["offset"].iloc[0]), own[name]["day"].tolist()
        daily = np.array(scene["daily_offsets"][names.index(name)], float)
        edges = np.repeat([*days, scene["last_day"]], 2)[1:-1]
        marks = [
            mark(
                "dots", scene["days"], usual + turn_between(usual, daily), "each day", colour="grey"
            ),
            mark(
                "line",
                edges,
                np.repeat(usual + turn_between(usual, own[name]["offset"].to_numpy()), 2),
                "north offset",
            ),
        ]
        chart = xy("", "true minus reported (°)", marks, free=True, dates=True, height=150)
        caption = (
            "Each day's offset is this vane's difference from the others, plus the offset "
            "that all vanes share."
        ) * (place < 2)
        yield Section(f"North offset of {name}", caption, chart, True)


def _power_curves(summary: Entry, curves: Entry) -> Iterator[Section]:
    """Yield the power curves of the turbines that had the most readings left out of the fit."""
    names, shares = summary["agents"], summary["operation"]
    kept = np.add(shares["normal"], shares["calm"]) + shares["missing"]
    speed = "nacelle wind speed (m/s)" if curves["by_anemometer"] else "free-stream speed (m/s)"
    for place, k in enumerate(sorted(np.argsort(kept)[:_MOST_CHARTS].tolist())):
        own = curves["turbines"][k]
        marks = [
            mark("dots", own["kept"][0], own["kept"][1], "kept", colour="grey"),
            mark("dots", own["left_out"][0], own["left_out"][1], "left out", colour=1),
            mark("line", curves["speeds"], own["given"], "given curve", colour="dark"),
            mark("line", curves["speeds"], np.array(own["mean"], float), "mean of the kept"),
        ]
        caption = (
            "Up to 250 records of each kind are drawn, so those that were left out look "
            "commoner than they are."
        )
        yield Section(
            f"Power curve of {names[k]}",
            caption * (place < 2),
            xy(speed, "power (kW)", marks, height=170),
            True,
        )
