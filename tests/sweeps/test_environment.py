"""`make_env`, against Gymnasium's own checks and against `run`."""

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import windzfo
from windzfo import InputError

from support import ROW, python, wandering

WINDS = pd.DataFrame(wandering(0, 60), columns=["wd", "ws"])
STUDY = ROW | {"wind": {"series": WINDS}, "field": {}, "history": 1}
QUICK = WINDS.assign(time=pd.date_range("2024", periods=60, freq="30s"), power_limit_mw=2.5)
CASES = {
    "plain": {},
    "park": {"plant": "park", "noise": 0.05},
    "rough": {"field": "rough", "seed": 3, "operation": {"toggle": 0.3}},
    "fatigue": {"controls": ["yaw", "induction"], "fatigue": {"weight": 0.3}},
    "limited": {
        "wind": {"series": QUICK},
        "field": {"yaw_rate": 0.5, "wake_travel": True},
        "operation": {"period": 120},
    },
}


def restless(observation, size=3):
    """A policy that answers to everything that it is shown."""
    return np.sin(40 * observation.sum() + np.arange(size))


def episode(env, act=restless, **reset):
    observation, info = env.reset(**reset)
    infos, rewards, over = [info], [], False
    while not over:
        observation, reward, _, over, info = env.step(act(observation))
        infos.append(info)
        rewards.append(reward)
    return pd.DataFrame(infos), np.array(rewards)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ["rough", "fatigue", "limited"])
def test_gymnasiums_own_check(case):
    check_env(windzfo.make_env(STUDY | CASES[case], episode_periods=5, random_start=True))


@pytest.mark.parametrize("case", CASES)
def test_the_same_policy_makes_the_same_energy_as_in_a_run(case):
    env = windzfo.make_env(study := STUDY | CASES[case])

    def act(observation):
        return restless(observation, env.action_space.shape[0])

    result = windzfo.run(study | {"controller": windzfo.Policy(act), "trials": 2})
    for (_, trial), seed in zip(
        result.table().iterrows(), (study.get("seed", 0), None), strict=True
    ):
        infos, _ = episode(env, act, seed=seed)
        for name, key in (("power", "energy_mwh"), ("baseline_power", "baseline_energy_mwh")):
            summed = infos["seconds"] @ infos[name].map(np.sum) / 3.6e9
            assert summed == pytest.approx(trial[key], rel=1e-12) == infos[key].iloc[-1]
        assert abs(trial["gain"]) > 0.003
    if case == "fatigue":
        before, after = (
            (np.stack(infos[key])[:, 0] ** 10).sum(0) for key in ("baseline_load", "load")
        )
        assert (after / before) ** 0.1 == pytest.approx(result.summary()["fatigue"]["blade"], 1e-5)


def test_an_action_goes_turbine_after_turbine_and_the_observation_shows_it():
    keys = {"controls": {"yaw": [-10, 20], "induction": [0.1, 0.3]}}
    env = windzfo.make_env(STUDY | keys)
    env.reset(seed=0)
    observation, reward, _, _, info = env.step([-1, 1, 5, -1, 0, 0])
    angle, speed = np.radians(WINDS["wd"][1]), WINDS["ws"][1]
    assert observation[:6] == pytest.approx(
        [np.sin(angle), np.cos(angle), speed / 10, 0.6, 1, 0], 1e-5
    )
    power, yaw, induction, available, curtailed = observation[6:].reshape(3, 5).T
    assert 25 * yaw == pytest.approx([-10, 20, 5]) and induction / 3 == pytest.approx(
        [0.3, 0.1, 0.2]
    )
    assert 5e6 * power == pytest.approx(info["power"]) and available.all() and not curtailed.any()
    assert reward == pytest.approx(info["power"].sum() / 15e6)


def test_the_default_reward_is_what_a_farm_can_measure():
    def rewards(**keys):
        infos, found = episode(windzfo.make_env(STUDY | keys), lambda _: np.zeros(3), seed=0)
        return found, infos[1:]

    clean, (noisy, infos) = rewards()[0], rewards(noise=0.1)
    assert noisy == pytest.approx(infos["measured_power"].map(np.sum) / 15e6)
    assert clean == pytest.approx(infos["power"].map(np.sum) / 15e6) and (noisy != clean).all()
    prices = np.resize([20.0, 60.0], 60)
    assert rewards(wind={"series": WINDS.assign(price=prices)})[0] == pytest.approx(
        clean * prices[1:] / 40
    )
    own = windzfo.make_env(STUDY, reward=lambda period, info: period.wind_speed + info["seconds"])
    assert episode(own)[1] == pytest.approx(WINDS["ws"][1:] + 600)


