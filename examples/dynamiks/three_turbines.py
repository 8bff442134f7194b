"""The supervisor on DTU's DYNAMIKS: meandering wakes in Mann turbulence, with the vane 5° off.

It needs `pip install dynamiks==0.0.7`. The argument is the hours to simulate.
"""

import copy
import sys
import tempfile
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
from dynamiks.dwm import DWMFlowSimulation
from dynamiks.dwm.particle_deficit_profiles.ainslie import jDWMAinslieGenerator
from dynamiks.dwm.particle_motion_models import HillVortexParticleMotion
from dynamiks.sites import TurbulenceFieldSite
from dynamiks.sites.turbulence_fields import MannTurbulenceField
from dynamiks.wind_turbines import PyWakeWindTurbines
from py_wake.examples.data.hornsrev1 import V80

import windzfo

X, Y, STEP, YAW_RATE = [0, 480, 960], [0, 0, 0], 10, 0.3
TRUE_DIRECTION, VANE_ERROR, SPEED = 273, 5, 8
FARM = {
    "layout": {"x": X, "y": Y},
    "turbine": str(files("windzfo.cli") / "starter_files" / "vestas_v80.yaml"),
}


@cache
def turbulence():
    box = MannTurbulenceField.generate(Nxyz=(16384, 32, 16), dxyz=(20, 20, 15), seed=1)
    box.scale_TI(TI=0.06, U=SPEED)
    return box


def simulation():
    box = copy.deepcopy(turbulence())
    return DWMFlowSimulation(
        TurbulenceFieldSite(ws=SPEED, turbulenceField=box, turbulence_offset=(-1e5, -310, 0)),
        PyWakeWindTurbines(X, Y, V80()),
        jDWMAinslieGenerator(dx=0.5, n_r=31),
        dt=STEP,
        d_particle=1,
        particleMotionModel=HillVortexParticleMotion(temporal_filter=0.04),
        addedTurbulenceModel=None,
        wind_direction=TRUE_DIRECTION,
    )


def energy_mwh(controller, hours):
    supervisor = windzfo.build_supervisor({"farm": FARM, "controller": controller})
    flow, yaw, joules = simulation(), np.zeros(len(X)), 0.0
    turbines = flow.windTurbines
    while flow.time < 3600 * hours:
        turbines.yaw = yaw
        flow.step()
        power = turbines.power()
        joules += power.sum() * STEP
        speeds = turbines.rotor_avg_windspeed[:, 0]
        command = supervisor.step(flow.time, power, TRUE_DIRECTION - VANE_ERROR, speeds[0], yaw)
        yaw = yaw + np.clip(command.yaw - yaw, -YAW_RATE * STEP, YAW_RATE * STEP)
    return joules / 3.6e9


def contest(hours):
    """Each controller's energy. The table is tuned on FLORIS, and read at the vane's direction."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        sector = {"directions": {"start": 250, "stop": 292, "step": 2}, "speeds": [6, 8, 10]}
        windzfo.export(windzfo.run({"farm": FARM, "wind": sector | {"direction_std": 4}}), table)
        controllers = {
            "normal operation": "greedy",
            "the table": {"kind": "lookup", "table": table, "interpolate": True},
            "feedback from the table": {"kind": "scheduled-zfo", "start": table},
            "feedback from nothing": "scheduled-zfo",
        }
        for name, controller in controllers.items():
            yield name, energy_mwh(controller, hours)


if __name__ == "__main__":
    for name, energy in contest(float(sys.argv[1]) if sys.argv[1:] else 24):
        print(f"{name:24}{energy:7.2f} MWh", flush=True)
