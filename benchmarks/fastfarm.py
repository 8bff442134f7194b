"""FAST.Farm as a plant. It needs `windzfo setup fastfarm`."""

import resource
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import windzfo
from windzfo_plants.fastfarm.decks import Deck
from windzfo_plants.fastfarm.install import located

from cases import header, row
from les_pairs import les_pairs

PAIR = {"farm": {"layout": {"x": [0, 882], "y": [0, 37.8]}}}
ROW = {"farm": {"layout": {"x": [0, 882, 1764], "y": [0, 37.8, 75.6]}}}
WIND = {"directions": [270], "speeds": [8]}
COARSE = {"kind": "fastfarm", "grid": "coarse"}


def is_set_up():
    try:
        windzfo.build_plant(PAIR | {"wind": WIND, "plant": "fastfarm"})
    except windzfo.InputError as error:
        print(f"(skipped: {error})")
        return False
    return True


def powers(study, actions):
    """Watts (actions, turbines). An action has each turbine's yaw and induction."""
    plant = windzfo.build_plant({"wind": WIND} | study | {"controls": ["yaw", "induction"]})
    return -plant.measure(np.array([actions], float))[0]


def pair(bench):
    if not is_set_up():
        return
    orders = {
        "none": (0, 1 / 3),
        "yaw +20°": (20, 1 / 3),
        "yaw −20°": (-20, 1 / 3),
        "induction 0.2": (0, 0.2),
    }
    actions = [[*each, 0, 1 / 3] for each in orders.values()]
    x, y = np.array([[0.6, 0.8], [-0.8, 0.6]]) @ [*PAIR["farm"]["layout"].values()]
    turned = {"farm": {"layout": {"x": x, "y": y}}, "wind": WIND | {"directions": [323.130102]}}
    found = [powers(each | {"plant": "fastfarm"}, actions) for each in (PAIR, turned)]
    gains = [each.sum(axis=1) / each[0].sum() - 1 for each in found]
    header("order to the first", "kW", "gain", "turned by 53°")
    for name, watts, *own in zip(orders, found[0], *gains, strict=True):
        row(
            name,
            ", ".join(f"{each / 1e3:,.0f}" for each in watts),
            *(f"{each:+.1%}" for each in own),
        )


# Speed, whether the turbulence is the higher one, spacing in diameters, and the side of the offset.
# None is at 8 m/s, where the settings were chosen. Each is run at −20°, 0° and +20°.
UNSEEN = [
    *((9, False, 5, 1), (9, True, 7, -1), (10, False, 10, -1), (10, True, 10, 0)),
    *((10, True, 7, 1), (11, False, 7, 0), (12, False, 5, -1), (13, True, 7, 0)),
]


def against_les(bench):
    """Yawed pairs in large-eddy simulation (LES) that had no part in choosing the settings."""
    if (pairs := les_pairs(bench)) is None or not is_set_up():
        return
    with tempfile.TemporaryDirectory() as folder:
        models = {"as shipped": {}, "without peak shaving": {"model": unshaved_model(Path(folder))}}
        for name, keys in models.items():
            print(f"\nROSCO {name}\n")
            _against_les(bench, pairs, {"kind": "fastfarm", "inflow": "turbulent"} | keys)


def unshaved_model(folder):
    """Copy the NREL 5 MW model, and take out the pitch by which ROSCO caps its thrust from 10 m/s.
    The turbine's original controller has no such peak shaving."""
    model = located("model", None)
    shutil.copytree(model.parent, folder, dirs_exist_ok=True)
    rosco = Deck.read(folder / "DISCON.IN")
    least = (0.0,) * int(rosco.number("PS_BldPitchMin_N"))
    rosco.path.write_text(rosco.set(PS_BldPitchMin=least).text, "latin-1")
    return folder / model.name


def _against_les(bench, pairs, plant):
    high = pairs["turbulence"] > 0.07
    keys = [pairs["nominal_speed"], high, pairs["spacing"], np.sign(pairs["y"].round())]
    groups, misses = pairs.groupby(keys), []
    header("m/s", "TI", "D", "across (m)", "yaw", "power ratio", "in LES", "gain", "in LES")
    for key in UNSEEN[: 1 if bench.quick else None]:
        own = groups.get_group(key)
        first = own.iloc[0]
        wind = WIND | {"speeds": [first["speed"]], "turbulence_intensity": first["turbulence"]}
        farm = {"layout": {"x": [0, first["x"]], "y": [0, first["y"]]}}
        study = {"farm": farm, "wind": wind, "plant": plant}
        ours = powers(study, [[yaw, 1 / 3, 0, 1 / 3] for yaw in (0, *own["yaw"])])
        les = np.vstack([first[["upwind_normal", "downwind_normal"]], own[["upwind", "downwind"]]])
        (ratio, gain), (their_ratio, their_gain) = (
            (each[:, 1] / each[:, 0], each.sum(axis=1) / each[0].sum() - 1)
            for each in (ours, les.astype(float))
        )
        misses.append([ratio - their_ratio, gain - their_gain])
        for k, yaw in enumerate((0, *own["yaw"])):
            place = (key[0], f"{first['turbulence']:.1%}", key[2], f"{first['y']:g}", f"{yaw:g}")
            gains = (f"{each[k]:+.1%}" for each in (gain, their_gain))
            row(*place, f"{ratio[k]:.2f}", f"{their_ratio[k]:.2f}", *gains)
    ratios, gains = np.swapaxes(misses, 0, 1)
    normal, yawed, gained = (
        np.sqrt(np.mean(each**2)) for each in (ratios[:, 0], ratios[:, 1:], 100 * gains[:, 1:])
    )
    print(f"\nRMS miss: ratio {normal:.3f} unyawed and {yawed:.3f} yawed, gain {gained:.1f} points")


