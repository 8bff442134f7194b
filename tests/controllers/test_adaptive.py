import numpy as np
import pytest

import windzfo
from windzfo import Box, FunctionPlant, Unconstrained

from support import GRID, HORNS_REV, ROUTING, ROW, added_watts, runs, wind, write


def test_horns_rev_yaw_beats_serial_refine():
    by_floris = 0.16971 * 36_296_969 + 0.38201 * 28_312_063 + 0.12821 * 41_612_529
    assert added_watts(HORNS_REV | {"evaluations": 100, "seed": 3}) > 0.97 * by_floris
    assert added_watts(HORNS_REV | {"seed": 4}) > by_floris


def test_horns_rev_induction_reaches_the_optimum():
    assert added_watts(HORNS_REV | {"plant": "park"}) > 0.998 * 19_555_636


def test_both_controls_gain_as_much_as_the_better_one():
    study = GRID | wind([270, 277]) | {"evaluations": 1000}
    assert added_watts(study | {"controls": ["yaw", "induction"]}) > 0.98 * added_watts(study)


def test_it_reaches_the_bounds_exactly():
    assert runs(ROW | {"controls": {"yaw": [-10, 15]}})[0]["setpoints"]["yaw"] == [15, 15, 0]


@pytest.mark.parametrize("noise", [0, 0.02])
def test_it_recommends_normal_operation_where_there_is_no_gain(noise):
    study = (
        ROW
        | wind([270, 0], [2, 20, 27])
        | {"controls": ["yaw", "induction"], "noise": noise, "trials": 5}
    )
    for run in runs(study) + runs(study | wind([0])):
        assert run["setpoints"] == {"yaw": [0, 0, 0], "induction": [1 / 3] * 3}
        assert run["gain"] == 0


@pytest.mark.parametrize("evaluations", [1, 2, 3, 4, 7, 20])
def test_a_tiny_budget_is_kept_and_does_no_harm(evaluations):
    run = runs(ROW | {"evaluations": evaluations})[0]
    assert run["evaluations"] <= evaluations and run["gain"] >= 0


def test_news_travels_one_link_a_round():
    plant = FunctionPlant(lambda x: [(sum(x)[0] - 1) ** 2] * 8, [Unconstrained(1)] * 8)
    honest, misled = (
        windzfo.build_controller({"network": {"topology": "line"}}, plant=plant) for _ in range(2)
    )
    moved = []
    for step in range(20):
        costs = plant.measure(honest.ask())
        misled.ask()
        honest.tell(costs)
        costs[0, 0, 7] += step == 10
        misled.tell(costs)
        moved.append(int((honest.recommend() != misled.recommend()).sum()))
    assert moved == [0] * 10 + [1, 2, 3, 4, 5, 6, 7, 8, 8, 8]


@pytest.mark.parametrize(("noise", "papers_gap"), [(0, 0.020), (0.05, 0.061)])
def test_untuned_it_beats_the_papers_routing_settings(noise, papers_gap):
    assert runs(ROUTING | {"noise": noise, "evaluations": 3000})[0]["gap"] < papers_gap


BIASED = GRID | wind([272]) | {"noise": 0.02, "evaluations": 600, "trials": 5, "history": 1}
SCATTER = {"direction_std": 3, "speed_std": 0.05}


def test_feedback_wins_back_what_a_biased_vane_loses():
    assert (
        windzfo.run(BIASED | {"field": SCATTER | {"direction_bias": -5}}).summary()["gain"]
        > 0.85 * 0.249
    )


def test_a_steady_front_turbine_learns_that_the_others_are_noisy():
    gains = [run["gain"] for run in runs(ROW | {"field": {"direction_std": 2}, "trials": 10})]
    assert min(gains) > 0 and np.mean(gains) > 0.13


def test_from_the_right_table_it_keeps_its_gain(tmp_path):
    windzfo.export(
        windzfo.run(GRID | wind([272], direction_std=3)), table := tmp_path / "table.csv"
    )
    fixed, started = (
        windzfo.run(BIASED | {"field": SCATTER, "controller": controller, "trials": 2}).summary()
        for controller in ({"kind": "lookup", "table": table}, {"start": table})
    )
    assert started["gain"] > 0.95 * fixed["gain"] > 0.2


def test_it_leaves_a_wrong_table(tmp_path):
    table = write(tmp_path / "table.csv", "direction,yaw_0,yaw_1,yaw_2\n270,-8,20,25\n")
    assert added_watts(ROW | {"controller": {"start": table}}) > 0.98 * added_watts(ROW)


def test_it_adapts_when_turbines_stop_and_messages_are_lost():
    stopped, study = ["T03", "T12", "T24"], GRID | {"evaluations": 600, "noise": 0.02}
    fresh = runs(study | {"farm": GRID["farm"] | {"unavailable": stopped}})[0]
    hit = runs(
        study
        | {"field": {"outages": [{"turbines": stopped, "start": 300}]}, "network": {"loss": 0.3}}
    )[0]
    assert hit["baseline_power_w"] == pytest.approx(fresh["baseline_power_w"])
    assert hit["gain"] > 0.9 * fresh["gain"]
    assert hit["setpoints"]["yaw"][2] == hit["turbine_power_w"][2] == 0


@pytest.mark.parametrize("fault", ["nan", "stuck", "links"])
def test_it_rides_out_a_fault(fault):
    study = GRID | {"noise": 0.02, "evaluations": 600}
    outage = {"turbines": ["T02", "T07", "T13"], "fault": fault, "start": 100, "end": 350}
    assert added_watts(study | {"field": {"outages": [outage]}}) > 0.95 * added_watts(study)


def test_a_gust_that_is_reported_is_not_taken_for_a_gradient():
    def final_error(reported):
        plant, random = (
            FunctionPlant(lambda x: [(x[0][0] - 0.5) ** 2], [Box([-1], [1])]),
            np.random.default_rng(0),
        )
        controller = windzfo.build_controller({"trials": 20}, plant=plant)
        for _ in range(150):
            gust = random.normal(size=(20, 2, 1))
            controller.tell(plant.measure(controller.ask()) + 2 * gust, gust if reported else None)
        return np.abs(controller.recommend() - 0.5).mean()

    assert final_error(reported=True) < 0.05 < 0.2 < final_error(reported=False)


def test_without_end_it_follows_a_plant_that_drifts():
    target = np.array([0.6, 0.6])
    plant = FunctionPlant(lambda x: (np.concatenate(x) - target) ** 2, [Box([-1], [1])] * 2)
    controller = windzfo.build_controller({"controller": {"endless": True}}, plant=plant)
    for step in range(1200):
        target[0] = 0.6 - step / 1000
        controller.tell(plant.measure(controller.ask()))
    assert controller.recommend()[0] == pytest.approx(target, abs=0.05)
