"""How soon `windzfo serve` answers 200 turbines on loopback, and what memory it keeps."""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml

from cases import grid, header, row

TURBINES = 200


@contextmanager
def farm(period):
    """A function that asks as one turbine, and the server's process number."""
    import zmq

    with tempfile.TemporaryDirectory() as folder, zmq.Context() as context:
        study = {"farm": grid(TURBINES, [0])["farm"], "operation": {"period": period}}
        Path(folder, "study.yaml").write_text(yaml.safe_dump(study))
        words = [sys.executable, "-m", "windzfo", "serve", "study.yaml", "--protocol", "rosco"]
        words += ["--bind", "tcp://127.0.0.1:*"]
        with subprocess.Popen(words, cwd=folder, stderr=subprocess.PIPE, text=True) as server:
            address = next(filter(None, map(re.compile(r"on (tcp\S+)").search, server.stderr)))[1]
            sockets, random = (
                [context.socket(zmq.REQ) for _ in range(TURBINES)],
                np.random.default_rng(0),
            )
            for socket in sockets:
                socket.connect(address)

            def ask(turbine, now, direction):
                power = 1.5e6 * random.normal(1, 0.1)
                numbers = [turbine + 1, 1, now, power, power, 0, 0, 0, direction, 0, 8, *[0] * 6]
                request = ",".join(f"{each:.6e}" for each in numbers).encode().ljust(357, b"\0")
                start = time.perf_counter()
                sockets[turbine].send(request)
                sockets[turbine].recv()
                return time.perf_counter() - start

            try:
                yield ask, server.pid
            finally:
                server.terminate()
                server.communicate()
                context.destroy(0)


def megabytes(pid):
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


def link(bench):
    header("what", "figure")
    # With a period of 2 s the schedule is refitted every 8 s or so, far more often than in use.
    with farm(period=2) as (ask, _):
        seconds, start = [], time.perf_counter()
        for number in range(TURBINES * (10 if bench.quick else 60)):
            time.sleep(max(start + number / TURBINES - time.perf_counter(), 0))
            now, turbine = divmod(number, TURBINES)
            seconds.append(ask(turbine, now, 270 + now))
    for share in (50, 99, 100):
        row(f"reply time, {share}th percentile", f"{1e3 * np.percentile(seconds, share):.2f} ms")
    with farm(period=600) as (ask, pid):
        for number in range(144 * (2 if bench.quick else 30)):
            for turbine in range(TURBINES):
                ask(turbine, 600 * number, 3 * number % 360)
            if (number + 1) / 144 in (1, 10, 20, 30):
                time.sleep(5)
                row(f"memory after day {(number + 1) // 144}", f"{megabytes(pid):.0f} MB")
