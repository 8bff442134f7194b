"""Winds, turbines and layouts in the forms that engineers hold them."""

import gzip
import zipfile
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo import InputError
from windzfo.files import packed
from windzfo.study.build.prepare import prepare

from support import PARK_ROW, ROW, command, public_data, read, wind, write

CASES = Path(__file__).with_name("cases")
WINDIO = Path(str(files("windIO"))) / "examples" / "plant"
V112 = Path(str(files("py_wake"))) / "examples" / "data" / "Vestas V112-3.0 MW.wtg"


def series(folder, text, **keys):
    return read(PARK_ROW | {"wind": {"series": write(folder / "wind.csv", text), **keys}})


def rose(path, **keys):
    return read(PARK_ROW | {"wind": {"rose": path, **keys}}).plant.wind


@pytest.mark.parametrize(
    "header",
    [
        "Spd40mN,Spd80mN,Spd80mNStd,Dir38m,Dir78mS",
        "WS-50,WS-100,TKE-100,WD-50,WD-100",
        "wind_speed_10m (m/s),wind_speed_100m "
        "(m/s),wind_gusts_100m,wind_direction_10m,wind_direction_100m",
        "wind speed at 40m (m/s),wind speed at 80m (m/s),ws_80m_max,wind direction at 40m "
        "(deg),wind direction at 80m (deg)",
        "Speed 50 m,Speed 85 m,Speed 85 m SD,Direction 50 m,Direction 85 m",
        "Ch2_Anem_40.00m_N_Avg_m/s,Ch1_Anem_80.00m_N_Avg_m/s,Ch1_Anem_80.00m_N_SD_m/s,Ch8_Vane_38.00m_N_Avg_Deg,Ch7_Vane_78.00m_N_Avg_Deg",
    ],
)
def test_heights_are_not_turbines(tmp_path, header):
    text = f"{header}\n5,8,1,250,270\n5,9,1,250,270\n"
    for keys, speeds, direction in (({}, [8, 9], 270), ({"height": 45}, [5, 5], 250)):
        rows = series(tmp_path, text, **keys).rows
        assert rows.speed.tolist() == speeds and rows.direction == pytest.approx(direction)


def test_full_width_brackets_and_digits(tmp_path):
    rows = series(tmp_path, "wind speed（km/h）,wd\n36,270\n１８．０,２７１\n").rows
    assert rows.speed == pytest.approx([10, 5]) and rows.direction == pytest.approx([270, 271])


def test_numbered_turbines_are_not_heights(tmp_path):
    for first, second in (("1", "2"), ("010", "100"), ("101", "102")):
        text = f"ws_{first},ws_{second},wd_{first},wd_{second}\n7,9,268,272\n"
        assert series(tmp_path, text).rows.speed.tolist() == [8]


def night(hours, day="2024-10-27"):
    times = (f"{day} {hour:02}:{minute}0" for hour in hours for minute in range(6))
    return "time,wd,ws\n" + "".join(f"{time},270,{k}\n" for k, time in enumerate(times))


def test_the_hour_that_comes_twice_is_ordinary(tmp_path):
    found = series(tmp_path, night([1, 2, 2, 3]))
    assert found.rows.speed.tolist() == list(range(24)) and found.series.step_s == 600


def test_other_repeats_are_never_merged(tmp_path):
    with pytest.raises(InputError, match=r"lines 2 and 74 repeat.*24-hour clock"):
        series(tmp_path, night([*range(1, 13)] * 2).replace(",270,", ",270,8."))
    text = night([5, 6])
    assert len(series(tmp_path, text + text.partition("\n")[2]).rows) == 12


def test_a_twelve_hour_clock_with_am_and_pm_and_a_time_in_parts(tmp_path):
    clock = "date,time,wd,ws\n1/2/2024,1:00 PM,270,9\n1/2/2024,1:00 AM,270,5\n"
    parts = "Year,Month,Day,Hour,Minute,wd,ws\n2024,2,1,1,30,270,9\n2024,1,31,13,30,270,5\n"
    for text in (clock, parts):
        found = series(tmp_path, text)
        assert found.rows.speed.tolist() == [5, 9] and found.series.step_s == 12 * 3600


