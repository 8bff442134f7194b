"""`windzfo uplift` on generated trials whose truth is known, and on real farms' SCADA."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import windzfo
from windzfo.jobs.options import Options
from windzfo.jobs.uplift import run_uplift
from windzfo.scada.survey import survey
from windzfo.scada.uplift.toggle import Switches
from windzfo.scada.uplift.trial import table_orders
from windzfo.study.build.trial_study import prepare_trial

from calibration import la_haute_borne_study
from cases import HORNS_REV, command, header, row
from made_trials import DAY, made_trial, table_for, toggled
from rough import LAYOUTS
from year_case import WORK

COLUMNS = "trials", "true uplift", "mean error", "half the interval (widest)", "covered", "shown"
# The planted gain is this share of the power of each turbine in a steered wake.
PLANTED = 0.1
# The rules for curtailed time were chosen on the rough farms of the seeds below this one.
FIRST_SEED = 20


def scores(uplifts, truths):
    """Return the cells of `COLUMNS`."""
    found, truths = pd.DataFrame(uplifts), pd.Series(truths)
    half, covered = found["high"] - found["gain"], truths.between(found["low"], found["high"])
    error = (found["gain"] - truths).mean()
    widths = f"{half.mean():.2%} ({half.max():.2%})"
    return (
        len(found),
        f"{truths.mean():.2%}",
        f"{error:+.2%}",
        widths,
        covered.sum(),
        found["shown"].sum(),
    )


def rough_trial(seed, days):
    """Return a layout, its table, and what `made_trial` gives. The seeds take the layouts, two wake
    models, and blocks of one and of two hours in turn. Every turbine may steer."""
    layout, model = list(LAYOUTS.values())[seed % 2], ("gch", "emgauss")[seed // 2 % 2]
    on, table = toggled(days * DAY, (6, 12)[seed // 4 % 2], seed), table_for(layout)
    return layout, table, *made_trial(layout, table, on, seed, model=model)


def rough_farms(bench):
    """The mast's speed scatters by 5% about the farm's."""
    days, truths, found = 30 if bench.quick else 240, [], {}
    for seed in range(FIRST_SEED, FIRST_SEED + 4 * bench.seeds):
        layout, table, scada, truth, mast = rough_trial(seed, days)
        noise = np.random.default_rng(seed).normal(1, 0.05, len(mast))
        given = {
            "the offsets": (scada, None),
            "the table": (scada.drop(columns="yaw_offset"), table),
            "the offsets and a mast": (
                {"files": scada, "reference": mast.assign(ws=mast["ws"] * noise)},
                None,
            ),
            "neither": (scada.drop(columns="yaw_offset"), None),
        }
        truths.append(truth)
        for name, (block, own) in given.items():
            result = windzfo.uplift({"farm": {"layout": layout}, "scada": block}, own)
            found.setdefault(name, []).append(result.summary()["uplift"])
    header("given", *COLUMNS)
    for name, uplifts in found.items():
        row(name, *scores(uplifts, truths))


def plans(bench):
    """A plan from 240 days without control, beside a trial on another farm of that layout."""
    header("layout", "months", "planned", "in the trials")
    for seed, name in enumerate(LAYOUTS):
        layout, table, scada, *_ = rough_trial(seed, 240)
        normal = made_trial(layout, table, np.zeros(240 * DAY, bool), seed + 100)[0]
        block = {"files": normal.drop(columns=["toggle", "yaw_offset"]), "block_minutes": 60}
        plan = windzfo.uplift({"farm": {"layout": layout}, "scada": block}, table).summary()["plan"]
        month = (scada["time"] - scada["time"][0]).dt.days / 30.44
        for months in (1, 3, 7):
            parts = (scada[month // months == k] for k in range(7 // months))
            each = [
                windzfo.uplift({"farm": {"layout": layout}, "scada": own}).summary()["uplift"]
                for own in parts
            ]
            half = np.mean([own["high"] - own["gain"] for own in each])
            row(name, months, f"{plan['half_width'][months - 1]:.2%}", f"{half:.2%}")


def _with_a_table(study):
    """Return the study's reading, with a table that is tuned on GCH for its layout."""
    study = windzfo.Study.load(study).resolved()
    wind = {"directions": list(range(0, 360, 3)), "speeds": [5, 8, 11, 14], "direction_std": 4}
    tuned = windzfo.run(
        {"farm": study["farm"], "wind": wind, "evaluations": 50, "schedule": {"deadband": 4}}
    )
    windzfo.export(tuned, path := WORK / "real table.csv", overwrite=True)
    return prepare_trial({"farm": study["farm"], "scada": study["scada"]}, path)


