"""The real FAST.Farm, which `make test-links` sets up."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo_plants.fastfarm.install import home, located
from windzfo_plants.fastfarm.turbine import Model

from support import wind, write

PAIR = {"farm": {"layout": {"x": [0, 882], "y": [0, 37.8]}}} | wind([270])
LONE = {"farm": {"layout": {"x": [0], "y": [0]}}} | wind([270])
QUICK = {"kind": "fastfarm", "grid": "coarse", "averaging_time": 60}


def table(**setpoints):
    return pd.DataFrame({"wd": [270], **setpoints})


@pytest.fixture
def counted(tmp_path):
    """FAST.Farm behind a script that counts its runs. A new script has no results yet."""
    script = f'#!/bin/sh\necho >> "{tmp_path}/count"\nexec "{located("program", None)}" "$@"\n'
    write(tmp_path / "FAST.Farm", script).chmod(0o755)
    return {"program": tmp_path / "FAST.Farm"}


def test_the_pair_gives_what_a_case_built_by_hand_gave_and_runs_nothing_twice(tmp_path, counted):
    study = PAIR | {"plant": {"kind": "fastfarm", "keep_cases": True} | counted}
    run = windzfo.score(study, table(T01=20, T02=0), out=tmp_path / "out").summary()["runs"][0]
    assert run["baseline_turbine_power_w"] == pytest.approx([1741e3, 635e3], rel=0.02)
    assert run["turbine_power_w"] == pytest.approx([1452e3, 1057e3], rel=0.02)

    turned = {"farm": {"layout": {"x": [0, 37.8], "y": [0, -882]}}} | wind([0])
    again = windzfo.score(study | turned, table(T01=20, T02=0).assign(wd=0)).summary()
    assert again["gain"] == run["gain"] and (tmp_path / "count").read_text() == "\n\n"
    assert len(list(tmp_path.glob("out/cases/*/farm.T2.out"))) == 2


def test_a_kept_case_runs_on_its_own_and_rosco_derates_as_ordered(tmp_path):
    study = LONE | wind([270], [8, 14]) | {"plant": QUICK | {"keep_cases": True}}
    summary = windzfo.score(study, table(induction_T01=0.2), out=tmp_path / "out").summary()
    assert [run["gain"] for run in summary["runs"]] == pytest.approx([-0.136] * 2, abs=0.03)
    case = shutil.move(next(tmp_path.glob("out/cases/*")), tmp_path / "moved")
    subprocess.run(
        [located("program", None), "farm.fstf"], cwd=case, check=True, capture_output=True
    )


def test_in_turbulence_loads_grow_with_it_and_reach_the_report(tmp_path):
    study = LONE | {"plant": QUICK | {"inflow": "turbulent"}}
    low, high = (
        windzfo.score(
            study | wind([270], turbulence_intensity=each), table(T01=20), out=tmp_path / str(each)
        )
        for each in (0.05, 0.1)
    )
    towers = [each.summary()["loads"][2]["baseline"][0] for each in (low, high)]
    assert towers[1] / towers[0] == pytest.approx(2, rel=0.2)
    assert "Energy gained against load added" in (tmp_path / "0.1" / "report.html").read_text(
        "utf-8"
    )


class Flipping(windzfo.FarmController):
    def decide(self, period):
        return {"yaw": 20 * np.sign(period.wind_direction - 100)}


def test_a_users_controller_steers_by_the_direction_that_rosco_reports():
    series = pd.DataFrame({"wd": [95.0, 105, 105], "ws": 8})
    study = {"farm": LONE["farm"], "wind": {"series": series}, "field": {}, "plant": QUICK}
    result = windzfo.run(study | {"controller": Flipping})
    steps = result.steps()
    assert steps["wind_direction"].tolist() == pytest.approx([95, 105, 105], abs=0.5)
    assert steps["yaw"].tolist() == pytest.approx([-20, -20, 20], abs=1.5)
    assert result.summary()["field"]["energy_gain"] == pytest.approx(-0.16, abs=0.025)


def test_a_users_own_model(tmp_path):
    fst = next(home().glob("wheel/Examples/Test_Cases/NREL_2p8_127/*.fst"))
    curve = write(
        tmp_path / "ge.csv", "ws,power (kW),ct\n3,30,0.8\n8,1750,0.8\n10.5,2800,0.6\n25,2800,0.1\n"
    )
    farm = LONE["farm"] | {"turbine": {"curve": curve, "diameter": 127, "hub_height": 89}}
    study = wind([270], 14) | {
        "farm": farm,
        "plant": QUICK | {"model": fst},
        "controller": "greedy",
    }
    assert windzfo.run(study).summary()["runs"][0]["power_w"] == pytest.approx(2.8e6, rel=0.02)
    # The NREL 5 MW's published rotor inertia.
    assert Model.read(located("model", None)).rotor_inertia == pytest.approx(38.76e6, rel=0.01)


def test_a_broken_model_gives_fastfarms_own_last_lines(tmp_path):
    model = shutil.copytree(located("model", None).parent, tmp_path / "model")
    write(model / "Airfoils" / "DU21_A17.dat", "torn")
    with pytest.raises(ChildProcessError, match=r"(?s)FAST.Farm stopped.*DU21_A17.*The case is in"):
        windzfo.run(LONE | {"plant": QUICK | {"model": model / "NREL-5MW.fst"}})
