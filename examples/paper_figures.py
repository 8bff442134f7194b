"""The six routing experiments of the paper's section 7, drawn as its two figures."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import windzfo

INSTANCE = Path(__file__).parent / "data" / "routing_60x22.json"
# For each kind of dependence: noise, step size, radius and shrink.
EXPERIMENTS = {
    "all": [(0, 0.03, 0.002, 0.05), (0.02, 0.005, 0.004, 0.1), (0.05, 0.002, 0.006, 0.15)],
    "known": [(0, 0.03, 0.002, 0.05), (0.02, 0.015, 0.004, 0.1), (0.05, 0.006, 0.006, 0.15)],
}
TITLES = {"all": "Local function dependence unknown", "known": "Local function dependence known"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--iterations", type=int, default=5000)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path())
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    for dependence, experiments in EXPERIMENTS.items():
        figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
        for noise, step_size, radius, shrink in experiments:
            controller = {"kind": "zfo", "step_size": step_size, "radius": radius, "shrink": shrink}
            study = {
                "plant": {"kind": "routing", "instance": INSTANCE},
                "controller": controller | {"dependence": dependence},
                "noise": noise,
                "trials": options.trials,
                "evaluations": 2 * options.iterations,
                "history": 100,
            }
            history = windzfo.run(study, workers=options.workers).history()
            gaps = history.groupby(history["evaluations"] // 2)["gap"]
            mean, band = gaps.mean(), 3 * gaps.std()
            panel = panels[int(noise > 0)]
            panel.plot(mean, label=f"σ = {noise} f*" if noise else "σ = 0")
            panel.fill_between(mean.index, mean - band, mean + band, alpha=0.25, lw=0)
            marks = {*mean.index.intersection([500, 2000]), options.iterations}
            print(
                f"{dependence:5} noise {noise:4}:",
                *(f"{mean[t]:.3f} at {t}" for t in sorted(marks)),
                sep="  ",
            )
        for panel, title in zip(panels, ("(a) Noiseless", "(b) Noisy"), strict=True):
            panel.set(
                title=title,
                xlabel="iteration t",
                ylabel="(f − f*) / f*",
                yscale="log",
                ylim=(0.01, 1.2),
            )
            panel.grid(alpha=0.3, which="both")
            panel.legend()
        figure.suptitle(TITLES[dependence])
        figure.savefig(options.out / f"routing_{dependence}.png", dpi=90)


if __name__ == "__main__":
    main()
