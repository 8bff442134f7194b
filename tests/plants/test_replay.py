import itertools

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo import InputError

from support import PARK_ROW, ROUTING, ROW, public_data, runs, wind, write


def sweep(best=(8, -4), **columns):
    """A bowl with its top at `best`. The third turbine never moves."""
    first, second = np.array(list(itertools.product([-20.0, -10, 0, 10, 20], repeat=2))).T
    powers = {
        "power_0": 2000 - (first - best[0]) ** 2,
        "power_1": 1500 - (second - best[1]) ** 2,
        "power_2": 900.5,
    }
    return pd.DataFrame(
        {"case": range(25), "yaw_0": first, "yaw_1": second, "yaw_2": 0.0} | powers | columns
    )


def long_form(table):
    return (
        pd.wide_to_long(table, ["yaw", "power"], "case", "turbine", "_").sort_index().reset_index()
    )


def replay(folder, table, **keys):
    table.to_csv(folder / "cases.csv", index=False)
    return {"plant": {"kind": "replay", "recording": folder / "cases.csv", **keys}}


def test_it_finds_the_top_between_the_recorded_points(tmp_path):
    summary = windzfo.run(replay(tmp_path, sweep())).summary()
    run = summary["runs"][0]
    assert run["setpoints"]["yaw"] == pytest.approx([8, -4, 0], abs=0.3)
    assert run["best_recorded"]["setpoints"] == {"yaw": [10, 0, 0]}
    assert run["distance_to_data"] == pytest.approx(np.hypot(2, 4) / 40, abs=0.01)
    assert not summary["warnings"] and "assumed to be in kW" in summary["notes"][0]


def test_recorded_points_come_back_and_repeats_are_averaged(tmp_path):
    table = pd.concat([sweep(), sweep().assign(power_2=1000.5)])
    costs = windzfo.build_plant(replay(tmp_path, table, power_unit="W")).measure(
        np.array([[[10.0, -20, 0]]])
    )
    assert -costs.ravel() == pytest.approx([1996, 1244, 950.5], rel=1e-12)


def test_trailing_separators_and_blank_lines(tmp_path):
    study = replay(tmp_path, sweep())
    expected, path = runs(study), tmp_path / "cases.csv"
    write(path, path.read_text().replace("\n", ",\n\n"))
    assert runs(study) == expected


def test_a_comparison_pairs_turbines_by_name(tmp_path):
    plants = {"plain": replay(tmp_path, sweep())["plant"]}
    (other := tmp_path / "other").mkdir()
    plants["reversed"] = replay(other, long_form(sweep())[::-1])["plant"]
    transfer = windzfo.compare({"compare": {"plants": plants}}).summary()["transfer"]
    assert transfer["plain"]["reversed"] == pytest.approx(transfer["plain"]["plain"])


def test_ranges_shrink_to_the_recording(tmp_path):
    study = replay(tmp_path, sweep(best=(40, -40))) | {"controls": {"yaw": [-15, 25]}}
    assert runs(study)[0]["setpoints"]["yaw"] == [20, -15, 0]


def test_long_and_wide_agree_and_rows_can_be_selected(tmp_path):
    expected = runs(replay(tmp_path, sweep()))
    both = pd.concat(
        [sweep(inflow="calm"), sweep(best=(0, 9), inflow="rough").assign(case=range(25, 50))]
    )
    for table in (both, long_form(both)):
        with pytest.raises(InputError, match=r"mixes inflows(.|\n)*inflow: calm, rough"):
            windzfo.run(replay(tmp_path, table))
        for select in ({"inflow": "calm"}, {"case": {"max": 24}}, {"case": list(range(25))}):
            assert runs(replay(tmp_path, table, select=select)) == expected


def test_mixed_layouts_are_refused(tmp_path):
    table = long_form(sweep(site=["a"] * 20 + ["b"] * 5))
    table = table.assign(x=table["turbine"] * np.where(table["site"] == "a", 500, 700), y=0)
    with pytest.raises(InputError, match=r"mixes layouts(.|\n)*site: a, b"):
        windzfo.run(replay(tmp_path, table))


