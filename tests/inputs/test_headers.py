"""Finding a table's separator and header, and naming the files that are not tables."""

from pathlib import Path

import pytest

from windzfo import InputError

from support import ROW, read, write

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("tabs-cut-at-spaces-layout", [0, 800, 1600], [0, 600, 1200]),
        ("savetxt-header", [0, 630, 1260], [0, 0, 0]),
    ],
)
def test_a_layout(name, x, y):
    layout = read(CASES / name / "study.yaml").plant.farm.layout
    assert (layout.x.tolist(), layout.y.tolist()) == (x, y)


@pytest.mark.parametrize(
    "text",
    [
        "Turbine ID, X, Y, Z, Model\nT1, 0, 5.5, 12, Type A\nT2, 800, 600, 15, Type A\n",
        "WTG name;x;y;z;Type\nT1;0;5,5;12;V 80\nT2;800;600;15;V 80\n",
        "Farm, site, 2020\nx y\n0,0 5,5\n800,0 600,0\n",
        "# x,y\n0 5.5\n800 600\n",
        "# x (m) y (m)\n0;5.5\n800;600\n",
        "x   y\n0\t5.5\n800\t600\n",
        "Made up,,\nname,x,y\nA,0,5.5\nB,800,600\n",
    ],
)
def test_the_separator_is_the_one_that_gives_a_regular_table(tmp_path, text):
    layout = read(ROW | {"farm": write(tmp_path / "layout.txt", text)}).plant.farm.layout
    assert layout.positions.tolist() == [[0, 5.5], [800, 600]]


@pytest.mark.parametrize(
    ("study", "rows", "minutes"),
    [
        ("lidar-sta/study", 12, 10),
        ("srw-pres/study", 24, 60),
        ("srw-pres/two-heights", 24, 60),
        ("usual-names/study", 12, 10),
    ],
)
def test_a_series(study, rows, minutes):
    found = read(CASES / f"{study}.yaml")
    assert (len(found.rows), found.series.step_s) == (rows, 60 * minutes)
    assert (found.rows.speed.mean(), found.rows.direction.mean()) == pytest.approx((8, 270))


@pytest.mark.parametrize(
    "header",
    [
        "Horizontal Wind Speed (m/s) at 90m,Wind Direction (deg) at 90m",
        "90m Speed,90m Direction",
        "Avg Speed,Mean Direction",
        "v (m/s),dir",
    ],
)
def test_usual_names(tmp_path, header):
    series = write(tmp_path / "wind.csv", f"time,{header}\n2023-01-01 00:00,8,270\n")
    rows = read(ROW | {"wind": {"series": series}}).rows
    assert (rows.speed.tolist(), rows.direction.tolist()) == ([8], [270])


def test_a_symbol_names_a_curves_speed():
    turbine = read(CASES / "usual-names" / "curve.yaml").plant.farm.turbines[0]
    table = turbine.definition["power_thrust_table"]
    assert dict(zip(table["wind_speed"], table["power"], strict=True))[8] == pytest.approx(1550)


@pytest.mark.parametrize(
    ("study", "message"),
    [("study", "generalised climate.*Weibull"), ("netcdf", "netCDF"), ("netcdf4", "netCDF")],
)
def test_another_format_is_named(study, message):
    with pytest.raises(InputError, match=message):
        read(CASES / "lib-and-netcdf" / f"{study}.yaml")


def test_a_tab_of_another_type_is_refused(tmp_path):
    lines = (CASES / "wasp-tab" / "site.tab").read_text().splitlines()
    lines[2] = " ".join([*lines[2].split()[:3], "-1"])
    with pytest.raises(InputError, match="type is -1"):
        read(ROW | {"wind": write(tmp_path / "site.tab", "\n".join(lines))})


@pytest.mark.parametrize(("study", "rows", "hours"), [("study", 48, 1), ("daily", 200, 24)])
def test_a_clock_in_several_columns(study, rows, hours):
    series = read(CASES / "nasa-power-clock" / f"{study}.yaml").series
    assert (len(series.wind), series.step_s) == (rows, 3600 * hours)


@pytest.mark.parametrize(
    ("header", "first", "second", "hours"),
    [
        ("#YY,MM,DD,hh,mm", "2023,12,31,23,50", "2024,01,01,00,20", 0.5),
        ("year,month,day", "2024,2,28", "2024,3,1", 48),
        ("YEAR,DOY,HR", "2023,365,23", "2024,1,1", 2),
        ("year,day,hour", "2023,7,1350", "2023,7,1420", 0.5),
        ("DOY", "7", "8", 24),
        ("date,hour", "2024-02-28,23", "2024-02-29,2", 3),
        ("date", "20240228", "20240301", 48),
    ],
)
def test_other_clocks(tmp_path, header, first, second, hours):
    series = write(tmp_path / "wind.csv", f"{header},ws,wd\n{first},8,270\n{second},9,271\n")
    assert read(ROW | {"wind": {"series": series}}).series.step_s == 3600 * hours
