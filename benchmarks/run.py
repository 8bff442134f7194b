"""Measure windzfo and print the tables behind docs/benchmarks.md, and more."""

import argparse
import logging
import os
import platform
from importlib.metadata import version
from pathlib import Path

import calibration
import fastfarm
import fatigue
import field
import gain
import link
import load_fit
import measurements
import peers
import rough
import speed
import studies
import tables
import tracking
import trial_peers
import trials
import wake_evidence
import year
from cases import Bench

SECTIONS = {
    "la-haute-borne": calibration.la_haute_borne,
    "flasc": calibration.flasc,
    "trials-rough": trials.rough_farms,
    "trials-real": trials.real_farms,
    "trials-peers": trial_peers.peers,
    "trials-plans": trials.plans,
    "trials-large": trials.large_trial,
    "measured-wake-loss": wake_evidence.measured_wake_loss,
    "wrong-layouts": wake_evidence.wrong_layouts,
    "measurements": measurements.measurements,
    "made-farms": calibration.made_farms,
    "large-scada": calibration.large_scada,
    "fastfarm-pair": fastfarm.pair,
    "fastfarm-les": fastfarm.against_les,
    "fastfarm-grids": fastfarm.grids,
    "fastfarm-learning": fastfarm.learning,
    "fastfarm-transfer": fastfarm.transfer,
    "fastfarm-workers": fastfarm.workers,
    "load-model": load_fit.judge,
    "fatigue-floris": fatigue.beside_floris,
    "fatigue-curves": fatigue.curves,
    "fatigue-fastfarm": fatigue.row_in_fastfarm,
    "peers": peers.peers,
    "same-engine": peers.same_engine,
    "circle": peers.circle,
    "real-job": tables.real_job,
    "delivered": tables.delivered,
    "slopes": tables.slopes,
    "deadband": tables.deadband,
    "budgets": gain.budgets,
    "farms": gain.farms,
    "sizes": gain.sizes,
    "noise": gain.noise,
    "induction": gain.induction,
    "park-transfer": gain.park_transfer,
    "routing": gain.routing,
    "recordings": gain.recordings,
    "feedback": field.feedback,
    "year": year.year,
    "trouble": year.trouble,
    "rough": rough.rough,
    "rough-controllers": rough.controllers,
    "misalignment": rough.misalignment,
    "coverage": rough.coverage,
    "uplift": year.uplift,
    "clock": year.clock,
    "dynamiks": year.dynamiks,
    "tracking": tracking.tracking,
    "fastfarm-tracking": tracking.in_fastfarm,
    "sweeps": studies.sweeps,
    "environment": studies.environment,
    "sweep-picture": studies.picture,
    "link": link.link,
    "arrival": field.arrival,
    "engines": speed.engines,
    "step": speed.step,
    "commands": speed.commands,
    "scada": speed.scada,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    parser.add_argument("--quick", action="store_true", help="smaller cases and one seed")
    parser.add_argument("--data", type=Path, help="the folder of public farms and recordings")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"unknown section {', '.join(unknown)}")
    logging.getLogger("windzfo").setLevel(logging.ERROR)
    packages = ", ".join(f"{name} {version(name)}" for name in ("floris", "numpy", "numba"))
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python "
        f"{platform.python_version()}, {packages}"
    )
    bench = Bench(options.quick, options.data and options.data.resolve())
    for name in options.sections or SECTIONS:
        print(f"\n## {name}\n", flush=True)
        SECTIONS[name](bench)


if __name__ == "__main__":
    main()
