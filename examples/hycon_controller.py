"""The supervisor as a Hycon controller, on a stand-in simulator. Needs `pip install hycon`."""

import numpy as np
from hycon.controllers.controller_base import ControllerBase
from hycon.interfaces.interface_base import InterfaceBase

import windzfo

STUDY = {"farm": {"layout": {"x": [0, 630], "y": [0, 0]}}, "operation": {"period": 60}}


class FeedbackSteering(ControllerBase):
    """Hycon has powers in kW, and commands headings."""

    def __init__(self, interface, study, cname="wind_farm"):
        super().__init__(interface, cname, verbose=False)
        self.supervisor = windzfo.build_supervisor(study)

    def set_controller_parameters(self):
        """The study holds them all."""

    def compute_controls(self, measurements):
        farm = measurements[self.cname]
        directions, watts = (
            np.array(farm["wind_directions"]),
            1e3 * np.array(farm["turbine_powers"]),
        )
        command = self.supervisor.step(measurements["time"], watts, directions, farm["wind_speed"])
        return {self.cname: {"yaw_angles": (directions - command.yaw).tolist()}}


class FlorisInterface(InterfaceBase):
    """Your simulator's interface goes here."""

    def __init__(self):
        super().__init__()
        self.dt, self.plant_parameters = 60, {"n_turbines": 2}
        self.plant = windzfo.build_plant(STUDY | {"wind": {"directions": [266], "speeds": [8]}})

    def get_measurements(self, state):
        yaw = 266 - np.array(state["headings"], dtype=float)
        powers = -self.plant.measure(yaw[None, None])[0, 0] / 1e3
        farm = {"turbine_powers": powers, "wind_directions": [266, 266], "wind_speed": 8}
        return {"time": state["time"], "wind_farm": farm}

    def check_controls(self, controls):
        if controls.keys() != {"wind_farm"}:
            raise ValueError(f"unknown components: {list(controls)}")

    def send_controls(self, state, controls):
        return {"time": state["time"] + self.dt, "headings": controls["wind_farm"]["yaw_angles"]}


controller, state = FeedbackSteering(FlorisInterface(), STUDY), {"time": 0, "headings": [266, 266]}
for _ in range(100):
    state = controller.step(state)
print("Headings in a wind from 266°:", np.round(state["headings"]))
