"""The `Outcome` of a run, which becomes a plain mapping only in a stored file and in the
summary."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import takewhile
from typing import Any, Self, TypeVar

import numpy as np

from ..core.arrays import Floats
from ..farm.wind import DEFAULT_TURBULENCE, WIND_KEYS, Wind
from ..field.ledger import Totals
from ..plant import Condition, Entry

Part = TypeVar("Part", "Power", "Cost", Totals)


@dataclass(frozen=True)
class Power:
    """A farm's watts in normal operation and at the final setpoints. The fields are named as the
    summary's keys. A plugin that writes its own `outcome` may leave out the last four."""

    baseline_power_w: float
    power_w: float
    gain: float | None = None
    baseline_turbine_power_w: list[float] | None = None
    turbine_power_w: list[float] | None = None
    power_fraction: list[float] | None = None


@dataclass(frozen=True)
class Cost:
    """The mean cost of a problem that is not a farm, before and after tuning."""

    baseline_cost: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one run ended: one trial in one of the plant's conditions."""

    label: Condition
    """The condition, such as the wind's direction, speed and frequency, and the `trial`."""
    evaluations: int
    setpoints: Mapping[str, list[Any]] = field(default_factory=dict)
    """For each control, each agent's final value."""
    power: Power | None = None
    cost: Cost | None = None
    details: Entry = field(default_factory=dict)
    """Any further figures that the plant and the controller report, under keys of their own."""
    ledger: Totals | None = None
    """On a simulated farm, the time, energy and yaw travel of the run itself, probing included."""
    supervisor: Entry | None = None
    """In closed loop, the supervisor's last status. Only a trial's first run has it."""
    whole_run: Entry = field(default_factory=dict)
    """In closed loop, the trial's other totals, such as its fatigue damage. Only a trial's first
    run has them."""
    loads: Sequence[Entry] = ()
    """The damage-equivalent loads from a simulator, with an entry for each kind of load."""

    @classmethod
    def read(cls, entry: Entry) -> Self:
        """Return the outcome of an entry that `written` gave, in this release or an earlier one.
        The keys before `evaluations` or `setpoints` are the label."""
        rest = dict(entry)
        leading = takewhile(lambda key: key not in ("evaluations", "setpoints"), entry)
        label = {key: rest.pop(key) for key in leading}
        return cls(label=label, evaluations=rest.pop("evaluations", 0)).with_report(rest)

    def with_report(self, entry: Entry) -> Self:
        """Return this outcome with what a plant's `outcome` or a controller's `details` report."""
        rest = dict(entry)
        return replace(
            self,
            setpoints=rest.pop("setpoints", self.setpoints),
            power=_pop_fields(Power, rest) or self.power,
            cost=_pop_fields(Cost, rest) or self.cost,
            ledger=_pop_fields(Totals, rest) or self.ledger,
            supervisor=rest.pop("supervisor", self.supervisor),
            whole_run=rest.pop("whole_run", self.whole_run),
            loads=rest.pop("loads", self.loads),
            details=self.details | rest,
        )

    def written(self) -> Entry:
        """Return the run's entry in the summary or in a stored file."""
        entry: Entry = {**self.label, "evaluations": self.evaluations}
        entry |= {"setpoints": self.setpoints} if self.setpoints else {}
        for part in filter(None, (self.power, self.cost)):
            entry |= {key: value for key, value in vars(part).items() if value is not None}
        entry |= self.details | (vars(self.ledger) if self.ledger else {})
        entry |= {"supervisor": self.supervisor} if self.supervisor else {}
        entry |= {"whole_run": self.whole_run} if self.whole_run else {}
        return entry | ({"loads": list(self.loads)} if self.loads else {})

    @property
    def trial(self) -> int:
        return int(self.label["trial"])


def _pop_fields(kind: type[Part], entry: Entry) -> Part | None:
    """Remove the fields of the dataclass `kind` from the entry, and return them as a `kind`. If
    either of its first two fields is missing, return None and leave the entry as it is."""
    names = [each.name for each in fields(kind)]
    if not all(name in entry for name in names[:2]):
        return None
    return kind(*(entry.pop(name, None) for name in names))


class Outcomes(tuple[Outcome, ...]):
    """The runs of a study, whose figures can be read as arrays with a row for each run."""

    @classmethod
    def read(cls, entries: Iterable[Entry]) -> Self:
        return cls(map(Outcome.read, entries))

    def labelled(self, key: str, default: float = np.nan) -> Floats:
        """Return each run's value of this key in its label, or `default` where it has none."""
        return np.array([run.label.get(key, default) for run in self], dtype=float)

    @property
    def has_frequencies(self) -> bool:
        return "frequency" in self[0].label

    @property
    def weights(self) -> Floats:
        """Each run's frequency, or 1 where the winds have none."""
        return self.labelled("frequency", 1.0)

    @property
    def wind(self) -> Wind:
        """The runs' wind conditions, with their frequencies if they have any."""
        direction, speed, turbulence = (self.labelled(key, DEFAULT_TURBULENCE) for key in WIND_KEYS)
        return Wind(direction, speed, turbulence, self.weights if self.has_frequencies else None)

    @property
    def farm_power(self) -> Floats:
        """The farm's watts in normal operation and at the final setpoints: (2, runs). Both are 0
        for a problem that is not a farm."""
        powers = (run.power or Power(0, 0) for run in self)
        return np.array([(each.baseline_power_w, each.power_w) for each in powers], float).T

    def trials(self) -> list["Outcomes"]:
        """Return the runs grouped by trial."""
        by_trial: dict[int, list[Outcome]] = {}
        for run in self:
            by_trial.setdefault(run.trial, []).append(run)
        return [*map(Outcomes, by_trial.values())]

    @property
    def setpoints(self) -> dict[str, Floats]:
        """The final setpoints of each of a farm's controls: (runs, turbines)."""
        return {
            name: np.array([run.setpoints[name] for run in self], float)
            for name in self[0].setpoints
        }
