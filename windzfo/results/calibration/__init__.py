"""A finished calibration: its summary, its folder, and what its report draws."""

from .result import Calibration, open_calibration, run_calibration

__all__ = ["Calibration", "open_calibration", "run_calibration"]
