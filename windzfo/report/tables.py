"""A result in small tables, for the page and the terminal alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..evaluation.totals import totals
from ..plant import Entry
from ..store.outcome import Outcomes
from .figures import number, per_cent, power, span

# The heading and the format of each figure that a table can show, in the order of the columns.
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "wind_direction": ("direction", "{:g}°".format),
    "wind_speed": ("speed", "{:g} m/s".format),
    "turbulence_intensity": ("turbulence", "{:.3g}".format),
    "trial": ("trial", str),
    "evaluations": ("evaluations", "{:,.0f}".format),
    "baseline_power_w": ("normal", power),
    "power_w": ("controlled", power),
    "delivered": ("delivered", lambda figures: per_cent(figures["gain"])),
    "gain": ("gain", per_cent),
    "energy_gain": ("energy gain", per_cent),
    "baseline_cost": ("cost before", "{:.6g}".format),
    "cost": ("cost", "{:.6g}".format),
    "gap": ("gap", "{:.4f}".format),
}
# The sentence under a table that explains each of these columns.
_MEANINGS = {
    "evaluations": "Evaluations are the measurements of the farm that a search took in one wind.",
    "delivered": "Delivered is the look-up table's gain when it is interpolated between its bins.",
    "gain": "Gain is that of the final setpoints over normal operation, at the bins themselves.",
    "energy_gain": "Energy gain is that of the whole run, probing included.",
    "gap": "Gap is the share by which the cost exceeds the least possible cost.",
}


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are already formatted as text."""

    title: str
    header: list[str]
    rows: list[list[str]]
    about: str = ""
    """The sentences under the table that say what its columns mean."""


def tables(summary: Entry, most_runs: int) -> list[TextTable]:
    """Return the tables of a comparison's plants and controllers, or else a table of at most
    `most_runs` runs. A sweep, a live link and a single closed loop get no table here."""
    found: list[TextTable] = []
    if "sweep" in summary:
        return found
    if transfer := summary.get("delivered_transfer") or summary.get("transfer"):
        what = "Delivered gain" if "delivered_transfer" in summary else "Gain"
        rows = [
            [tuned, *(number(gain, per_cent) for gain in row.values())]
            for tuned, row in transfer.items()
        ]
        found.append(
            TextTable(
                f"{what} when tuned on the row and scored on the column",
                ["", *transfer],
                rows,
                "Each row's setpoints are run unchanged on each column's model, against that "
                "model's own normal operation. The diagonal is what each model promises.",
            )
        )
    if (models := summary.get("plants")) and (table := _energies(models)):
        found.append(table)
    for group in ("controllers",) if found else ("plants", "controllers"):
        if (members := summary.get(group)) and all("supervisor" in own for own in members.values()):
            found.append(_in_closed_loop(group, members, summary["runs"]))
        elif members:
            found.append(_members_table(group, members, summary["runs"]))
    if "supervisor" in summary:
        return []
    if found or "live" in summary:
        return found
    runs, title = summary["runs"], "Runs"
    unused = ["evaluations"] * (not any(run.get("evaluations") for run in runs))
    if len(runs) > most_runs:
        title = f"The first {most_runs} of {len(runs):,} runs"
        if "power_w" in runs[0]:
            title = f"The {most_runs} of {len(runs):,} bins that add the most"
            runs = sorted(runs, key=_added_watts, reverse=True)
    same = (
        key for key in ("trial", "turbulence_intensity") if len({run.get(key) for run in runs}) == 1
    )
    return [_table(title, runs[:most_runs], (*same, *unused))]


def _energies(models: Entry) -> TextTable | None:
    """Return the table of each wake model's annual energy and wake loss, in normal operation and
    with the model's own setpoints. Return None if no model has those figures."""
    if not any("wake_loss" in own or "aep" in own for own in models.values()):
        return None
    rows = []
    for label, own in models.items():
        energy, loss = own.get("delivered") or own.get("aep", {}), own.get("wake_loss", {})
        energy = {} if "ideal_rotors" in own else energy
        rows.append(
            [
                label,
                *(number(energy.get(key), "{:,.2f}".format) for key in ("baseline_gwh", "gwh")),
                *(number(loss.get(key), "{:.2%}".format) for key in ("baseline", "tuned")),
            ]
        )
    header = ["", "AEP (GWh)", "controlled", "wake loss", "controlled"]
    about = (
        "Annual energy production, and what wakes take of the unwaked turbines' energy: in normal "
        "operation, and with the model's own setpoints. No other loss is counted."
    )
    return TextTable("Each model's AEP and wake loss", header, rows, about)


def _in_closed_loop(group: str, members: Entry, runs: list[Entry]) -> TextTable:
    """Return the table of the energy, gain and yaw travel of each compared closed loop. `group` is
    "plants" or "controllers"."""
    rows, trials = [], len({run["trial"] for run in runs})
    for label, own in members.items():
        field, turbines = own["field"], len(own["supervisor"]["travel_deg_per_hour"])
        gains = [run["energy_gain"] for run in runs if run.get(group[:-1]) == label]
        rows.append(
            [
                label,
                f"{field['energy_mwh']:,.1f}",
                per_cent(field["energy_gain"]),
                *[span(gains, per_cent)] * (trials > 1),
                f"{field['yaw_travel_deg'] / field['hours'] / turbines:.1f}",
            ]
        )
    header = ["", "energy (MWh)", "gain", *["over the trials"] * (trials > 1), "yaw travel (°/h)"]
    about = (
        "Energy is what the farm really made, learning and probing included, and the gain is over "
        "normal operation in the same wind. Yaw travel is a turbine's mean."
    )
    return TextTable(group.capitalize(), header, rows, about)


def _members_table(group: str, members: Entry, runs: list[Entry]) -> TextTable:
    """Return the table of each compared plant's or controller's totals, with their spread over the
    trials and the gains under vane errors."""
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
    return TextTable(table.title, ["", *table.header, *spreads[0], *errors], rows, table.about)


def _spread(runs: list[Entry]) -> dict[str, str]:
    """Return the lowest and highest value and the standard deviation, over the trials, of the gain,
    gap or cost, as text by heading. The dict is empty if there is only one trial."""
    if len(trials := Outcomes.read(runs).trials()) < 2:
        return {}
    each = [totals(own) for own in trials]
    key = next(key for key in ("gain", "gap", "cost") if key in each[0])
    values, show = np.array([own[key] for own in each], float), _COLUMNS[key][1]
    return {
        f"lowest {key}": number(values.min(), show),
        "highest": number(values.max(), show),
        "std": number(values.std(ddof=1), show).lstrip("+"),
    }


def _added_watts(run: Entry) -> float:
    """Return the watts that a run adds to normal operation, weighted by its frequency."""
    return float(((run["power_w"] or 0) - (run["baseline_power_w"] or 0)) * run.get("frequency", 1))


def _table(title: str, entries: list[Entry], hidden: tuple[str, ...] = ()) -> TextTable:
    """Return a table with a row for each entry, and a column for each figure of `_COLUMNS` that the
    first entry has and that is not `hidden`."""
    keys = [key for key in _COLUMNS if key in entries[0] and key not in hidden]
    rows = [[number(entry.get(key), _COLUMNS[key][1]) for key in keys] for entry in entries]
    about = " ".join(_MEANINGS[key] for key in keys if key in _MEANINGS)
    return TextTable(title, [_COLUMNS[key][0] for key in keys], rows, about)
