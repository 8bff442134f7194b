"""What `scheduled-zfo` learns of a farm whose turbines differ. The truth is the simulator's."""

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo.report import words
from windzfo.study.build.prepare import prepare

from support import Farm, wandering

LAYOUT = {"x": [0, 600, 1200, 60, 660, 1260], "y": [0, 0, 0, 900, 900, 900]}


def followed(field, rows=3000, **keys):
    series = pd.DataFrame(wandering(0, rows), columns=["wd", "ws"])
    wind = {"series": series, "direction_step": 30, "speed_step": 10}
    field = {"power_noise": 0.05} | field
    return {"farm": {"layout": LAYOUT}, "wind": wind, "field": field, "history": 1} | keys


@pytest.mark.slow
def test_it_finds_each_misalignment_and_says_so():
    study = followed({"misalignment": 2, "misalignment_std": 6}, 4500)
    summary, truth = windzfo.run(study).summary(), prepare(study).job.field.ground.misalignment
    found = pd.DataFrame(summary["supervisor"]["misalignment"])
    assert np.sqrt(np.mean((found["degrees"] - truth) ** 2)) < truth.std() / 3
    worst = summary["agents"][np.abs(truth).argmax()]
    assert any("misalignment" in fact and f"{worst} +" in fact for fact in words.facts(summary))


def test_a_lone_turbine_gains_by_its_misalignment_alone():
    study = followed({"misalignment": 9}, farm={"layout": {"x": [0], "y": [0]}})
    result = windzfo.run(study)
    assert result.steps()["yaw"][-500:].median() == pytest.approx(-9, abs=2)
    assert result.summary()["field"]["energy_gain"] > 0.01


@pytest.mark.parametrize("reported", [True, False])
@pytest.mark.slow
def test_it_steers_more_at_night_by_the_turbulence_or_else_by_the_hour(reported):
    farm, yaws = Farm({"farm": {"layout": LAYOUT}}), []
    for k, (direction, speed) in enumerate(wandering(0, 2000, width=8)):
        turbulence, yaw = 0.14 if k % 144 < 72 else 0.04, farm.command.yaw[None, None]
        true = windzfo.Wind(*np.array([[direction], [speed], [turbulence]]))
        power = farm.plant.power(true, yaw, 0 * yaw + 1 / 3)[0, 0] * farm.random.normal(1, 0.1, 6)
        farm.command = farm.supervisor.step(
            600 * (k + 1), power, direction, speed, None, None, turbulence if reported else None
        )
        yaws.append((turbulence, np.abs(farm.command.yaw[[0, 1, 3, 4]]).mean()))
    night, day = pd.DataFrame(yaws[1000:]).groupby(0)[1].mean()
    assert night > 1.5 * day


@pytest.mark.slow
def test_it_finds_that_the_wind_is_turned_at_one_row():
    farm, turn = Farm({"farm": {"layout": LAYOUT}}), np.repeat([-3, 3], 3)
    for k, (direction, speed) in enumerate(wandering(0, 2500)):
        yaw = np.tile(farm.command.yaw, (2, 1, 1))
        true = windzfo.Wind(direction + np.array([-3.0, 3]), np.full(2, speed), np.full(2, 0.06))
        power = np.where(turn < 0, *farm.plant.power(true, yaw, 0 * yaw + 1 / 3)[:, 0])
        power *= farm.random.normal(1, 0.1, 6)
        farm.command = farm.supervisor.step(600 * (k + 1), power, direction, speed)
    directions = np.arange(262, 279)
    table = farm.supervisor.recommend(windzfo.Wind.grid(directions, [8], 0.06))[:, [0, 3], 0]
    assert directions[(table > 0).argmax(axis=0)] == pytest.approx([273, 267], abs=1.5)


@pytest.mark.slow
def test_vanes_that_are_all_far_off_north_cost_little():
    right, off = (windzfo.run(followed({"direction_bias": 0})).summary(), followed({}))
    off["wind"]["series"]["wd"] -= 140
    off = windzfo.run(off | {"field": off["field"] | {"direction_bias": 140}}).summary()
    assert off["supervisor"]["direction_offset"] == pytest.approx(140, abs=1.5)
    assert off["field"]["energy_gain"] > 0.85 * right["field"]["energy_gain"]


@pytest.mark.slow
def test_vanes_that_steered_wakes_turn_do_not_mislead_it():
    plain, turned = (
        windzfo.run(followed({"wake_turn": share}, 1500)).summary()["field"]["energy_gain"]
        for share in (0, 0.5)
    )
    # A turned wind also costs the turbines behind, so not all of the gain is there to be had.
    assert turned > 0.6 * plain
