"""Parts of the supervisor's status: what it has learnt of vanes and yaw misalignment, and the
figures that are plotted against time."""

from ..farm.wind import turn_between
from ..plant import Entry
from ..sensing.inflow import Inflow
from .farm_controller import FarmController, FarmSetup

# Half of a 95% interval, in standard errors.
_INTERVAL = 1.96


def findings(setup: FarmSetup, inflow: Inflow, controller: FarmController) -> Entry:
    """Return the status's entries on the vanes' north offsets, jumps and gain, and on each
    turbine's static yaw misalignment with its 95% interval. Angles are in degrees."""
    vanes, misalignment = inflow.vanes, None
    own = inflow.given_north.offsets + vanes.north
    north = turn_between(0, own + (controller.direction_offset or 0.0))
    if (found := controller.misalignment()) is not None:
        halves = (_INTERVAL * found[1]).tolist()
        misalignment = [
            {"turbine": name, "degrees": mean, "low": mean - half, "high": mean + half}
            for name, mean, half in zip(
                setup.farm.layout.names, found[0].tolist(), halves, strict=True
            )
        ]
    return {
        "north_offsets": north.tolist() if own.any() else None,
        "north_jumps": vanes.jumps.astype(int).tolist(),
        "vane_gain": 1 + vanes.gain + inflow.echo.gain,
        "misalignment": misalignment,
    }


def course_point(status: Entry) -> Entry:
    """Return the figures of a supervisor's status that the report plots against time."""
    keys = ("hours", "direction_offset", "uplift", "energy_mwh", "controlled_energy_mwh")
    summed = {key: sum(status[key]) for key in status if key.startswith("hours_")}
    return {key: status[key] for key in (*keys, "yaw_travel_deg")} | summed
