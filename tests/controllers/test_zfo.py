"""The vectorised Algorithm 1 against agents that pass real messages."""

import numpy as np
import pytest

import windzfo
from windzfo import Ball, Box, FunctionPlant, Simplex, Unconstrained
from windzfo.core.draws import Draws

from support import HORNS_REV, ROUTING, added_watts

SETS = [Box([-2], [4]), Simplex(4), Ball([0, 1], 2), Unconstrained(2), Box([0, 0], [1, 3])]
EDGES = [(0, 1), (1, 2), (2, 3), (3, 4), (1, 3)]
AFFECTS = np.eye(5, dtype=bool) | np.eye(5, k=1, dtype=bool) | np.eye(5, k=-4, dtype=bool)
STEP, RADIUS, SHRINK, SCALE = 0.2, 0.15, 0.1, 2.0


def costs(x):
    sums = np.array([part.sum() for part in x])
    return [np.sum((part - 1.5) ** 2) + np.sin(sums @ AFFECTS[:, j]) for j, part in enumerate(x)]


class Agent:
    def __init__(self, number, uses):
        self.number, self.set, self.uses = number, SETS[number], uses
        self.x, self.past = self.set.centre, {}
        self.table = dict.fromkeys(range(5), (0.0, -1))

    def probes(self, t, gaussian):
        reach = RADIUS * self.set.scale
        self.past[t] = self.set.project_offset(self.x[None], reach * gaussian[None])[0] / reach
        return self.x + reach * self.past[t], self.x - reach * self.past[t]

    def step(self, t, plus, minus, messages):
        self.table[self.number] = ((plus - minus) / (2 * RADIUS), t)
        for message in messages:
            for j, entry in message.items():
                if entry[1] > self.table[j][1]:
                    self.table[j] = entry
        known = [self.table[j] for j in self.uses if self.table[j][1] >= 0]
        gradient = sum(quotient * self.past[stamp] for quotient, stamp in known) / 5
        self.x = self.set.project(
            (self.x - STEP / SCALE * self.set.scale * gradient)[None], SHRINK
        )[0]
        return dict(self.table)


def build(network=None, trials=2, **keys):
    plant = FunctionPlant(costs, SETS, EDGES, affects=AFFECTS, cost_scale=SCALE)
    settings = {"kind": "zfo", "step_size": STEP, "radius": RADIUS, "shrink": SHRINK} | keys
    return plant, windzfo.build_controller(
        {"controller": settings, "network": network, "trials": trials}, plant=plant
    )


@pytest.mark.parametrize("dependence", ["all", "known"])
@pytest.mark.parametrize(("loss", "delay"), [(0, 0), (0.4, 0), (0, 2), (0.3, 1)])
def test_same_draws_give_the_same_iterates(dependence, loss, delay):
    plant, controller = build({"loss": loss, "extra_delay": delay}, dependence=dependence)
    seed, space = controller.setup.seeds[1:], plant.problem.space
    links = sorted(EDGES + [(b, a) for a, b in EDGES])
    gaussian, luck = (
        Draws(seed, "perturbation", space.dim),
        Draws(seed, "loss", len(links), "uniform"),
    )
    agents = [
        Agent(i, [j for j in range(5) if dependence == "all" or AFFECTS[i, j]]) for i in range(5)
    ]
    sent = {}
    for t in range(120):
        pairs = [
            agent.probes(t, part)
            for agent, part in zip(agents, space.split(gaussian.at(t)[0]), strict=True)
        ]
        plus, minus = (costs(list(actions)) for actions in zip(*pairs, strict=True))
        delivered = [link for link, draw in zip(links, luck.at(t)[0], strict=True) if draw >= loss]
        for i, agent in enumerate(agents):
            inbox = [sent.get((t - 1 - delay, k), {}) for receiver, k in delivered if receiver == i]
            sent[t, i] = agent.step(t, plus[i], minus[i], inbox)

        asked = controller.ask()
        assert asked[1] == pytest.approx(np.hstack([np.array(pair) for pair in pairs]), abs=1e-10)
        controller.tell(plant.measure(asked))
        assert controller.recommend()[1] == pytest.approx(
            np.hstack([agent.x for agent in agents]), abs=1e-10
        )


def test_the_averaged_iterate_starts_at_the_longest_delay():
    (plant, last), (_, averaged), path = build(), build(average=True), []
    for _ in range(20):
        for controller in (last, averaged):
            controller.tell(plant.measure(controller.ask()))
        path.append(last.recommend())
    assert averaged.recommend() == pytest.approx(np.mean(path[3 - 1 :], axis=0))


def test_it_reaches_the_park_optimum_by_default():
    assert (
        added_watts(HORNS_REV | {"plant": "park", "controller": "zfo", "evaluations": 4000})
        > 0.98 * 19_555_636
    )


PAPER = {"kind": "zfo", "step_size": 0.03, "radius": 0.002, "shrink": 0.05}


@pytest.mark.parametrize(
    ("keys", "noise", "gap"),
    [
        ({"dependence": "all"}, 0, 0.033),
        ({}, 0, 0.022),
        ({"step_size": 0.015, "radius": 0.004, "shrink": 0.1}, 0.02, 0.052),
    ],
)
def test_routing_gaps_after_2000_iterations(keys, noise, gap):
    study = ROUTING | {"controller": PAPER | keys, "noise": noise, "trials": 6, "evaluations": 4000}
    assert windzfo.run(study).summary()["gap"] == pytest.approx(gap, rel=0.25)


@pytest.mark.parametrize(
    ("keys", "loss"), [({}, 0.3), ({"mirror": "entropic", "step_size": 0.15}, 0)]
)
def test_it_converges_with_loss_and_with_the_entropic_mirror(keys, loss):
    study = ROUTING | {"controller": PAPER | keys, "network": {"loss": loss}, "evaluations": 4000}
    assert windzfo.run(study).summary()["gap"] < 0.05
