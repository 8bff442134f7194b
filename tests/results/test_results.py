import numpy as np
import pandas as pd
import pytest
from floris import WindRose
from hycon.design_tools.wake_steering_design import get_yaw_angles_interpolant

import windzfo
from windzfo import InputError

from support import GRID, PARK_ROW, ROW, floris_powers, grid_floris, plain_floris, runs, wind, write


@pytest.mark.parametrize("controller", ["adaptive-zfo", "zfo", "serial-refine"])
def test_a_run_depends_on_its_seed_and_on_nothing_around_it(controller):
    study = GRID | {
        "noise": 0.02,
        "network": {"loss": 0.2},
        "controller": controller,
        "evaluations": 60,
    }
    alone = runs(study | wind([270]))[0]
    assert runs(study | wind([13, 270, 200], [5, 8]) | {"trials": 2})[6] == alone
    assert runs(study | wind([270]) | {"seed": 1})[0]["setpoints"] != alone["setpoints"]


def test_a_rose(tmp_path):
    directions, speeds = np.arange(0, 360, 30.0), np.array([0.0, 10, 20])
    weights = np.random.default_rng(0).integers(1, 9, (12, 3)) * (directions != 90)[:, None]
    rows = "".join(
        f"{d},{s},{weights[i, j]}\n" for i, d in enumerate(directions) for j, s in enumerate(speeds)
    )
    result = windzfo.run(
        GRID
        | {
            "wind": {"rose": write(tmp_path / "rose.csv", "wd,ws,count\n" + rows)},
            "evaluations": 60,
        }
    )
    model, table, aep = grid_floris([0]), result.runs(), result.summary()["aep"]
    model.set(wind_data=WindRose(directions, speeds, 0.06, weights.astype(float)))
    with np.errstate(all="ignore"):
        model.run()
    assert aep["baseline_gwh"] == pytest.approx(model.get_farm_AEP() / 1e9, rel=1e-6)
    assert aep["gwh"] > aep["baseline_gwh"] and (table["gain"] >= 0).all()
    assert (
        (table["evaluations"] > 0)
        == ((table["wind_speed"] == 10) & (table["wind_direction"] != 90))
    ).all()


@pytest.mark.parametrize("engine", ["compiled", "floris"])
def test_stopped_fixed_and_restricted_turbines(engine):
    farm = {
        "layout": {"x": [0, 630, 1260, 1890], "y": [0] * 4},
        "unavailable": "T02",
        "fixed": "T03",
        "ranges": {"T01": {"yaw": [0, 7]}},
    }
    run = runs(ROW | {"farm": farm, "plant": {"engine": engine}, "evaluations": 100})[0]
    assert (
        run["setpoints"]["yaw"] == [7, 0, 0, 0]
        and run["turbine_power_w"][1] == run["power_fraction"][1] == 0
    )
    without = floris_powers(plain_floris([0, 1260, 1890], [0] * 3, [270], 8), [[7, 0, 0]])
    assert run["power_w"] == pytest.approx(without.sum(), rel=1e-3)


def test_the_largest_jump_goes_round_the_circle(tmp_path):
    table = write(
        tmp_path / "table.csv", "direction,T01,T02\n355,1,20\n0,0,-15\n5,9,0\n90,-25,25\n"
    )
    summary = windzfo.run(
        ROW | wind([0, 5, 90, 355]) | {"controller": {"kind": "lookup", "table": table}}
    ).summary()
    assert summary["largest_yaw_jump"] == {
        "jump_deg": 35,
        "turbine": "T02",
        "wind_speed": 8,
        "wind_directions": [355, 0],
    }


