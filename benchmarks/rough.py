"""`scheduled-zfo` on a rough farm, beside a table that knows every trait and other controllers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import windzfo
from windzfo.farm.curves import Curves
from windzfo.farm.layout import wind_frame
from windzfo.farm.wind import Wind
from windzfo.field.followed import Followed
from windzfo.field.traits import Traits
from windzfo.study.build.prepare import prepare
from windzfo.study.schema.blocks import ROUGH

from calibration import la_haute_borne_study
from cases import header, row
from year import DAY, series_of
from year_case import WORK, read

_ROW, _COLUMN = np.divmod(np.arange(16), 4)
_JITTER = np.random.default_rng(1).uniform(-90, 90, (2, 16))
LAYOUTS = {
    "grid": {"x": 756.0 * _COLUMN, "y": 630.0 * _ROW},
    "staggered": {"x": 700 * (_COLUMN + _ROW % 2 / 2) + _JITTER[0], "y": 650 * _ROW + _JITTER[1]},
}
TRAITS = {
    "none": (),
    "stability": ("daily_turbulence", "turbulence_noise"),
    "terrain": ("terrain_turn", "terrain_speed_up"),
    "misalignment": ("misalignment", "misalignment_std"),
    "north offsets": ("north_std", "north_faults", "north_jumps"),
    "nacelle sensors": ("vane_gain", "nacelle_anemometers"),
    "wake-turned vanes": ("wake_turn",),
    "curtailment": ("curtailment", "night_curtailment"),
    "yaw deadband": ("yaw_deadband",),
    "all": tuple(ROUGH),
}
NOISE = ("direction_std", "direction_noise", "power_noise", "speed_noise")
BIAS = 7
DIRECTIONS, SPEEDS = np.arange(0.0, 360, 2), np.arange(3.0, 16)
# The next row's direction is about 4.5° off the last one's.
TURNS = 4.5 * np.arange(-2.0, 3)
ODDS = np.exp(-((TURNS / 4.5) ** 2) / 2)


def study(layout, trait, seed, series, days, **more):
    return {
        "farm": {"layout": LAYOUTS[layout] if isinstance(layout, str) else layout},
        "wind": {"series": series, "speed_step": 25, "direction_step": 90},
        "field": field_of(trait),
        "evaluations": days * DAY,
        "history": 1,
        "seed": seed,
    } | more


@cache
def best_table(layout, seed, turbulence, series, wake_turn=0):
    """True yaws (directions, speeds, turbines), by a serial search at 8 and 11 m/s on the true
    model. Each speed takes the best multiple of either. A `seed` of None is flat ground."""
    job = prepare(study(layout, "none" if seed is None else "terrain", seed or 0, series, 1)).job
    field, every = replace(job.field, direction_bias=0), np.arange(len(DIRECTIONS))
    turning, farm, curves = Traits(wake_turn=wake_turn), job.plant.farm, Curves(job.plant.farm)

    def best_of(yaws, speed):
        wind = Wind.grid(DIRECTIONS, [speed], turbulence).varied(TURNS, np.ones(len(TURNS)))
        tried = yaws.repeat(len(TURNS), axis=0)
        induction, free = 0 * tried + 1 / 3, tried - turning.vane_turns(farm, wind.direction, tried)
        power = field.true_power(job.plant, wind, np.zeros((len(wind), 2)), free, induction)
        power = curves.power_at_other_yaw(power, induction, free, tried) if wake_turn else power
        return yaws[every, (ODDS @ power.sum(-1).reshape(len(yaws), len(TURNS), -1)).argmax(1)]

    found = []
    for speed in (8, 11):
        yaw = np.zeros((len(DIRECTIONS), 16))
        for steps in ([0, -18, -9, 9, 18], [0, -5, -2.5, 2.5, 5]):
            for turbine in np.argsort(wind_frame(job.plant.farm.layout.positions, DIRECTIONS)[0]).T:
                tried = np.repeat(yaw[:, None], len(steps), axis=1)
                tried[every, :, turbine] += steps
                yaw = best_of(tried, speed)
        found += [share * yaw for share in (0, 0.5, 0.75, 1)]
    return np.stack([best_of(np.stack(found, axis=1), speed) for speed in SPEEDS], axis=1)


def limit(layout, trait, seed, series, days):
    """The gain of that table, read at the last row's true wind and stability, with each nacelle
    standing exactly where it should. Where a farm-wide cap binds it rests, if that pays."""
    job = prepare(study(layout, trait, seed, series, days)).job
    farm = Followed(job.plant, job.field, job.series, days * DAY, 0)
    wind, ground, traits = farm._wind, job.field.ground, farm._traits
    terrain = seed if ground and ground.terrain is not None else None
    classes = traits.daily_turbulence or (0.06,)
    turn = [traits.wake_turn] * bool(traits.wake_turn)
    tables = np.array([best_table(layout, terrain, each, series, *turn) for each in classes])
    last = np.roll(np.arange(len(wind)), 1)
    kind = np.abs(wind.turbulence[:, None] - classes).argmin(axis=1)
    direction = np.round((wind.direction[last] + BIAS) / 2).astype(int) % len(DIRECTIONS)
    yaw = tables[kind, direction, np.abs(wind.speed[last, None] - SPEEDS).argmin(axis=1)]
    askew, options = ground.misalignment if ground else 0, [yaw]
    if farm._caps is not None:
        free = farm._curves.read(farm._curves.powers, wind.speed[last, None] + 0 * yaw)
        options.append(yaw * (free < farm._caps * farm._curves.rated).any(axis=1, keepdims=True))
    yaws = np.stack([0 * yaw, *(each - askew for each in options)], axis=1)
    setpoints = np.array([yaws, 0 * yaws + 1 / 3])
    parts = np.array_split(np.arange(len(wind)), days)
    normal, *tuned = sum(
        farm._power(k, setpoints[:, k], farm._caps).sum(axis=(0, 2)) for k in parts
    )
    return max(tuned) / normal - 1


@cache
def ordinary_table(layout, turbulence):
    """A table that is tuned on flat GCH for a spread of 4°, and knows none of the farm's traits."""
    wind = {
        "directions": DIRECTIONS.tolist(),
        "speeds": list(range(3, 17)),
        "direction_std": 4,
        "turbulence_intensity": turbulence,
    }
    own = {"farm": {"layout": LAYOUTS[layout]}, "wind": wind, "evaluations": 120, "history": 1}
    windzfo.export(windzfo.run(own), path := WORK / f"ordinary {layout} {turbulence}.csv")
    return pd.read_csv(path)


