"""The numbers that a calibration's report draws."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats, ratio
from ...farm.curves import SPEEDS
from ...plant import Entry
from ...scada.calibration.findings import Findings
from ...scada.calibration.sample import SECTOR, SECTORS
from ...scada.free_stream import mean_of
from ...scada.operation import State
from ...scada.record import Readings
from ...scada.steps import DAY
from ...scada.survey import Survey

# A sector of wind directions with fewer SCADA rows than this is left out of the charts.
_FEWEST_ROWS = 8
# A power curve shows at most this many kept readings, and as many that were left out.
_DOTS = 250


def describe(findings: Findings) -> Entry:
    """Return the data of a calibration's charts: the daily north offsets, the power curves and, if
    any times were compared, the energy ratios and the wake loss by direction."""
    survey, vanes = findings.survey, findings.survey.north.vanes
    scene = {
        "days": _listed(survey.scada.seconds[vanes.blocks] / DAY, 2),
        "last_day": float(survey.scada.seconds[-1] / DAY),
        "daily_offsets": _listed(vanes.daily.T, 1),
        "power_curves": _power_curves(findings),
    }
    if len(findings.sample.week):
        scene |= {"directions": (SECTOR * np.arange(SECTORS) + (SECTOR - 1) / 2).tolist()}
        scene |= _energy_ratios(findings) | {"wake_loss": _loss_by_direction(findings)}
    return scene


def wake_losses(findings: Findings) -> dict[str, float]:
    """Return each model's wake loss, as a share of the energy, over the times at which the models
    were compared with the SCADA."""
    return {
        label: float(1 - made.sum() / free.sum())
        for label, (made, free) in _energies(findings).items()
    }


def _listed(values: Floats, decimals: int) -> list[object]:
    return list(np.round(values.astype(float), decimals).tolist())


def _over_unwaked(findings: Findings, powers: Floats | None) -> tuple[Readings, Readings]:
    """Return each turbine's power, and the measured mean power of the unwaked turbines.

    The first array holds a model's `powers`, or the measured powers if `powers` is None. Each row
    is scaled so that its unwaked turbines make what they really made. Both arrays have the shape
    (rows, turbines), and are NaN where a turbine's reading does not count.
    """
    sample = findings.sample
    unwaked = findings.survey.wakes.free[sample.degree] & sample.known
    measured: Readings = mean_of(sample.power, unwaked)[:, None].astype(np.float32)
    own = sample.power if powers is None else powers.astype(np.float32)[sample.degree, sample.kind]
    own = own * ratio(measured, mean_of(own, unwaked)[:, None], np.nan).astype(np.float32)
    known = np.where(sample.known & np.isfinite(own), np.float32(1), np.float32(np.nan))
    return own * known, measured * known


def _energy_ratios(findings: Findings) -> Entry:
    """Return each turbine's energy over that of the unwaked turbines, by sector of wind direction.

    The ratio is given as measured, with half the width of its 95% interval, and by the best model
    before and after the fit.
    """
    sample, powers = (
        findings.sample,
        findings.models[findings.best].powers if findings.models else {},
    )
    made, unwaked = _over_unwaked(findings, None)
    rows = sample.by_sector(np.isfinite(made).astype(np.float32))
    made, unwaked = sample.by_sector(made), sample.by_sector(unwaked)
    weeks = (rows > 0).sum(axis=0)
    total = np.where((rows.sum(axis=0) >= _FEWEST_ROWS) & (weeks > 1), unwaked.sum(axis=0), 0)
    measured = ratio(made.sum(axis=0), total, np.nan)
    # Errors within a week are correlated, so the standard error treats each week as one sample.
    error = ratio(
        np.sqrt(((made - measured * unwaked) ** 2).sum(axis=0) * weeks / (weeks - 1).clip(1)),
        total,
        np.nan,
    )
    found = {"measured": measured, "half_interval": 1.96 * error}
    for name in ("fitted", "unfitted") if powers else ():
        found[name] = ratio(
            sample.by_sector(_over_unwaked(findings, powers[name])[0]).sum(axis=0), total, np.nan
        )
    return {"energy_ratios": {name: _listed(values.T, 3) for name, values in found.items()}}


def _energies(findings: Findings) -> dict[str, tuple[Floats, Floats]]:
    """Return each model's energy of the farm with and without wakes, by sector of wind
    direction."""
    sample, rated = findings.sample, findings.survey.curves.rated

    def summed(powers: Floats) -> Floats:
        farm = np.nansum(_over_unwaked(findings, powers)[0] * rated, axis=1)
        return np.bincount(sample.degree // SECTOR, farm, SECTORS).astype(float)

    return {
        label: (summed(own.powers["fitted"]), summed(own.powers["unwaked"]))
        for label, own in findings.models.items()
        if own.powers
    }


def _loss_by_direction(findings: Findings) -> Entry:
    """Return the wake loss in each sector: each model's under its label, and the measured loss
    under the empty label."""
    enough = np.bincount(findings.sample.degree // SECTOR, minlength=SECTORS) >= _FEWEST_ROWS
    losses = {"": measured.by_sector} if (measured := findings.measured_loss) else {}
    for label, (made, free) in _energies(findings).items():
        losses[label] = 1 - ratio(made, free, np.nan)
    return {label: _listed(np.where(enough, own, np.nan), 4) for label, own in losses.items()}


def _power_curves(findings: Findings) -> Entry:
    """Return each turbine's measured power curve, against the speed of its own anemometer, or
    against the free-stream speed if the SCADA has no anemometers."""
    survey = findings.survey
    free = pd.Series(findings.wind.speed, findings.seconds).reindex(survey.scada.seconds).to_numpy()
    speeds: Floats = np.arange(
        0, min(survey.curves.cut_out.max(), 1.6 * survey.curves.speed_for(0.98).max()), 0.5
    )
    turbines = [
        _power_curve(survey, k, free if survey.speed is None else survey.speed[:, k], speeds)
        for k in range(survey.states.shape[1])
    ]
    return {
        "speeds": speeds.tolist(),
        "by_anemometer": survey.speed is not None,
        "turbines": turbines,
    }


def _power_curve(survey: Survey, turbine: int, speed: Readings, speeds: Floats) -> Entry:
    """Return one turbine's power curve in kW: the mean of its normal readings at `speeds`, the
    given curve, and samples of the readings that were kept and left out."""
    state, kilowatts = survey.states[:, turbine], survey.scada.power[:, turbine] / 1e3
    known = (speed <= speeds[-1]) & np.isfinite(kilowatts)
    normal = known & (state <= State.CALM)
    place = np.round(2 * speed[normal]).astype(np.int64)
    total, count = (
        np.bincount(place, each, len(speeds)).astype(float) for each in (kilowatts[normal], None)
    )
    curve = survey.curves.powers[survey.curves.type[turbine]]
    found = {
        "mean": _listed(ratio(total, count * (count >= 3), np.nan), 0),
        "given": _listed(np.interp(speeds, SPEEDS, curve) / 1e3, 0),
    }
    for name, flags in (("kept", normal), ("left_out", known & (state > State.MISSING))):
        rows = np.flatnonzero(flags)
        rows = rows[:: len(rows) // _DOTS + 1]
        found[name] = [_listed(speed[rows], 1), _listed(kilowatts[rows], 0)]
    return found
