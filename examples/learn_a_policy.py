"""Train a small policy in the Gymnasium environment, and compare it with our controller."""

import numpy as np
import pandas as pd

import windzfo


def series(days, phase):
    hours = np.arange(days * 144) / 6 + phase
    return pd.DataFrame({"wd": 270 + 18 * np.sin(hours / 3), "ws": 8 + 1.5 * np.sin(hours / 7)})


def action(weights, observation):
    """Each turbine's yaw is a sum of bumps along the wind's direction."""
    direction = np.degrees(np.arctan2(*observation[:2])) % 360
    return np.exp(-(((direction - np.arange(255, 286, 5)) / 4) ** 2)) @ weights


def episode_return(env, weights, seed):
    (observation, _), total, over = env.reset(seed=seed), 0.0, False
    while not over:
        observation, reward, _, over, _ = env.step(action(weights, observation))
        total += reward
    return total


study = {"farm": {"layout": {"row": 3, "spacing": 5}}, "field": {"power_noise": 0.03}}
env = windzfo.make_env(
    study | {"wind": {"series": series(10, 0)}}, episode_periods=60, random_start=True
)

# This is random search: a change is tried both ways in the same episode, and the better is
# followed.
weights, random = np.zeros((7, 3)), np.random.default_rng(0)
for seed in range(200):
    change = 0.25 * random.normal(size=weights.shape)
    more, less = (episode_return(env, weights + side * change, seed) for side in (1, -1))
    weights += 12 * (more - less) / (more + less) * change

learnt = windzfo.Policy(lambda observation: action(weights, observation))
block = {"controllers": {"learnt": learnt, "scheduled-zfo": "scheduled-zfo"}}
comparison = windzfo.compare(
    study | {"wind": {"series": series(5, 1000)}, "trials": 3, "compare": block}
)
print("The policy had 170 days of training, and scheduled-zfo starts from nothing.")
print(comparison.intervals().round(4).to_string(index=False))
