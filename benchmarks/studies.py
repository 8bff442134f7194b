"""What sweeps and the Gymnasium environment cost in time and memory."""

import time

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import windzfo

from cases import EXAMPLES, HORNS_REV, command, grid, header, row
from peers import floris_model

SMALL = {"farm": {"layout": {"row": 3, "spacing": 5}}, "wind": {"directions": [270], "speeds": [8]}}


def _seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _noises(count):
    return {"compare": {"over": {"noise": (np.arange(count) / count / 10).tolist()}}}


def sweeps(bench):
    """A small study is three turbines in one wind. A larger one is 16 turbines in 12 winds."""
    count = 10 if bench.quick else 100
    larger = grid(16, list(range(0, 360, 30))) | {"trials": 3}
    header("studies", "each alone (s)", "a sweep (s)", "one worker (s)", "two workers (s)")
    for name, study in (("small", SMALL), ("larger", larger)):
        windzfo.run(study)
        sweep = study | _noises(count)
        alone = sum(
            _seconds(lambda own=study | {"noise": noise}: windzfo.run(own))
            for noise in sweep["compare"]["over"]["noise"]
        )
        swept = (
            _seconds(lambda n=n, own=sweep: windzfo.compare(own, workers=n)) for n in (None, 1, 2)
        )
        row(f"{count} {name}", *(f"{each:.1f}" for each in (alone, *swept)))
    print()
    header("small studies, as a command", "seconds", "peak MB")
    for size in (count // 2, 5 * count):
        row(
            size,
            *(
                f"{each:.0f}"
                for each in command("compare", "study.yaml", study=SMALL | _noises(size))
            ),
        )


def environment(bench):
    """Both take random yaws in a wind that changes at every step."""
    header(
        "turbines",
        "our step (ms)",
        "on a rough farm (ms)",
        "FLORIS's set and run (ms)",
        "times as fast",
    )
    random = np.random.default_rng(0)
    series = pd.DataFrame({"wd": random.uniform(0, 360, 400), "ws": random.uniform(5, 12, 400)})
    for study in (grid(3, [270]), HORNS_REV):
        ours = []
        for field in ({}, "rough"):
            env = windzfo.make_env(study | {"wind": {"series": series}, "field": field})

            def episode(env=env):
                env.reset(seed=0)
                while not env.step(env.action_space.sample())[3]:
                    pass

            env.reset()
            ours.append(_seconds(episode) / len(series))
        model = floris_model(study)

        def plain(model=model):
            for direction, speed in series.to_numpy()[:20]:
                yaw = random.uniform(-25, 25, (1, model.n_turbines))
                wind = {"wind_directions": [direction], "wind_speeds": [speed]}
                model.set(**wind, turbulence_intensities=[0.06], yaw_angles=yaw)
                model.run()
                model.get_turbine_powers()

        theirs = _seconds(plain) / 20
        row(
            model.n_turbines,
            *(f"{1e3 * each:.2f}" for each in (*ours, theirs)),
            f"{theirs / ours[0]:.0f}",
        )


def picture(bench):
    """Draw the picture of docs/controller-study.md."""
    controllers = {"ours": {"kind": "adaptive-zfo", "check": False}, "spsa": "spsa"}
    block = {"controllers": controllers, "over": {"noise": [0, 0.05, 0.1, 0.2]}}
    sweep = windzfo.compare(SMALL | {"evaluations": 100, "trials": 10, "compare": block})
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    windzfo.plots.sweep(sweep, figure.subplots())
    if not bench.quick:
        figure.savefig(EXAMPLES.parent / "docs" / "images" / "sweep.png", dpi=100)
