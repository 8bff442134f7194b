"""The supervisor's running totals of time, energy and yaw travel."""

import math

import numpy as np

from ..core.arrays import Bools
from ..core.state import Stateful
from ..plant import Entry

_HOUR, _JOULES_A_MWH = 3600.0, 3.6e9


class Accounts(Stateful):
    """The running totals of time, energy and yaw travel that the supervisor's status reports."""

    stored = ("seconds", "travel", "joules", "out", "capped_seconds")

    def __init__(self, count: int) -> None:
        self.seconds = 0.0
        self.travel, self.capped_seconds = np.zeros((2, count))
        """Each turbine's ordered yaw travel in degrees, and the seconds for which it was
        curtailed."""
        self.joules = np.zeros(2)
        """The farm's measured energy in the blocks of normal operation, and in the controlled
        time."""
        self.out = np.zeros((2, count))
        """The seconds for which each turbine gave no valid power reading (row 0), and for which it
        was stopped (row 1)."""

    def add(
        self, seconds: float, watts: float, controlled: bool, heard: Bools, running: Bools
    ) -> None:
        """Add a step of so many `seconds`, in which the farm made these `watts`. `heard` marks the
        turbines that gave a valid power reading, and `running` those that ran."""
        self.seconds += seconds
        self.joules[int(controlled)] += seconds * watts
        self.out += seconds * np.array([~heard, ~running])

    def totals(self) -> Entry:
        """Return the totals under the keys of the supervisor's status. Lists are by turbine."""
        hours = self.seconds / _HOUR
        return {
            "hours": hours,
            "yaw_travel_deg": float(self.travel.sum()),
            "travel_deg_per_hour": (self.travel / (hours or math.inf)).tolist(),
            "hours_curtailed": (self.capped_seconds / _HOUR).tolist(),
            "hours_not_heard_from": (self.out[0] / _HOUR).tolist(),
            "hours_stopped": (self.out[1] / _HOUR).tolist(),
            "energy_mwh": float(self.joules.sum() / _JOULES_A_MWH),
            "controlled_energy_mwh": float(self.joules[1] / _JOULES_A_MWH),
        }
