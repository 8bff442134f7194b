"""Files stored by release 1.1. They must always open: never write them again."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo.link.journal import Journal

from support import runs

STORED = Path(__file__).with_name("release_1_1")
EXPECTED = json.loads((STORED / "expected.json").read_text())


def same_status(status, expected, learnt=1e-4, uplift=1e-4):
    assert status["uplift"] == pytest.approx(expected["uplift"], rel=uplift)
    for key in ("hours", "travel_deg_per_hour", "energy_mwh"):
        assert status[key] == pytest.approx(expected[key], rel=1e-4)
    offset = expected["direction_offset"]
    assert status["direction_offset"] == (offset and pytest.approx(offset, rel=learnt))


def restored(controller):
    supervisor = windzfo.build_supervisor(EXPECTED["study"] | {"controller": controller})
    windzfo.load_state(supervisor, STORED / f"{controller}.npz")
    same_status(supervisor.status(), EXPECTED[controller]["status"])
    return supervisor


def test_a_supervisors_state_of_a_controller_for_each_bin():
    supervisor = restored("adaptive-zfo")
    yaws = [supervisor.step(**step).yaw for step in EXPECTED["next steps"]]
    assert yaws == pytest.approx(np.array(EXPECTED["adaptive-zfo"]["yaws"]), abs=0.01)


def test_a_supervisors_state_keeps_its_table_and_the_fit_behind_it():
    supervisor, stored = restored("scheduled-zfo"), np.load(STORED / "scheduled-zfo.npz")
    wind, table = windzfo.Wind.grid(range(360), [8], 0.06), stored["policy/table"]
    # The stored table's speeds start at 3 m/s.
    assert supervisor.recommend(wind) == pytest.approx(table[:, 5, 0])
    # Planned anew from the stored sums alone, it steers as it did.
    supervisor.controller._fit(0)
    supervisor.controller._plan()
    near = slice(262, 274)
    assert np.abs(table[near, 5, 0, 0]).mean() > 15
    assert supervisor.recommend(wind)[near] == pytest.approx(table[near, 5, 0], abs=2.5)


def test_a_live_folder_that_was_killed(tmp_path):
    """Its state is older than its last steps, and the very last is torn."""
    folder = shutil.copytree(STORED / "live", tmp_path / "live")
    result, expected = windzfo.load(folder), EXPECTED["scheduled-zfo"]
    # The steps after the state are taken again, by today's learner and today's uplift.
    same_status(result.summary()["supervisor"], expected["status"], learnt=0.05, uplift=1e-3)
    assert "North offset" in windzfo.write_report(result, folder).read_text("utf-8")
    windzfo.export(result, tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv")["yaw"].abs().max() > 10
    assert runs(
        {"plant": {"kind": "replay", "recording": folder / "recording.csv"}, "evaluations": 4}
    )
    journal = Journal(folder, windzfo.build_supervisor(folder / "study.yaml"))
    yaws = [journal.step(step).yaw for step in EXPECTED["next steps"]]
    journal.close()
    assert yaws == pytest.approx(np.array(expected["yaws"]), abs=3)
    assert len(result.steps()) > 100


def test_a_run_folder_made_from_objects(tmp_path):
    folder = STORED / "run"
    result, summary = windzfo.load(folder), json.loads((folder / "summary.json").read_text())
    assert result.summary() == summary
    assert "A stored table" in windzfo.write_report(result, tmp_path).read_text("utf-8")
    again = windzfo.run(folder / "study.yaml").summary()
    assert again["delivered"] == pytest.approx(summary["delivered"], rel=1e-3)


def test_an_exported_table():
    stored = json.loads((STORED / "run" / "summary.json").read_text())["delivered"]
    scored = windzfo.score(STORED / "run" / "study.yaml", STORED / "table.csv").summary()
    assert scored["delivered"] == pytest.approx(stored, rel=1e-6)


def test_a_pickled_plant_in_the_field():
    plant = pickle.loads((STORED / "plant.pickle").read_bytes())
    costs = plant.measure(np.array([[[0.2, 1 / 3]]]))
    assert costs.ravel() == pytest.approx([-844472.2809241605, -545267.0705819658])
