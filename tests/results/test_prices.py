"""A column of prices weights each wind's energy."""

import numpy as np
import pandas as pd
import pytest
from floris import WindRose

import windzfo

from support import ROW, floris_powers, plain_floris, read, write

FARM = {"farm": ROW["farm"], "evaluations": 60}
ROSE = pd.DataFrame({"wd": [268.0, 272, 280], "ws": 8.0, "freq": [0.5, 0.3, 0.2]})


def summary_of(wind, **keys):
    return windzfo.run(FARM | {"wind": wind} | keys).summary()


def test_revenue_is_floriss_annual_value_and_energy_stays_as_it_was():
    prices = np.array([20.0, 90, -5])
    plain, priced = summary_of({"rose": ROSE}), summary_of({"rose": ROSE.assign(price=prices)})
    assert priced["gain"] == plain["gain"] and "revenue_gain" not in plain

    model = plain_floris([0, 630, 1260], [0, 0, 0], ROSE["wd"], 8.0)
    yaw = np.array([run["setpoints"]["yaw"] for run in priced["runs"]])
    before, after = (
        floris_powers(model, each).sum(axis=1) @ (ROSE["freq"] * prices) for each in (0 * yaw, yaw)
    )
    assert priced["revenue_gain"] == pytest.approx(after / before - 1, rel=1e-5)
    assert abs(priced["revenue_gain"] - priced["gain"]) > 0.01


def test_a_floris_rose_brings_its_value_table():
    table = np.array([[1.0], [3.0]])
    rose = WindRose(np.array([270.0, 272]), np.array([8.0]), 0.06, table / 4, 10 * table)
    model = plain_floris([0, 630], [0, 0], [270], 8.0)
    model.set(wind_data=rose)
    for study in (FARM | {"wind": {"rose": rose}}, {"plant": model}):
        assert read(study).plant.wind.price.tolist() == [10, 30]


def test_sectors_keep_their_prices_when_they_are_spread_over_finer_directions():
    sectors = pd.DataFrame({"wd": range(0, 360, 30), "A": 9, "k": 2, "freq": 1})
    wind = read(FARM | {"wind": {"rose": sectors.assign(price=range(12)), "refine": 10}}).plant.wind
    assert wind.price == pytest.approx((wind.direction + 15) // 30 % 12)


def test_a_series_is_priced_row_by_row_and_a_gap_gets_the_mean(tmp_path):
    rows = (
        "wd,ws,price zone,Spot price (EUR/MWh)\n270,8,DK1,10\n270,8,DK1,30\n0,8,DK1,\n0,8,DK1,80\n"
    )
    wind = {"series": write(tmp_path / "wind.csv", rows)}
    summary = summary_of(wind)
    assert [run["price"] for run in summary["runs"]] == [60, 20]
    assert "no price at 1 of its 4 times" in " ".join(summary["warnings"])
    before, after = (
        sum(run["price"] * run[key] for run in summary["runs"])
        for key in ("baseline_power_w", "power_w")
    )
    assert summary["delivered"]["revenue_gain"] == pytest.approx(after / before - 1, rel=1e-5)


def test_a_closed_loop_earns_what_it_made_in_each_row():
    series = pd.DataFrame({"wd": 270.0, "ws": 8, "price": [100, 0, 0, 0]})
    table = pd.DataFrame({"wd": [270], "T01": 20, "T02": 20})
    keys = {"field": {}, "controller": {"kind": "lookup", "table": table}, "evaluations": None}
    field = summary_of({"series": series}, **keys)["field"]
    # The only row that pays is the first, which is in normal operation.
    assert field["energy_gain"] > 0.1 and field["revenue_gain"] == pytest.approx(0, abs=1e-9)


def test_a_farm_that_earns_nothing_has_no_gain_in_revenue():
    summary = summary_of({"rose": ROSE.assign(price=-3)})
    assert summary["revenue_gain"] is None and summary["gain"] > 0


def test_a_schedule_steers_to_the_side_that_pays():
    """The slope allows only one side for two directions that want opposite ones."""
    rose = pd.DataFrame({"wd": [269.0, 271], "ws": 8.0, "freq": 1})
    keys = {"schedule": {"direction_slope": 4}}
    for prices, dear, side in (([100, 1], 0, -1), ([1, 100], 1, 1)):
        runs = summary_of({"rose": rose.assign(price=prices)}, **keys)["runs"]
        assert side * runs[dear]["setpoints"]["yaw"][0] >= 8


def test_a_rose_with_a_price_that_is_no_number_is_refused(tmp_path):
    rose = write(tmp_path / "rose.csv", "wd,ws,freq,price\n0,8,1,3\n90,8,1,\n")
    with pytest.raises(windzfo.InputError, match="line 3: price is empty"):
        read(FARM | {"wind": {"rose": rose}})
