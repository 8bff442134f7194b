"""A summary's totals as a tidy table, with one row for each trial."""

from typing import Any

import numpy as np
import pandas as pd

from ..evaluation.totals import totals
from ..plant import Entry
from ..store.outcome import Outcomes

# Each column's value is read from the first of these dotted paths that the summary has.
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
# In closed loop the headline gain is what the run really made, and not what its final table would
# make. These paths then replace or add to those above.
_IN_CLOSED_LOOP = {
    "gain": ("field.energy_gain",),
    "table_gain": ("delivered.gain",),
    "revenue_gain": ("field.revenue_gain",),
}
_ABSENT = object()


def flat_totals(summary: Entry) -> Entry:
    """Return a summary's totals as one flat row of numbers, with the headline gain as `gain`."""
    row: Entry = {}
    for name, places in (_COLUMNS | (_IN_CLOSED_LOOP if "supervisor" in summary else {})).items():
        values = (_value_at(summary, place) for place in places)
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
    rows = rows or [_totals_from_runs(summary, own) for own in trials]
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
    """Return rows of totals as a DataFrame, with the gaps in two columns filled.

    Where the controller's final check rejected nothing, `unchecked_gain` is the gain at the bins.
    Where load has no price, `net_gain` is the gain in revenue, or else in energy.
    """
    table = pd.DataFrame(rows)
    if "unchecked_gain" in table:
        table["unchecked_gain"] = table["unchecked_gain"].fillna(table["gain_at_bins"])
    if "net_gain" in table:
        unpriced = table.get("revenue_gain", table["gain"]).fillna(table["gain"])
        table["net_gain"] = table["net_gain"].fillna(unpriced)
    return table


def _totals_from_runs(summary: Entry, trial: Outcomes) -> Entry:
    """Return one trial's totals from its runs, for a summary that does not store them by trial.

    Summaries from before release 1.3 are of that kind. A trial's delivered gain cannot be found
    from its runs, so it is None.
    """
    found = totals(trial) | ({"delivered": {"gain": None}} if "delivered" in summary else {})
    if "supervisor" in summary and (ledger := trial[0].ledger):
        found |= {"supervisor": {}, "field": vars(ledger)}
    return flat_totals(found)


def _value_at(summary: Entry, place: str) -> Any:
    """Return the value at a dotted path such as "field.hours", or `_ABSENT` if there is none."""
    value: Any = summary
    for key in place.split("."):
        value = value.get(key, _ABSENT) if isinstance(value, dict) else _ABSENT
    return value
