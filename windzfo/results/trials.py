"""A summary's totals as a tidy table, with one row for each trial."""

from typing import Any

import numpy as np
import pandas as pd

from ..evaluation.totals import totals
from ..plant import Entry
from ..store.outcome import Outcomes

# Each column is the first of these places in a summary that is there.
_COLUMNS = {
    "gain": ("delivered.gain", "gain"),
    "gain_at_bins": ("gain",),
    "unchecked_gain": ("unchecked_gain",),
    "revenue_gain": ("delivered.revenue_gain", "revenue_gain"),
    **{key: (f"delivered.{key}", f"aep.{key}") for key in ("baseline_gwh", "gwh")},
    **{key: (key,) for key in ("baseline_cost", "cost", "gap")},
    **{key: (f"field.{key}",) for key in ("energy_gain", "energy_mwh", "baseline_energy_mwh")},
    **{key: (f"field.{key}",) for key in ("hours", "payback_hours", "yaw_travel_deg")},
    "uplift": ("uplift.gain",),
    "uplift_low": ("uplift.low",),
    "uplift_high": ("uplift.high",),
    **{key: (f"tracking.{key}",) for key in ("rms_error", "energy_over_mwh", "energy_missed_mwh")},
    **{f"{part}_load": (f"fatigue.farm.{part}",) for part in ("blade", "tower")},
    "worst_load": ("fatigue.worst.share",),
    "net_gain": ("fatigue.net_gain",),
}
# In closed loop the headline is what the run really made, and not what its last table would.
_IN_CLOSED_LOOP = {
    "gain": ("field.energy_gain",),
    "table_gain": ("delivered.gain",),
    "revenue_gain": ("field.revenue_gain",),
}
_ABSENT = object()


def flat_totals(summary: Entry) -> Entry:
    """Return the single figures of a summary, with its headline as `gain`."""
    row: Entry = {}
    for name, places in (_COLUMNS | (_IN_CLOSED_LOOP if "supervisor" in summary else {})).items():
        values = (_at(summary, place) for place in places)
        if (
            value := next((each for each in values if each is not _ABSENT), _ABSENT)
        ) is not _ABSENT:
            row[name] = value
    if "blade_load" in row:
        row["load"] = (row["blade_load"] + row["tower_load"]) / 2
    return row


def trial_rows(summary: Entry) -> list[Entry]:
    """Return a row for each trial of a result's summary. A figure that is not known is NaN."""
    trials = Outcomes.read(summary["runs"]).trials()
    rows = [flat_totals(summary)] if len(trials) == 1 else summary.get("trials")
    rows = rows or [_of_an_earlier_release(summary, own) for own in trials]
    return [
        {"trial": own[0].trial}
        | {name: np.nan if value is None else value for name, value in row.items()}
        | (
            {}
            if "supervisor" in summary
            else {"evaluations": float(np.mean([run.evaluations for run in own]))}
        )
        for own, row in zip(trials, rows, strict=True)
    ]


def as_table(rows: list[Entry]) -> pd.DataFrame:
    """Return rows of figures as a table. Where no check turned anything down, the gain before the
    check is the gain itself, and so is the net gain where load has no price."""
    table = pd.DataFrame(rows)
    if "unchecked_gain" in table:
        table["unchecked_gain"] = table["unchecked_gain"].fillna(table["gain_at_bins"])
    if "net_gain" in table:
        unpriced = table.get("revenue_gain", table["gain"]).fillna(table["gain"])
        table["net_gain"] = table["net_gain"].fillna(unpriced)
    return table


def _of_an_earlier_release(summary: Entry, trial: Outcomes) -> Entry:
    """Return what a trial's runs tell. Before release 1.3, its delivered gain was not stored."""
    found = totals(trial) | ({"delivered": {"gain": None}} if "delivered" in summary else {})
    if "supervisor" in summary and (ledger := trial[0].ledger):
        found |= {"supervisor": {}, "field": vars(ledger)}
    return flat_totals(found)


def _at(summary: Entry, place: str) -> Any:
    value: Any = summary
    for key in place.split("."):
        value = value.get(key, _ABSENT) if isinstance(value, dict) else _ABSENT
    return value
