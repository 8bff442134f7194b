"""The real FAST.Farm, which `make test-links` sets up."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo_plants.fastfarm import wakes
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


def test_the_pair_is_near_large_eddy_simulation_and_runs_nothing_twice(tmp_path, counted):
    study = PAIR | {"plant": {"kind": "fastfarm", "keep_cases": True} | counted}
    run = windzfo.score(study, table(T01=20, T02=0), out=tmp_path / "out").summary()["runs"][0]
    (upwind, downwind), yawed = run["baseline_turbine_power_w"], run["turbine_power_w"][0]
    assert [upwind, yawed] == pytest.approx([1741e3, 1452e3], rel=0.02)
    # SOWFA's pair, aligned and half a diameter across, has these ratios and gains +7% to +11%.
    assert 0.38 < downwind / upwind < 0.66 and 0.06 < run["gain"] < 0.2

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


def test_a_short_step_keeps_the_wake_and_a_wake_that_ends_early_is_refused(counted, monkeypatch):
    study = PAIR | wind([270], 12) | {"controller": "greedy"}
    study["plant"] = QUICK | {"averaging_time": 30} | counted
    monkeypatch.setattr(wakes, "_STEP", 0.02)
    first, second = windzfo.run(study).summary()["runs"][0]["turbine_power_w"]
    assert second < 0.8 * first
    monkeypatch.setattr(wakes, "_PLANES_A_DIAMETER", 1e9)
    with pytest.raises(ChildProcessError, match="lost the first turbine's wake"):
        windzfo.run(study | wind([270], 12.1))


def test_derating_is_scored_on_both_wake_models():
    summary = windzfo.score(PAIR | {"plant": QUICK}, table(induction_T01=0.23)).summary()
    gains = summary["gain_by_wake"]
    assert gains["curled"] == pytest.approx(summary["gain"]) and gains["polar"] != gains["curled"]
    assert any("does not conserve mass" in each for each in summary["warnings"])


def test_a_swaying_tower_has_loads_of_its_own_with_their_scatter_and_the_rigid_power():
    study = LONE | {"plant": QUICK | {"inflow": "turbulent", "seeds": 2}}
    rigid, tower = (
        windzfo.score(
            study | {"plant": study["plant"] | {"structure": each}}, table(T01=20)
        ).summary()
        for each in ("rigid", "tower")
    )
    assert tower["loads"][0]["tuned"] == pytest.approx(rigid["loads"][0]["tuned"], rel=0.03)
    assert 0 < rigid["gain_std"] < 0.1
    fore_aft = tower["loads"][2]
    assert fore_aft["name"] == "tower base, fore-aft" and fore_aft["change_std"][0] > 0
    assert 0.7 < fore_aft["baseline"][0] / rigid["loads"][2]["baseline"][0] < 5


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
