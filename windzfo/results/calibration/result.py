"""The result of a calibration."""

from ..analysis import Analysis
from ..folder import Folder


class Calibration(Analysis):
    """Wake models fitted to a farm's SCADA. `windzfo.calibrate` returns it.

    Its `summary()` has each model's parameters, error and wake loss under `models`, the label of
    the best model under `best`, and each turbine's `north_offsets`.

    >>> import windzfo
    >>> calibration = windzfo.calibrate("examples/calibrate.yaml")
    >>> len({each["turbine"] for each in calibration.summary()["north_offsets"]})
    6
    """

    def __repr__(self) -> str:
        count, best = len(self._summary["agents"]), self._summary["best"]
        return f"<Calibration of {count} turbines, {f'best {best}' if best else 'no model fitted'}>"


def open_calibration(folder: Folder) -> Calibration:
    return Calibration._opened(folder)
