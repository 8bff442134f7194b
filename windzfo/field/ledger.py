"""The time, energy and yaw travel of a run on a simulated farm."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..farm.plants import gain

_TIMELINE_POINTS = 200


@dataclass(frozen=True)
class Totals:
    """The totals of a run on a simulated farm. The fields are named as the summary's keys."""

    hours: float
    yaw_travel_deg: float
    energy_mwh: float
    baseline_energy_mwh: float
    energy_gain: float
    payback_hours: float | None


@dataclass(frozen=True)
class Ledger:
    """The record of a run's time, energy and yaw travel, with a row for each measurement."""

    rows: Floats
    """The columns are seconds, joules made, joules in normal operation, and degrees of yaw
    travel."""

    def totals(self) -> Totals:
        hours, energy, baseline = self._running()[-1].tolist()
        travel = float(self.rows[:, 3].sum())
        return Totals(
            hours, travel, energy, baseline, gain(energy, baseline), payback(self._running())
        )

    def timeline(self) -> Floats:
        """Return rows of cumulative hours, MWh made and MWh in normal operation, at evenly spaced
        measurements."""
        picks = np.linspace(0, len(self.rows), _TIMELINE_POINTS + 1).round().astype(int)
        return np.asarray(self._running()[np.unique(picks)])

    def _running(self) -> Floats:
        steps = self.rows[:, :3] / (3600, 3.6e9, 3.6e9)
        return np.concatenate([np.zeros((1, 3)), steps.cumsum(axis=0)])


def payback(timeline: Floats) -> float | None:
    """Return the hours after which a timeline's energy stays ahead of normal operation, or None if
    it does not end ahead."""
    hours, energy, baseline = timeline.T
    last_behind = np.flatnonzero(energy <= baseline * (1 + 1e-12))[-1]
    return float(hours[last_behind + 1]) if last_behind + 1 < len(hours) else None
