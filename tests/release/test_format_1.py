"""Files stored by the first release. They must always open: never write them again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import windzfo
from windzfo import InputError, Study

STORED = Path(__file__).with_name("format_1")
STUDY = STORED / "run" / "study.yaml"
SUMMARY = json.loads((STORED / "run" / "summary.json").read_text())
SETPOINTS = SUMMARY["runs"][0]["setpoints"]["induction"]


def test_a_run_folder(tmp_path):
    result = windzfo.load(STORED / "run")
    assert result.summary() == SUMMARY
    assert result.history()["gain"].iloc[-1] == pytest.approx(SUMMARY["gain"])
    assert result.energy()["hours"].iloc[-1] == pytest.approx(SUMMARY["field"]["hours"])
    assert "<dd>park</dd>" in windzfo.write_report(result, tmp_path).read_text("utf-8")
    windzfo.export(result, tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv")["induction"].tolist() == pytest.approx(
        SETPOINTS, abs=5e-7
    )


def test_a_comparison():
    assert windzfo.load(STORED / "comparison").controllers["zfo"].runs()[
        "evaluations"
    ].tolist() == [20]


def test_an_unfinished_run(tmp_path):
    folder = shutil.copytree(STORED / "unfinished", tmp_path / "run")
    assert (
        windzfo.run(folder / "study.yaml", out=folder, resume=True).summary()["runs"]
        == SUMMARY["runs"]
    )


def test_a_followed_series_resumes_with_the_default_controller_of_its_release(tmp_path):
    folder = shutil.copytree(STORED / "followed", tmp_path / "run")
    farm, wind = {"layout": {"x": [0, 400], "y": [0, 0]}}, {"series": folder / "wind.csv"}
    study = {"farm": farm, "wind": wind, "plant": "park", "field": {}, "trials": 2}
    with pytest.raises(InputError, match="has changed"):
        windzfo.run(study | {"controller": "scheduled-zfo"}, out=folder, resume=True)
    for _ in ("unfinished", "finished"):
        summary = windzfo.run(study, out=folder, resume=True).summary()
        assert summary["assumptions"]["controller"].startswith("adaptive-zfo")
        assert summary["runs"][0]["gain"] == pytest.approx(0.0691, abs=1e-4)


def test_a_recording():
    playback = f"plant={{kind: replay, recording: '{STORED / 'run' / 'recording.npz'}'}}"
    assert windzfo.run(Study.load(STUDY, [playback])).summary()["runs"] == SUMMARY["runs"]


def test_a_checkpoint():
    """It was saved after half of that run."""
    controller, plant = windzfo.build_controller(STUDY), windzfo.build_plant(STUDY)
    windzfo.load_state(controller, STORED / "checkpoint.npz")
    assert controller.evaluations == 20
    while controller.evaluations < 40:
        controller.tell(plant.measure(controller.ask()), plant.readings)
    assert controller.recommend()[0] == pytest.approx(SETPOINTS)


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "run.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        windzfo.load(tmp_path)
