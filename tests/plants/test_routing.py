import json

import numpy as np
import pytest

import windzfo
from windzfo import InputError

from support import ROUTING, runs, write

SMALL = {
    "traffic": [1.0, 2.0, 0.5],
    "routes": [[0, 1], [1], [0, 1, 2]],
    "congestion": [[0, 1, 0], [0, 1, 0], [0, 0, 100]],
    "edges": [[0, 1], [1, 2]],
}


def study(folder, **change):
    return {
        "plant": {
            "kind": "routing",
            "instance": write(folder / "own.json", json.dumps(SMALL | change)),
        }
    }


def test_reference_costs():
    run = runs(ROUTING | {"controller": "greedy"})[0]
    assert (run["optimal_cost"], run["baseline_cost"]) == pytest.approx(
        (6.582132, 12.471701), abs=1e-6
    )


def test_agents_with_different_routes_find_the_closed_form_optimum(tmp_path):
    run = runs(study(tmp_path) | {"evaluations": 1000})[0]
    assert run["optimal_cost"] == pytest.approx((1.5**2 + 2**2) / 3)
    assert np.concatenate(run["setpoints"]["shares"]) == pytest.approx([1, 0, 1, 1, 0, 0], abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_generator_follows_the_paper(seed):
    setup = windzfo.build_controller({"plant": {"kind": "routing", "instance_seed": seed}}).setup
    assert setup.problem.space.dims.tolist() == [3] * 60
    assert set(np.bincount(setup.network.edges.ravel())) <= {2, 3, 4}


def test_known_dependence_sends_fewer_numbers():
    every, known = (
        runs(ROUTING | {"controller": {"kind": "zfo", "dependence": each}, "evaluations": 20})[0]
        for each in ("all", "known")
    )
    assert (every["messages_sent"], every["numbers_sent"]) == (10 * 144, 10 * 144 * 120)
    assert known["numbers_sent"] < 0.6 * every["numbers_sent"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": [[0, 1]]}, "disconnected.* 2"),
        ({"edges": [[0, 1], [1, 7]]}, r"\[1, 7\]"),
        ({"traffic": [1, -2, 1]}, r"traffic\[1\] is -2"),
        ({"routes": [[0], [9], [1]]}, "unknown route 9"),
        ({"routes": [[0]]}, "routes has 1"),
    ],
)
def test_a_bad_instance_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=f"own.json.*{message}"):
        windzfo.run(study(tmp_path, **change))


def test_contract():
    windzfo.testing.check_plant(ROUTING)
