"""Every way to export the same readings gives the same record."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from windzfo import InputError
from windzfo.inputs.signal_names import ROLES, Role
from windzfo.study.build.calibrating import prepare_calibration
from windzfo.study.build.scada_assumptions import scada_assumptions

LAYOUT = pd.DataFrame(
    {
        "Title": ["Hilltop 1", "Hilltop 2", "Hilltop 10"],
        "Alternative Title": ["Anna", "Berta", "Clara"],
        "Station ID": [7100312, 7100310, 7100311],
        "x": [0, 700, 1400],
        "y": [0, 90, -60],
    }
)
TIME = pd.date_range("2023-01-31 12:00", periods=144, freq="10min")
RANDOM = np.random.default_rng(0)
KW, SPEED, DIRECTION = (RANDOM.uniform(0, top, (144, 3)).round(1) for top in (5000, 20, 359))
USUAL = ("Power (kW)", "Wind speed", "Wind direction")


def long(headers=USUAL, names=LAYOUT["Title"]):
    index = pd.MultiIndex.from_product([TIME, names], names=["time", "turbine"])
    values = zip(headers, (KW, SPEED, DIRECTION), strict=True)
    return pd.DataFrame({text: own.ravel() for text, own in values}, index).reset_index()


def wide(headers, names):
    values = zip(headers, (KW, SPEED, DIRECTION), strict=True)
    columns = {text.format(n): own[:, k] for text, own in values for k, n in enumerate(names)}
    return pd.DataFrame({"time": TIME} | columns)


def read(scada, layout=LAYOUT):
    farm = {"layout": layout, "turbine": "nrel_5MW"}
    models = {"plants": {"jensen": {"wake_model": "jensen"}}}
    return prepare_calibration({"farm": farm, "scada": scada, "compare": models})


def assert_whole(work):
    """Check the record against the readings, and return all that the user was told."""
    scada = work.scada
    assert scada.seconds.tolist() == (TIME - pd.Timestamp(0)).total_seconds().tolist()
    assert scada.power == pytest.approx(1e3 * KW, rel=1e-5)
    assert scada.speed == pytest.approx(SPEED)
    assert scada.direction == pytest.approx(DIRECTION, abs=1e-3)
    return " ".join(work.log.notes + work.log.warnings)


@pytest.mark.parametrize(
    "headers",
    [
        ("Grd_Prod_Pwr_Avg", "Amb_WindSpeed_Avg", "Amb_WindDir_Abs_Avg"),
        ("wtc_ActPower_mean", "wtc_AcWindSp_mean", "wtc_NacelPos_mean"),
        ("WEC: ava. Power", "WEC: ava. windspeed", "WEC: ava. Nacel position"),
        ("WTUR_W", "WMET_HorWdSpd", "WMET_HorWdDir"),
        ("ACTIVEPOWERAVG", "Wind speed [m/s] (avg)", "Wind direction 10 min mean"),
        ("power_kW_avg", "Mean wind speed in m/s", "Nacelle - Wind Direction [deg]"),
    ],
)
def test_the_makers_names(headers):
    work = read(long(headers))
    assert "not used" not in assert_whole(work)
    assert f"power: '{headers[0]}'" in scada_assumptions(work)["columns"]


@pytest.mark.parametrize(
    "names",
    [
        *(LAYOUT[key] for key in list(LAYOUT)[:3]),
        ["WTG01", "WTG02", "WTG10"],
        ["000", "001", "002"],
    ],
)
@pytest.mark.parametrize(
    "headers",
    [
        ("{} Power (kW)", "{} Wind Speed (m/s)", "{} Wind Direction (°)"),
        ("Power (kW) {}", "Wind speed ({})", "wd_{}"),
        ("Avg_{}_power", "wind_speed_{}_mean", "wtc_NacelPos_mean;{}"),
        ("Site.{}.ActivePower", "Site.{}.WindSpeed", "Site.{}.WindDirection"),
        (
            "{}_Grid Production Power Avg. (4)",
            "{}_Ambient WindSpeed Avg. (1)",
            "{}_Ambient WindDir Absolute Avg. (2)",
        ),
    ],
)
def test_a_turbine_is_found_by_any_name_anywhere_in_a_header(headers, names):
    assert_whole(read(wide(headers, names)))


def test_statistics_and_other_signals_are_neither_turbines_nor_means():
    others = ["{} Power, Maximum (kW)", "Min {} power", "power_count_{}", "{} PowerStdDev"]
    others += ["{} Reactive Power", "{} Power setpoint", "{} Rotor speed"]
    table = wide([f"{{}} {each}" for each in USUAL], LAYOUT["Title"])
    for name in LAYOUT["Title"]:
        table[[each.format(name) for each in others]] = 7.0
        table[f"Std. dev. {name} wind speed"] = 0.5
    work = read(table)
    said = assert_whole(work)
    assert work.scada.turbulence == pytest.approx(0.5 / np.maximum(SPEED, 1))
    likely, rest = said.split("look like signals")[1].split("Other columns")
    assert all(each.format("Hilltop 1") in likely for each in others[4:])
    assert all(each.format("Hilltop 1") in rest for each in others[:4])


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("column", "pattern"),
    [
        ("Title", "Data_{name}_2023-0{month}-01_-_2024-01-01_51{table}.csv"),
        ("Alternative Title", "{name}/2023_0{month}/table{table}.csv"),
        ("Station ID", "table{table}/{name}-{month}.csv"),
    ],
)
def test_files_by_turbine_month_and_table_beside_an_event_log(tmp_path, column, pattern, packed):
    table, folder = long(names=LAYOUT[column]).assign(**{"Temperature 2": 55}), tmp_path / "export"
    for (name, month), own in table.groupby(["turbine", table["time"].dt.month]):
        events = own[["time"]].iloc[[1, 4, 30]].assign(Status="Stop", Message="Gust", Power=1)
        tables = (
            own[["time", USUAL[0]]],
            own[["time", *USUAL[1:]]],
            own[["time", "Temperature 2"]],
        )
        for k, part in enumerate((*tables, events)):
            path = folder / pattern.format(name=name, month=month, table=k).replace(" ", "_")
            path.parent.mkdir(parents=True, exist_ok=True)
            part.to_csv(path, index=False)
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("manual.pdf", b"%PDF\0")
        archive.writestr("assets.csv", LAYOUT.to_csv())
        archive.writestr("grid_2023_02.csv", table[["time", USUAL[0]]][::3].to_csv(index=False))
        for path in folder.rglob("*.csv"):
            archive.write(path, path.relative_to(folder))
    work = read(str(tmp_path / "export.zip" if packed else folder / "**" / "*.csv"))
    assert "log of events" in assert_whole(work)
    assert work.scada.status is None and work.scada.temperature is None


def test_tables_may_call_the_turbines_differently_and_list_a_mast():
    power = long()[["time", "turbine", USUAL[0]]].rename(columns={"turbine": "Anlage"})
    wind = long(("p", "Odd", "wd"), LAYOUT["Station ID"].astype(str)).drop(columns="p")
    wind = pd.concat([wind, wind[::3].assign(turbine="MET1", wd=3.0)])
    work = read({"files": [power, wind], "columns": {"speed": "Odd"}})
    assert "Left out the signals of MET1" in assert_whole(work)


def test_columns_name_a_wide_tables_signal_and_must_exist():
    table = wide(("{} Output", "{} ws", "{} wd"), LAYOUT["Title"])
    assert_whole(read({"files": table, "columns": {"power": "Output"}}))
    with pytest.raises(InputError, match=r"columns\.pitch: there is no column 'Beta'"):
        read({"files": table, "columns": {"power": "Output", "pitch": "Beta"}})


@pytest.mark.parametrize("late", [RANDOM.integers(0, 2, 432), np.tile([-2, 7, 45], 144)])
def test_stamps_that_are_seconds_off(late):
    table = long()
    table["time"] += pd.to_timedelta(late, "s")
    assert "seconds early or late" in assert_whole(read(table))


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_times_since_1970(unit):
    table = long()
    table["time"] = (table["time"] - pd.Timestamp(0)) // pd.Timedelta(1, unit)
    assert_whole(read(table))


@pytest.mark.parametrize(("header", "factor"), [("Power (kWh)", 6), ("Energy_MWh", 6000)])
def test_an_energy_is_divided_by_the_period(header, factor):
    table = long((header, *USUAL[1:]))
    table[header] /= factor
    assert "each 10 minutes" in assert_whole(read(table))


def test_radians_are_converted_with_a_warning_and_degrees_are_not():
    table = long()
    assert "radians" not in assert_whole(read(table))
    table[USUAL[2]] = np.radians(table[USUAL[2]])
    assert "Are they in radians?" in assert_whole(read(table))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([long()] * 10).assign(turbine=range(4320)), "'turbine' has 4,320 different"),
        (long(names=["Anna", "Berta", "Dora"]), "layout lacks: Dora"),
        (long().drop(columns="turbine"), "name of each turbine must stand"),
        (long().assign(**{"power (MW)": 1}), "could be the power"),
    ],
)
def test_what_cannot_be_told_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


@pytest.mark.parametrize(("name", "kind"), [("M", {"type": "tower"}), ("Met mast 1", {})])
def test_a_mast_in_the_layout_is_no_turbine(name, kind):
    mast = pd.DataFrame([{"Title": name, "x": -200, "y": 0} | kind])
    work = read(long(), pd.concat([LAYOUT.assign(**dict.fromkeys(kind, "turbine")), mast]))
    assert f"left out {name}" in assert_whole(work) and not work.log.warnings
    assert work.farm.layout.names == tuple(LAYOUT["Title"])


@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        (("100_m_hws_mean_mps", "100_m_hwd_mean_deg-n_true"), None),
        (("A", "B"), {"speed": "A", "direction": "B"}),
    ],
)
def test_a_reference_with_its_own_names(headers, columns):
    wind = pd.DataFrame({"time": TIME, headers[0]: 9 + SPEED[:, 0], headers[1]: DIRECTION[:, 0]})
    reference = {"files": wind, "columns": columns} if columns else wind
    work = read({"files": long(), "reference": reference})
    assert work.reference.direction == pytest.approx(DIRECTION[:, 0])


def test_one_line_of_data_adds_a_role(monkeypatch):
    monkeypatch.setitem(ROLES, "mode", Role(holds="label", shared=True, names="iceprogram"))
    table = wide([f"{{}} {each}" for each in USUAL], LAYOUT["Title"])
    scada = read(table.assign(IceProgram=["on", "off"] * 72)).scada
    assert scada.labels["mode"] == ("on", "off")
    assert scada.others["mode"].tolist() == [[0] * 3, [1] * 3] * 72


@pytest.mark.parametrize("header", ["{} Reactive Power", "Power setpoint {}", "{} Rotor speed"])
def test_a_table_of_other_signals_is_skipped(header):
    others = pd.DataFrame({"time": TIME} | {header.format(name): 9 for name in LAYOUT["Title"]})
    assert "holds no signal of a turbine" in assert_whole(read({"files": [others, long()]}))


def test_a_turbine_without_a_direction_is_named():
    table = wide(("{} power", "{} ws", "{} wd"), LAYOUT["Title"]).drop(columns="Hilltop 2 wd")
    assert read(table).log.warnings == ["The SCADA has the power of Hilltop 2, but no direction."]
