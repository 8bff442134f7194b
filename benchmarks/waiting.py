"""Whole commands beside those of release 1.0.0 and a Serial-Refine script. It needs a git clone."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from cases import HORNS_REV, SERIAL_REFINE, added_watts, grid, header, row

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "678197c"
CIRCLE = HORNS_REV | {"wind": {"directions": list(range(0, 360, 5)), "speeds": [8]}}
NINE = grid(9, [222, 270, 275])
SCRIPT = f"""
from floris import FlorisModel
from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR

model = FlorisModel("defaults")
model.set(
    layout_x={NINE["farm"]["layout"]["x"]},
    layout_y={NINE["farm"]["layout"]["y"]},
    wind_directions=[222.0, 270.0, 275.0],
    wind_speeds=[8.0] * 3,
    turbulence_intensities=[0.06] * 3,
)
print(YawOptimizationSR(model, -25, 25).optimize())
"""


def install(commit, folder):
    """As a user has it: from a wheel, with its bytecode."""
    commit = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
    source = f"git+{ROOT.as_uri()}@{commit}"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--target",
        folder,
        source,
    ]
    subprocess.run(pip, check=True, capture_output=True)
    return {"PYTHONPATH": str(folder)}


def timed(folder, words, variables):
    """Seconds on the wall, and of the processor."""
    start, before = time.perf_counter(), os.times()
    subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=os.environ | variables,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def waiting(bench):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old, new = install(FIRST_RELEASE, folder / "old"), install("HEAD", folder / "new")
        (folder / "circle.yaml").write_text(yaml.safe_dump(CIRCLE))
        (folder / "nine.yaml").write_text(yaml.safe_dump(NINE))
        circle, nine = (["-m", "windzfo", "run", f"{each}.yaml"] for each in ("circle", "nine"))
        brief = [*circle, "--set", "evaluations=100", "--no-report"]
        pairs = {
            "Horns Rev 1, 72 directions, against 1.0.0": ((circle, old), (circle, new)),
            "the same with 100 evaluations and `--no-report`": ((circle, old), (brief, new)),
            "3×3 grid, against a Serial-Refine script": ((["-c", SCRIPT], {}), (nine, new)),
        }
        rounds, compiling = range(2 if bench.quick else 7), []
        for number in rounds[:3]:
            cache = {"NUMBA_CACHE_DIR": str(folder / f"cache-{number}")}
            spent = [[timed(folder, nine, each | cache)[1] for _ in "12"] for each in (old, new)]
            compiling.append(-np.diff(spent).ravel())
        for each in (old, new):
            timed(folder, circle, each)
        # In turns, so that a machine whose speed drifts treats both sides alike.
        found = {
            label: [[timed(folder, *side)[0] for side in sides] for _ in rounds]
            for label, sides in pairs.items()
        }
    found["the first run's compiling, in processor time, against 1.0.0"] = compiling
    header("", "the other (s)", "windzfo (s)", "times faster")
    for label, seconds in found.items():
        theirs, ours = np.transpose(seconds)
        row(
            label,
            f"{np.median(theirs):.1f}",
            f"{np.median(ours):.1f}",
            f"{np.median(theirs / ours):.2f}",
        )
    briefly, best = (
        added_watts(CIRCLE | keys)[0][0] for keys in ({"evaluations": 100}, SERIAL_REFINE)
    )
    print(f"\nWith 100 evaluations it gains {briefly / best:.1%} of what Serial-Refine does.")
