"""A sweep in words, tables and charts, and the paired differences of any comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..errors import listing
from ..plant import Entry
from ..results.comparison import tidy_table
from ..results.intervals import LABELS, main_figure, means, paired_differences, settings_in
from ..study.build.sweep import named
from .figures import per_cent, span
from .section import Section, mark, numbers, xy
from .swept import AXES, INTERVAL, Curves, axis_of, curves_of, sideways_shift, swept_keys
from .tables import TextTable

# A chart should have no more curves than this, because more bands would hide each other.
MOST_CURVES = 4


def headline(summary: Entry) -> tuple[str, str]:
    """Return a sweep's headline: the range of its main figure, and the text that explains it."""
    table, sweep = tidy_table(summary), summary["sweep"]
    found = means(table, figure := main_figure(table)).dropna(subset="mean")
    over = f"over {listing(sweep['over'])}"
    trials = span(found["trials"].tolist(), "{:,.0f}".format)
    each = "one trial" if trials == "1" else f"the mean of {trials} trials"
    meaning = f"the range of {len(found):,} studies {over}. Each figure is {each}."
    if figure != "gain":
        return f"{figure} {span(found['mean'].tolist(), '{:.4g}'.format)}", f"at the end: {meaning}"
    what = "energy over normal operation"
    if "table_gain" in table:
        what += ", as really made in closed loop, learning and probing included"
    elif "gwh" not in table:
        what = "farm power over normal operation in the study's winds"
    return span(found["mean"].tolist(), per_cent), f"simulated {what}: {meaning}"


def interval_tables(summary: Entry, most_rows: int) -> list[TextTable]:
    """Return the table of a sweep's means, and the table of paired differences for a sweep or a
    comparison of controllers that has several trials. Each has at most `most_rows` rows."""
    sweep = "sweep" in summary
    if not (sweep or any("trials" in own for own in summary.get("controllers", {}).values())):
        return []
    table, found = tidy_table(summary), []
    figure = main_figure(table)
    show = per_cent if figure == "gain" else "{:.4g}".format
    if sweep:
        about = (
            "The interval is that of the mean, from the scatter of the trials. It knows no error "
            "of the model."
        )
        found.append(_text_table(f"Mean {figure}", means(table, figure), show, about, most_rows))
    if any(table[name].nunique() > 1 for name in LABELS if name in table):
        pairs = paired_differences(table, figure)
        about = (
            "Both meet the same winds and noise in each trial, so the difference is taken trial by "
            "trial. Each interval stands alone: of twenty between equals, one will leave out zero."
        )
        show = (lambda share: f"{100 * share:+.2f}") if figure == "gain" else "{:+.4g}".format
        if pairs["trials"].max() > 1:
            title = f"Paired differences in {figure}" + " (points)" * (figure == "gain")
            found.append(_text_table(title, pairs, show, about, most_rows))
    return found


def sweep_sections(summary: Entry) -> Iterator[Section]:
    """Yield charts of the main figure against each swept key, of the gain against the load if there
    is one, and of every other figure that varies against the first swept key."""
    table = tidy_table(summary)
    figure, keys = main_figure(table), swept_keys(table)
    for key in keys:
        yield _section(f"{figure.capitalize()} against {key}", table, key, figure, False)
    if "load" in table and "gain" in table:
        yield _section("Energy against lifetime load", table, "load", "gain", False)
    drawn = [table[figure]]
    for name in (name for name in AXES if name in table):
        same = any(np.allclose(table[name], each, equal_nan=True) for each in drawn)
        if table[name].nunique() > 1 and not same:
            drawn.append(table[name])
            title = axis_of(name).label.partition(" (")[0]
            yield _section(title[0].upper() + title[1:], table, keys[0], name, True)


def few_curves(table: pd.DataFrame, x: str, y: str | None) -> tuple[Curves, dict[str, Any]]:
    """Return the curves of `y` against `x`, and the swept keys that were held fixed, with their
    values.

    One key after another is held at its first value, until at most `MOST_CURVES` curves are left or
    no key remains to be held.
    """
    along = x if x in settings_in(table) else swept_keys(table)[0]
    held: dict[str, Any] = {}
    free = [key for key in settings_in(table) if key != along and key not in LABELS]
    while len((curves := curves_of(table, x, y, held)).curves) > MOST_CURVES and free:
        key = free.pop()
        held[key] = table[key].iloc[0]
    return curves, held


def _section(title: str, table: pd.DataFrame, x: str, y: str, half: bool) -> Section:
    """Return the chart of the figure `y` against `x`, with its intervals and its caption."""
    (x_label, y_label, curves, names), held = few_curves(table, x, y)
    marks, banded = [], False
    for colour, curve in enumerate(curves):
        places = curve.x + sideways_shift(colour, len(curves)) * bool(names)
        if np.isfinite(curve.low).any():
            kind = "whiskers" if names or curve.notes or len(places) == 1 else "band"
            marks.append(mark(kind, places, curve.low, high=numbers(curve.high), colour=colour))
            banded = True
        if not names:
            marks.append(mark("line", places, curve.mean, colour=colour))
        marks.append(mark("dots", places, curve.mean, curve.label, colour=colour))
    marks += [mark("band", [], [], INTERVAL, high=[], colour="grey")] * banded
    caption = [f"Each dot is the mean of its trials, with the {INTERVAL}."]
    if not banded:
        caption = ["Each dot is one trial, so there is no interval. `trials: 5` would give one."]
    if notes := curves[0].notes:
        caption.append(f"The dots run from {notes[0]} to {notes[-1]}.")
    if held:
        caption.append(f"Only {named(held)} is drawn. table.csv has the rest.")
    chart = xy(x_label, y_label, marks, free=True, **({"names": names} if names else {}))
    return Section(title, " ".join(caption).replace("`", ""), chart, half)


def _text_table(
    title: str, found: pd.DataFrame, show: Any, about: str, most_rows: int
) -> TextTable:
    """Return a DataFrame of means and intervals as a table of text, with numbers formatted by
    `show`."""
    keys = [key for key in found if key not in ("mean", "low", "high")]
    keys = [
        key for key in keys if key != "trials" or found["trials"][found["trials"] > 0].nunique() > 1
    ]
    intervals = bool(found["low"].notna().any())
    rows = [
        [
            *("" if pd.isna(row[key]) else str(row[key]) for key in keys),
            "failed" if pd.isna(row["mean"]) else show(row["mean"]),
            *[_interval(row, show)] * intervals,
        ]
        for row in found.head(most_rows).to_dict("records")
    ]
    if len(found) > most_rows:
        title += f": the first {most_rows} of {len(found):,} rows"
    header = [*map(str, keys), "mean", *["95% interval"] * intervals]
    return TextTable(title, header, rows, about * intervals)


def _interval(row: dict[Any, Any], show: Any) -> str:
    return "n/a" if pd.isna(row["low"]) else f"{show(row['low'])} to {show(row['high'])}"
