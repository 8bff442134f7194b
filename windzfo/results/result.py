"""The result of a study."""

import copy
import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats, ratio
from ..errors import InputError
from ..farm.controls import NORMAL
from ..farm.wind import WIND_KEYS
from ..files.writing import significant
from ..plant import Entry
from ..store.steps import OF_A_TURBINE, OF_THE_FARM, Steps
from .columns import column
from .trials import as_table, trial_rows

# Columns of `Result.setpoints()`, each with the key of a run from which it is read.
_PER_TURBINE = {
    "power_fraction": "power_fraction",
    "thrust_coefficient": "thrust_coefficient",
    "baseline_power_w": "baseline_turbine_power_w",
    "power_w": "turbine_power_w",
}
# The columns that Jupyter shows of a result.
_IN_NOTEBOOKS = (
    *(
        "plant",
        "controller",
        "tuned_on",
        "scored_on",
        "wind_direction",
        "wind_speed",
        "evaluations",
    ),
    *("baseline_power_w", "power_w", "gain", "delivered", "cost", "gap"),
)
KILOWATTS = ("power_setpoint_kw", "available_power_kw")


@dataclass(frozen=True, repr=False)
class Content:
    """All that a result holds, and that its folder stores."""

    study: Entry
    versions: dict[str, str]
    summary: Entry
    history: Floats
    """The progress of the search. Each row is a run's number, its evaluations so far, and the mean
    cost of its recommendation."""
    timeline: Floats
    """The running energy of a study with a `field` block. Each row is a run's number, the hours so
    far, the MWh made, and the MWh that normal operation would have made."""
    scene: Entry
    """The data that only the plots need, as `describe_scene` returns it."""
    steps: Sequence[Steps] = ()
    """What the farm reported in each period, for each trial of a closed loop. Other studies have
    none."""


class Result:
    """The result of a study. `windzfo.run` returns it, and `windzfo.load` opens a saved one.

    A run is one trial in one wind. In the tables that the methods return, the column `run` is an
    index into `summary()["runs"]`.

    >>> import windzfo
    >>> farm, wind = {"layout": {"row": 2, "spacing": 5}}, {"directions": [270], "speeds": [8]}
    >>> result = windzfo.run({"farm": farm, "wind": wind, "evaluations": 20})
    >>> len(result.runs()), result.setpoints()["turbine"].tolist()
    (1, ['T01', 'T02'])
    """

    def __init__(self, content: Content) -> None:
        self._content = content

    def __repr__(self) -> str:
        summary = self._content.summary
        if "live" in summary:
            return f"<Result of a live link, after {summary['supervisor']['hours']:.1f} hours>"
        measure = next(key for key in ("gain", "gap", "cost") if key in summary)
        figure = f"{measure} {summary[measure]}"
        if "supervisor" in summary:
            figure = f"energy gain {summary['field']['energy_gain']:+.2%}"
        elif measure == "gain":
            gain = summary.get("delivered", summary)["gain"]
            figure = "delivered " * ("delivered" in summary) + f"gain {gain:+.2%}"
        return f"<Result of {len(summary['runs'])} runs, {figure}>"

    def _repr_html_(self) -> str:
        return notebook_table(repr(self), self.runs().drop(columns="run"))

    def summary(self) -> Entry:
        """Return all of the figures as plain data, as the option `--json` prints them.

        Returns:
            A dict, which is a copy that you may change. docs/files.md describes its keys.
        """
        return copy.deepcopy(self._content.summary)

    def table(self) -> pd.DataFrame:
        """Return the totals of each trial.

        Returns:
            A DataFrame with a row for each trial, which has the headline gain as `gain`, and the
            other totals.
        """
        if "live" in self._content.summary:
            raise InputError("A live link has no trials. Its figures are in summary() and steps().")
        return as_table(trial_rows(self._content.summary))

    def runs(self) -> pd.DataFrame:
        """Return the figures of each run, which is one trial in one wind.

        In closed loop, a trial's totals, such as `energy_gain`, are repeated on each of its wind
        bins. Take means and standard errors from `table()`.

        Returns:
            A DataFrame with a row for each run.
        """
        rows = [
            {"run": number}
            | {key: value for key, value in run.items() if not isinstance(value, dict | list)}
            for number, run in enumerate(self._content.summary["runs"])
        ]
        return pd.DataFrame(rows)

    def setpoints(self) -> pd.DataFrame:
        """Return the final setpoints of every run.

        Returns:
            For a wind farm, a DataFrame with a row for each run and turbine. It has the wind, `yaw`
            in degrees, `induction`, and the turbine's power in watts with these setpoints and in
            normal operation. For any other problem, there is a row for each run, agent and
            coordinate.
        """
        header, rows = setpoint_rows(self._content.summary)
        return pd.DataFrame(list(rows), columns=header)

    def history(self) -> pd.DataFrame:
        """Return the progress of the search: how good each run's recommendation was as the
        evaluations went on.

        Returns:
            A DataFrame with the columns `run`, `evaluations`, `cost` and `trial`. `cost` is the
            mean over the agents, without noise. A wind farm also has `power_w` and `gain`, and a
            problem whose optimum is known has `gap`.
        """
        summary = self._content.summary
        runs = summary["runs"]
        number, evaluations, cost = self._content.history.T
        run = number.astype(int)
        table = pd.DataFrame({"run": run, "evaluations": evaluations.astype(int), "cost": cost})
        table["trial"] = column(runs, "trial").astype(int)[run]
        if "power_w" in runs[0]:
            table["power_w"] = power = -cost * len(summary["agents"])
            table["gain"] = ratio(power, column(runs, "baseline_power_w")[run], 1.0).round(8) - 1
        elif "gap" in runs[0]:
            table["gap"] = cost / column(runs, "optimal_cost")[run] - 1
        return table

    def energy(self) -> pd.DataFrame:
        """Return the running energy of a study with a `field` block, beside that of normal
        operation.

        Returns:
            A DataFrame with the columns `run`, `hours`, `energy_mwh` and `baseline_energy_mwh`. It
            has no rows for any other study.
        """
        names = ["run", "hours", "energy_mwh", "baseline_energy_mwh"]
        return pd.DataFrame(self._content.timeline, columns=names).astype({"run": int})

    def steps(self) -> pd.DataFrame:
        """Return what the controller of a closed loop was told in each period.

        Returns:
            A DataFrame with a row for each trial, period and turbine, which has the wind and the
            turbine's `yaw`, `induction` and `power`. `time` is the period's end in seconds, and
            `power` is in watts.
        """
        if not (trials := self._content.steps):
            raise InputError(
                "This result has no steps. They come from closed loop, since release 1.2: a "
                "`wind.series` with a `field` block, or a live link."
            )
        names, tables = self._content.summary["agents"], []
        for trial, own in enumerate(trials):
            columns: Entry = {"trial": trial}
            columns |= zip(OF_THE_FARM, own.farm.repeat(len(names), 0).T, strict=True)
            columns["turbine"] = np.tile(np.array(names, object), len(own.farm))
            for name, values in zip(OF_A_TURBINE, own.turbines.swapaxes(0, 1), strict=True):
                columns[name] = values.ravel().astype(float).round(6)
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)


