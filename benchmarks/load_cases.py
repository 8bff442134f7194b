"""Simulate in FAST.Farm the cases that the fatigue model is fitted to, and judged on.

    python benchmarks/load_cases.py

This takes about an hour of one core, and writes load_cases.csv beside this file. All turbines are
the NREL 5 MW with a rigid structure, in turbulence with wake-added turbulence.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import windzfo
from windzfo_plants.fastfarm.case import LostWakeError

FILE = Path(__file__).with_suffix(".csv")
DIAMETER = 126.0
NORMAL = (0.0, 1 / 3)


class Row(NamedTuple):
    """Turbines in a wind from the west. Each stands `spacing` diameters behind the one before it,
    and `offset` diameters to its left. An order gives a yaw and an induction to the first turbines,
    and the others are in normal operation."""

    speed: float
    turbulence: float
    turbines: int
    spacing: float
    offset: float
    orders: list


def fitted_rows():
    """Lone turbines at every speed, pairs in conditions drawn at random, and rows of three."""
    alone = [[(20, 1 / 3)], [(-20, 1 / 3)], [(0, 0.23)], [(0, 0.12)]]
    winds = [(5, 0.1), (6, 0.06), (8, 0.06), (8, 0.14), (10, 0.1), (11.5, 0.06), (13, 0.1)]
    rows = [Row(*wind, 1, 0, 0, alone) for wind in (*winds, (16, 0.06), (20, 0.1), (24, 0.08))]
    random, count = np.random.default_rng(0), 25
    choices = [
        (6, 8, 10, 13, 16),
        (0.05, 0.06, 0.08, 0.1, 0.14),
        (3.5, 4, 6, 6, 8),
        (-0.8, -0.4, 0, 0.4, 0.8),
    ]
    drawn = [random.permutation(np.resize(each, count)).tolist() for each in choices]
    for speed, turbulence, spacing, offset in zip(*drawn, strict=True):
        steered, against = random.choice([12, 20, 25], 2).tolist()
        first, second = random.choice([0.12, 0.18, 0.25], 2).tolist()
        orders = [
            [(steered, 1 / 3)],
            [(-against, 1 / 3), (int(random.choice([-15, 0, 15])), 1 / 3)],
            [(0, first), (0, second if random.random() < 0.5 else 1 / 3)],
        ]
        rows.append(Row(speed, turbulence, 2, spacing, offset, orders))
    # Tables steer most where the wind is nearly along the row, so those pairs come more often.
    for number in range(12):
        speed, turbulence = (8, 10, 8, 6)[number % 4], (0.06, 0.08, 0.1)[number % 3]
        spacing, offset = (4, 6, 8)[number // 4], (0.1, -0.1, 0, 0.2, -0.2)[number % 5]
        side = np.copysign(1, offset)
        orders = [[(22 * side, 1 / 3)], [(22 * side, 1 / 3), (14 * side, 1 / 3)]]
        rows.append(Row(speed, turbulence, 2, spacing, offset, [*orders, [(-14 * side, 1 / 3)]]))
    # The last of three turbines can stand behind two steered wakes, as it does under a tuned table.
    for number in range(10):
        speed, turbulence = (8, 10, 8, 13)[number % 4], (0.06, 0.08, 0.1)[number % 3]
        spacing, offset = (4, 6)[number % 2], (0.4, -0.4, 0.2, 0, -0.2)[number % 5]
        side = np.copysign(1, offset)
        orders = [[(20 * side, 1 / 3)] * 2, [(15 * side, 0.25), (22 * side, 0.25)]]
        rows.append(Row(speed, turbulence, 3, spacing, offset, orders))
    return rows


def judged_rows():
    """No speed, spacing or offset is among the fitted ones. Rated power is reached at 11.4 m/s."""
    return [
        Row(7, 0.07, 2, 5, 0.25, [[(20, 1 / 3)], [(0, 0.2)]]),
        Row(7, 0.12, 2, 7, -0.6, [[(-18, 1 / 3)], [(0, 0.15), (0, 0.22)]]),
        Row(9, 0.06, 2, 7, 0.6, [[(18, 1 / 3)], [(-18, 1 / 3)], [(0, 0.22)]]),
        Row(9, 0.09, 2, 9, -0.25, [[(-22, 1 / 3)], [(15, 0.2)]]),
        Row(11, 0.06, 2, 5, -0.25, [[(-20, 1 / 3)], [(0, 0.2)]]),
        Row(12, 0.09, 2, 7, 0.25, [[(20, 1 / 3)], [(0, 0.15), (0, 0.15)]]),
        Row(14, 0.07, 2, 5, 0.6, [[(20, 1 / 3)], [(0, 0.2), (0, 0.2)]]),
        Row(18, 0.09, 2, 5, -0.25, [[(-15, 1 / 3)], [(0, 0.15)]]),
        Row(9, 0.07, 3, 5, 0.15, [[(22, 1 / 3), (15, 1 / 3)], [(0, 0.2), (0, 0.25)]]),
        Row(12, 0.09, 3, 5, -0.3, [[(-20, 1 / 3), (-12, 1 / 3)], [(0, 0.18), (0, 0.22)]]),
        Row(7, 0.09, 3, 5, -0.35, [[(-18, 1 / 3), (-18, 1 / 3)]]),
        Row(9, 0.06, 3, 7, 0.3, [[(20, 0.28), (18, 0.28)]]),
        Row(11, 0.07, 3, 5, 0.45, [[(18, 1 / 3), (20, 1 / 3)]]),
    ]


def simulated(own, seed, seeds):
    """Return a table with a line for each order and turbine. Order 0 is normal operation."""
    x, y = (DIAMETER * each * np.arange(own.turbines) for each in (own.spacing, own.offset))
    plant = windzfo.build_plant(
        {
            "farm": {"layout": {"x": x, "y": y}},
            "wind": {"directions": 270, "speeds": own.speed}
            | {"turbulence_intensity": own.turbulence},
            "controls": ["yaw", "induction"],
            "plant": {"kind": "fastfarm", "inflow": "turbulent", "seed": seed, "seeds": seeds},
        }
    )
    orders = np.array([each + [NORMAL] * (own.turbines - len(each)) for each in [[], *own.orders]])
    # Measuring all orders at once runs their simulations side by side.
    plant.measure(orders.reshape(1, len(orders), -1))
    tables = []
    for number, order in enumerate(orders):
        [run] = plant.outcome(order.reshape(1, -1))
        blade, tower = (each["tuned"] for each in run["loads"][:2])
        columns = {"order": number, "speed": own.speed, "turbulence": own.turbulence}
        columns |= {"x": x.round(1), "y": y.round(1) + 0.0}
        columns |= {"yaw": order[:, 0], "induction": order[:, 1].round(6)}
        columns["power_kw"] = np.round(run["turbine_power_w"], -2) / 1e3
        columns |= {"blade_knm": np.round(blade, 1), "tower_knm": np.round(tower, 1)}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def main():
    """Each fitted row has one seed of its own. Each judged row has two, which add up by damage."""
    tables = []
    for use, rows, first, seeds in (
        ("fit", fitted_rows(), 100, 1),
        ("judge", judged_rows(), 200, 2),
    ):
        for number, own in enumerate(rows):
            try:
                table = simulated(own, first + seeds * number, seeds)
            except LostWakeError as error:
                # In one of the rows of three, a wake sinks through the floor of FAST.Farm's grid.
                print(f"{own} is left out: {error}")
                continue
            table.insert(0, "row", len(tables))
            table.insert(0, "use", use)
            tables.append(table)
            pd.concat(tables).to_csv(FILE, index=False)


if __name__ == "__main__":
    main()
