import numpy as np
import pytest

import windzfo
from windzfo import InputError

from support import PARK_ROW

STUDY = PARK_ROW | {"noise": 0.02, "network": {"loss": 0.2}, "evaluations": 100}


@pytest.mark.parametrize("kind", ["adaptive-zfo", "zfo"])
def test_a_restart_between_ask_and_tell_continues_exactly(tmp_path, kind):
    study = STUDY | {"controller": kind}
    plant, controller = windzfo.build_plant(study), windzfo.build_controller(study)
    for step in range(50):
        costs = plant.measure(controller.ask())
        if step in (20, 48):
            windzfo.save_state(controller, tmp_path / "state.npz")
            controller = windzfo.build_controller(study)
            windzfo.load_state(controller, tmp_path / "state.npz")
        controller.tell(costs)
    assert (
        controller.recommend()[0].tolist()
        == windzfo.run(study).summary()["runs"][0]["setpoints"]["induction"]
    )


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"controller": "zfo"},
        {"evaluations": 50},
        {"controls": {"induction": [0.1, 0.3]}},
    ],
)
def test_another_studys_state_is_refused(tmp_path, change):
    windzfo.save_state(windzfo.build_controller(STUDY), tmp_path / "state.npz")
    with pytest.raises(InputError, match=r"state\.npz"):
        windzfo.load_state(windzfo.build_controller(STUDY | change), tmp_path / "state.npz")


def test_misuse_is_named_and_missing_values_stay_out():
    controller = windzfo.build_controller(STUDY)
    with pytest.raises(InputError, match=r"ask\(\) first"):
        controller.tell(np.zeros((1, 2, 3)))
    for _ in range(5):
        controller.ask()
        with pytest.raises(InputError, match=r"\(1, 2, 3\)"):
            controller.tell(np.zeros(3))
        controller.tell([[[None, np.inf, -1e6], [np.nan, -1e6, -2e6]]])
    assert not any(np.isnan(array).any() for array in controller.state().values())
