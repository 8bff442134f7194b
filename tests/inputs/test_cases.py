"""Small inputs in the shape of public files that are easily misread, each with its right value."""

from pathlib import Path

import numpy as np
import pytest

import windzfo
from windzfo import InputError

from support import ROW, read

CASES = Path(__file__).with_name("cases")


def case(name):
    return read(CASES / name / "study.yaml")


@pytest.mark.parametrize(
    ("name", "directions", "speeds", "dropped", "said"),
    [
        ("heights-as-turbines", [270] * 3, [8, 8, 10], 0, "at 100 m"),
        ("day-number-merged", [270] * 4, [4, 4, 12, 12], 0, "day numbers"),
        ("day-number-crash", [270] * 4, [4, 4, 12, 12], 0, "day numbers"),
        ("relative-vane", [270] * 4, [4, 4, 12, 12], 1, "relative to the nacelle"),
        ("headings-disagree", [270] * 4, [8] * 4, 0, "north of K2"),
        ("hash-header", [270] * 2, [8] * 2, 1, "dropped 1 of 3"),
        ("era5-uv", [270, 180], [8, 6], 0, "components"),
    ],
)
def test_a_series(name, directions, speeds, dropped, said):
    found = case(name)
    assert found.rows.direction == pytest.approx(directions) and found.rows.speed.tolist() == speeds
    assert sum(found.log.dropped_rows.values()) == dropped and said in found.said


def test_gzip():
    assert len(case("gzip").rows) == 144


@pytest.mark.parametrize(
    ("name", "mean", "west", "directions"),
    [
        ("weibull-advice", 7.80, 0.4, 180),
        ("weibull-sectors", 7.80, 0.4, 180),
        ("wasp-tab", 6.0, 0.4, 180),
        ("wrg", 7.09, 0.25, 180),
        ("rose-matrix", 7.8, 0.5, 4),
    ],
)
def test_a_climate(name, mean, west, directions):
    wind = case(name).plant.wind
    assert wind.frequency @ wind.speed == pytest.approx(mean, abs=0.005)
    assert wind.frequency[np.abs(wind.direction - 270) < 45].sum() == pytest.approx(west)
    assert len(set(wind.direction)) == directions and len(set(wind.speed)) > 2


@pytest.mark.parametrize(
    ("name", "apart", "said"),
    [
        ("latlon-one-column", 556, ""),
        ("project-name-column", 555, "numbered"),
        ("windio-layout", 700, ""),
        ("layout-rotor-ignored", 400, "diameter of 80 m"),
        ("own-turbine-library", 700, "from the folder turbines"),
        ("edited-library-turbine", 700, "farm: {turbine: nrel_5MW.yaml}"),
        ("floris-duplicate-key", 700, "The last one holds"),
    ],
)
def test_a_farm(name, apart, said):
    found = case(name)
    first, second = found.plant.farm.layout.positions
    assert np.hypot(*(first - second)) == pytest.approx(apart, abs=0.6) and said in found.said


def test_the_last_of_two_keys_holds_as_in_floris():
    from floris import FlorisModel

    model = FlorisModel(CASES / "floris-duplicate-key" / "input.yaml")
    model.run()
    power = -case("floris-duplicate-key").plant.measure(np.zeros((1, 1, 2)))
    assert power[0] == pytest.approx(model.get_turbine_powers())


def test_tight_spacing_is_a_warning_of_the_result():
    warnings = windzfo.run(CASES / "tight-spacing" / "study.yaml").summary()["warnings"]
    assert "1.0 rotor diameters apart" in warnings[-1]


@pytest.mark.parametrize(
    ("name", "yaw"), [("lookup-device-name", [20, 10, 0]), ("df-opt-csv", [20, 12.5, 0])]
)
def test_a_table(name, yaw):
    assert windzfo.run(CASES / name / "study.yaml").setpoints()["yaw"].tolist() == yaw


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("free-yaw-peak-shaving", "'yaw'.*peak-shaving"),
        ("curve-csv", "diameter and the hub height"),
    ],
)
def test_a_refusal(name, message):
    with pytest.raises(InputError, match=message):
        case(name)


def test_turbines():
    curve = {"curve": CASES / "curve-csv" / "curve.csv", "diameter": 112, "hub_height": 94}
    tabled = read(ROW | {"farm": ROW["farm"] | {"turbine": curve}})
    for found, sizes, kilowatts in ((tabled, (112, 94), 1500), (case("wtg"), (100, 80), 1000)):
        turbine = found.plant.farm.turbines[0]
        assert (turbine.diameter, turbine.definition["hub_height"]) == sizes
        # The rotor's mean wind is a little below that at its hub.
        power = -found.plant.measure(np.zeros((1, 1, 3)))[0, 0, 0]
        assert 0.99 * kilowatts < power / 1e3 <= kilowatts
