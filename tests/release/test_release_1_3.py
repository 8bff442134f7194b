"""Files stored by release 1.3. They must always open: never write them again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import windzfo

STORED = Path(__file__).with_name("release_1_3")
EXPECTED = json.loads((STORED / "expected.json").read_text())


def test_a_study_with_fatigue_and_restrictions_opens_and_runs(tmp_path):
    stored = windzfo.load(STORED / "run")
    assert stored.summary()["fatigue"]["blade"] == EXPECTED["blade"]
    assert "lifetime" in windzfo.write_report(stored, tmp_path).read_text("utf-8")
    again = windzfo.run(STORED / "study.yaml").summary()
    assert again["gain"] == pytest.approx(EXPECTED["gain"], abs=0.005)
    assert again["restrictions"].keys() >= stored.summary()["restrictions"].keys()


def test_a_sweeps_folder_opens_and_resumes(tmp_path):
    stored = windzfo.load(STORED / "sweep")
    assert (
        stored.table()["gain"].tolist() == stored.runs()["gain"].tolist() == EXPECTED["sweep_gains"]
    )
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    shutil.rmtree(next(folder.glob("4-*")))
    resumed = windzfo.compare(STORED / "sweep.yaml", out=folder, resume=True)
    assert resumed.table()["gain"].tolist() == pytest.approx(EXPECTED["sweep_gains"], abs=1e-6)


def test_a_trials_folder_opens_without_its_scada(tmp_path):
    stored = windzfo.load(STORED / "uplift")
    assert stored.summary() == json.loads((STORED / "uplift" / "summary.json").read_text())
    assert "measured uplift" in windzfo.write_report(stored, tmp_path).read_text("utf-8")


def test_a_supervisors_state_goes_on_holding_its_limit():
    supervisor = windzfo.build_supervisor(EXPECTED["study"])
    windzfo.load_state(supervisor, STORED / "limited.npz")
    assert supervisor.status()["power_limit_w"] == 5e6
    made = np.minimum(EXPECTED["free_watts"], EXPECTED["power_setpoint"])
    command = supervisor.step(200.0, made, 270, 10)
    assert command.power_setpoint == pytest.approx(EXPECTED["power_setpoint"], rel=0.01)
    assert np.minimum(EXPECTED["free_watts"], command.power_setpoint).sum() == pytest.approx(
        5e6, rel=0.01
    )