@pytest.mark.parametrize("suffix", ["", "_000"])
def test_each_wind_bin_has_its_own_surface(tmp_path, suffix):
    scatter = np.linspace(-1, 1, 25)
    table = pd.concat([sweep(wd=scatter % 360, ws=8), sweep(best=(-5, 5), wd=90 + scatter, ws=8)])
    found = runs(replay(tmp_path, table.rename(columns={"wd": f"wd{suffix}", "ws": f"ws{suffix}"})))
    assert [run["wind_direction"] for run in found] == [0, 90]
    assert found[1]["setpoints"]["yaw"] == pytest.approx([-5, 5, 0], abs=0.3)


def test_a_gain_within_the_error_is_warned_of(tmp_path):
    table = sweep().assign(power_0=np.random.default_rng(3).normal(2000, 50, 25), power_1=1500)
    table.loc[12, "power_0"] = table["power_0"].max() - 5
    assert "leave-one-out error" in windzfo.run(replay(tmp_path, table)).summary()["warnings"][0]


@pytest.mark.parametrize(
    "table",
    [
        sweep().assign(yaw_0=0, yaw_1=0),
        sweep().filter(like="power"),
        sweep().assign(yaw_0=np.arange(250, 275)),
    ],
)
def test_scada_is_refused_as_a_recording(tmp_path, table):
    with pytest.raises(InputError, match=r"nothing about control.*wind\.series"):
        windzfo.run(replay(tmp_path, table))


@pytest.mark.parametrize(
    ("names", "keys", "watts"),
    [("power_{} (MW)", {}, 1e6), ("pow_{}", {}, 1e3), ("power_{}", {"power_unit": "w"}, 1)],
)
def test_the_unit_of_power(tmp_path, names, keys, watts):
    table = sweep().rename(columns={f"power_{k}": names.format(k) for k in range(3)})
    summary = windzfo.run(replay(tmp_path, table, **keys) | {"controller": "greedy"}).summary()
    assert (
        summary["runs"][0]["baseline_power_w"] == pytest.approx(4320.5 * watts)
        and not summary["notes"]
    )


def test_contract(tmp_path):
    windzfo.testing.check_plant(replay(tmp_path, sweep()))


@pytest.mark.parametrize(
    ("name", "best", "cases"),
    [("lowTI", 4024.0 / 3555.0, (640, 664)), ("highTI", 4059.3 / 3807.7, (205, 246))],
)
def test_large_eddy_simulations(name, best, cases):
    wide = runs(
        {
            "plant": {
                "kind": "replay",
                "recording": public_data(f"recordings/row3_7D_8ms_{name}.csv"),
            }
        }
    )
    assert wide[0]["gain"] > 0.97 * (best - 1)
    select = {"case": dict(zip(("min", "max"), cases, strict=True))}
    assert (
        runs(
            {
                "plant": {
                    "kind": "replay",
                    "recording": public_data("recordings/sowfa_all_cases_long.csv"),
                    "select": select,
                }
            }
        )
        == wide
    )


FAULTY = {
    "speed_std": 0.05,
    "outages": [{"turbines": "T02", "fault": "nan", "start": 9, "end": 14}],
}


@pytest.mark.parametrize(
    "study",
    [
        PARK_ROW
        | wind([270, 275], [0, 8])
        | {"noise": 0.02, "trials": 2, "network": {"loss": 0.2}},
        ROW | wind([270, 280]) | {"controller": "serial-refine"},
        ROW | {"field": FAULTY},
        ROUTING | {"controller": "zfo"},
        PARK_ROW | {"wind": {"series": "series.csv"}, "field": {}},
    ],
)
def test_playback_repeats_a_run_exactly(tmp_path, monkeypatch, study):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "series.csv", "wd,ws\n270,8.2\n276,8\n271,7.9\n")
    study = study | {"evaluations": 60}
    first = runs(study | {"record": True}, out="first")
    assert runs(study | {"plant": {"kind": "replay", "recording": "first/recording.npz"}}) == first


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "step 1: the controller asks for"),
        ({"evaluations": 80}, "step 41: the recording ends"),
        ({"evaluations": 20}, "step 21"),
    ],
)
def test_playback_names_the_step_that_differs(tmp_path, change, message):
    study = PARK_ROW | {"controller": "zfo", "evaluations": 40}
    windzfo.run(study | {"record": True}, out=tmp_path)
    with pytest.raises(InputError, match=message):
        windzfo.run(
            study | {"plant": {"kind": "replay", "recording": tmp_path / "recording.npz"}} | change
        )
