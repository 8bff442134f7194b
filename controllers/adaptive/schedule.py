"""The timetable that all agents share: when to probe, how widely, and when to check."""

import math
from dataclasses import dataclass

# The probes' radius and the step, in half ranges, fall from their first to their last value as a
# power of the share of rounds left. The radius starts wide enough to step off the saddle on which
# an aligned row begins.
FIRST_RADIUS = 1.2
LAST_RADIUS = 0.04
RADIUS_POWER = 1.75
FIRST_STEP = 0.085
LAST_STEP = 0.003
STEP_POWER = 1.5
# The step is for a search of this many rounds, and falls as the root of a longer one.
USUAL_ROUNDS = 150
# In a shorter search than this the step grows faster, so that a setpoint can still cross its range.
SHORT_ROUNDS = 30
# Without an end, the search stays this far along, so that it can follow a drifting plant.
ENDLESS_PROGRESS = 0.75
# An endless search checks its gain once in this many rounds, and judges by this many checks.
_ENDLESS_CHECK_EVERY = 10
_ENDLESS_CHECKS = 40
# Under noise, this share of the rounds is spent at the end on checking the gain.
_NOISY_CHECK_SHARE = 0.08


@dataclass(frozen=True)
class Schedule:
    """The radius, step and checks of each round, in a search of `rounds` rounds (None for no end).
    A round is a pair of evaluations, and `now` is its number. Round 0 measures the start twice."""

    rounds: int | None
    checked: bool = True
    """Whether any rounds measure the tuned setpoints against the starting ones."""

    @property
    def checks(self) -> int:
        """The number of checks on which a verdict rests when the measurements are noisy."""
        if self.rounds is None:
            return _ENDLESS_CHECKS
        return max(math.ceil(_NOISY_CHECK_SHARE * self.rounds), 2)

    def is_check(self, now: int) -> bool:
        """Return whether this round may measure the tuned setpoints against the starting ones."""
        return self.is_verdict(now + (0 if self.rounds is None else self.checks - 1))

    def is_verdict(self, now: int) -> bool:
        """Return whether this round decides if the tuned setpoints are kept."""
        if not self.checked:
            return False
        return now % _ENDLESS_CHECK_EVERY == 0 if self.rounds is None else now >= self.rounds - 1

    def radius(self, now: int) -> float:
        """Return the probes' radius in this round, in half ranges."""
        return float(LAST_RADIUS + (FIRST_RADIUS - LAST_RADIUS) * self._left(now) ** RADIUS_POWER)

    def step(self, now: int) -> float:
        """Return the step's length in this round, in half ranges."""
        rounds = max(self.rounds or USUAL_ROUNDS, 8)
        length = math.sqrt(USUAL_ROUNDS / rounds * max(SHORT_ROUNDS / rounds, 1))
        return float(
            length * (LAST_STEP + (FIRST_STEP - LAST_STEP) * self._left(now) ** STEP_POWER)
        )

    def _left(self, now: int) -> float:
        """Return the share of the search that is still to come."""
        if self.rounds is None:
            return 1 - min(now / USUAL_ROUNDS, ENDLESS_PROGRESS)
        return max(1 - now / max(self.rounds - 1, 1), 0.0)
