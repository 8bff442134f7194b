"""A user's own table of damage-equivalent loads."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import windzfo

from support import ROW, read, wind, write

LONE = {"farm": {"layout": {"x": [0], "y": [0]}}} | wind([270], 9, turbulence_intensity=0.08)


def dels(**more):
    """Loads that are linear along each axis, so that reading between the rows is exact."""
    axes = {"wind speed": [3, 8, 14], "TI": [0.05, 0.2, 0.5]} | more
    table = pd.DataFrame(product(*axes.values()), columns=list(axes))
    load = table["wind speed"] * table["TI"] * (1 + table.get("yaw", 0) / 100)
    return table.assign(blade=1000 * load, tower=3000 * load * table.get("power", 1))


def test_the_table_is_read_at_the_turbines_wind_yaw_and_power():
    study = LONE | {"fatigue": {"table": dels(yaw=[-30, 30], power=[0.2, 1])}}
    orders = pd.DataFrame({"wd": [270], "yaw_T01": 20, "induction_T01": 0.2})
    found = windzfo.score(study, orders).summary()["fatigue"]
    assert found["baseline"] == {"blade": [pytest.approx(720)], "tower": [pytest.approx(2160)]}
    assert found["blade"] + found["tower"] == pytest.approx([1.2, 1.2 * 0.864])
    assert found["model"] == "table" and "error" not in found


def test_a_waked_turbine_reads_it_in_the_wakes_turbulence():
    study = ROW | {"fatigue": {"table": dels()}, "controller": "greedy"}
    summary = windzfo.run(study).summary()
    free, waked, _ = summary["fatigue"]["baseline"]["blade"]
    # IEC 61400-1 adds this much, five diameters behind a thrust coefficient of 0.787. The standard
    # errs on the safe side, and our wakes add about 0.7 of it.
    added = 1 / (1.5 + 0.8 * 5 / np.sqrt(0.787))
    assert [free, waked] == pytest.approx([480, 8000 * np.hypot(0.06, 0.7 * added)], rel=0.1)
    assert "has no loads by yaw" in " ".join(summary["warnings"])


def test_seeds_add_up_by_damage_in_a_file_as_a_spreadsheet_saves_it(tmp_path):
    table = pd.concat([dels(), dels().eval("blade = 2 * blade")]).eval("TI = 100 * TI")
    table.columns = ["Wind speed (m/s)", "TI (%)", "Blade root DEL (kNm)", "Tower DEL m4 [kNm]"]
    path = write(tmp_path / "dels.csv", "\ufeff" + table.to_csv(sep=";", decimal=",", index=False))
    study = LONE | {"fatigue": {"table": path}, "controller": "greedy"}
    found = windzfo.run(study).summary()["fatigue"]["baseline"]
    assert found["blade"] + found["tower"] == pytest.approx([720 * (1025 / 2) ** 0.1, 2160])


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (dels(), wind([270], [8, 20]), "speeds run from 3 to 14 m/s, but .* to 20.0 m/s"),
        (dels().query("`wind speed` > 3"), {}, "speeds run from 8 to 14 m/s, .*wakes included"),
        (dels(), wind([270], 8, turbulence_intensity=0.03), "ambient ones from 3.0%"),
        (dels(yaw=[-10, 10]), {}, "yaw runs from -10 to 10, but .* needs -25 to 25"),
        (dels(power=[0.8, 1]), {"controls": "induction"}, "power runs from 0.8 to 1, but"),
        (dels(power=[1000, 5000]), {}, "must be the share of the available power"),
        (dels().drop(index=4), {}, "no row for speed 8, turbulence 0.2"),
        (dels().query("TI == 0.2"), {}, "only one turbulence"),
        (dels().replace({"blade": {400.0: -1}}), {}, "blade is '-1.0', but must be 0 or more"),
        (dels().replace({"blade": {400.0: np.nan}}), {}, "blade is empty"),
        (dels().replace({"blade": {400.0: 9999999}}), {}, "must be near the others"),
        (dels().assign(tower=0), {}, "every tower is 0"),
        (dels().drop(columns="tower"), {}, "no column holds the tower"),
    ],
)
def test_a_table_that_is_short_or_impossible_is_refused(table, keys, words):
    with pytest.raises(windzfo.InputError, match=words):
        read(ROW | {"fatigue": {"table": table}} | keys)


def test_turbulence_beyond_the_table_is_extrapolated_with_a_warning():
    found = read(ROW | {"fatigue": {"table": dels().query("TI < 0.3")}})
    assert "rows end at 20%" in found.said


def test_rows_that_differ_in_a_column_that_was_not_read_are_warned_of():
    def warnings(**more):
        study = LONE | {"fatigue": {"table": dels(**more)}, "controller": "greedy"}
        return [each for each in windzfo.run(study).summary()["warnings"] if "seeds" in each]

    assert "'Pset' was not read" in warnings(Pset=[1, 2])[0] and not warnings(seed=[1, 2])
