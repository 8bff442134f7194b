"""A closed-loop controller with flat arrays for observations and actions, as a
reinforcement-learning agent has."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .farm_controller import FarmController, FarmSetup, Orders, Period

Observation = NDArray[np.float32]

# Each entry of an observation is cut off at this size.
LARGEST_ENTRY = 100.0
# How many entries an observation has for the whole farm, and for each turbine.
OF_THE_FARM, OF_A_TURBINE = 6, 5


class Policy(FarmController):
    """A closed-loop controller that runs a policy trained in the environment of `make_env`.

    Args:
        act: A function from that environment's observation to its action. A subclass may write the
            method `act` instead.

    >>> import numpy as np, windzfo
    >>> steer_the_first = windzfo.Policy(lambda observation: np.array([0.8, 0.0]))
    >>> study = {"farm": {"layout": {"row": 2, "spacing": 5}}, "controller": steer_the_first}
    >>> windzfo.build_supervisor(study).step(0, [1.7e6, 0.6e6], 270, 8).yaw.tolist()
    [20.0, 0.0]
    """

    _act: Callable[[Observation], ArrayLike] | None = None

    def __init__(self, act: Callable[[Observation], ArrayLike] | None = None) -> None:
        self._act = act

    def act(self, observation: Observation) -> ArrayLike:
        """Return the action for an observation.

        Args:
            observation: The last period as a flat array, as the environment gives it: six numbers
                for the farm, and then five for each turbine.

        Returns:
            A number for each control of each turbine, turbine by turbine. −1 and 1 are the ends of
            the control's range.
        """
        if not callable(self._act):
            raise InputError("Give Policy a function from an observation to an action.")
        return self._act(observation)

    def decide(self, period: Period) -> Orders:
        return orders_of(self.setup, self.act(observation_of(self.setup, period)))


def observation_of(setup: FarmSetup, period: Period) -> Observation:
    """Return a period as numbers of about unit size: the farm's, and then each turbine's. A value
    that is missing is 0."""
    angle, rated = np.radians(period.wind_direction), setup.curves.rated
    of_the_farm = (
        *(np.sin(angle), np.cos(angle), period.wind_speed / 10, 10 * period.turbulence_intensity),
        *(min(period.power_limit / rated.sum(), 1), period.price / 100),
    )
    of_the_turbines = np.column_stack(
        [
            period.power / rated,
            period.yaw / 25,
            3 * period.induction,
            period.available,
            period.curtailed,
        ]
    )
    values = np.concatenate([of_the_farm, of_the_turbines.ravel()])
    values[np.isnan(values)] = 0
    return values.clip(-LARGEST_ENTRY, LARGEST_ENTRY).astype(np.float32)


def orders_of(setup: FarmSetup, action: ArrayLike) -> Orders:
    """Return the orders of a flat action, in which −1 and 1 are the ends of each range."""
    low, high = setup.controls.low, setup.controls.high
    try:
        values = np.asarray(action, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"An action must be an array of numbers, and not this {type(action).__name__}. If your "
            "policy returns a state as well, give the action alone."
        ) from error
    if values.size != low.size:
        raise InputError(
            f"An action has {values.size} numbers, but needs {low.size}: "
            f"{' and '.join(setup.controls.names)} for each of {len(low)} turbines."
        )
    shares = (values.reshape(low.shape).clip(-1, 1) + 1) / 2
    return setup.orders(low * (1 - shares) + high * shares)