def grids(bench):
    """The pair in one seed of 6% turbulence, on our usual grid and on one near the guidelines."""
    if not is_set_up():
        return
    header("grid", "power ratio", "gain from yaw +20°", "load", "normal (kN·m)", "change")
    for grid in ("medium", "fine")[: 1 if bench.quick else 2]:
        plant = {"kind": "fastfarm", "inflow": "turbulent", "grid": grid}
        [run] = windzfo.build_plant(PAIR | {"wind": WIND, "plant": plant}).outcome(
            np.array([[20.0, 0.0]])
        )
        upwind, downwind = run["baseline_turbine_power_w"]
        for load in run["loads"][:2]:
            before, after = np.array([load["baseline"], load["tuned"]])
            sizes = ", ".join(f"{each:,.0f}" for each in before)
            changes = ", ".join(f"{each:+.0%}" for each in after / before - 1)
            row(
                grid,
                f"{downwind / upwind:.3f}",
                f"{run['gain']:+.1%}",
                load["name"],
                sizes,
                changes,
            )


def learning(bench):
    """From no table. Its final table is scored as the sweep of the yaw is."""
    if not is_set_up():
        return
    header(
        "case",
        "hours",
        "swept best",
        "final table",
        "last two hours",
        "whole run",
        "our share of the time",
    )
    cases = [
        ("pair, coarse grid", PAIR, {}, 10),
        ("three, 6% TI, coarse grid", ROW, {"inflow": "turbulent"}, 5),
    ]
    for name, farm, keys, hours in cases[: 1 if bench.quick else None]:
        study, count = farm | {"plant": COARSE | keys}, len(farm["farm"]["layout"]["x"])
        sweep = [[yaw, 1 / 3] * (count - 1) + [0, 1 / 3] for yaw in (0, 10, 15, 20, 25)]
        swept = powers(study, sweep).sum(axis=1)
        series = pd.DataFrame({"wd": [270.0] * (6 * hours), "ws": 8.0})
        ours, theirs = time.process_time(), resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        result = windzfo.run(study | {"wind": {"series": series}, "field": {}})
        ours = time.process_time() - ours
        theirs = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - theirs
        made, normal = result.energy().iloc[[-13, -1], 2:].diff().iloc[1]
        yaws = result.setpoints()["yaw"]
        final = powers(study, [np.ravel([(yaw, 1 / 3) for yaw in yaws])]).sum()
        gains = [swept.max() / swept[0] - 1, final / swept[0] - 1, made / normal - 1]
        gains.append(result.summary()["field"]["energy_gain"])
        row(name, hours, *(f"{each:+.1%}" for each in gains), f"{ours / (ours + theirs):.1%}")


def transfer(bench):
    """Setpoints for the pair, tuned on a wake model at 6% TI, and scored in two seeds."""
    if not is_set_up():
        return
    tuned = [("yaw", "floris"), ("induction", "floris"), ("induction", "park")]
    plant = {"kind": "fastfarm", "inflow": "turbulent", "seeds": 2}
    names = ("GCH", "curled", "polar", "blades", "thrust")
    header("control", "tuned on", "T01's setpoint", "TI", *names)
    for control, model in tuned[: 1 if bench.quick else None]:
        table = windzfo.run(
            PAIR | {"wind": WIND, "plant": model, "controls": [control]}
        ).setpoints()
        table = table[["wind_direction", "wind_speed", "turbine", control]]
        for intensity in (0.06, 0.12):
            study = PAIR | {"wind": WIND | {"turbulence_intensity": intensity}}
            gch = windzfo.score(study, table).summary()["gain"]
            summary = windzfo.score(study | {"plant": plant}, table).summary()
            polar = summary.get("gain_by_wake", {}).get("polar")
            loads = (
                ", ".join(
                    f"{after / before - 1:+.0%} ± {100 * std:.0f}"
                    for before, after, std in zip(
                        each["baseline"], each["tuned"], each["change_std"], strict=True
                    )
                )
                for each in summary["loads"][1:3]
            )
            gains = (
                "" if each is None else f"{each:+.1%}" for each in (gch, summary["gain"], polar)
            )
            row(control, model, f"{table[control][0]:.3g}", f"{intensity:.0%}", *gains, *loads)


def workers(bench):
    """The speeds differ by a hair, so that no simulation has been run before. In a search, a probe
    that is cut off at a bound has been run before, and leaves one worker idle."""
    if not is_set_up():
        return
    table = pd.DataFrame({"wd": [265, 270, 275], "T01": 20})
    jobs = {
        "score four winds": (
            [266, 268, 270, 272],
            lambda study, **own: windzfo.score(study, table, **own),
        ),
        "tune one wind": ([270], windzfo.run),
    }
    header("job", "seconds on one worker", "on two", "speed-up")
    for name, (directions, call) in list(jobs.items())[: 1 if bench.quick else 2]:
        seconds = []
        for count in (1, 2):
            speed, start = (
                round(8 + np.random.default_rng().uniform(0, 0.2), 3),
                time.perf_counter(),
            )
            wind = {"directions": directions, "speeds": [speed]}
            call(PAIR | {"wind": wind, "plant": COARSE}, workers=count)
            seconds.append(time.perf_counter() - start)
        row(name, *(f"{each:.0f}" for each in seconds), f"{seconds[0] / seconds[1]:.2f}")
