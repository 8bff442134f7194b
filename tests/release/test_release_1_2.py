"""Files stored by release 1.2. They must always open: never write them again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windzfo

STORED = Path(__file__).with_name("release_1_2")
EXPECTED = json.loads((STORED / "expected.json").read_text())


def test_a_supervisors_state_keeps_its_findings_its_table_and_the_fit_behind_it():
    supervisor, expected = windzfo.build_supervisor(EXPECTED["study"]), dict(EXPECTED["status"])
    windzfo.load_state(supervisor, STORED / "scheduled-zfo.npz")
    status, wind = supervisor.status(), windzfo.Wind.grid(range(260, 281, 2), [8], 0.06)
    for found, stored in zip(status["misalignment"], expected.pop("misalignment"), strict=True):
        assert found == pytest.approx(stored)
    for key, stored in expected.items():
        assert status[key] == pytest.approx(stored)
    table = np.array(EXPECTED["table"])
    assert supervisor.recommend(wind) == pytest.approx(table, abs=0.001)
    # Planned anew from the stored sums alone, it steers as it did.
    supervisor.controller._fit(0)
    supervisor.controller._plan()
    assert np.abs(supervisor.recommend(wind) - table).mean() < 1.5


def test_a_calibration_folder_opens_without_its_scada_and_its_study_runs(tmp_path):
    folder = STORED / "calibration"
    calibration = windzfo.load(folder)
    assert calibration.summary() == json.loads((folder / "summary.json").read_text())
    assert "North offset" in windzfo.write_report(calibration, tmp_path).read_text("utf-8")
    table = pd.DataFrame({"wd": [0, 180], "T01": [0, 0]})
    scored = windzfo.score(folder / "fitted.yaml", table).summary()["plants"]["gch"]
    assert scored["delivered"]["baseline_gwh"] == pytest.approx(EXPECTED["baseline_gwh"], rel=1e-3)
