"""Your own problem in ten lines: six agents on a ring, unconstrained and nonconvex."""

import numpy as np

import windzfo


def costs(x):
    """Each agent sits in a double well, and is drawn to the next agent."""
    return [
        (a @ a - 1) ** 2 + 0.5 * np.sum((a - b) ** 2) for a, b in zip(x, x[1:] + x[:1], strict=True)
    ]


ring = [(i, (i + 1) % 6) for i in range(6)]
start = np.random.default_rng(0).normal(size=(6, 2))
plant = windzfo.FunctionPlant(costs, [windzfo.Unconstrained(2)] * 6, ring, start=start)
run = windzfo.run({"evaluations": 2000}, plant=plant).summary()["runs"][0]
print(f"The mean cost fell from {run['baseline_cost']:.3f} to {run['cost']:.5f}.")
