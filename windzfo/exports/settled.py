"""Which assumptions a calibration has settled, as entries of a study's `uncertainty` block."""

from collections.abc import Mapping

import numpy as np

from ..farm.adjustable import DEFLECTION
from ..plant import Entry
from ..scada.calibration.findings import Findings
from ..scada.calibration.rotors import YAW_LOSS

# The errors below are the least standard deviations that are assumed after a fit. They are our
# estimates of what the fit's own standard errors leave out. These two are in degrees: the drift of
# north between calibrations, and the error of the spread of wind directions.
_NORTH_DRIFT, _SPREAD_ERROR = 1.0, 0.5
# These two hold after a yaw trial: the error of the yaw-loss exponent, and the relative error of
# the wake's deflection.
_EXPONENT_ERROR, _DEFLECTION_ERROR = 0.15, 0.08
# A nacelle's anemometer stands behind the rotor, so its turbulence intensity may be off by this
# share, in our estimate. It is half of what a study allows for an assumed intensity.
_MEASURED_TURBULENCE_ERROR = 1 / 6
# The standard error of north in degrees, where the SCADA cannot tell true north. Unchecked vanes
# are often this far off.
_UNKNOWN_NORTH = 10.0
# A 95% interval reaches this many standard errors to each side.
_INTERVAL = 1.96


def settled(findings: Findings, files: Mapping[str, str], summary: Entry) -> Entry:
    """Return the entries of a study's `uncertainty` block that the calibration can estimate.

    Entries about which the SCADA says nothing are left out. `files` has the path of each model's
    FLORIS input, by label.
    """
    estimate = findings.models[findings.best].estimate
    # The spread of directions and the ranking of the models rest on the wakes' shape, so they are
    # trusted only if the wake growth was fitted and no parameter is at a bound.
    wakes_fitted = "wake_growth" in estimate.factors and not estimate.at_bounds
    found: Entry = {"direction_error": round(_north_error(summary), 1)}
    if len(files) > 1:
        # A model that was fitted alone has beaten no other, so `models` then keeps its default.
        labels = findings.tied if wakes_fitted else files
        found["models"] = {label: {"input": files[label]} for label in labels}
    if wakes_fitted:
        spreads = [findings.models[label].estimate.spread for label in findings.tied]
        found["direction_std"] = round(max(float(np.std(spreads)), _SPREAD_ERROR), 1)
    if findings.turbulence_measured:
        # Only a measured turbulence intensity counts. If it was assumed, another value would fit as
        # well and give another gain.
        usual = float(np.mean(findings.wind.turbulence))
        found["turbulence"] = round(min(_MEASURED_TURBULENCE_ERROR * usual, 0.2), 4)
    if YAW_LOSS in estimate.factors:
        exponent = summary["models"][findings.best]["parameters"]["cosine_loss_exponent_yaw"]
        found["yaw_exponent"] = _at_least(exponent * estimate.errors[YAW_LOSS], _EXPONENT_ERROR)
    if DEFLECTION in estimate.factors:
        found["deflection"] = _at_least(estimate.errors[DEFLECTION], _DEFLECTION_ERROR)
    return found


def _at_least(error: float, least: float) -> float:
    """Return a standard error from a yaw trial, raised to `least` and capped at 1, which is within
    what the `uncertainty` block allows."""
    return round(float(np.clip(error, least, 1.0)), 2)


def _north_error(summary: Entry) -> float:
    """Return the standard error in degrees of a direction that the latest offsets correct."""
    if (shared := summary["north_error"]) is None:
        return _UNKNOWN_NORTH
    latest = {each["turbine"]: each for each in summary["north_offsets"]}.values()
    own = [
        (each["high"] - each["offset"]) / _INTERVAL for each in latest if each["high"] is not None
    ]
    return min(float(np.hypot(max(shared, float(np.median(own))), _NORTH_DRIFT)), 45)
