"""What can be set on a turbine: yaw and axial induction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.sets import Box
from ..core.space import ActionSpace
from ..errors import InputError, listing
from .layout import find_names

Range = tuple[float, float]

NORMAL = {"yaw": 0.0, "induction": 1 / 3}
DEFAULT_RANGE = {"yaw": (-25.0, 25.0), "induction": (0.05, 1 / 3)}
WIDEST_RANGE = {"yaw": (-60.0, 60.0), "induction": (0.0, 0.5)}


def thrust_fraction(induction: Floats) -> Floats:
    """Return an ideal rotor's thrust coefficient at this induction, as a share of that at a =
    1/3."""
    return induction * (1 - induction) / (NORMAL["induction"] * (1 - NORMAL["induction"]))


def power_fraction(induction: Floats) -> Floats:
    """Return an ideal rotor's power at this induction, as a share of that at a = 1/3."""
    return thrust_fraction(induction) * (1 - induction) / (1 - NORMAL["induction"])


class UnsupportedControlError(InputError):
    """A plant was asked for a control that it cannot act on."""

    def __init__(self, control: str, reason: str) -> None:
        super().__init__(control, reason)
        self.control, self.reason = control, reason

    def __str__(self) -> str:
        return f"controls: '{self.control}' cannot be used, because {self.reason}."


@dataclass(frozen=True)
class Controls:
    """The controls in use, with each turbine's range of each.

    A joint action is a flat array that lists the controls of one turbine after another.
    """

    names: tuple[str, ...]
    low: Floats
    """The lower end of each range: (turbines, controls). `high` has the upper ends."""
    high: Floats
    stopped: Bools
    """Whether each turbine is unavailable, and so stands still."""
    weights: Floats
    """How much each turbine's power counts."""
    unsupported: set[str] = field(default_factory=set)
    """The controls that the plant has said it cannot act on."""

    @cached_property
    def space(self) -> ActionSpace:
        bounds = zip(self.low.tolist(), self.high.tolist(), strict=True)
        return ActionSpace([Box(low, high) for low, high in bounds])

    @property
    def normal(self) -> Floats:
        """The joint action of normal operation, which the ranges need not contain."""
        return np.tile([NORMAL[name] for name in self.names], len(self.low))

    @property
    def standstill(self) -> Floats | None:
        """The joint action that stops the turbines, with NaN for those whose range of induction
        does not reach 0. It is None if no turbine's does."""
        if "induction" not in self.names or self.low[:, -1].all():
            return None
        stop = np.zeros_like(self.low).clip(self.low, self.high)
        return np.where(self.low[:, -1:] == 0, stop, np.nan).ravel()

    def setpoints(self, actions: Floats) -> tuple[Floats, Floats]:
        """Return the yaw and the induction of joint actions, each (..., turbines). A stopped
        turbine has 0 of both."""
        chosen = actions.reshape(*actions.shape[:-1], *self.low.shape)
        yaw, induction = (
            chosen[..., self.names.index(name)]
            if name in self.names
            else np.full(chosen.shape[:-1], normal)
            for name, normal in NORMAL.items()
        )
        return np.where(self.stopped, 0.0, yaw), np.where(self.stopped, 0.0, induction)

    def counted(self, power: Floats) -> Floats:
        """Return the farm's total of a power (..., turbines), with each turbine counted by its
        weight."""
        return np.asarray((power * self.weights).sum(axis=-1))

    @property
    def unequal_weights(self) -> Floats | None:
        """The turbines' weights, or None if all of them are 1."""
        return None if (self.weights == 1).all() else self.weights

    def refuse(self, control: str, reason: str) -> None:
        """Record that the plant cannot act on `control`, and raise `UnsupportedControlError` if the
        study uses it. `reason` completes "it cannot be used, because …"."""
        self.unsupported.add(control)
        if control in self.names:
            raise UnsupportedControlError(control, reason)


@dataclass(frozen=True)
class ControlWishes:
    """The controls as a study states them, before the plant has named its turbines."""

    ranges: Mapping[str, Range | None] | None = None
    """The range of each control that the study names, or None for that control's default range. If
    `ranges` itself is None, the plant chooses the controls."""
    own_ranges: Mapping[str, Mapping[str, Range]] = field(default_factory=dict)
    fixed: Sequence[str] = ()
    unavailable: Sequence[str] = ()
    weights: Mapping[str, float] | Sequence[float] = field(default_factory=dict)

    def resolve(self, turbines: tuple[str, ...], default: Sequence[str]) -> Controls:
        """Return the `Controls` of these turbines, with the `default` controls if the study names
        none."""
        wished = dict.fromkeys(default) if self.ranges is None else self.ranges
        names = tuple(name for name in NORMAL if name in wished)
        shared = [wished[name] or DEFAULT_RANGE[name] for name in names]
        bounds = np.tile(np.array(shared, dtype=float), (len(turbines), 1, 1))
        places = find_names(turbines, self.own_ranges, "farm.ranges")
        for place, (turbine, ranges) in zip(places, self.own_ranges.items(), strict=True):
            for control, own in ranges.items():
                if control not in names:
                    raise InputError(
                        f"farm.ranges.{turbine}: '{control}' is not among the study's controls "
                        f"({listing(names)})."
                    )
                bounds[place, names.index(control)] = own
        stopped = np.zeros(len(turbines), dtype=bool)
        stopped[find_names(turbines, self.unavailable, "farm.unavailable")] = True
        held = stopped.copy()
        held[find_names(turbines, self.fixed, "farm.fixed")] = True
        bounds[held] = np.array([NORMAL[name] for name in names])[:, None]
        return Controls(names, bounds[..., 0], bounds[..., 1], stopped, self._weights(turbines))

    def _weights(self, turbines: tuple[str, ...]) -> Floats:
        weights, given = np.ones(len(turbines)), self.weights
        if isinstance(given, Mapping):
            weights[find_names(turbines, given, "farm.weights")] = list(given.values())
        elif len(given) == len(turbines):
            weights[:] = given
        else:
            raise InputError(f"farm.weights has {len(given)} values for {len(turbines)} turbines.")
        if not weights.any():
            raise InputError("farm.weights are all zero, so no turbine's power would count.")
        return weights
