"""Gain against evaluations. The yardstick is `serial-refine`, which equals FLORIS's result."""

import time

import numpy as np
from scipy.optimize import minimize

import windzfo

from cases import (
    GRID,
    HORNS_REV,
    ROUTING,
    SERIAL_REFINE,
    V80,
    added_watts,
    grid,
    header,
    pivoted,
    row,
    share,
)

FARMS = {
    "Anholt": ("layouts/anholt.csv", "nrel_5MW"),
    "London Array": ("layouts/london_array.csv", "nrel_5MW"),
    "Hill of Towie": ("layouts/Hill_of_Towie_elevations.csv", V80),
    "Marge": ("layouts/marge.csv", V80),
    "Kelmarsh": ("layouts/Kelmarsh_WT_Static.xlsx", V80),
    "La Haute Borne": ("layouts/la-haute-borne_asset_table.csv", V80),
}
MODELS = ("gch", "cc", "emgauss", "jensen")


def budgets(bench):
    header("case", "Serial-Refine's evaluations", "evaluations", "share of its gain")
    for name, study, counts in (
        ("Horns Rev 1", HORNS_REV, (100, 300)),
        ("5×5 grid", GRID, (190, 2000)),
    ):
        best, needed = added_watts(study | SERIAL_REFINE)
        for count in counts:
            row(name, f"{needed:.0f}", count, share(bench, study, best, evaluations=count))


def farms(bench):
    models = MODELS[:1] if bench.quick else MODELS
    present = {
        name: (path, turbine)
        for name, (file, turbine) in FARMS.items()
        if (path := bench.file(file))
    }
    header("farm", "turbines", *models)
    for name, (layout, turbine) in present.items():
        study = GRID | {"farm": {"layout": layout, "turbine": turbine}, "controls": ["yaw"]}
        turbines, cells = len(windzfo.build_plant(study).agents), []
        for model in models:
            own = study | {"plant": {"wake_model": model}}
            cells.append(share(bench, own, added_watts(own | SERIAL_REFINE)[0]))
        row(name, turbines, *cells)


def sizes(bench):
    counts = (50, 100, 300)
    header("turbines", "Serial-Refine's evaluations", *counts)
    for turbines in (9, 25, 100) if bench.quick else (9, 25, 100, 400, 1000):
        study = grid(turbines, [270, 277])
        best, needed = added_watts(study | SERIAL_REFINE)
        row(
            f"{turbines:,}",
            f"{needed:,.0f}",
            *(share(bench, study, best, evaluations=count) for count in counts),
        )


def noise(bench):
    """Each cell is the mean share of Serial-Refine's gain without noise, with its 95% interval."""
    kinds = ("adaptive-zfo", "zfo", "spsa", "extremum-seeking", "serial-refine")
    controllers = dict(zip(kinds, kinds, strict=True))
    controllers["zfo, radius 0.2, shrink 0.15"] = {"kind": "zfo", "radius": 0.2, "shrink": 0.15}
    block = {"controllers": controllers, "over": {"noise": [0, 0.02, 0.05]}}
    sweep = windzfo.compare(HORNS_REV | {"history": 1, "trials": bench.seeds, "compare": block})
    best = windzfo.run(HORNS_REV | SERIAL_REFINE).summary()["gain"]
    pivoted(sweep, "controller", "noise", lambda gain: f"{gain / best:.0%}")


def induction(bench):
    park, best = HORNS_REV | {"plant": "park"}, 0.0
    for direction in park["wind"]["directions"]:
        plant = windzfo.build_plant(park | {"wind": {"directions": [direction], "speeds": [8]}})

        def megawatts(induction, plant=plant):
            return plant.measure(induction[None, None]).sum() / 1e6

        start = np.full(80, 1 / 3)
        best += 1e6 * (
            megawatts(start) - minimize(megawatts, start, bounds=[(0.05, 1 / 3)] * 80).fun
        )
    header("case", "evaluations", "share")
    for kind, count in (("adaptive-zfo", 300), ("adaptive-zfo", 1000), ("zfo", 4000)):
        row(
            f"Park, `{kind}`, of the optimum by L-BFGS-B",
            count,
            share(bench, park, best, controller=kind, evaluations=count),
        )
    longer = HORNS_REV | {"evaluations": 1000}
    alone = max(
        added_watts(longer | {"controls": control})[0][0] for control in ("yaw", "induction")
    )
    row(
        "GCH, yaw and induction, of the better one alone",
        1000,
        share(bench, longer, alone, controls=["yaw", "induction"]),
    )


def park_transfer(bench):
    """Induction is tuned on Park and on GCH, and each model's setpoints are scored on both."""
    plants = {"park": "park", "gch": "floris"}
    compared = windzfo.compare(HORNS_REV | {"controls": "induction", "compare": {"plants": plants}})
    header("tuned on", "scored on", "gain")
    for each in compared.transfer().itertuples():
        row(each.tuned_on, each.scored_on, f"{each.gain:+.1%}")


def routing(bench):
    trials, evaluations = (4, 2000) if bench.quick else (100, 10_000)
    header("controller", "noise", "trials", "evaluations", "mean gap", "seconds")
    paper = {"kind": "zfo", "step_size": 0.03, "radius": 0.002, "shrink": 0.05, "dependence": "all"}
    cases = [("zfo", paper, 0, trials)]
    cases += [("adaptive-zfo", "adaptive-zfo", level, bench.seeds) for level in (0, 0.02, 0.05)]
    for label, controller, level, count in cases:
        start = time.perf_counter()
        study = ROUTING | {
            "controller": controller,
            "noise": level,
            "trials": count,
            "evaluations": evaluations,
        }
        gap = windzfo.run(study).summary()["gap"]
        row(
            f"`{label}`",
            level,
            count,
            f"{evaluations:,}",
            f"{gap:.4f}",
            f"{time.perf_counter() - start:.0f}",
        )


def recordings(bench):
    names = ("row3_7D_8ms_lowTI", "row3_7D_8ms_highTI", "row5_6D_8ms_highTI")
    present = {name: path for name in names if (path := bench.file(f"recordings/{name}.csv"))}
    header("recording", "best recorded gain", "share of it", "leave-one-out error")
    for name, path in present.items():
        study = {"plant": {"kind": "replay", "recording": path}}
        run = windzfo.run(study).summary()["runs"][0]
        best = run["best_recorded"]
        reached = share(bench, study, best["power_w"] - run["baseline_power_w"])
        row(name, f"{best['gain']:.2%}", reached, f"{run['leave_one_out_error']:.2%}")
