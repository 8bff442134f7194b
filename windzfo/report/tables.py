"""A result in small tables, for the page and the terminal alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..plant import Entry
from ..results.summary import totals
from .figures import number, per_cent, power

_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "wind_direction": ("direction", "{:g}°".format),
    "wind_speed": ("speed", "{:g} m/s".format),
    "turbulence_intensity": ("turbulence", "{:.3g}".format),
    "trial": ("trial", str),
    "evaluations": ("evaluations", "{:,.0f}".format),
    "baseline_power_w": ("normal", power),
    "power_w": ("tuned", power),
    "delivered": ("delivered", lambda figures: per_cent(figures["gain"])),
    "gain": ("gain", per_cent),
    "energy_gain": ("energy gain", per_cent),
    "baseline_cost": ("cost before", "{:.6g}".format),
    "cost": ("cost", "{:.6g}".format),
    "gap": ("gap", "{:.4f}".format),
}


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    about: str = ""
    """What the columns mean."""


def tables(summary: Entry, most_runs: int) -> list[TextTable]:
    """A comparison's tables, or else the runs."""
    found = []
    if transfer := summary.get("delivered_transfer") or summary.get("transfer"):
        what = "Delivered gain" if "delivered_transfer" in summary else "Gain"
        rows = [
            [tuned, *(number(gain, per_cent) for gain in row.values())]
            for tuned, row in transfer.items()
        ]
        found.append(
            TextTable(
                f"{what} when tuned on the row and scored on the column", ["", *transfer], rows
            )
        )
    for group in ("controllers",) if found else ("plants", "controllers"):
        if members := summary.get(group):
            found.append(_members_table(group, members, summary["runs"]))
    if found or "live" in summary:
        return found
    runs, title = summary["runs"], "Runs"
    if len(runs) > most_runs:
        title = f"The first {most_runs} of {len(runs):,} runs"
        if "power_w" in runs[0]:
            title = f"The {most_runs} of {len(runs):,} runs that add the most"
            runs = sorted(runs, key=_added, reverse=True)
    # The bins of a followed series share one energy gain.
    same = ("trial", "turbulence_intensity", *["energy_gain"] * ("supervisor" in summary))
    hidden = tuple(key for key in same if len({run.get(key) for run in runs}) == 1)
    return [_table(title, runs[:most_runs], hidden)]


def _members_table(group: str, members: Entry, runs: list[Entry]) -> TextTable:
    entries = [own | own.get("field", {}) for own in members.values()]
    table = _table(group.capitalize(), entries)
    spreads = [_spread([run for run in runs if run.get(group[:-1]) == label]) for label in members]
    for entry, spread, row in zip(entries, spreads, table.rows, strict=True):
        row += [
            *spread.values(),
            *(per_cent(each["gain"]) for each in entry.get("vane_errors", ())),
        ]
    errors = [f"vane {each['error_deg']:+g}°" for each in entries[0].get("vane_errors", ())]
    rows = [[label, *row] for label, row in zip(members, table.rows, strict=True)]
    return TextTable(table.title, ["", *table.header, *spreads[0], *errors], rows)


def _spread(runs: list[Entry]) -> dict[str, str]:
    """Of the gain, gap or cost over the trials, if there are several."""
    trials: dict[int, list[Entry]] = {}
    for run in runs:
        trials.setdefault(run["trial"], []).append(run)
    if len(trials) < 2:
        return {}
    each = [totals(own) for own in trials.values()]
    key = next(key for key in ("gain", "gap", "cost") if key in each[0])
    values, show = np.array([own[key] for own in each], float), _COLUMNS[key][1]
    return {
        f"lowest {key}": number(values.min(), show),
        "highest": number(values.max(), show),
        "std": number(values.std(ddof=1), show).lstrip("+"),
    }


def _added(run: Entry) -> float:
    return float(((run["power_w"] or 0) - (run["baseline_power_w"] or 0)) * run.get("frequency", 1))


def _table(title: str, entries: list[Entry], hidden: tuple[str, ...] = ()) -> TextTable:
    keys = [key for key in _COLUMNS if key in entries[0] and key not in hidden]
    rows = [[number(entry.get(key), _COLUMNS[key][1]) for key in keys] for entry in entries]
    return TextTable(title, [_COLUMNS[key][0] for key in keys], rows)
