"""What the SCADA shows before any model is fitted: normal operation, north and the free wind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError, listing
from ..farm.curves import Curves
from ..farm.layout import Farm
from ..files.source import warn
from ..sensing import signals
from ..sensing.wakes import Wakes, whole_degrees
from .clocks import on_one_clock
from .free_stream import LEAST_LOAD, free_speed, mean_of
from .north import North, Reference, find_north
from .operation import SOME_POWER, State, States, find_states
from .power_curve import wrong_curve
from .record import Readings, Scada
from .steps import DAY
from .trial import STEERED, trial_offsets
from .validity import valid_columns
from .vanes import middle_direction

# Wakes are compared while an unwaked turbine makes between these shares of its rated power. Below,
# waked turbines cut out. Above, the curve flattens and hides them.
LOADS = 0.075, 0.75
# A record with fewer times with power is refused, and one of fewer days gets a warning.
_FEWEST_TIMES, _FEW_DAYS = 150, 60


@dataclass(frozen=True)
class Survey:
    """What the SCADA shows without a wake model: each turbine's state, north and the direction.

    Arrays are (times,) or (times, turbines).
    """

    scada: Scada
    """The SCADA with all turbines on one clock, and with a yaw only if that shows a trial."""
    farm: Farm
    curves: Curves
    states: States
    north: North
    speed: Readings | None
    """The anemometers' valid readings, in m/s."""
    vanes: Readings
    """Each turbine's wind direction, in degrees from true north."""
    direction: Floats
    """The farm's wind direction, in degrees from true north."""
    wakes: Wakes
    sound: Bools
    """Whether each turbine ran normally or was in a calm, and stood behind no abnormal turbine."""
    steered: Bools
    """Whether each turbine was yawed on purpose, or stood behind one that was."""
    wrong_curve: str | None = None
    """The warning that the measured power curve is far from the given one, if it is."""

    @property
    def degrees(self) -> Ints:
        """The farm's wind direction at each time, in whole degrees from 0 to 359."""
        return whole_degrees(self.direction)

    def free_speed(self, speed_ups: Floats) -> Floats:
        """Return the free-stream wind speed at each time, in m/s.

        `speed_ups` (360, turbines) are each turbine's share of the free wind, wakes aside.
        """
        share = (speed_ups * (1 - self.wakes.deficit)).astype(np.float32)[self.degrees]
        free = self.wakes.free[self.degrees] & ~self.steered
        return free_speed(self.curves, self.scada.power, self.states, self.speed, free, share)

    def free_turbulence(self) -> Floats | None:
        """Return the unwaked turbines' mean turbulence intensity at each time, or None if
        unknown."""
        if (each := self.scada.turbulence) is None:
            return None
        free = self.wakes.free[self.degrees] & signals.TURBULENCE.within(each) & (each > 0)
        found = mean_of(each, free & (self.states == State.NORMAL))
        return found.clip(0.02, 0.4) if np.isfinite(found).any() else None


def survey(
    scada: Scada, farm: Farm, reference: Reference | None, controlled: Bools | None = None
) -> Survey:
    """Judge each turbine's operation, and find north and the farm's wind direction.

    `controlled` marks the times at which a known trial's control may act. If it is None, a trial is
    looked for in the SCADA's yaw.
    """
    curves, names = Curves(farm), farm.layout.names
    load = scada.power / curves.rated.astype(np.float32)
    if (times := int((load > LOADS[0]).any(axis=1).sum())) < _FEWEST_TIMES:
        raise InputError(
            f"The SCADA has too little data: {times:,} times with power. An analysis needs "
            f"{_FEWEST_TIMES} at the least, and months of them to be trusted."
        )
    if (days := len(scada.seconds) * scada.step / DAY) < _FEW_DAYS and controlled is None:
        warn(f"The SCADA holds only {days:.3g} days. Trust neither the fit nor its AEP yet.")
    scada = on_one_clock(scada, farm, curves.rated)
    load = scada.power / curves.rated.astype(np.float32)
    if controlled is None:
        scada = replace(scada, yaw=trial_offsets(scada.yaw, load > LEAST_LOAD, names))
    runs, windy = load > SOME_POWER, np.fmax.reduce(load, axis=1) > LOADS[0]
    _name_idle_turbines(load[windy], names)
    speed = scada.speed
    if speed is not None:
        speed = valid_columns(signals.SPEED, speed, scada.seconds, names, windy[:, None] | runs)
    vane = signals.HEADING if scada.by_heading else signals.DIRECTION
    readings = valid_columns(vane, scada.direction, scada.seconds, names, runs)
    states = find_states(scada, curves, speed)
    normal = states == State.NORMAL
    if curve_warning := wrong_curve(farm, curves, scada.power, speed, normal):
        warn(curve_warning)
    yawed = np.zeros_like(normal) if scada.yaw is None else np.abs(scada.yaw) >= STEERED
    if controlled is not None:
        yawed[:] = controlled[:, None]
    if not np.isfinite(readings[runs & ~yawed]).any():
        raise InputError("The SCADA has no direction at any time at which a turbine runs.")

    strongest, compared = np.fmax.reduce(load, axis=1), normal & ~yawed
    compared &= ((strongest > LOADS[0]) & (strongest < LOADS[1]) & (compared.sum(axis=1) > 1))[
        :, None
    ]
    winds = np.where(compared, np.log(curves.speed_of(scada.power).clip(1)), np.nan)
    winds -= mean_of(winds, compared)[:, None].astype(np.float32)
    # A steered wake falls to one side, and would pass for a turn of north.
    unsteered, of_use = yawed.sum(axis=1) == 0, compared.sum(axis=1) > 0
    if (unsteered & of_use).sum() > 0.3 * of_use.sum():
        winds[~unsteered] = np.nan
    north = find_north(farm, scada.seconds, readings, runs & ~yawed, winds, reference)

    vanes, wakes = north.vanes.corrected(readings), Wakes(farm)
    direction = middle_direction(vanes)
    degrees = whole_degrees(direction)
    steered = yawed | wakes.behind(degrees, yawed)
    local = vanes - north.vanes.turns.astype(np.float32)[degrees]
    # An idle nacelle does not follow the wind, and a steered wake turns the vanes behind it.
    for among in (runs, runs & ~steered):
        better = middle_direction(np.where(among, local, np.nan))
        direction = np.where(np.isnan(better), direction, better)
    # A turbine of which nothing is ever known is taken to run.
    abnormal = (states > State.CALM) & (states != State.MISSING).any(axis=0)
    sound = (states <= State.CALM) & ~wakes.behind(whole_degrees(direction), abnormal)
    sound &= np.isfinite(direction)[:, None]
    return Survey(
        scada,
        farm,
        curves,
        states,
        north,
        speed,
        vanes,
        direction,
        wakes,
        sound,
        steered,
        curve_warning,
    )


def _name_idle_turbines(load: Readings, names: Sequence[str]) -> None:
    """Warn of turbines that stand still in 99% of the times at which others make power."""
    idle = (load > SOME_POWER).sum(axis=0) < 0.01 * np.isfinite(load).sum(axis=0)
    if named := [names[k] for k in np.flatnonzero(idle).tolist()]:
        warn(
            f"The SCADA shows no power from {listing(named)} while the others run. Such a "
            "turbine is taken to be stopped, and is left out with those behind it. If it did run, "
            "check its column of power."
        )
