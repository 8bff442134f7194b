"""A whole calibration, from SCADA to fitted models and the free-stream wind."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats
from ...errors import listing
from ...farm.adjustable import Adjustable
from ...farm.wind import Wind
from ...files.source import note, warn
from ..north import Reference
from ..record import Scada
from ..seasons import season_weights
from ..survey import Survey, survey
from .measured_loss import MeasuredLoss, measured_loss
from .models import Fitted, fit_model
from .sample import Sample
from .steering import Trial
from .wake_test import WakeTest, check_wakes

Spread = Callable[[Sequence[Callable[[], Fitted]]], Iterable[Fitted]]
"""A function that makes these calls, here or on workers, and returns their results in order."""

# Speeds above the one that brings all turbines to rated power are filled in from an exponential
# distribution with this mean, in m/s.
_TAIL = 2.5


@dataclass(frozen=True)
class Findings:
    """The outcome of a calibration: the checks, the fitted models and the free-stream wind."""

    survey: Survey
    sample: Sample
    wake_test: WakeTest
    measured_loss: MeasuredLoss | None
    models: dict[str, Fitted]
    """The fitted models by label, the best first. It is empty if the layout's wakes do not show."""
    seconds: Floats
    """The times at which the free-stream wind is known, in seconds since 1970."""
    wind: Wind
    """The free-stream wind at each of the `seconds`."""
    turbulence_measured: bool

    @property
    def best(self) -> str:
        """The label of the best model, and "" if there is none."""
        return next(iter(self.models), "")

    @cached_property
    def tied(self) -> list[str]:
        """The labels of the best model and of those that the held-out weeks cannot tell from it."""
        best = self.models[self.best].misses if self.models else None
        return [
            label
            for label, own in self.models.items()
            if not (own.misses and best) or own.misses.as_good_as(best)
        ]


def calibrate(
    scada: Scada,
    models: Mapping[str, Adjustable],
    reference: Reference | None,
    spread: Spread,
    progress: Callable[[float], None],
) -> Findings:
    """Fit each wake model to the SCADA, and estimate the free-stream wind with the best one.

    `spread` runs the fits, and `progress` is called with the share of the work that is done.
    """
    first = next(iter(models.values()))
    found = survey(scada, first.farm, reference)
    speed, measured = found.free_speed(np.ones(found.wakes.deficit.shape)), found.free_turbulence()
    usual = first.turbulence if measured is None else float(np.nanmedian(measured))
    turbulence = (
        np.full(len(speed), usual) if measured is None else np.nan_to_num(measured, nan=usual)
    )
    sample, trial = Sample.of(found, speed, turbulence), Trial.of(found, speed, turbulence)
    test, loss = check_wakes(found, sample), measured_loss(found, sample)
    if test.reason:
        warn(test.reason)
    progress(1 / (len(models) + 1))

    fitted, shown = {}, test.verdict == "shown" and found.north.wakes_found
    if test.verdict != "not shown":
        calls = [partial(fit_model, each, sample, trial, shown, usual) for each in models.values()]
        for label, result in zip(models, spread(calls), strict=True):
            fitted[label] = result
            progress((len(fitted) + 1) / (len(models) + 1))
        fitted = _ranked(fitted)
        best = next(iter(fitted.values()))
        speed = found.free_speed(best.estimate.speed_ups(np.arange(360.0)) * best.unwaked)
    progress(1.0)

    rows = np.flatnonzero(~np.isnan(speed + found.direction))
    seconds = scada.seconds[rows]
    wind = Wind(
        found.direction[rows],
        _filled(found, speed[rows]),
        turbulence[rows],
        season_weights(seconds, scada.step),
    )
    return Findings(found, sample, test, loss, fitted, seconds, wind, measured is not None)


def _ranked(fitted: dict[str, Fitted]) -> dict[str, Fitted]:
    """Return the models with the best first, and say what a reader should know of their fits."""
    labels = sorted(fitted, key=lambda label: fitted[label].errors_by_step.get("terrain", 0))
    if fitted[labels[0]].yaw_sign == -1:
        note(
            "The SCADA's yaw offsets fit with the other sign than FLORIS's, and were turned round."
        )
    for label in labels:
        if names := fitted[label].estimate.at_bounds:
            warn(
                f"The fit of {label} ends at the bound of its {listing(names).replace('_', ' ')}. "
                "That model cannot match these wakes, or the layout or the curve is wrong."
            )
    return {label: fitted[label] for label in labels}


def _filled(found: Survey, speed: Floats) -> Floats:
    """Return the speeds with random values where power shows only a calm (0) or rated wind
    (inf)."""
    calm, strong, curves = speed == 0, np.isinf(speed), found.curves
    if strong.mean() > 0.01:
        warn(
            f"The SCADA has no wind speed for the {strong.mean():.0%} of the time at which all "
            "turbines make rated power. Those speeds in wind.csv are drawn, which changes no "
            "energy."
        )
    random = np.random.default_rng(0)
    waked = 1 - found.wakes.deficit.max(axis=1).mean()
    high = curves.speed_for(0.98).max() / waked + random.exponential(_TAIL, len(speed))
    low = curves.speed_for(0.005).min() * random.uniform(0.3, 0.95, len(speed))
    return np.where(calm, low, np.where(strong, np.minimum(high, curves.cut_out.min() - 1), speed))
