import numpy as np
import pytest

import windzfo
from windzfo import InputError
from windzfo_controllers.spsa import Spsa

from support import GRID, PARK_ROW, ROUTING, ROW, added_watts, plain_floris, runs, wind, write


@pytest.mark.parametrize(
    "kind", ["adaptive-zfo", "zfo", "spsa", "extremum-seeking", "serial-refine", "greedy"]
)
def test_contract(kind):
    windzfo.testing.check_controller({"kind": kind})
    windzfo.testing.check_controller(
        {"kind": kind}, PARK_ROW | {"network": {"loss": 0.3, "extra_delay": 1}}
    )


def test_the_contract_check_catches_hidden_state(monkeypatch):
    monkeypatch.setattr(Spsa, "stored", ("x",))
    with pytest.raises(AssertionError, match="`stored` must name all the state"):
        windzfo.testing.check_controller({"kind": "spsa"})


@pytest.mark.parametrize("kind", ["spsa", "extremum-seeking", "serial-refine"])
def test_a_baseline_is_no_straw_man(kind):
    assert added_watts(GRID | {"controller": kind}) > 0.85 * added_watts(GRID)


def test_serial_refine_equals_that_of_floris():
    from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR

    x, y, directions = [0, 600, 1250, 80, 700, 1900], [0, 40, -30, 500, 450, 20], [268, 95, 190]
    theirs = YawOptimizationSR(plain_floris(x, y, directions, 8), -25, 25).optimize(
        print_progress=False
    )
    ours = runs(
        {"farm": {"layout": {"x": x, "y": y}}, "controller": "serial-refine"} | wind(directions)
    )
    assert np.array([run["setpoints"]["yaw"] for run in ours]) == pytest.approx(
        np.vstack(theirs["yaw_angles_opt"])
    )
    assert [run["power_w"] for run in ours] == pytest.approx(list(theirs["farm_power_opt"]))


def test_serial_refine_refuses_a_simplex():
    with pytest.raises(InputError, match="serial-refine needs"):
        windzfo.run(ROUTING | {"controller": "serial-refine"})


@pytest.mark.parametrize(
    "table",
    [
        "wind_direction,wind_speed,turbine,yaw\n270,8,T02,10\n270,8,T01,20\n280,8,T01,-5\n",
        "wd;yaw_0;yaw_1;yaw_2\n270;20,0;10,0;0\n280;-5;0;0\n",
        "direction,T01,T02\n270,20,10\n280,-5,0\n",
    ],
)
def test_lookup_takes_the_nearest_row_and_none_from_afar(tmp_path, table):
    controller = {"kind": "lookup", "table": write(tmp_path / "table.csv", table)}
    summary = windzfo.run(ROW | wind([271, 279, 90]) | {"controller": controller}).summary()
    assert [run["setpoints"]["yaw"] for run in summary["runs"]] == [
        [20, 10, 0],
        [-5, 0, 0],
        [0, 0, 0],
    ]
    assert "no row near the wind" in summary["warnings"][-1]
    windzfo.testing.check_controller(controller, ROW)


def test_lookup_loses_power_where_there_is_no_wake(tmp_path):
    rose, table = (
        write(tmp_path / "rose.csv", "wd,ws,freq\n0,8,1\n"),
        write(tmp_path / "table.csv", "wd,T01\n0,20\n"),
    )
    assert (
        runs(ROW | {"wind": {"rose": rose}, "controller": {"kind": "lookup", "table": table}})[0][
            "gain"
        ]
        < -0.02
    )


def test_lookup_refuses_another_farms_table(tmp_path):
    table = write(tmp_path / "table.csv", "direction,turbine,yaw\n270,A7,10\n")
    with pytest.raises(InputError, match="farm lacks: A7"):
        windzfo.run(ROW | {"controller": {"kind": "lookup", "table": table}})
