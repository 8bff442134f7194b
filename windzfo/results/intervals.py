"""Means over the trials of a comparison, and paired differences, with 95% intervals."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..errors import InputError, choices

# The columns that hold the label of a compared plant or controller.
LABELS = ("plant", "controller")
# Rows that differ only in these columns are repeats of one experiment.
REPEATS = ("seed", "trial")


def figures_in(table: pd.DataFrame) -> list[str]:
    """Return the names of a comparison's figures, which are the columns after `trial`."""
    return [name for name in table.columns[list(table).index("trial") + 1 :] if name != "error"]


def settings_in(table: pd.DataFrame) -> list[str]:
    """Return the columns that tell one experiment from another: its label and the swept keys."""
    return [name for name in table.columns[: list(table).index("trial")] if name not in REPEATS]


def main_figure(table: pd.DataFrame, figure: str | None = None) -> str:
    """Return the given figure if the table has it, and by default the gain, the gap or the cost."""
    known = figures_in(table)
    figure = figure or next((name for name in ("gain", "gap") if name in known), "cost")
    if figure not in known:
        raise InputError(f"This comparison has no figure '{figure}'. {choices(figure, known)}")
    return figure


def means(table: pd.DataFrame, figure: str | None) -> pd.DataFrame:
    """Return the mean of a figure over the trials, for each label and combination."""
    return _with_interval(table, settings_in(table), main_figure(table, figure))


def paired_differences(table: pd.DataFrame, figure: str | None) -> pd.DataFrame:
    """Return the mean over the trials of one label's figure less another's in the same trial."""
    figure, found = main_figure(table, figure), []
    keys = [name for name in settings_in(table) if name not in LABELS]
    shared = [*keys, *(name for name in REPEATS if name in table)]
    for label in (name for name in LABELS if name in table):
        others = [name for name in LABELS if name in table and name != label]
        # Where rows have both a plant and a controller, pair only those that share the other label.
        own = table[table[label].notna()]
        same = [name for name in others if own[name].notna().all()]
        rows = {name: own[own[label] == name] for name in own[label].unique()}
        for first, second in combinations(rows, 2):
            pair = rows[first].merge(rows[second], on=[*same, *shared], suffixes=("", " against"))
            pair = pair.assign(against=second, mean=pair[figure] - pair[f"{figure} against"])
            found.append(_with_interval(pair, [label, "against", *same, *keys], "mean"))
    if not found:
        raise InputError("A difference needs two controllers or two plants in `compare`.")
    return pd.concat(found, ignore_index=True)


def _with_interval(table: pd.DataFrame, by: Sequence[str], figure: str) -> pd.DataFrame:
    """Return the mean of a figure in each group of rows, with the mean's 95% interval.

    The interval is from Student's t, and is NaN where a group has fewer than two trials.
    """
    groups = table.astype({figure: float}).groupby(list(by), sort=False, dropna=False)[figure]
    found = pd.DataFrame({"trials": groups.count(), "mean": groups.mean(), "error": groups.sem()})
    # Where `trials` is itself swept, the swept column already gives the number of trials.
    found = found.drop(columns=["trials"] * ("trials" in by)).reset_index()
    half = stdtrit(np.maximum(found["trials"] - 1, 1), 0.975) * found.pop("error")
    return found.assign(low=found["mean"] - half, high=found["mean"] + half)