def _part(scada, rows):
    arrays = {name: own[rows] for name, own in vars(scada).items() if isinstance(own, np.ndarray)}
    return replace(scada, **arrays, others={})


def real_farms(bench):
    """Each toggle runs for half a year from a random day. Every other one is a timetable in blocks
    of 5 to 13 rows, and the rest draw blocks of six rows at random."""
    studies = {
        "La Haute Borne": la_haute_borne_study(bench),
        "Kelmarsh": bench.file("scada/kelmarsh/study.yaml"),
    }
    header("farm", "toggle", *COLUMNS)
    for name, study in ((name, study) for name, study in studies.items() if study):
        work, found = (
            _with_a_table(study),
            {"does nothing": ([], []), "has a planted gain": ([], [])},
        )
        seen, rows = (
            survey(work.scada, work.plant.farm, None),
            round(182 * 86_400 / work.scada.step),
        )
        speed = np.nan_to_num(seen.free_speed(np.ones_like(seen.wakes.deficit))).clip(0, 30)
        steers = np.abs(table_orders(work.table, np.nan_to_num(seen.direction), speed)[0]) > 4
        waked = seen.wakes.behind(seen.degrees, steers) & np.isfinite(seen.direction)[:, None]
        for seed in range(20 * bench.seeds):
            first = np.random.default_rng(seed).integers(len(speed) - rows)
            scada = _part(work.scada, own := slice(first, first + rows))
            timetable = (np.arange(rows) + seed) // (5 + 2 * (seed // 2 % 5)) % 2 == 1
            on = toggled(rows, 6, seed) if seed % 2 else timetable
            switches = Switches(scada.seconds, 1.0 * on)
            for (uplifts, truths), share in zip(found.values(), (0, PLANTED), strict=True):
                added = (share * scada.power.clip(0) * waked[own] * on[:, None]).astype(np.float32)
                added = np.minimum(added, (seen.curves.rated - scada.power).clip(0)).astype(
                    np.float32
                )
                # The anemometers see the wind that brings the added power.
                faster = (
                    None
                    if scada.speed is None
                    else scada.speed * np.cbrt(1 + added / scada.power.clip(1))
                )
                planted = replace(scada, power=scada.power + added, speed=faster)
                result = run_uplift(replace(work, scada=planted, switches=switches), Options())
                uplifts.append(result.summary()["uplift"])
                truths.append(np.nansum(added[on]) / np.nansum(scada.power[on]))
        for toggle, (uplifts, truths) in found.items():
            row(name, toggle, *scores(uplifts, truths))


def large_trial(bench):
    """Horns Rev 1 for a year. Its SCADA is a month of a generated trial, twelve times over."""
    farm = windzfo.build_plant(HORNS_REV).farm.layout
    layout, turbine = {"x": farm.x.tolist(), "y": farm.y.tolist()}, HORNS_REV["farm"]["turbine"]
    table, field = (
        table_for(layout, turbine),
        {"rough": True, "terrain_turn": 0, "terrain_speed_up": 0, "north_jumps": 0},
    )
    month = made_trial(layout, table, toggled(31 * DAY, 12, 0), 0, turbine, field=field)[0]
    year = pd.concat(
        month.assign(time=month["time"] + pd.Timedelta(days=31 * k)) for k in range(12)
    )
    header("80 turbines and a year", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "table.csv"), index=False)
        for name, scada in (("measuring", year), ("planning", year.drop(columns="toggle"))):
            scada.round(1).to_parquet(file := Path(folder, "scada.parquet"))
            study = {"farm": {"layout": layout, "turbine": turbine}, "scada": str(file)}
            row(
                name,
                *(
                    f"{each:.0f}"
                    for each in command("uplift", "study.yaml", "--table", str(path), study=study)
                ),
            )
