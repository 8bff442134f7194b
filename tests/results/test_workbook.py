"""The operator's workbook, and the sign of yaw."""

import openpyxl
import pandas as pd
import pytest

import windzfo
from windzfo import InputError

from support import command, wind, write

NAMES = ["=1+1", "A/B: the turbine with a very long name", "007"]
FARM = {"farm": {"layout": {"x": [0, 630, 1260], "y": [0, 0, 0], "names": NAMES}}}
STUDY = FARM | wind({"start": 0, "stop": 360, "step": 6}, [6, 9]) | {"evaluations": 40}


@pytest.fixture(scope="module")
def result():
    return windzfo.run(STUDY)


@pytest.mark.parametrize(("sign", "factor"), [("anticlockwise", 1), ("clockwise", -1)])
def test_it_states_its_sign_keeps_names_as_text_and_reads_back(tmp_path, result, sign, factor):
    windzfo.export(result, path := tmp_path / "table.xlsx", yaw_sign=sign)
    book = openpyxl.load_workbook(path)
    about = {row[0]: row[1] for row in book["About"].iter_rows(values_only=True)}
    assert about["Positive yaw is"] == sign and f"at {270 - 20 * factor}°" in about["That means"]
    assert [(each["B1"].value, each["B1"].data_type) for each in book.worksheets[1:]] == [
        (name, "s") for name in NAMES
    ]
    sheet = pd.read_excel(path, 1, skiprows=2, index_col=0)
    yaw = result.setpoints().set_index(["turbine", "wind_direction", "wind_speed"])["yaw"]
    assert sheet.loc[276, 9] == pytest.approx(factor * yaw[NAMES[0], 276, 9], abs=0.005) != 0
    book.save(path)
    scored = windzfo.score(STUDY, path).summary()
    assert scored["delivered"] == pytest.approx(result.summary()["delivered"], rel=1e-3)


def test_classes_of_turbulence_and_induction_read_back(tmp_path):
    study = (
        FARM
        | wind([268, 272], [8], turbulence_intensity=[0.05, 0.1])
        | {"controls": ["yaw", "induction"]}
    )
    windzfo.export(result := windzfo.run(study), path := tmp_path / "table.xlsx")
    for again in (
        windzfo.score(study, path),
        windzfo.run(study | {"controller": {"kind": "lookup", "table": path}}),
    ):
        assert again.summary()["gain"] == pytest.approx(result.summary()["gain"], rel=1e-3)


def test_a_wrong_sign_or_a_spoilt_cell_is_named(tmp_path, result):
    windzfo.export(result, path := tmp_path / "table.xlsx")
    with pytest.raises(InputError, match="states that positive yaw is anticlockwise"):
        windzfo.score(STUDY, path, yaw_sign="clockwise")
    book = openpyxl.load_workbook(path)
    book["007"]["B9"] = "about 5"
    book.save(path)
    with pytest.raises(InputError, match="sheet '007', row 9: 'about 5' must be a number"):
        windzfo.score(STUDY, path)


def test_a_clockwise_csv_is_scored_as_one_and_the_score_names_its_table(tmp_path):
    write(tmp_path / "study.yaml", {"farm": {"layout": {"x": [0, 630], "y": [0, 0]}}} | wind([273]))
    write(tmp_path / "cw.csv", "wd,T01,T02\n260,15,0\n273,-20,0\n")
    done = command(
        "score", "study.yaml", "--table", "cw.csv", "--yaw-sign", "clockwise", cwd=tmp_path
    )
    summary = windzfo.load(tmp_path / "study-score").summary()
    assert summary["gain"] > 0.05 and "Scoring" in done.stderr and "Tuning" not in done.stderr
    assert list(summary["assumptions"])[:2] == ["table", "wind"]
    assert summary["assumptions"]["ranges"] == "yaw -15 to 20°"
    windzfo.export(
        windzfo.load(tmp_path / "study-score"), tmp_path / "out.csv", yaw_sign="clockwise"
    )
    assert pd.read_csv(tmp_path / "out.csv")["yaw"].tolist() == [-20, 0]
