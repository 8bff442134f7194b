"""The result of comparing wake models or controllers."""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import listing
from ..plant import Entry
from .analysis import Analysis
from .folder import Folder
from .intervals import LABELS, means, paired_differences
from .result import Result, content_of, notebook_table
from .trials import as_table, trial_rows


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of comparing plants or controllers. `windzfo.compare` returns it.

    In a sweep, `plants` and `controllers` hold a result for each label and each combination of the
    swept values, under a name such as "spsa, noise=0.02". Those results are read from disk when
    they are asked for.

    Attributes:
        plants: The `Result` of each compared plant, by its label.
        controllers: The `Result` of each compared controller, by its label.

    >>> import windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> both = {"controllers": {"zfo": {"kind": "zfo"}, "spsa": {"kind": "spsa"}}}
    >>> study = {"farm": farm, "wind": wind, "evaluations": 20, "trials": 2, "compare": both}
    >>> comparison = windzfo.compare(study)
    >>> comparison.intervals()[["controller", "trials"]].to_numpy().tolist()
    [['zfo', 2], ['spsa', 2]]
    """

    plants: Mapping[str, Result]
    controllers: Mapping[str, Result]
    _summary: Entry
    _study: Entry
    _versions: dict[str, str]

    def __repr__(self) -> str:
        if sweep := self._summary.get("sweep"):
            return f"<Comparison of {len(sweep['cells']):,} studies, over {listing(sweep['over'])}>"
        return f"<Comparison of {', '.join([*self.plants, *self.controllers])}>"

    def _repr_html_(self) -> str:
        if "sweep" in self._summary:
            return self.intervals().to_html(max_rows=20, float_format="{:.5g}".format)
        rows = [
            {group[:-1]: label} | own | {"delivered": own.get("delivered", {}).get("gain")}
            for group in ("plants", "controllers")
            for label, own in self._summary.get(group, {}).items()
        ]
        return notebook_table(repr(self), pd.DataFrame(rows).dropna(axis=1, how="all"))

    def summary(self) -> Entry:
        """Return all of the figures as plain data, as the option `--json` prints them.

        Returns:
            A dict, which is a copy that you may change. docs/files.md describes its keys.
        """
        return copy.deepcopy(self._summary)

    def table(self) -> pd.DataFrame:
        """Return the totals of each trial, for each label and each combination of the swept values.

        Returns:
            A DataFrame with a row for each of those trials. The columns are `controller` or
            `plant`, each key of `compare.over`, `trial`, the headline gain as `gain`, and the other
            totals. A combination that failed has NaN, and its cause in `error`.
        """
        return tidy_table(self._summary)

    def intervals(self, figure: str | None = None) -> pd.DataFrame:
        """Return the mean of a figure over the trials, with the 95% interval of that mean.

        Args:
            figure: The name of a column of `table()`. By default it is the gain, or for a problem
                that has none the gap or the cost.

        Returns:
            A DataFrame with a row for each label and combination. `trials` is the number of trials,
            and `mean` their mean. `low` and `high` are the ends of the interval, and are NaN if
            there is only one trial.
        """
        return means(self.table(), figure)

    def differences(self, figure: str | None = None) -> pd.DataFrame:
        """Return the mean difference in a figure between each pair of controllers or of plants.

        Both of a pair meet the same winds and noise in a trial, so the difference is taken trial by
        trial.

        Args:
            figure: The name of a column of `table()`, with the same default as in `intervals()`.

        Returns:
            A DataFrame in which `mean` is the figure of the row's label less that of the label in
            the column `against`. The other columns are those of `intervals()`.
        """
        return paired_differences(self.table(), figure)

    def transfer(self) -> pd.DataFrame:
        """Return what the setpoints that were tuned on each plant gain on every plant.

        Returns:
            A DataFrame with a row for each pair of plants, and the columns `tuned_on`, `scored_on`,
            `gain` and `reason`. Where `gain` is NaN, `reason` says why. If the tables were also
            scored between their wind bins, `delivered` has that gain.
        """
        reasons = self._summary.get("unscored", {})
        rows = [
            (tuned, scored, np.nan if gain is None else gain, reasons.get(tuned, {}).get(scored))
            for tuned, gains in self._summary.get("transfer", {}).items()
            for scored, gain in gains.items()
        ]
        table = pd.DataFrame(rows, columns=["tuned_on", "scored_on", "gain", "reason"])
        if delivered := self._summary.get("delivered_transfer"):
            gains = [gain for row in delivered.values() for gain in row.values()]
            table["delivered"] = np.array(gains, dtype=float)
        return table

    def runs(self) -> pd.DataFrame:
        """Return the runs of all compared results in one table.

        Returns:
            The rows of each `Result.runs()`, with the further column `plant` or `controller`, and
            in a sweep a column for each swept key.
        """
        return self._joined(Result.runs)

    def history(self) -> pd.DataFrame:
        """Return the progress of the search in all compared results, in one table.

        Returns:
            The rows of each `Result.history()`, with the further column `plant` or `controller`,
            and in a sweep a column for each swept key.
        """
        return self._joined(Result.history)

    def _joined(self, table: Callable[[Result], pd.DataFrame]) -> pd.DataFrame:
        """Return one table from each compared result, stacked, with columns that say whose rows
        they are."""
        groups = {"plants": self.plants, "controllers": self.controllers}
        cells = self._summary.get("sweep", {}).get("cells") or [
            {"group": group, "name": label, "settings": {group[:-1]: label}}
            for group, members in groups.items()
            for label in members
        ]
        return pd.concat(
            [
                table(groups[each["group"]][each["name"]]).assign(**each["settings"])
                for each in cells
                if "error" not in each
            ],
            ignore_index=True,
        )


class StoredResults(Mapping[str, Result]):
    """A mapping that reads each result from disk when it is asked for, so that a sweep's memory
    does not grow with its size."""

    def __init__(self, openers: Mapping[str, Callable[[], Result]]) -> None:
        self._openers = openers

    def __getitem__(self, name: str) -> Result:
        return self._openers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._openers)

    def __len__(self) -> int:
        return len(self._openers)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return dict, (list(self.items()),)


def tidy_table(summary: Entry) -> pd.DataFrame:
    """Return `Comparison.table()` from the comparison's summary."""
    cells = summary.get("sweep", {}).get("cells") or [
        {
            "settings": {group[:-1]: label},
            "trials": trial_rows(
                own | {"runs": [run for run in summary["runs"] if run.get(group[:-1]) == label]}
            ),
        }
        for group in ("plants", "controllers")
        for label, own in summary.get(group, {}).items()
    ]
    table = as_table([row | cell["settings"] for cell in cells for row in cell["trials"]])
    settings = dict.fromkeys(key for cell in cells for key in cell["settings"])
    first = [*sorted(settings, key=lambda key: key not in LABELS), "trial"]
    figures = [name for name in table if name not in (*first, "error")]
    table = table.astype(dict.fromkeys(figures, float))
    return table[[*first, *figures, *["error"] * ("error" in table)]]


def summary_of(result: Result | Comparison | Analysis) -> Entry:
    """Return a result's own summary, which the caller must not change.

    A summary is large, so this function makes no copy of it, as the method `summary()` does.
    """
    if isinstance(result, Comparison | Analysis):
        return result._summary
    return content_of(result).summary


def provenance(result: Result | Comparison | Analysis) -> tuple[Entry, dict[str, str]]:
    """Return the resolved study of a result, and the versions of the packages that ran it."""
    if isinstance(result, Comparison | Analysis):
        return result._study, result._versions
    return content_of(result).study, content_of(result).versions


def open_comparison(folder: Folder) -> Comparison:
    """Return the comparison in a run folder. A sweep's results stay on disk until they are
    needed."""
    manifest, summary = folder.manifest(), folder.summary()
    found: list[Mapping[str, Result]] = []
    for group in ("plants", "controllers"):
        members = {
            label: Folder(folder.path.resolve() / name)
            for label, name in manifest["members"][group].items()
        }
        if "sweep" in summary:
            found.append(
                StoredResults({label: own.open for label, own in members.items() if own.finished})
            )
        else:
            found.append({label: own.open() for label, own in members.items()})
    return Comparison(found[0], found[1], summary, folder.study(), manifest["versions"])
