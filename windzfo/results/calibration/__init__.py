"""The result of a calibration, its summary, and the data that its report draws.

Read result.py first, then summary.py.
"""

from .result import Calibration, open_calibration

__all__ = ["Calibration", "open_calibration"]
