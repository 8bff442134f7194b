"""The farms that the benchmarks use, and how a figure is taken and printed."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import yaml

import windzfo

STARTER = Path(str(files("windzfo.cli") / "starter_files"))
EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
V80 = str(STARTER / "vestas_v80.yaml")
HORNS_REV = {
    "farm": {"layout": str(STARTER / "horns_rev_1.csv"), "turbine": V80},
    "wind": {"directions": [222, 270, 275], "speeds": [8]},
}
GRID = {
    "farm": {"layout": str(EXAMPLES / "data" / "grid_5x5.csv")},
    "wind": {"directions": list(range(0, 360, 30)), "speeds": [8]},
}
ROUTING = {"plant": {"kind": "routing", "instance": str(EXAMPLES / "data" / "routing_60x22.json")}}
SERIAL_REFINE = {"controller": "serial-refine", "evaluations": 100_000, "history": 1}
# A small process of its own starts the command, since a child's peak counts its parent's memory.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Bench:
    quick: bool
    data: Path | None

    @property
    def seeds(self):
        return 1 if self.quick else 5

    def file(self, name):
        """A file of the data folder, or None with a word of why."""
        if self.data and (self.data / name).exists():
            return str(self.data / name)
        print(f"(skipped: --data has no {name})")
        return None


def grid(count, directions):
    """`count` turbines 5 diameters apart, as near to a square as they go."""
    row, column = np.divmod(np.arange(count), int(np.ceil(np.sqrt(count))))
    layout = {"x": (630.0 * column).tolist(), "y": (630.0 * row).tolist()}
    return {"farm": {"layout": layout}, "wind": {"directions": directions, "speeds": [8]}}


def added_watts(study):
    """Each trial's power over normal operation, summed over the conditions, and the evaluations."""
    runs = windzfo.run({"history": 1} | study).runs()
    added = (runs["power_w"] - runs["baseline_power_w"]).groupby(runs["trial"]).sum()
    return added.to_numpy(), runs["evaluations"].mean()


def share(bench, study, best, **keys):
    """The mean and the worst trial, as shares of the `best` added power."""
    shares = added_watts(study | {"trials": bench.seeds} | keys)[0] / best
    return f"{shares.mean():.1%} ({shares.min():.1%})"


def command(*arguments, study=None):
    """The seconds and peak megabytes of a whole windzfo command."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(study))
        words = [sys.executable, "-c", _STOPWATCH, sys.executable, "-m", "windzfo", *arguments]
        seconds, peak = map(float, subprocess.check_output(words, cwd=folder).split())
        return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def header(*names):
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def pivoted(sweep, down, across, show, figure=None):
    """Print a sweep's means, with half of each one's 95% interval where it has one."""
    found = sweep.intervals(figure)
    half = (found["high"] - found["mean"]).map(
        lambda each: f" ± {show(each).lstrip('+')}", "ignore"
    )
    found["cell"] = found["mean"].map(show) + half.fillna("").astype(str)
    table = found.pivot_table("cell", down, across, "first", sort=False)
    header(down, *(f"{across} {each}" for each in table))
    for name, cells in table.iterrows():
        row(name, *cells)