@pytest.mark.parametrize(
    "directions",
    [
        [270],
        [265, 270, 275],
        [222, 270, 275],
        [87.5, 92.5, 267],
        [0, 90, 180, 270],
        list(range(0, 360, 30)),
    ],
)
def test_floris_and_hycon_take_the_export(tmp_path, directions):
    result = windzfo.run(ROW | wind(directions, [7, 9]) | {"evaluations": 60})
    windzfo.export(result, tmp_path / "df_opt.pkl", "floris")
    table, found = pd.read_pickle(tmp_path / "df_opt.pkl"), result.runs()
    assert table["wind_direction"].iloc[0] == 0 and 330 <= table["wind_direction"].iloc[-1] < 360

    angles = get_yaw_angles_interpolant(table)
    ours = [run["setpoints"]["yaw"] for run in result.summary()["runs"]]
    assert angles(found["wind_direction"], found["wind_speed"]) == pytest.approx(np.array(ours))
    assert np.abs(ours).max() > 10 and not angles([180, 20, 330], [8] * 3).any()

    tuned = table.dropna()
    model = plain_floris(
        [0, 630, 1260], [0] * 3, tuned["wind_direction"], tuned["wind_speed"].to_numpy()
    )
    assert floris_powers(model, np.vstack(tuned["yaw_angles_opt"])).sum(axis=1) == pytest.approx(
        tuned["farm_power_opt"].to_numpy()
    )


def test_the_flat_export_goes_back_into_lookup(tmp_path):
    layout = ROW["farm"]["layout"] | {"names": ["=1+1", "<b>T1", "Ü, 3"]}
    study = ROW | wind([270, 274]) | {"farm": {"layout": layout}, "controls": ["yaw", "induction"]}
    result = windzfo.run(study)
    windzfo.export(result, table := tmp_path / "table.csv")
    assert pd.read_csv(table)["turbine"].tolist()[:3] == ["'=1+1", "<b>T1", "Ü, 3"]
    again = windzfo.run(study | {"controller": {"kind": "lookup", "table": table}})
    pd.testing.assert_frame_equal(again.setpoints(), result.setpoints(), rtol=1e-3, atol=0.005)
    with pytest.raises(InputError, match="already exists"):
        windzfo.export(result, table)


PLANTS = {
    "gch": {"wake_model": "gch"},
    "jensen": {"wake_model": "jensen"},
    "park": {"kind": "park"},
}


def test_the_transfer_matrix():
    summary = windzfo.compare(ROW | {"controls": ["yaw"], "compare": {"plants": PLANTS}}).summary()
    on_jensen = runs(ROW | {"plant": PLANTS["jensen"]})[0]
    by_floris = floris_powers(
        plain_floris([0, 630, 1260], [0] * 3, [270, 270], 8),
        [[0] * 3, on_jensen["setpoints"]["yaw"]],
    ).sum(axis=1)
    assert summary["transfer"]["jensen"] == {
        "gch": pytest.approx(by_floris[1] / by_floris[0] - 1),
        "jensen": pytest.approx(on_jensen["gain"]),
        "park": None,
    }
    assert "no wake deflection" in summary["unscored"]["gch"]["park"]
    assert list(summary["transfer"]["park"].values()) == [None] * 3


def test_each_plant_is_tuned_with_the_controls_that_it_has():
    transfer = windzfo.compare(
        ROW | {"controls": ["yaw", "induction"], "compare": {"plants": PLANTS}}
    ).summary()["transfer"]
    assert transfer["gch"]["park"] is None and transfer["park"]["gch"] < transfer["gch"]["gch"]


def test_compared_controllers_equal_their_own_runs(tmp_path):
    study = PARK_ROW | {"noise": 0.02, "trials": 2}
    comparison = windzfo.compare(
        study | {"compare": {"controllers": {"a/b": "spsa", "a:b": "zfo"}}}, out=tmp_path
    )
    assert comparison.controllers["a:b"].summary()["runs"] == runs(study | {"controller": "zfo"})
    opened = windzfo.load(tmp_path)
    assert opened.summary() == comparison.summary()
    pd.testing.assert_frame_equal(opened.history(), comparison.history())
