"""What a farm reported and held, period by period."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..farm.wind import WIND_KEYS
from .archive import read_archive, write_archive

OF_THE_FARM = ("time", *WIND_KEYS)
OF_A_TURBINE = ("yaw", "induction", "power")


@dataclass(frozen=True)
class Steps:
    """The wind, setpoints and powers of one closed-loop trial, with a row for each period."""

    farm: Floats
    """The time and the wind of each period: (periods, 4), with the columns of `OF_THE_FARM`."""
    turbines: NDArray[np.float32]
    """Each turbine's yaw, induction and power, in the order of `OF_A_TURBINE`: (periods, 3,
    turbines). Even in single precision, a large farm's year takes 50 MB."""

    @classmethod
    def room_for(cls, periods: int, turbines: int) -> "Steps":
        """Return uninitialised steps with room for this many periods and turbines."""
        each = np.empty((periods, len(OF_A_TURBINE), turbines), np.float32)
        return cls(np.empty((periods, len(OF_THE_FARM))), each)

    def note(self, place: int, period: object) -> None:
        """Write a `Period` into the row `place`."""
        self.farm[place] = [getattr(period, name) for name in OF_THE_FARM]
        self.turbines[place] = [getattr(period, name) for name in OF_A_TURBINE]

    def first(self, periods: int) -> "Steps":
        """Return the first so many periods."""
        return Steps(self.farm[:periods], self.turbines[:periods])


def write_steps(path: Path, trials: Sequence[Steps]) -> None:
    """Write each trial's steps to one archive."""
    arrays = {
        f"{k}/{name}": each for k, own in enumerate(trials) for name, each in vars(own).items()
    }
    write_archive(path, "table of steps", {"trials": len(trials)}, arrays)


def read_steps(path: Path) -> list[Steps]:
    """Return each trial's steps from an archive that `write_steps` wrote."""
    header, arrays = read_archive(path, "table of steps")
    return [Steps(arrays[f"{k}/farm"], arrays[f"{k}/turbines"]) for k in range(header["trials"])]
