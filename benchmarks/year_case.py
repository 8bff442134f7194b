"""The year case: one decision for each row of a series, a vane 5° off, and real scatter."""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import windzfo
from windzfo.inputs.turbines import library
from windzfo_plants.park import Park

from cases import GRID, HORNS_REV, V80

FIELD = {"direction_std": 2, "speed_noise": 0.03, "turbine_std": 0.05, "power_noise": 0.1}
VANE_ERROR = 5
_FOLDER = tempfile.TemporaryDirectory()
WORK = Path(_FOLDER.name)


class RatedPark(Park):
    """Above 11.4 m/s, the farm makes what it does in that wind."""

    def power(self, wind, yaw, induction):
        held = windzfo.Wind(wind.direction, np.minimum(wind.speed, 11.4), wind.turbulence)
        return super().power(held, yaw, induction)


class RatedParkSettings(windzfo.PlantSettings):
    def build(self, site):
        return RatedPark(site, 0.04)


@dataclass(frozen=True)
class Case:
    name: str
    farm: str
    model: str
    layout: str | None = None

    def study(self, model=None):
        farm = dict(HORNS_REV["farm"] if self.farm == "Horns Rev 1" else GRID["farm"])
        if self.layout:
            farm = {"layout": self.layout, "turbine": V80}
        model = model or self.model
        if model == "park":
            return {"farm": farm, "plant": RatedParkSettings(), "controls": ["induction"]}
        if exponent := {"cos³": 3, "cos⁴": 4}.get(model):
            turbine = yaml.safe_load(library()["nrel_5MW"].read_text())
            turbine["power_thrust_table"]["cosine_loss_exponent_yaw"] = exponent
            (WORK / "steep.yaml").write_text(yaml.safe_dump(turbine))
            farm, model = farm | {"turbine": str(WORK / "steep.yaml")}, "emgauss"
        return {"farm": farm, "plant": {"wake_model": model}, "controls": ["yaw"]}

    def right_table(self):
        return self._table(self.model)

    def given_table(self):
        return self._table("park" if self.model == "park" else "gch")

    def _table(self, model):
        path = WORK / f"{self.farm} {model}.csv"
        if not path.exists():
            wind = {
                "directions": {"start": 0, "stop": 360, "step": 2},
                "speeds": list(range(3, 17)),
                "direction_std": 4,
            }
            study = self.study(model) | {"wind": wind, "evaluations": 120, "history": 1}
            windzfo.export(windzfo.run(study), path)
        return path

    def run(self, series, controller, vane_error=VANE_ERROR, **keys):
        study = self.study() | {
            "wind": {"series": as_reported(series, vane_error), "speed_step": 4},
            "field": FIELD | {"direction_bias": vane_error},
            "controller": controller,
            "history": 2,
        }
        return windzfo.run(study | keys)


@cache
def as_reported(series, vane_error):
    table, path = pd.read_csv(series), WORK / f"{Path(series).stem} {vane_error}.csv"
    table.assign(wd=(table["wd"] - vane_error) % 360).to_csv(path, index=False)
    return path


def read(table):
    return {"kind": "lookup", "table": table, "interpolate": True}


def generated_year(seed, rows=52_560):
    """Winds that wander, with calm spells and unsteady ones."""
    from scipy.signal import lfilter

    random = np.random.default_rng(seed)

    def wander(memory):
        kept = np.exp(-1 / memory)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=rows))

    speed = 6.4 * np.hypot(wander(130), wander(130))
    turns = random.normal(size=rows) * np.exp(0.7 * wander(30)) * 2.6 * (8 / speed.clip(2)) ** 0.6
    table = pd.DataFrame({"wd": (turns.cumsum() % 360).round(1), "ws": speed.round(2)})
    table.to_csv(path := WORK / f"generated {seed}.csv", index=False)
    return str(path)
