"""The forms in which a trial's toggle may come, and those that are refused."""

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo import InputError

from plain_trial import trial
from support import write

STUDY = trial(days=12)[0]
SCADA = STUDY["scada"]
PLAIN = SCADA.drop(columns="toggle")
TOGGLE = SCADA.query("turbine == 'T01'")[["time", "toggle"]]
SWITCHES = TOGGLE[TOGGLE["toggle"].diff() != 0]
PERIODS = SWITCHES.assign(end=SWITCHES["time"].shift(-1, fill_value=pd.Timestamp("2024-01-13")))
PERIODS = PERIODS.rename(columns={"time": "start"})


def uplift(scada):
    return windzfo.uplift(STUDY | {"scada": scada}).summary()["uplift"]


def wide():
    table = PLAIN.pivot(index="time", columns="turbine")
    table.columns = [f"{turbine} {signal}" for signal, turbine in table.columns]
    return table.reset_index().assign(toggle=TOGGLE["toggle"].to_numpy() == 1)


@pytest.mark.parametrize(
    "scada",
    [
        SCADA.assign(toggle=SCADA["toggle"].map({0: "Off", 1: "ON"})),
        SCADA.assign(toggle=SCADA["toggle"] * (SCADA["turbine"] == "T01")),
        {"files": SCADA.rename(columns={"toggle": "WFC"}), "columns": {"toggle": "WFC"}},
        wide(),
        {"files": PLAIN, "toggle": SWITCHES},
        {"files": PLAIN, "toggle": TOGGLE.sample(frac=1, random_state=0)},
        {"files": PLAIN, "toggle": PERIODS},
    ],
)
def test_every_form_gives_the_same_uplift(scada):
    assert uplift(scada) == pytest.approx(uplift(SCADA))


def test_a_log_of_the_periods_with_control_as_a_person_saves_it(tmp_path):
    lines = [
        f"{each.start:%d.%m.%Y %H:%M};{each.end:%d.%m.%Y %H:%M};ok"
        for each in PERIODS.query("toggle == 1").itertuples()
    ]
    log = write(tmp_path / "log.csv", "\ufeffStart time;End time;Remark\n" + "\n".join(lines))
    first, last = PERIODS.query("toggle == 1").agg({"start": "min", "end": "max"})
    within = SCADA.assign(toggle=SCADA["toggle"].where(SCADA["time"].between(first, last, "left")))
    assert uplift({"files": PLAIN, "toggle": log, "day_first": True}) == pytest.approx(
        uplift(within)
    )


@pytest.mark.parametrize(
    ("scada", "cause"),
    [
        (SCADA.assign(toggle=1), "never changes: the control is always on"),
        (SCADA.assign(toggle=0), "never changes: the control is always off"),
        (SCADA.assign(toggle=SCADA["time"].dt.day // 4 % 2), "only 4 blocks"),
        (SCADA.assign(toggle=np.arange(len(SCADA)) // 4 % 2), "switches too often"),
        (SCADA.assign(toggle=SCADA["toggle"] + 1), "has the values '2"),
        (PLAIN, "has no toggle"),
        (
            {
                "files": PLAIN,
                "toggle": SWITCHES.assign(time=SWITCHES["time"] + pd.Timedelta(days=365)),
            },
            "not known at any time",
        ),
        ({"files": PLAIN, "toggle": SWITCHES[["time"]]}, "needs the columns"),
        (
            {"files": PLAIN, "toggle": PERIODS.assign(end=PERIODS["end"] + pd.Timedelta(hours=1))},
            "overlap",
        ),
    ],
)
def test_a_toggle_that_cannot_measure_anything_is_refused(scada, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        windzfo.uplift(STUDY | {"scada": scada}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
