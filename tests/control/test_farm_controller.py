"""A user's own controller in closed loop."""

import numpy as np
import pandas as pd
import pytest

import windzfo
from windzfo import InputError
from windzfo.testing import check_controller

from support import ROW, floris_powers, plain_floris

SERIES = pd.DataFrame({"wd": [275.0, 275, 290, 272, 272], "ws": [8, 8, 9, 7, 7.5]})
STUDY = {"farm": ROW["farm"], "wind": {"series": SERIES}, "field": {}}


class Sector(windzfo.FarmController):
    def __init__(self, angle=20.0):
        self.angle = angle

    def decide(self, period):
        return {"yaw": [self.angle * (270 < period.wind_direction < 280), 0, 0]}


class Counting(windzfo.FarmController):
    stored = ("count",)

    def start(self):
        self.count = 0

    def decide(self, period):
        self.count += 1
        return {"yaw": self.count % self.ranges["yaw"][1]}


def test_the_steps_are_what_floris_gives_for_its_orders(tmp_path):
    result = windzfo.run(STUDY | {"controller": Sector}, out=tmp_path / "run")
    steps = result.steps()
    first = steps[steps["turbine"] == "T01"]
    assert first["yaw"].tolist() == [0, 20, 20, 0, 20]
    assert first["time"].tolist() == [600, 1200, 1800, 2400, 3000]
    assert first["wind_direction"].tolist() == SERIES["wd"].tolist()
    model = plain_floris([0, 630, 1260], [0] * 3, SERIES["wd"], SERIES["ws"])
    powers = floris_powers(model, steps["yaw"].to_numpy().reshape(-1, 3))
    assert steps["power"].to_numpy() == pytest.approx(powers.ravel(), rel=1e-5)
    pd.testing.assert_frame_equal(windzfo.load(tmp_path / "run").steps(), steps)
    assert result.summary()["assumptions"]["controller"].startswith("Sector")
    table = result.setpoints().query("turbine == 'T01'").set_index("wind_direction")["yaw"]
    assert (table[275], table[290]) == (20, 0)


def test_an_instance_is_copied_for_each_trial_and_kept_within_the_ranges():
    controllers = {"wide": Sector(40), "counting": (counting := Counting())}
    results = windzfo.compare(STUDY | {"compare": {"controllers": controllers}, "trials": 2})
    assert results.controllers["wide"].steps()["yaw"].max() == 25
    most = results.controllers["counting"].steps().groupby("trial")["yaw"].max()
    assert most.tolist() == [4, 4] and not hasattr(counting, "count")


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ([20, 0, 0], "must return a dict"),
        ({"yaw": [20, 0]}, "each of the 3 turbines"),
        ({"induction": 0.2}, "Add it to `controls`"),
    ],
)
def test_a_wrong_order_is_named(orders, message):
    class Wrong(windzfo.FarmController):
        def decide(self, period):
            return orders

    with pytest.raises(InputError, match=f"Wrong.decide .*{message}"):
        windzfo.run(STUDY | {"controller": Wrong})


def test_a_steady_study_has_no_steps_and_refuses_it():
    with pytest.raises(InputError, match="Sector runs in closed loop"):
        windzfo.run(ROW | {"controller": Sector})
    with pytest.raises(InputError, match="no steps"):
        windzfo.run(ROW | {"plant": "park"}).steps()


def test_an_entry_point_may_name_the_class(monkeypatch):
    class Point:
        def load(self):
            return Sector

    monkeypatch.setattr(windzfo.ControllerSettings, "installed", lambda *_: {"sector": Point()})
    supervisor = windzfo.build_supervisor({"farm": ROW["farm"], "controller": "sector"})
    assert supervisor.step(0, [1e6] * 3, 275, 8).yaw.tolist() == [20, 0, 0]


def test_the_contract_check_finds_forgotten_state_and_unseeded_chance():
    class Forgetful(windzfo.FarmController):
        count = 0

        def decide(self, period):
            self.count += 1
            return {"yaw": self.count % 25}

    class Unseeded(windzfo.FarmController):
        def decide(self, period):
            return {"yaw": np.random.default_rng().normal()}

    for sound in (Sector, Sector(5), Counting, {"kind": "scheduled-zfo"}):
        check_controller(sound)
    for broken, rule in ((Forgetful, "`stored` must name"), (Unseeded, "self.seed")):
        with pytest.raises(AssertionError, match=rule):
            check_controller(broken)