def notebook_table(caption: str, table: pd.DataFrame) -> str:
    """Return the HTML that Jupyter shows: a caption, and a few rows of a table's main columns."""
    shown = table[[name for name in table if name in _IN_NOTEBOOKS]]
    text = shown.to_html(max_rows=10, float_format="{:.5g}".format)
    return f"<p>{html.escape(caption.strip('<>'))}</p>{text}"


def content_of(result: Result) -> Content:
    """Return all that a result holds, for the package's own use. Refuse anything but a `Result`."""
    if not isinstance(result, Result):
        raise InputError(
            f"Give a Result, as `run` or `load` return, not a {type(result).__name__}."
        )
    return result._content


def numbered_rows(tables: Sequence[Floats | None], width: int) -> Floats:
    """Return the runs' tables stacked into one array, with the run's number before each row.

    Each table has `width` columns, or is None. Values are rounded to the digits that the run folder
    keeps.
    """
    parts = [
        np.insert(table, 0, run, axis=1) for run, table in enumerate(tables) if table is not None
    ]
    rows = np.concatenate([np.empty((0, width + 1)), *parts])
    return np.reshape([*map(significant, rows.ravel().tolist())], rows.shape)


def kilowatts(run: Entry) -> tuple[Floats, Floats]:
    """Return each turbine's power setpoint and its available power in one run, both in kW.

    The available power is the power of which the turbine's `power_fraction` is a share.
    """
    fraction = np.array(run["power_fraction"], float)
    power = np.array(run.get("turbine_power_w", fraction * np.nan), float)
    return power / 1e3, ratio(power / 1e3, fraction, np.nan)


def setpoint_rows(summary: Entry) -> tuple[list[str], Iterator[list[Any]]]:
    """Return the header and the rows of `Result.setpoints()`, which are also those of
    setpoints.csv."""
    runs, agents = summary["runs"], summary["agents"]
    lead = [*(key for key in WIND_KEYS if key in runs[0]), "trial"]
    derates = "induction" in runs[0]["setpoints"]

    def turbines() -> Iterator[list[Any]]:
        for number, run in enumerate(runs):
            controls = (
                run["setpoints"].get(name, [normal] * len(agents))
                for name, normal in NORMAL.items()
            )
            others = [run.get(key, [None] * len(agents)) for key in _PER_TURBINE.values()]
            others += [each.tolist() for each in kilowatts(run)] if derates else []
            start = [number, *map(run.get, lead)]
            yield from ([*start, *row] for row in zip(agents, *controls, *others, strict=True))

    def coordinates() -> Iterator[list[Any]]:
        for number, run in enumerate(runs):
            for agent, values in zip(agents, next(iter(run["setpoints"].values())), strict=True):
                for coordinate, value in enumerate(np.ravel(values).tolist()):
                    yield [number, *map(run.get, lead), agent, coordinate, value]

    if "power_fraction" in runs[0]:
        return ["run", *lead, "turbine", *NORMAL, *_PER_TURBINE, *KILOWATTS * derates], turbines()
    return ["run", *lead, "agent", "coordinate", "value"], coordinates()