def test_several_files_and_archives(tmp_path):
    for turbine, speed in (("A", 6), ("B", 8)):
        for month in (1, 2):
            text = f"time,wd,ws\n2024-0{month}-01 00:00,270,{speed + month}\n"
            write(tmp_path / f"{turbine}{month}.csv", text)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in tmp_path.glob("*.csv"):
            archive.write(path, f"../scada/{path.name}")
    (tmp_path / "b2.gz").write_bytes(gzip.compress((tmp_path / "B2.csv").read_bytes()))
    for given in ("*.csv", ["A*.csv", "B1.csv", "b2.gz"], "all.zip"):
        study = write(tmp_path / "study.yaml", PARK_ROW | {"wind": {"series": given}})
        assert read(study).rows.speed.tolist() == [8, 9]
    with pytest.raises(InputError, match="no file matches"):
        read(PARK_ROW | {"wind": {"series": tmp_path / "*.txt"}})


def test_an_archive_stays_within_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "MOST_TABLE_BYTES", 2**20)
    (tmp_path / "wind.gz").write_bytes(gzip.compress(b"wd,ws\n" + b"270,8\n" * 2**18))
    with pytest.raises(InputError, match="unpacks past the limit"):
        read(PARK_ROW | {"wind": {"series": tmp_path / "wind.gz"}})


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (wind([4.6, 4.71, 4.8]), "radians"),
        ({"controls": {"yaw": [-0.44, 0.44]}}, "radians"),
        ({"farm": {"layout": {"x": [0, 630, 1260, 63_000], "y": [0] * 4}}}, "T04 stands 61.7 km"),
        (
            {"wind": {"rose": pd.DataFrame({"wd": [0], "ws": 8, "freq": 1, "value": 0})}},
            "'value' holds no price",
        ),
        ({"wind": {"series": pd.DataFrame({"wd": [0, 90], "ws": 8})}}, "days of data"),
        ({"wind": {"series": pd.DataFrame({"wd": [-3, 4], "ws": 8})}}, "hugs 0°"),
        ({"wind": {"series": pd.DataFrame({"wd10": [9], "ws10": 8})}}, "at 10 m"),
    ],
)
def test_a_probable_slip_is_warned_of(keys, warning):
    assert warning in "\n".join(read(ROW | keys).log.warnings)


def test_an_ordinary_study_has_no_warning():
    assert not read(ROW | wind([0, 2.5, 5])).log.warnings


def test_check_shows_what_is_assumed_and_found(tmp_path):
    printed = command("check", CASES / "heights-as-turbines" / "study.yaml", cwd=tmp_path).stdout
    for words in (
        "gch",
        "nrel_5MW",
        "6%",
        "yaw -25 to 25°",
        "100 m",
        "630 m",
        "8.67 m/s",
        "270°",
        "days",
    ):
        assert words in printed


@pytest.mark.parametrize(
    "text",
    [
        "ws \\ wd,0,90,180,270\n4,5,5,5,10\n8,10,5,10,30\n12,5,,5,10\n",
        ";N;E;S;W;All\n2-6;5;5;5;10;25\n6-10;10;5;10;30;55\n10-14;5;0;5;10;20\nTotal;20;10;20;50;100\n",
        "Sector,4 m/s,8 m/s,12 "
        "m/s\n315-45,5%,10%,5%\n45-135,5%,5%,0%\n135-225,5%,10%,5%\n225-315,10%,30%,10%\n",
    ],
)
def test_a_matrix_either_way_round(tmp_path, text):
    found, clean = (
        rose(write(tmp_path / "rose.csv", text)),
        rose(CASES / "rose-matrix" / "rose.csv"),
    )
    assert found.conditions() == [pytest.approx(each) for each in clean.conditions()]


SAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode": lambda text: text.encode("utf-16"),
    "empty lines": lambda text: (text + "\n\n").encode(),
}
RESAVED = SAVED | {
    "tabs": lambda text: "\n".join(
        "\t".join(line.split()) + "\t" for line in text.splitlines()
    ).encode(),
    "commas": lambda text: "\n".join(
        ",".join(line.split()) + ",," for line in text.splitlines()
    ).encode(),
    "german": lambda text: "\n".join(
        ";".join(line.replace(".", ",").split()) for line in text.splitlines()
    ).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("name", ["wasp-tab/site.tab", "wrg/site.wrg"])
def test_wasp_files_as_people_save_them(tmp_path, name, way):
    (path := tmp_path / Path(name).name).write_bytes(RESAVED[way]((CASES / name).read_text()))
    assert rose(path).conditions() == rose(CASES / name).conditions()


def test_a_grid_gives_the_point_at_the_farm():
    grid = public_data("wind/wrg_example.wrg")
    farms = ({"layout": {"x": [0, 0], "y": [y, y + 400]}} for y in (-200, 1800, 9e4))
    low, high, outside = (read(PARK_ROW | {"farm": farm, "wind": {"rose": grid}}) for farm in farms)
    assert "(0, 0)" in low.said and "(0, 2000)" in high.said and "outside its grid" in outside.said
    assert not np.array_equal(low.plant.wind.frequency[:9], high.plant.wind.frequency[:9])


@pytest.mark.parametrize(
    ("name", "key", "keys", "mean"),
    [
        ("weibull_sectors_12.csv", "rose", {}, 9.378),
        ("winds100.tab", "rose", {}, 9.355),
        ("WRF-Timeseries-4464.csv.gz", "series", {}, 10.632),
        ("windtoolkit_80m_100m.srw", "series", {"height": 80}, 8.230),
        ("windtoolkit_80m_100m.srw", "series", {"height": 100}, 8.649),
        ("windographer_export.txt", "series", {}, 9.565),
    ],
)
def test_public_winds(name, key, keys, mean):
    found = read(PARK_ROW | {"wind": {key: public_data(f"wind/{name}"), **keys}})
    winds = found.rows or found.plant.wind
    assert np.average(winds.speed, weights=winds.weights) == pytest.approx(mean, abs=0.002)


@pytest.mark.parametrize(
    ("name", "trouble"),
    [
        ("homer_scada.parquet", "north of HMR_T02 (-174°)"),
        ("sdwpf_6_turbines.csv", "relative to the nacelle"),
    ],
)
def test_public_winds_with_a_trouble(name, trouble):
    assert trouble in read(PARK_ROW | {"wind": {"series": public_data(f"wind/{name}")}}).said


def table_of(turbine, **keys):
    found = read(ROW | {"farm": ROW["farm"] | {"turbine": turbine}} | keys)
    return found.plant.farm.turbines[0].definition["power_thrust_table"]


def test_a_curve_in_any_unit_and_with_thrust_as_a_force():
    sizes, speeds = {"diameter": 100, "hub_height": 90}, np.array([4, 8, 12.0])
    newtons = 0.7 * 1.225 / 2 * np.pi * 50**2 * speeds**2
    for factor in (1e-3, 1, 1e3):
        columns = {
            "ws": speeds,
            "power": factor * np.array([100, 1100, 3000]),
            "Thrust (kN)": newtons / 1e3,
        }
        table = table_of({"curve": pd.DataFrame(columns)} | sizes)
        assert table["power"][:3] == pytest.approx([100, 1100, 3000])
        assert table["thrust_coefficient"][:3] == pytest.approx([0.7] * 3)


def test_the_public_curve():
    table = table_of(
        {
            "curve": public_data("turbines/IEA_Reference_15MW_240.csv"),
            "diameter": 240,
            "hub_height": 150,
        }
    )
    assert np.interp(8, table["wind_speed"], table["power"]) == pytest.approx(6481, abs=1)


def test_a_wtg_gives_the_table_nearest_to_the_air():
    from floris import FlorisModel

    thin = FlorisModel.get_defaults()
    thin["flow_field"]["air_density"] = 1.01
    assert table_of(V112)["ref_air_density"] == 1.225
    assert table_of(V112, plant={"input": thin})["ref_air_density"] == 1.0


def test_xml_entities_are_never_expanded(tmp_path):
    text = '<!DOCTYPE a [<!ENTITY size "100">]>' + (CASES / "wtg/made.wtg").read_text()
    with pytest.raises(InputError, match="entities"):
        table_of(write(tmp_path / "made.wtg", text.replace('"100"><', '"&size;"><')))


@pytest.mark.parametrize(
    "text",
    [
        "case_id,p_name,t_hh,t_rd,xlong,ylat\n31,Made Up,90,126,4,50\n32,Made Up,90,126,4,50.005\n",
        'id,coordinates\n31,"50°0\'0""N 4°0\'0""E"\n32,"50°0\'18""N 4°0\'0""E"\n',
        "id,geometry\n31,POINT (4 50)\n32,POINT (4 50.005)\n",
        "id;GPS\n31;50,000 4,000\n32;50,005 4,000\n",
    ],
)
def test_layouts_in_degrees(tmp_path, text):
    layout = read(
        PARK_ROW | {"farm": {"layout": write(tmp_path / "a.csv", text)}}
    ).plant.farm.layout
    assert layout.names == ("31", "32")
    assert [*np.diff(layout.x), *np.diff(layout.y)] == pytest.approx([0, 556.1], abs=0.1)


@pytest.mark.parametrize(
    ("name", "gwh"),
    [
        ("IEA37_case_study_1_2_wind_energy_system", 469.536),
        ("IEA37_case_study_3_wind_energy_system", 1065.041),
        ("IEA37_case_study_4_wind_energy_system", 3446.535),
        ("flow_example_epdf", 1065.041),
        ("flow_example_timeseries", 1217.698),
        ("flow_example_weibull_pdf", 1065.441),
    ],
)
def test_windios_systems_without_wakes(name, gwh):
    path = WINDIO / "wind_energy_system" / f"{name}.yaml"
    count, alone = len(read(path).plant.agents), {"layout": {"x": [0], "y": [0]}, "turbine": path}
    plant = windzfo.build_plant({"farm": alone, "wind": path})
    power = -plant.measure(np.zeros((len(plant.wind), 1, 1))).ravel()
    assert count * 8760e-9 * power @ plant.wind.frequency == pytest.approx(gwh, rel=0.004)


def test_a_windio_system_is_a_study_and_its_types_keep_their_places():
    system = WINDIO / "wind_energy_system" / "flow_example_timeseries.yaml"
    assert windzfo.run({"farm": system, "evaluations": 60}).summary()["aep"]["gain"] > 0
    farm = read(ROW | {"farm": WINDIO / "plant_wind_farm" / "multiple_types.yaml"}).plant.farm
    assert farm.layout.names[0] == "WT01" and farm.diameters[:2].tolist() == [240, 198]


SRW = (
    "1,a,TX,b,2012,35,-101,0,1,3\nmade up\nSpeed,Direction,Speed,Direction\n"
    "m/s,Degrees,m/s,Degrees\n80,80,100,100\n8,270,9,271\n7,260,8,261\n"
)
GARBLED = {
    "site.tab": ("wind", "rose", (CASES / "wasp-tab/site.tab").read_bytes()),
    "site.wrg": ("wind", "rose", (CASES / "wrg/site.wrg").read_bytes()),
    "matrix.csv": ("wind", "rose", (CASES / "rose-matrix/rose.csv").read_bytes()),
    "weibull.csv": ("wind", "rose", (CASES / "weibull-sectors/rose.csv").read_bytes()),
    "resource.yaml": (
        "wind",
        "rose",
        (WINDIO / "plant_energy_resource/timeseries.yaml").read_bytes(),
    ),
    "weibull.yaml": (
        "wind",
        "rose",
        (WINDIO / "plant_energy_resource/UniformWeibullResource.yaml").read_bytes(),
    ),
    "wind.srw": ("wind", "series", SRW.encode()),
    "wind.csv.gz": ("wind", "series", (CASES / "gzip/wind.csv.gz").read_bytes()),
    "vane.csv": ("wind", "series", (CASES / "relative-vane/wind.csv").read_bytes()),
    "heights.csv": ("wind", "series", (CASES / "heights-as-turbines/wind.csv").read_bytes()),
    "made.wtg": ("farm", "turbine", (CASES / "wtg/made.wtg").read_bytes()),
    "turbine.yaml": (
        "farm",
        "turbine",
        (WINDIO / "plant_energy_turbine/IEA37_3.35MW_turbine.yaml").read_bytes(),
    ),
    "farm.yaml": ("farm", "layout", (CASES / "windio-layout/farm.yaml").read_bytes()),
    "gps.csv": ("farm", "layout", (CASES / "latlon-one-column/layout.csv").read_bytes()),
    "df_opt.csv": ("controller", "table", (CASES / "df-opt-csv/table.csv").read_bytes()),
}


@pytest.mark.parametrize("name", GARBLED)
def test_a_cut_or_garbled_file_gets_a_named_error_or_a_sound_wind(tmp_path, name):
    (block, key, content), random = GARBLED[name], np.random.default_rng(0)
    others = {"farm": ROW["farm"], "wind": {"speed_step": 5}, "controller": {"kind": "lookup"}}[
        block
    ]
    study = {"controller": "greedy", **ROW, block: others | {key: tmp_path / name}}
    study["plant"], sound = "floris" if block == "controller" else "park", 0
    for trial in range(41):
        spoilt = bytearray(content[: random.integers(len(content))] if trial % 4 == 1 else content)
        for place in random.integers(len(spoilt), size=2) if trial % 4 != 1 and trial else ():
            spoilt[place] = random.choice(list(b'0919-.,;: \n[e"\0\xff'))
        (tmp_path / name).write_bytes(spoilt)
        with suppress(InputError):
            found = prepare(study).job.plant.wind
            sound += 1
            assert np.isfinite([found.direction, found.speed, found.weights]).all()
        assert sound
    assert sound < 41