@pytest.mark.parametrize("action", [[0.8, 0.6, 0], [-0.8, -0.6, 0]])
def test_with_a_weight_on_fatigue_the_return_is_the_runs_net_gain(action):
    study = STUDY | {"wind": {"series": WINDS.assign(wd=270, ws=8)}, "fatigue": {"weight": 0.3}}
    steered, normal = (
        episode(windzfo.make_env(study), lambda _, a=each: a)[1].sum()
        for each in (action, [0, 0, 0])
    )
    [run] = (
        windzfo.run(study | {"controller": windzfo.Policy(lambda _: action)}).table().itertuples()
    )
    assert run.gain - run.net_gain > 0.03
    assert steered / normal - 1 == pytest.approx(run.net_gain, abs=0.003)


def test_episodes_start_at_seeded_random_rows_and_keep_the_time_of_day():
    study = STUDY | {"field": {"daily_turbulence": [0.05, 0.12]}}
    env, normal = (
        windzfo.make_env(study, episode_periods=4, random_start=True),
        lambda _: np.zeros(3),
    )
    starts = [env.reset(seed=seed)[1]["row"] for seed in [*range(12), 0]]
    assert len(set(starts)) > 7 and starts[0] == starts[-1] and max(starts) <= 55
    short = windzfo.make_env(study, episode_periods=57, random_start=True)
    assert {short.reset(seed=seed)[1]["row"] for seed in range(15)} == {0, 1, 2}
    whole, part = (
        episode(windzfo.make_env(study), normal)[0],
        episode(env, normal, options={"start": 50})[0],
    )
    assert np.stack(part["power"]) == pytest.approx(np.stack(whole["power"][50:55]))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(3))


def test_each_episode_can_be_on_another_farm():
    def first_powers(**more):
        env = windzfo.make_env(STUDY | {"field": {"misalignment_std": 5, **more}})
        return {env.reset(seed=seed)[1]["power"][0] for seed in (0, None, 1)}

    assert (len(first_powers()), len(first_powers(vary_farm=True))) == (1, 3)


def test_it_is_registered_and_works_in_vector_environments(tmp_path):
    WINDS.to_csv(tmp_path / "wind.csv", index=False)
    study = STUDY | {"wind": {"series": "wind.csv"}, "noise": 0.05}
    script = f"""
import gymnasium
for mode in ("sync", "async"):
    envs = gymnasium.make_vec("windzfo:windzfo/Farm-v0", 2, mode, study={study}, episode_periods=2)
    envs.reset(seed=1)
    rewards = [envs.step(0 * envs.action_space.sample())[1].tolist() for _ in range(4)]
    print(rewards, rewards[0][0] != rewards[0][1])
    envs.close()
"""
    first, second = python("-c", script, cwd=tmp_path).stdout.splitlines()
    assert first == second and first.endswith("True")


@pytest.mark.parametrize(
    ("keys", "options", "cause"),
    [
        ({"field": None}, {}, "needs a closed loop"),
        (ROW, {}, "needs a closed loop"),
        ({"plant": "fastfarm"}, {}, "fastfarm runs by its own clock"),
        ({"evaluations": 1}, {}, "no step to take"),
        ({}, {"reward": "power"}, "must be a function"),
        ({}, {"episode_periods": 0}, "must be 1 or more"),
    ],
)
def test_a_study_that_cannot_be_an_environment(keys, options, cause):
    with pytest.raises(InputError, match=cause):
        windzfo.make_env(STUDY | keys, **options)


def test_a_wrong_action_or_option_is_refused_and_the_episode_goes_on():
    env = windzfo.make_env(STUDY)
    for options, cause in (({"start": 60}, "rows are 0 to 59"), ({"row": 1}, "no option 'row'")):
        with pytest.raises(InputError, match=cause):
            env.reset(options=options)
    env.reset()
    for action, cause in (
        ([0, 0], "needs 3: yaw for each"),
        ([0, np.nan, 0], "NaN"),
        (([0, 0, 0], None), "action alone"),
    ):
        with pytest.raises(InputError, match=cause):
            env.step(action)
    assert env.step([0, 0, 0])[4]["row"] == 1
