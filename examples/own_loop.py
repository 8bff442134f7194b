"""Drive a controller from your own loop, save it, restart, and continue exactly."""

import numpy as np

import windzfo

study = {
    "farm": {"layout": {"x": [0, 630, 1260], "y": [0, 0, 0]}},
    "wind": {"directions": [270], "speeds": [8]},
    "controls": ["yaw"],
    "evaluations": 200,
}
stand_in = windzfo.build_plant(study)


def measure_watts(yaw):
    """Here you would set the turbines' yaw, wait, and read their powers."""
    return -stand_in.measure(yaw[None, None])[0, 0]


def drive(controller, until):
    while controller.evaluations < until:
        probes = controller.ask()[0]
        controller.tell([[-measure_watts(yaw) for yaw in probes]])


controller = windzfo.build_controller(study)
drive(controller, 80)
windzfo.save_state(controller, "controller.npz")
drive(controller, 200)

restarted = windzfo.build_controller(study)
windzfo.load_state(restarted, "controller.npz")
drive(restarted, 200)

print("Yaw:", restarted.recommend()[0].round(1))
print(
    "The same as without a restart:", np.array_equal(restarted.recommend(), controller.recommend())
)
