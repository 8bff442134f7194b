"""The `greedy` controller."""

from windzfo.controller import Controller, FixedController, Setup
from windzfo.plugins import ControllerSettings


class GreedySettings(ControllerSettings):
    """Normal operation: every turbine for itself."""

    def build(self, setup: Setup) -> Controller:
        return FixedController(setup, setup.normal)
