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
    """A finished comparison. `plants` and `controllers` hold each label's own result.

    In a sweep they hold one for each label and combination, under a name such as
    "spsa, noise=0.02". Those are read from disk when they are asked for.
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
        """What `--json` prints."""
        return copy.deepcopy(self._summary)

    def table(self) -> pd.DataFrame:
        """Return a row for each combination and trial.

        The columns are `controller` or `plant`, each key of `compare.over`, `trial`, the headline
        as `gain`, and the other totals. A combination that failed has NaN, and its cause in
        `error`.
        """
        return tidy_table(self._summary)

    def intervals(self, figure: str | None = None) -> pd.DataFrame:
        """Return the `mean` over the `trials` of a column of `table()`, by default the gain.

        There is a row for each label and combination. `low` and `high` are the ends of the mean's
        95% interval, and are NaN with one trial.
        """
        return means(self.table(), figure)

    def differences(self, figure: str | None = None) -> pd.DataFrame:
        """Return each label's figure less that of the label in the column `against`.

        Both meet the same winds and noise in a trial, so the difference is taken trial by trial.
        The other columns are those of `intervals()`.
        """
        return paired_differences(self.table(), figure)

    def transfer(self) -> pd.DataFrame:
        """A row for each pair of plants. Where `gain` is NaN, `reason` says why."""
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
        """The results' `runs()`, with the column `plant` or `controller`."""
        return self._joined(Result.runs)

    def history(self) -> pd.DataFrame:
        """The results' `history()`, with the column `plant` or `controller`."""
        return self._joined(Result.history)

    def _joined(self, table: Callable[[Result], pd.DataFrame]) -> pd.DataFrame:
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
    """Results that wait on disk, so that a sweep's memory does not grow with its size."""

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
    """The summary itself, which is large and must not be changed, and not a copy."""
    if isinstance(result, Comparison | Analysis):
        return result._summary
    return content_of(result).summary


def provenance(result: Result | Comparison) -> tuple[Entry, dict[str, str]]:
    """The resolved study, and the packages' versions."""
    if isinstance(result, Comparison):
        return result._study, result._versions
    return content_of(result).study, content_of(result).versions


def open_comparison(folder: Folder) -> Comparison:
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
