"""A toggle trial with wakes in closed form, which shares no code with the product."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.signal import lfilter

from support import V80

CURVE = yaml.safe_load(Path(V80).read_text("utf-8"))["power_thrust_table"]
# T01 wakes T02 in a wind from the west. T03 and T04 stand far to either side.
X, Y = np.array([0, 400, 200, 200]), np.array([0, 0, 2500, -2500])
TABLE = pd.DataFrame(
    {"wd": np.arange(360), "T01": 20.0 * (np.abs(np.arange(360) - 270) < 12), "T02": 0}
)


def random_blocks(rows, length=12, seed=0):
    return (
        np.random.default_rng(seed).integers(2, size=rows // length + 1).repeat(length)[:rows] == 1
    )


def trial(
    days=50, relief=0.5, on=None, turbines=4, seed=1, offset=20.0, capped=False, gust=0.015, aside=0
):
    """Return the study and the true uplift. Steering costs T01 the square of its offset's cosine,
    and takes the share `relief` off the wake. Every signal of a turbine moves with its offset. With
    `aside`, T03 holds that offset and twice that in turn."""
    random, rows = np.random.default_rng(seed), 144 * days

    def wander(memory):
        kept = np.exp(-1 / memory)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=rows))

    on = random_blocks(rows, seed=seed) if on is None else on
    direction, speed = 270 + 22 * wander(40), np.abs(8 + 2 * wander(60))
    yaw = np.zeros((rows, 4))
    yaw[:, 0] = offset * on * (np.abs(direction - 270) < 12)
    yaw[:, 2] = aside * on * (np.abs(direction - 270) < 20) * (1 + np.arange(rows) // 3 % 2)

    def made(yaw):
        winds = speed[:, None] * np.cos(np.radians(yaw)) ** (2 / 3)
        wake = 0.25 * np.exp(-(((direction - 270) / 7) ** 2) / 2)
        winds[:, 1] *= 1 - wake * (1 - relief * yaw[:, 0] / 20)
        return winds, np.minimum(
            np.interp(winds * gusts, CURVE["wind_speed"], CURVE["power"]), caps
        )

    gusts = 1 + gust * random.normal(size=yaw.shape)
    caps = np.where(capped & (np.arange(rows) // 50 % 5 == 0), 400, np.inf)[:, None]
    (winds, power), normal = made(yaw), made(0 * yaw)[1]
    columns = {
        "power (kW)": power + random.normal(size=yaw.shape),
        "wind_speed": winds * gusts * random.normal(1, 0.01, yaw.shape),
        "wind_direction": (direction[:, None] + 0.2 * yaw + random.normal(size=yaw.shape)) % 360,
        "yaw_offset": yaw,
        "toggle": on[:, None] + 0 * yaw,
    }
    names = [f"T0{k + 1}" for k in range(turbines)]
    times = pd.date_range("2024-01-01", periods=rows, freq="10min")
    index = pd.MultiIndex.from_product([times, names], names=["time", "turbine"])
    scada = pd.DataFrame({key: own[:, :turbines].ravel() for key, own in columns.items()}, index)
    farm = {"layout": {"x": X[:turbines], "y": Y[:turbines]}, "turbine": V80}
    each = [own[on, :turbines].sum(axis=0) for own in (power, normal)]
    truth = {
        "farm": each[0].sum() / max(each[1].sum(), 1) - 1,
        "turbines": each[0] / np.maximum(each[1], 1) - 1,
    }
    return {"farm": farm, "scada": scada.reset_index()}, truth
