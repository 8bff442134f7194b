"""What a rose's labels and a curve's ends stand for."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import windzfo
from windzfo import InputError

from support import ROW, V80, read, write

CASES = Path(__file__).with_name("cases")


def rose(tmp_path, text):
    return read(ROW | {"wind": write(tmp_path / "rose.csv", text)}).plant.wind


def share(wind, middle, half_width):
    return wind.frequency[np.abs((wind.direction - middle + 180) % 360 - 180) < half_width].sum()


@pytest.mark.parametrize(
    ("study", "west", "said"),
    [
        ("matrix-title/study", 0.5, ""),
        ("matrix-unlabelled-column/study", 0.5, "counts the rows"),
        ("matrix-unlabelled-column/edges", 0.5, "edges"),
        ("matrix-unlabelled-column/total", 0.5, "the rows' sums"),
        ("rose-sector-ranges/study", 0.35, ""),
    ],
)
def test_a_rose(study, west, said):
    found = read(CASES / f"{study}.yaml")
    wind = found.plant.wind
    assert (wind.frequency @ wind.speed, share(wind, 270, 15)) == pytest.approx((8, west))
    assert said in found.said


def test_a_column_that_nothing_explains_is_refused(tmp_path):
    with pytest.raises(InputError, match="column 4 has no label"):
        rose(tmp_path, "speed,0,180,\n4,5,5,7\n8,5,5,1\n")


@pytest.mark.parametrize(
    "text",
    [
        "direction,speed,frequency\n-15-15,<4,1\n165 to 195,4-12,1\nS,>14,1\n",
        "direction,<4,4-12,14+\n-15 to 15,1,0,0\n165-195,0,1,1\n",
    ],
)
def test_signs_and_open_ranges_serve_every_form(tmp_path, text):
    wind = rose(tmp_path, text)
    seen = wind.take(np.flatnonzero(wind.frequency))
    assert (seen.direction.tolist(), seen.speed.tolist()) == ([0, 180, 180], [2, 8, 14])


@pytest.mark.parametrize(
    ("study", "west", "middle", "half_width"),
    [("study", 0.5, 270, 45), ("coarse", 0.4 * 30 / 45, 247.5, 91)],
)
def test_weibull_sectors_are_as_wide_as_they_are_apart(study, west, middle, half_width):
    wind = read(CASES / "weibull-few-sectors" / f"{study}.yaml").plant.wind
    assert (share(wind, 270, 15), share(wind, middle, half_width)) == pytest.approx((west, 1))
    assert wind.frequency @ wind.speed == pytest.approx(7.98, abs=0.005)


@pytest.mark.parametrize(
    ("directions", "west"), [([270], 1 / 12), ([90, 270], 1 / 12), ([270, 300], 0.5)]
)
def test_one_or_two_weibull_sectors(tmp_path, directions, west):
    rows = "".join(f"{each},1,9,2\n" for each in directions)
    assert share(rose(tmp_path, f"direction,f,A,k\n{rows}"), 270, 15) == pytest.approx(west)


def test_a_curve_that_ends_at_rated_power_is_held_to_a_cut_out():
    summary = windzfo.run(CASES / "curve-ends-at-rated" / "study.yaml").summary()
    assert summary["runs"][1]["baseline_power_w"] == pytest.approx(6e6)
    assert summary["aep"]["baseline_gwh"] == pytest.approx(39.80, abs=0.01)
    assert "ends at 11 m/s" in summary["warnings"][-1]


def test_a_floris_turbine_that_ends_early_is_named():
    turbine = yaml.safe_load(Path(V80).read_text())
    table = turbine["power_thrust_table"]
    count = table["wind_speed"].index(15) + 1
    table |= {key: table[key][:count] for key in ("wind_speed", "power", "thrust_coefficient")}
    assert "ends at 15 m/s" in read(ROW | {"farm": ROW["farm"] | {"turbine": turbine}}).said


def test_hycons_names_count_from_zero():
    result = windzfo.run(CASES / "lookup-hycon-names" / "study.yaml")
    assert result.setpoints()["yaw"].tolist() == [20, 10, 0]
