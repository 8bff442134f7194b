import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo import InputError
from windzfo.report.words import headline

from support import HORNS_REV, PARK_ROW, V80, runs, wind


def test_horns_rev_baselines():
    found = [
        run["baseline_power_w"]
        for run in runs(HORNS_REV | {"plant": "park", "controller": "greedy"})
    ]
    assert found == pytest.approx([41_207_931, 28_197_640, 44_497_218], rel=1e-6)


def test_three_in_a_row():
    farm = {"layout": {"x": [0, 400, 800], "y": [0, 0, 0]}, "turbine": V80}
    run = runs(PARK_ROW | {"farm": farm, "plant": {"kind": "park", "wake_expansion": 0.075}})[0]
    assert (run["baseline_power_w"], run["power_w"]) == pytest.approx(
        (1_787_520, 1_929_341), rel=1e-4
    )
    a = np.array(run["setpoints"]["induction"])
    assert a == pytest.approx([0.2323, 0.2079, 1 / 3], abs=0.003)
    assert run["thrust_coefficient"] == pytest.approx(4 * a * (1 - a))
    assert run["power_fraction"] == pytest.approx(a * (1 - a) ** 2 * 27 / 4)


def test_yaw_is_refused_by_name():
    with pytest.raises(InputError, match=r"'yaw'.*park"):
        windzfo.run(PARK_ROW | {"controls": ["yaw"]})


def test_contract():
    windzfo.testing.check_plant(PARK_ROW | wind([270, 273, 90]))


def test_the_energy_of_ideal_rotors_is_not_printed_as_a_farms(tmp_path):
    rose = pd.DataFrame([(d, 20, 1) for d in range(0, 360, 30)], columns=["wd", "ws", "f"])
    study = PARK_ROW | {"wind": {"rose": rose}, "evaluations": 20}
    result = windzfo.run(study)
    assert result.summary()["aep"]["gwh"] > 15 * 8.76
    page = windzfo.write_report(result, tmp_path).read_text("utf-8")
    assert "GWh" not in page and "(5 MW" not in page
    assert "for ideal rotors" in headline(result.summary())[1]
    compared = windzfo.compare(study | {"compare": {"plants": {"a": "park", "b": "floris"}}})
    assert "The figures of a are for ideal rotors" in headline(compared.summary())[1]
