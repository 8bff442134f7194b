"""The undisturbed wind of a case: steady, turning with a series, or with TurbSim's turbulence."""

import hashlib
import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from filelock import FileLock

from windzfo.core.arrays import Floats

from .decks import deck_text, outputs
from .install import home
from .program import Watch, run

# TurbSim's step in seconds. The grid cannot hold faster eddies anyway.
STEP = 0.5
_HEADER = struct.Struct("<h4i12fi")
# The code in a .bts file's header for a periodic wind, and the largest 16-bit count that is
# written.
_PERIODIC, _LARGEST = 8, 32_000
# IEC 61400-1's coherence parameters. All three components get them, or wakes would not meander.
_COHERENCE = "12.0 0.000353"


@dataclass(frozen=True)
class Course:
    """The mean wind at hub height against time, which is interpolated linearly between
    `seconds`."""

    seconds: tuple[float, ...]
    speed: tuple[float, ...]
    heading: tuple[float, ...]
    """The direction towards which the wind blows, in degrees anticlockwise from x."""
    turbulence: tuple[float, ...]

    @property
    def mean_speed(self) -> float:
        return float(np.mean(self.speed))


@dataclass(frozen=True)
class Box:
    """A TurbSim turbulence box: a grid across the wind, centred on y = 0, whose turbulence repeats
    after `seconds`.

    `across` and `up` count its points. `spacing` and `bottom` are in metres, and `speed` is in m/s.
    """

    across: int
    up: int
    spacing: float
    bottom: float
    seconds: float
    speed: float
    seed: int

    @property
    def heights(self) -> Floats:
        return self.bottom + self.spacing * np.arange(self.up, dtype=float)

    def gusts(self, turbsim: Path, watch: Watch) -> Floats:
        """Return the wind's fluctuations about each point's mean, in m/s: (times, up, across, 3).

        Each copy of TurbSim makes each box only once, and its file is kept in the user's cache.
        """
        name = hashlib.sha256(repr((self, turbsim)).encode()).hexdigest()[:16]
        (path := home() / "turbulence" / f"{name}.bts").parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            if not path.is_file():
                with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                    Path(folder, "box.inp").write_text(self._deck(), "ascii")
                    run(turbsim, "box.inp", Path(folder), watch, patient=True)
                    Path(folder, "box.bts").replace(path)
        header = _HEADER.unpack_from(content := path.read_bytes())
        counts = np.frombuffer(content, "<i2", offset=_HEADER.size + header[-1])
        wind = counts.reshape(-1, self.up, self.across, 3) / np.array(header[11:17:2])
        return np.asarray(wind - wind.mean(axis=0))

    def _deck(self) -> str:
        """Return the text of TurbSim's input file for this box."""
        middle, width, height = (
            self.heights.mean(),
            *(self.spacing * (n - 1) for n in (self.across, self.up)),
        )
        files = (
            "WrBHHTP",
            "WrFHHTP",
            "WrADHH",
            "WrADFF",
            "WrBLFF",
            "WrADTWR",
            "WrHAWCFF",
            "WrFMTFF",
            "WrACT",
        )
        stresses = ("UStar", "ZI", "PC_UW", "PC_UV", "PC_VW")
        return deck_text(
            2,
            {"Echo": False, "RandSeed1": self.seed, "RandSeed2": "RanLux"}
            | {name: name == "WrADFF" for name in files}
            | {"ScaleIEC": 0},
            "",
            {"NumGrid_Z": self.up, "NumGrid_Y": self.across, "TimeStep": STEP}
            | {"AnalysisTime": self.seconds, "UsableTime": "ALL", "HubHt": float(middle)}
            | {"GridHeight": height, "GridWidth": width, "VFlowAng": 0, "HFlowAng": 0},
            "",
            {"TurbModel": "IECKAI", "UserFile": "unused", "IECstandard": "1-ED3", "IECturbc": 10}
            | {"IEC_WindType": "NTM", "ETMc": "default", "WindProfileType": "PL"}
            | {"ProfileFile": "unused", "RefHt": float(middle), "URef": self.speed}
            | {"ZJetMax": "default", "PLExp": 0.0, "Z0": "default"},
            "",
            {"Latitude": "default", "RICH_NO": 0.0} | dict.fromkeys(stresses, "default"),
            "",
            {f"SCMod{k}": "IEC" for k in (1, 2, 3)}
            | {f"InCDec{k}": _COHERENCE for k in (1, 2, 3)}
            | {"CohExp": 0.0},
            "",
            {"CTEventPath": "unused", "CTEventFile": "random", "Randomize": True, "DistScl": 1.0}
            | {"CTLy": 0.5, "CTLz": 0.5, "CTStartTime": 10.0},
        )


