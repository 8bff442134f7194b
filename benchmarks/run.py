"""Measure windzfo and print the tables of docs/benchmarks.md."""

import argparse
import logging
import os
import platform
from importlib.metadata import version
from pathlib import Path

import field
import gain
import link
import peers
import speed
import tables
import waiting
import year
from cases import Bench

SECTIONS = {
    "peers": peers.peers,
    "delivered": tables.delivered,
    "slopes": tables.slopes,
    "deadband": tables.deadband,
    "budgets": gain.budgets,
    "farms": gain.farms,
    "sizes": gain.sizes,
    "noise": gain.noise,
    "induction": gain.induction,
    "routing": gain.routing,
    "recordings": gain.recordings,
    "feedback": field.feedback,
    "year": year.year,
    "trouble": year.trouble,
    "uplift": year.uplift,
    "clock": year.clock,
    "dynamiks": year.dynamiks,
    "link": link.link,
    "arrival": field.arrival,
    "engines": speed.engines,
    "step": speed.step,
    "commands": speed.commands,
    "waiting": waiting.waiting,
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