def north_error(own):
    """The true direction minus the one that the supervisor senses, in degrees. Beside the bias, the
    direction on which the vanes agree has an error of its own, which 20 days of a run show."""
    short = own | {"controller": "greedy", "evaluations": 20 * DAY}
    job = prepare(short).job
    vanes = Followed(job.plant, job.field, job.series, job.length, 0)._instruments
    if not vanes:
        return BIAS
    sensed = windzfo.run(short).summary()["supervisor"]["north_offsets"]
    return BIAS + np.median(vanes.north + vanes.jump - sensed)


def with_ordinary_table(own, layout):
    """The table is tuned at the farm's mean turbulence, and is turned to correct north."""
    table = ordinary_table(layout, float(np.mean(own["field"].get("daily_turbulence", 0.06))))
    sensed = (table["wind_direction"] - north_error(own)).round(2) % 360
    return own | {"controller": read(table.assign(wind_direction=sensed))}


def field_of(trait):
    return {key: ROUGH[key] for key in (*NOISE, *TRAITS[trait])} | {"direction_bias": BIAS}


def swept(layout, traits, series, days, over=None, **keys):
    """Return the sweep's table over these traits, with their names and a turbine's yaw travel."""
    over = {"field": [field_of(trait) for trait in traits]} | (over or {})
    sweep = windzfo.compare(
        study(layout, "none", 0, series, days, **keys) | {"compare": {"over": over}}
    )
    table, names = (
        sweep.table(),
        dict(zip(sweep.summary()["sweep"]["over"]["field"], traits, strict=True)),
    )
    travel = table["yaw_travel_deg"] / table["hours"] / 16
    return table.assign(trait=table["field"].map(names), layout=layout, travel=travel)


def rough(bench):
    """`scheduled-zfo` under each trait alone on three farms, and under all traits on six."""
    series, days = series_of(bench), 30 if bench.quick else 240
    sweeps = [("grid", TRAITS, [0, 2]), ("staggered", TRAITS, [1])]
    sweeps += [("grid", ["all"], [1]), ("staggered", ["all"], [0, 2])]
    sweeps = [("grid", ["none", "all"], [0])] if bench.quick else sweeps
    table = pd.concat(
        [swept(layout, traits, series, days, {"seed": seeds}) for layout, traits, seeds in sweeps]
    )
    cases = table[["layout", "trait", "seed"]].itertuples(index=False)
    table["limit"] = [limit(*case, series, days) for case in cases]
    header("trait", "limit", "gain", "share (worst)", "travel (°/h)")
    for trait, own in table.groupby("trait", sort=False):
        shares = own["gain"] / own["limit"]
        means = (f"{own[name].mean():.2%}" for name in ("limit", "gain"))
        row(
            trait,
            *means,
            f"{shares.mean():.0%} ({shares.min():.0%})",
            f"{own['travel'].mean():.1f}",
        )


