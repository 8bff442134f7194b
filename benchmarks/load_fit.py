"""Fit the fatigue model's constants to load_cases.csv, and judge them on the cases left out.

    python benchmarks/load_fit.py

It prints the constants for windzfo/fatigue/rotors.py and formula.py, and then their errors.
"""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import windzfo
from windzfo.farm.controls import power_fraction
from windzfo.farm.derating import PITCH
from windzfo.fatigue.formula import FITTED, Constants, Formula
from windzfo.fatigue.iec import OperatingCost
from windzfo.fatigue.rotors import FITTED_WAKES, Rotors, Wakes

from cases import header, row
from load_cases import FILE

LOADS = ["blade_knm", "tower_knm"]
# One seed's load is uncertain by about twice as much as its change is, so it counts half.
LEVEL_WEIGHT = 0.5
# The wakes' depth is also held to the simulated powers, through the wind that those imply.
SPEED_WEIGHT = 2.0
START = Wakes(0.45, 0.3, 0.1, 0.25, 0.01, 0.1), Constants(0.5, 0.4, 1.0, 0.03, 0.2, 0.6, 0.2, -0.05)


class Case:
    """One row of turbines in one wind. Arrays are (orders, …), with normal operation first."""

    def __init__(self, table):
        first = table[table["order"] == 0]
        study = {"farm": {"layout": {"x": first["x"], "y": first["y"]}}}
        study["wind"] = {"directions": 270, "speeds": first["speed"].iloc[0]}
        study["wind"]["turbulence_intensity"] = first["turbulence"].iloc[0]
        self.plant = windzfo.build_plant(study)
        shape = -1, len(first)
        self.setpoints = [table[key].to_numpy().reshape(1, *shape) for key in ("yaw", "induction")]
        self.loads = np.stack([table[key].to_numpy().reshape(shape) for key in LOADS], axis=1)
        self.rotors = Rotors(self.plant.farm, PITCH)
        # The simulated rotors lose power to yaw as the cube of its cosine.
        kept = power_fraction(self.setpoints[1]) * np.cos(np.radians(self.setpoints[0])) ** 3
        watts = 1e3 * table["power_kw"].to_numpy().reshape(kept.shape) / kept
        self.speeds = self.rotors.curves.speed_of(watts)
        self.shows_speed = (watts > 1e5) & (watts < 4e6) & (first["x"].to_numpy() > 0)
        # A turbine in normal operation with none ahead of it under orders has no change to predict.
        ordered = (self.setpoints[0] != 0) | (self.setpoints[1] < 0.333)
        self.touched = np.logical_or.accumulate(ordered[0, 1:], axis=1)

    def by_formula(self, wakes=FITTED_WAKES, constants=FITTED):
        self.rotors.wakes = wakes
        model = Formula(self.rotors, constants=constants)
        return model.loads(self.plant.wind, *self.setpoints, None)[0]

    def by_floris(self):
        return OperatingCost(self.rotors).loads(self.plant.wind, *self.setpoints, self.plant)[0]

    def changes(self, loads):
        """Return the relative changes from normal operation: (changes, parts)."""
        return (loads[1:] / loads[0] - 1).swapaxes(1, 2)[self.touched]


def cases(use):
    table = pd.read_csv(FILE)
    return [Case(own) for _, own in table[table["use"] == use].groupby("row")]


def fit(fitted):
    def named(values):
        wakes, blade, tower = np.split(values, [len(START[0]), len(START[0]) + len(START[1])])
        return Wakes(*wakes.tolist()), (Constants(*blade.tolist()), Constants(*tower.tolist()))

    def misses(values):
        found = []
        for case in fitted:
            loads = case.by_formula(*named(values))
            found.append(case.changes(loads) - case.changes(case.loads))
            found.append(LEVEL_WEIGHT * np.log(np.maximum(loads[0], 1) / case.loads[0]))
            speeds = case.rotors.wind(case.plant.wind, *case.setpoints).speed
            found.append(SPEED_WEIGHT * np.log(speeds / case.speeds)[case.shows_speed])
        return np.concatenate([each.ravel() for each in found])

    start = np.concatenate([START[0], START[1], START[1]])
    return named(least_squares(misses, start, loss="soft_l1", f_scale=0.1).x.round(3))


def errors(judged, predict):
    """Return for each part the RMS error of a change, the number of changes of over 10%, and the
    number of those whose sign is right."""
    true = np.concatenate([case.changes(case.loads) for case in judged])
    ours = np.concatenate([case.changes(predict(case)) for case in judged])
    large = np.abs(true) > 0.1
    right = large & (np.sign(ours) == np.sign(true))
    return np.sqrt(np.mean((ours - true) ** 2, axis=0)), large.sum(axis=0), right.sum(axis=0)


def judge(bench=None, predict=Case.by_formula):
    header("cases", "model", "blade: RMS error", "right sign", "tower: RMS error", "right sign")
    models = {"our formula": predict, "FLORIS's formula": Case.by_floris}
    models["no change"] = lambda case: np.ones_like(case.loads)
    for use in ("fit", "judge"):
        own = cases(use)
        for name, model in models.items():
            cells = [
                cell
                for error, large, right in zip(*errors(own, model), strict=True)
                for cell in (f"{100 * error:.1f} points", f"{right} of {large}")
            ]
            row(f"{use}, {sum(case.touched.sum() for case in own)} changes", name, *cells)


if __name__ == "__main__":
    found = fit(cases("fit"))
    print(found[0], *found[1], sep="\n", end="\n\n")
    judge(predict=lambda case: case.by_formula(*found))
