"""Layouts, roses and series, as people save them."""

import io
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pyproj import Geod

from windzfo import InputError
from windzfo.files.settings import TableOptions
from windzfo.files.source import logged_reading
from windzfo.inputs import roses, series
from windzfo.inputs.climates import Place
from windzfo.inputs.layouts import read_layout
from windzfo.inputs.loggers import SeriesSettings

from support import public_data

CLEAN = "name,x,y\nÖ2,1200.5,-30.25\n007,0,1500\nNA,630,0\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
PLAIN = TableOptions()


def read_rose(path, options, turbulence):
    found = roses.read_rose(path, options, Place(90, None, None, 1, turbulence))
    return found.wind, found.turbulence_stated


def read_series(path, options, turbulence, day_first):
    found = series.read_series([path], SeriesSettings(options, turbulence, day_first, 90, None))
    return found.wind, found.step_s, found.turbulence_stated


def saved(folder, content):
    (folder / "file.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "file.csv"


def binary(method, **options):
    buffer = io.BytesIO()
    table = pd.read_csv(io.StringIO(CLEAN), dtype={"name": str}, keep_default_na=False)
    getattr(table, method)(buffer, **options)
    return buffer.getvalue()


VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces with units": CLEAN.replace("x,y", "x (m),y (m)").replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200").replace("1500", "1 500"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("1500", '"1,500"'),
    "excel separator": "sep=;\n" + EUROPEAN,
    "title": "Layout, as built; x and y\n\n" + CLEAN,
    "comments": "# name, x, y\n" + CLEAN + "# end, of, it, all\n",
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "other names": CLEAN.replace("name,x,y", "Turbine ID,EASTING [m],Northing_m"),
    "unit row": CLEAN.replace("y\n", "y\n,m,m\n"),
    "kilometres": "x (km),y (km),name\n1.2005,-0.03025,Ö2\n0,1.5,007\n0.63,0,NA\n",
    "totals": CLEAN + "Total,1830.5,1469.75\n",
    "joined": CLEAN.replace("NA", "name,x,y\nNA"),
    "xlsx": binary("to_excel", startrow=2, startcol=1),
    "parquet": binary("to_parquet"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_layout_reads_the_same_however_it_is_saved(tmp_path, variant):
    layout = read_layout(saved(tmp_path, VARIANTS[variant]), PLAIN)
    assert layout.names == ("Ö2", "007", "NA")
    assert layout.positions == pytest.approx(np.array([[1200.5, -30.25], [0, 1500], [630, 0]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("name,x,y\n", "no rows"),
        ("0,0\n630,0\n", "no header"),
        ("name,a,b\nT1,0,0\n", r"no column holds the x.*'a', 'b'.*columns"),
        ("name,x,y\nT1,0,0\nT2,far,0\n", "line 3: x is 'far'"),
        ("x,y\n0,0\n#DIV/0!,0\n", "line 3: x is '#DIV/0!'"),
        ("name,x,y\nÖü".encode() + b"\xeb,0,0\n", "mixes UTF-8"),
        ("name,x,y\nT1,0,0\nT2,nan,0\n", "line 3: x is 'nan'"),
        ("name,x,y\nT1,0,0\nT2,630\n", "line 3: y is empty"),
        ("name,x,y\nT1,0,0\nT2,630,5,0\n", "line 3 has 4 values"),
        ("name;x;y\nT1;0;0\nT2;1.260;0\n", "'1.260'.*decimal"),
        ("name,x,y\nT1,0,0\nT2,0,0\n", "T1 and T2 stand on the same spot"),
        ("name,x,y\nT1,0,0\nT1,630,0\n", "named 'T1'"),
        ("name,x,x,y\nT1,0,0,0\n", "both 'x' and 'x'"),
        ("name,lat,lon\nT1,120,0\n", "latitude from"),
        ("x,y\n" + "0,0\n" * 40_000, "limit"),
        (pickle.dumps([1]), "pickle"),
        (b"PK\x03\x04 broken", "damaged"),
        (b"PAR1 broken", "Parquet"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_layout_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"file.csv.*{message}"):
        read_layout(saved(tmp_path, content), PLAIN)


def test_options_settle_what_a_file_leaves_open(tmp_path):
    path = saved(tmp_path, "Nazwa;Wschód;Północ\nŁ1;1.260;0\n".encode("cp1250"))
    options = TableOptions(
        columns={"name": "nazwa", "x": "Wschód", "y": "Północ"}, encoding="cp1250", decimal=","
    )
    layout = read_layout(path, options)
    assert (layout.names, layout.x[0]) == (("Ł1",), 1260)


@pytest.mark.parametrize(("latitude", "longitude"), [(57.5, -3.1), (-53.7, 10), (70, 179.95)])
def test_latitude_and_longitude_keep_distances_and_true_north(tmp_path, latitude, longitude):
    east, north, _ = Geod(ellps="WGS84").fwd(
        [longitude] * 4, [latitude] * 4, [0, 90, 180, 270], [5000] * 4
    )
    rows = "".join(f"{a!r},{b!r}\n" for a, b in zip(north, east, strict=True))
    layout = read_layout(saved(tmp_path, "Latitude,Longitude\n" + rows), PLAIN)
    centred = layout.positions - layout.positions.mean(axis=0)
    assert centred == pytest.approx(5000 * np.array([[0, 1], [1, 0], [0, -1], [-1, 0]]), abs=1)


@pytest.mark.parametrize(
    "content",
    [
        "ws,wd,freq_val\n8,270,0.75\n9,0,0.25\n",
        "wind_directions;wind_speeds;frequency (%)\n270;8;75\n360;9;25\n",
        "Direction,Speed (km/h),Count\n270,28.8,30\n0,32.4,4\n360,32.4,6\n",
        "wd\tws\tprobability\n270°\t8\t75 %\n0°\t9\t25 %\n",
    ],
)
def test_roses(tmp_path, content):
    rose, _ = read_rose(saved(tmp_path, content), PLAIN, None)
    assert np.array([rose.direction, rose.speed, rose.frequency]) == pytest.approx(
        np.array([[270, 0], [8, 9], [0.75, 0.25]])
    )


def test_per_cent_cells_of_a_workbook_are_not_divided_twice(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["ws", "wd", "TI (%)"])
    book.active.append([8, 270, 0.06])
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "rose.xlsx")
    assert read_rose(tmp_path / "rose.xlsx", PLAIN, None)[0].turbulence == pytest.approx([0.06])


def test_a_series_takes_neither_statistics_for_turbines_nor_dates_for_times(tmp_path):
    path = saved(tmp_path, "ws_000,ws_000_std,wd_000,wd_000_std,\n\n8,0.6,270,5\n")
    assert read_series(path, PLAIN, None, None)[0].speed.tolist() == [8]
    path = saved(tmp_path, "Date,Slot,ws,wd\n2024-01-01,0,8,0\n2024-01-01,1,9,0\n")
    with pytest.raises(InputError, match="only 1 different times in 2 rows"):
        read_series(path, PLAIN, None, None)


def test_equal_weights_are_never_assumed_silently(tmp_path):
    with logged_reading() as log:
        rose, _ = read_rose(
            saved(tmp_path, "wind_speeds,wind_directions,turbulence_intensities\n8,0,6\n9,0,7\n"),
            PLAIN,
            None,
        )
    assert rose.turbulence.tolist() == [0.06, 0.07] and "weigh the same" in log.notes[1]
    with pytest.raises(InputError, match="'Anteil' holds it"):
        read_rose(saved(tmp_path, "ws,wd,Anteil\n8,0,1\n"), PLAIN, None)


@pytest.mark.parametrize(
    "content",
    [
        "time,turbine,ws,wd\n{1},A,9,90\n{0},A,7,350\n{0},B,9,10\n{1},B,-999,90\n",
        "time,ws_000,ws_001,wd_000,wd_001\n{0},7,9,350,10\n{1},9,,90,\n{2},,,,\n",
    ],
)
@pytest.mark.parametrize(
    "stamp",
    ["2024-02-01 00:{}0:00", "01/02/2024 00:{}0", "1.2.2024 0:{}0", "2024-02-01T00:{}0+01:00"],
)
def test_series_long_and_wide(tmp_path, content, stamp):
    with logged_reading() as log:
        wind, step, _ = read_series(
            saved(tmp_path, content.format(*map(stamp.format, range(3)))), PLAIN, None, None
        )
    assert (wind.direction.tolist(), wind.speed.tolist(), step) == ([0, 90], [8, 9], 600)
    assert log.dropped_rows == {"file.csv": 1}
    assert any("day first" in note for note in log.notes) == ("/" in stamp)


def test_day_or_month_first_follows_the_evidence_or_the_user(tmp_path):
    path = saved(tmp_path, "time,ws,wd\n03/01/2024 23:50,1,0\n03/02/2024 00:00,2,0\n")
    assert read_series(path, PLAIN, None, None)[1] == 600
    assert read_series(path, PLAIN, None, True)[1] > 29 * 86400


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("Hill_of_Towie_elevations.csv", 21, "T01"),
        ("Kelmarsh_WT_Static.xlsx", 6, "Kelmarsh 1"),
        ("la-haute-borne_asset_table.csv", 4, "R80711"),
        ("marge.csv", 9, "MRG_T01"),
    ],
)
def test_real_layouts_in_degrees(name, count, first):
    path = public_data(f"layouts/{name}")
    layout, table = (
        read_layout(path, PLAIN),
        (pd.read_excel if name.endswith("x") else pd.read_csv)(path),
    )
    a, b = np.triu_indices(count, 1)
    east, north = table["Longitude"].to_numpy(), table["Latitude"].to_numpy()
    metres = Geod(ellps="WGS84").inv(east[a], north[a], east[b], north[b])[2]
    assert np.linalg.norm(layout.positions[a] - layout.positions[b], axis=1) == pytest.approx(
        metres, rel=1e-5
    )
    assert layout.names[0] == first


@pytest.mark.parametrize("name", ["marge_scada_2020.csv", "flasc_synthetic_scada.csv"])
def test_real_scada(name):
    wind, step, _ = read_series(public_data(f"wind/{name}"), PLAIN, None, None)
    assert (len(wind), step) == (432, 600)
