"""Reading a user's table of how a turbine's thrust falls when its power is derated."""

from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..errors import InputError
from ..farm.derating import Derating
from ..files.settings import TableOptions
from ..files.source import blamed_on, note
from ..files.tables.headers import SHARE
from ..files.tables.table import Table

ROLES = ("power_share", "thrust_share")


def read_derating(path: Path, options: TableOptions) -> Derating:
    """Read a table of power and thrust, both as fractions or per cent of normal operation."""
    with blamed_on(path):
        table = Table(path, options, ROLES, most_rows=10_000)
        columns = [table.need(role) for role in ROLES]
        table.load(columns)
        power, thrust = (table.numbers(column, SHARE) for column in columns)
        if power.max() == 100:
            table.note("read the shares as per cent.")
            power, thrust = power / 100, thrust / 100
        return tabled_derating(power, thrust)


def tabled_derating(power: Floats, thrust: Floats) -> Derating:
    """Check pairs of power and thrust, as fractions of normal operation, and return their derating.

    Normal operation (1, 1) and a standstill (0, 0) are added where the pairs leave them out.
    """
    if len(power) != len(thrust) or not len(power):
        raise InputError(f"it has {len(power)} powers and {len(thrust)} thrusts. Give pairs.")
    for name, values, most in (("power", power, 1), ("thrust", thrust, 1.5)):
        for value in values[(values < 0) | (values > most)]:
            raise InputError(
                f"the {name} {value:g} is not a share of normal operation, from 0 to {most:g}."
            )
    points: dict[float, float] = {}
    for share, force in zip(power.tolist(), thrust.tolist(), strict=True):
        if points.setdefault(share, force) != force:
            raise InputError(f"the power {share:g} is given twice, with different thrusts.")
    if not np.isclose(points.get(1.0, 1.0), 1.0):
        raise InputError(f"at full power the thrust must be 1, not {points[1.0]:g}.")
    if min(points) > 0:
        note(f"Below {min(points):g} of its power, a turbine's thrust is taken to fall linearly.")
    shares, forces = zip(*sorted(({0.0: 0.0} | points | {1.0: 1.0}).items()), strict=True)
    return Derating(shares, forces)