def write_turbulent(
    path: Path, box: Box, gusts: Floats, course: Course, hub: float, shear: float, seconds: float
) -> None:
    """Write a TurbSim .bts file of the course's mean wind, with the gusts scaled to the course's
    turbulence intensity at hub height."""
    times = STEP * np.arange(len(gusts) if len(course.seconds) == 1 else round(seconds / STEP) + 1)
    speed, heading, intensity = (
        np.interp(times, course.seconds, each)
        for each in (course.speed, np.radians(course.heading), course.turbulence)
    )
    gusts = gusts / gusts[:, np.abs(box.heights - hub).argmin(), :, 0].std()
    profile = ((box.heights / hub) ** shear)[:, None, None]
    means = speed[:, None] * np.column_stack([np.cos(heading), np.sin(heading), 0 * heading])
    scale = _LARGEST / (speed.max() * (profile.max() + intensity.max() * np.abs(gusts).max()))
    sizes = box.spacing, box.spacing, STEP, box.speed, hub, box.bottom
    with path.open("wb") as stream:
        stream.write(
            _HEADER.pack(_PERIODIC, box.up, box.across, 0, len(times), *sizes, *(scale, 0) * 3, 0)
        )
        for k, (mean, std) in enumerate(zip(means, speed * intensity, strict=True)):
            wind = profile * mean + std * gusts[k % len(gusts)]
            stream.write((scale * wind).round().astype("<i2").tobytes())


def uniform_text(course: Course, shear: float) -> str:
    """Return the course as the text of InflowWind's uniform wind file. The heading changes sign,
    because InflowWind counts directions clockwise."""
    rows = zip(course.seconds, course.speed, course.heading, strict=True)
    return "".join(
        f"{t:.1f} {u:.4f} {-heading + 0.0:.4f} 0 0 {shear} 0 0\n" for t, u, heading in rows
    )


def inflow_deck(turbulent: bool, hub: float, diameter: float) -> str:
    """Return InflowWind's input file, which reads wind.bts if `turbulent`, and otherwise
    wind.hh."""
    unused = dict.fromkeys(("FileName_u", "FileName_v", "FileName_w"), "unused")
    ones = ("nx", "ny", "nz", "dx", "dy", "dz", "RefHt_Hawc")
    scales = ("SFx", "SFy", "SFz", "SigmaFx", "SigmaFy", "SigmaFz")
    lidar = {"SensorType": 0, "NumPulseGate": 0, "PulseSpacing": 30, "NumBeam": 0}
    lidar |= {f"FocalDistance{axis}": 0 for axis in "XYZ"}
    return deck_text(
        2,
        {"Echo": False, "WindType": 3 if turbulent else 2, "PropagationDir": 0, "VFlowAng": 0}
        | {"VelInterpCubic": False, "NWindVel": 0, "WindVxiList": 0, "WindVyiList": 0}
        | {"WindVziList": hub},
        {"HWindSpeed": 0, "RefHt": hub, "PLExp": 0},
        {"Filename_Uni": "wind.hh", "RefHt_Uni": hub, "RefLength": diameter},
        {"FileName_BTS": "wind.bts"},
        {"FileNameRoot": "unused", "TowerFile": False},
        {**unused, **dict.fromkeys(ones, 1)},
        {"ScaleMethod": 0, **dict.fromkeys(scales, 1)},
        {"URef": 1, "WindProfile": 0, "PLExp_Hawc": 0, "Z0": 0.03, "XOffset": 0},
        {**lidar, "RotorApexOffsetPos": (0, 0, 0), "URefLid": 1, "MeasurementInterval": 1}
        | {"LidRadialVel": False, "ConsiderHubMotion": 1},
        {"SumPrint": False},
        "OutList\n" + outputs(),
    )