def controllers(bench):
    """Each controller on both layouts, in the wind and the first seed of `rough`."""
    series, days, both, tables = series_of(bench), 30 if bench.quick else 240, ("all", "none"), []
    # One of the wider bins holds all speeds from 4 to 12 m/s, in which steering pays.
    bins = {"wind.direction_step": [5], "wind.speed_step": [1, 8]}
    for layout in LAYOUTS:
        tables += [
            swept(layout, both, series, days),
            swept(layout, both, series, days, bins, controller="adaptive-zfo"),
        ]
        # Each farm has a table of its own, since its turbulence and its north are its own.
        for trait in both:
            own = with_ordinary_table(study(layout, trait, 0, series, days), layout)
            tables.append(swept(layout, [trait], series, days, controller=own["controller"]))
    header("controller", "bins (m/s)", "traits", *LAYOUTS, "travel (°/h)")
    names = ["controller", "wind.speed_step", "trait"]
    for name, own in pd.concat(tables).groupby(names, sort=False, dropna=False):
        row(*name, *own["gain"].map("{:+.2%}".format), f"{own['travel'].mean():.0f}")


def misalignment(bench):
    """After 90 days. Far apart, no wake reaches a turbine, and only a misalignment can pay."""
    series, days = series_of(bench), 30 if bench.quick else 90
    apart = {axis: 15 * LAYOUTS["grid"][axis] for axis in "xy"}
    cases = [(name, name, "all") for name in LAYOUTS]
    cases += [("far apart", apart, "misalignment"), ("far apart", apart, "none")]
    header("layout", "traits", "RMS error (worst)", "covered", "gain (worst)")
    for name, layout, trait in cases:
        errors, covered, gains = [], [], []
        for seed in range(min(bench.seeds, 3)):
            own = study(layout, trait, seed, series, days)
            ground, summary = prepare(own).job.field.ground, windzfo.run(own).summary()
            found = pd.DataFrame(summary["supervisor"]["misalignment"])
            miss = found["degrees"] - (ground.misalignment if ground else 0)
            errors.append(np.sqrt((miss**2).mean()))
            covered.append((miss.abs() <= (found["high"] - found["low"]) / 2).mean())
            gains.append(summary["field"]["energy_gain"])
        errors = f"{np.mean(errors):.2f}° ({max(errors):.2f}°)"
        row(
            name,
            trait,
            errors,
            f"{np.mean(covered):.0%}",
            f"{np.mean(gains):.2%} ({min(gains):.2%})",
        )


def coverage(bench):
    """The uplift's 95% interval over a month. La Haute Borne's toggle does nothing."""
    series, keys = series_of(bench), {"operation": {"toggle": 0.5}}
    header("farm", "months", "true gain", "mean error", "half the interval", "covered")

    def show(name, uplifts):
        found = pd.DataFrame(uplifts)
        true, half = found["true_gain"], (found["high"] - found["low"]).mean() / 2
        figures = (f"{each:.2%}" for each in (true.mean(), (found["gain"] - true).mean(), half))
        row(name, len(found), *figures, true.between(found["low"], found["high"]).sum())

    studies = (study("grid", "all", seed, series, 30, **keys) for seed in range(4 * bench.seeds))
    show("rough", [windzfo.run(each).summary()["uplift"] for each in studies])
    if not (real := la_haute_borne_study(bench)):
        return
    scada = pd.read_csv(real["scada"]).drop_duplicates(["Date_time", "Wind_turbine_name"])
    scada["time"] = pd.to_datetime(scada["Date_time"], utc=True)
    scada = scada.pivot_table(["P_avg", "Wa_avg", "Ws_avg"], "time", "Wind_turbine_name")
    scada, uplifts = scada.asfreq("10min"), []
    for seed, (_, month) in enumerate(scada.groupby(scada.index.strftime("%Y-%m"))):
        if len(month) > 20 * DAY:
            own = {"farm": real["farm"], "controller": "greedy", "seed": seed}
            supervisor = windzfo.build_supervisor(own | keys)
            signals = (month[name].to_numpy() for name in ("P_avg", "Wa_avg", "Ws_avg"))
            for k, (power, direction, speed) in enumerate(zip(*signals, strict=True)):
                supervisor.step(600 * k, 1e3 * power, direction, speed)
            uplifts.append(supervisor.status()["uplift"] | {"true_gain": 0.0})
    show("La Haute Borne", uplifts)
