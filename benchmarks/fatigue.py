"""Energy against fatigue: beside FLORIS's optimizer, over whole roses, and in FAST.Farm."""

import tempfile
import time

import numpy as np
from floris import TimeSeries
from floris.core.turbine.operation_models import POWER_SETPOINT_DISABLED
from floris.optimization.load_optimization import load_optimization as by_floris
from matplotlib.figure import Figure

import windzfo

from cases import EXAMPLES, GRID, HORNS_REV, SERIAL_REFINE, STARTER, V80, command, grid, header, row
from fastfarm import is_set_up
from peers import floris_model

# Revenue is this many times the cost of loads in normal operation, at this turbulence intensity.
REVENUE_OVER_COST, LOAD_TURBULENCE = 4, 0.1
PICTURE = EXAMPLES.parent / "docs" / "images" / "energy_and_fatigue.png"
YAW = {"yaw": [-20, 20]}
DERATING = {"induction": [0.1, 1 / 3]}
CONTROLS = {"yaw": YAW, "induction": DERATING, "both": YAW | DERATING}
WEIGHTS = (0.1, 0.3, 0.6)


def beside_floris(bench):
    """FLORIS scores both. Its levels run from a free turbine's power down to a stop."""
    farms = {"3×3 grid, 3 directions": (grid(9, [270, 275, 225]), (5, 20))}
    if not bench.quick:
        farms["5×5 grid, 12 directions"] = GRID, (5, 20)
        if layout := bench.file("layouts/Hill_of_Towie_elevations.csv"):
            farm = windzfo.build_plant(GRID | {"farm": {"layout": layout}}).farm.layout
            towie = {"layout": {"x": farm.x.tolist(), "y": farm.y.tolist()}, "turbine": V80}
            farms["Hill of Towie's layout, 12 directions"] = GRID | {"farm": towie}, (5, 20)
        farms["Horns Rev 1, 3 directions"] = HORNS_REV, (5,)
    header("farm", "adaptive-zfo", "our serial-refine", "FLORIS, 5 levels", "FLORIS, 20 levels")
    for name, (study, counts) in farms.items():
        model = floris_model(study)
        winds = model.wind_directions, model.wind_speeds, model.turbulence_intensities
        model.set(wind_data=TimeSeries(*winds, values=np.ones(model.n_findex)))
        model.set_operation_model("simple-derating")
        model.run()
        shape, free = (model.n_findex, model.n_turbines), model.get_turbine_powers().max()
        ambient = np.full(model.n_findex, LOAD_TURBULENCE)
        price = by_floris.find_A_to_satisfy_rev_voc_ratio(model, REVENUE_OVER_COST, ambient)
        normal = by_floris.compute_net_revenue(model, price, ambient).sum()
        found = []
        for own in (_as_floris(study), _as_floris(study) | SERIAL_REFINE):
            with tempfile.TemporaryDirectory() as folder:
                seconds = command("run", "study.yaml", "--out", folder, study=own)[0]
                watts = 1e3 * windzfo.load(folder).setpoints()["power_setpoint_kw"].to_numpy()
            model.set(power_setpoints=watts.reshape(shape).clip(POWER_SETPOINT_DISABLED))
            model.run()
            found.append((by_floris.compute_net_revenue(model, price, ambient).sum(), seconds))
        for count in counts:
            start = time.perf_counter()
            _, revenue = by_floris.optimize_power_setpoints(
                model,
                price,
                ambient,
                power_setpoint_initial=np.full(shape, 1.001 * free),
                power_setpoint_levels=np.linspace(free, POWER_SETPOINT_DISABLED, count),
            )
            found.append((revenue.sum(), time.perf_counter() - start))
        row(name, *(f"{net / normal - 1:+.2%}, {seconds:.1f} s" for net, seconds in found))


def _as_floris(study):
    fatigue = {"model": "voc", "weight": 1 / REVENUE_OVER_COST}
    return study | {
        "farm": study["farm"] | {"derating": "proportional"},
        "controls": {"induction": [0, 1 / 3]},
        "fatigue": fatigue | {"turbulence_intensity": LOAD_TURBULENCE},
    }


def _roses(bench):
    bins = {"speed_step": 2, "direction_std": 3}
    rose = {"rose": str(STARTER / "horns_rev_1_wind.csv"), "refine": 30 if bench.quick else 5}
    studies = {"Horns Rev 1": {"farm": HORNS_REV["farm"], "wind": rose | bins}}
    model, year = map(bench.file, ("floris/hill_of_towie/hot_emgauss.yaml", "wind/year.csv"))
    if model and year:
        wind = {"series": year, "direction_step": 5} | bins
        studies = {"Hill of Towie": {"plant": {"input": model}, "wind": wind}} | studies
    return {name: study | {"evaluations": 50, "history": 1} for name, study in studies.items()}


def _point(study, **keys):
    """Return the AEP's gain, the farm's and the worst turbine's change in load, and the seconds."""
    start = time.process_time()
    summary = windzfo.run(study | keys).summary()
    found = summary.get("fatigue", {"farm": {"blade": 1}, "worst": {"share": 1}})
    farm = np.mean(list(found["farm"].values()))
    gain, seconds = summary["delivered"]["gain"], time.process_time() - start
    return gain, farm - 1, found["worst"]["share"] - 1, seconds


def curves(bench):
    """The seconds are the processor's, for `windzfo.run`. Unless quick, this draws the picture."""
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    header("farm", "controls", "fatigue", "AEP", "farm's load", "worst turbine's", "seconds")
    for place, (name, study) in enumerate(_roses(bench).items()):
        ax = figure.add_subplot(1, 2, place + 1, title=name)
        # This has the kernels compiled.
        small = {"directions": [0, 120, 240], "speeds": [8]}
        windzfo.run(study | {"wind": small, "fatigue": {"weight": 0.1}})
        row(name, "yaw", "none", "", "", "", f"{_point(study, controls=YAW)[-1]:.0f}")
        for label, controls in CONTROLS.items():
            blocks = [{}, *({"weight": weight} for weight in WEIGHTS)]
            blocks += [{"limit": 1.0}] * (label != "induction")
            points = []
            for block in blocks:
                points.append(point := _point(study, controls=controls, fatigue=block))
                changes = (f"{each:+.2%}" for each in point[:3])
                row(name, label, block, *changes, f"{point[3]:.0f}")
            gain, load = 100 * np.array(points).T[:2]
            count = 1 + len(WEIGHTS)
            [line] = ax.plot(load[:count], gain[:count], "o-", label=label)
            ax.plot(load[count:], gain[count:], "*", color=line.get_color(), markersize=12)
        ax.plot([], [], "k*", markersize=12, label="limit: 1.0")
        ax.set(xlabel="Change in the farm's lifetime load (%)", ylabel="Change in AEP (%)")
        ax.grid(alpha=0.3)
        ax.legend()
    if not bench.quick:
        figure.savefig(PICTURE, dpi=110)


def row_in_fastfarm(bench):
    """A row of three is tuned over yaw and induction at a weight, and scored in turbulence."""
    if not is_set_up():
        return
    study = {
        "farm": {"layout": {"x": [0, 756, 1512], "y": [0, 44, 88]}},
        "wind": {"directions": [270], "speeds": [9], "turbulence_intensity": 0.07},
    }
    tuned = windzfo.run(study | {"controls": CONTROLS["both"], "fatigue": {"weight": 0.3}})
    table = tuned.setpoints()[["wind_direction", "wind_speed", "turbine", "yaw", "induction"]]
    plant = {"kind": "fastfarm", "inflow": "turbulent", "seeds": 1 if bench.quick else 3}
    promised, found = tuned.summary(), windzfo.score(study | {"plant": plant}, table).summary()
    print(table.round(2).to_string(index=False), end="\n\n")
    header("what", "promised", "in FAST.Farm")
    by_wake = (f"{gain:+.1%} ({wake})" for wake, gain in found.get("gain_by_wake", {}).items())
    row("energy", f"{promised['gain']:+.1%}", ", ".join(by_wake) or f"{found['gain']:+.1%}")
    for part, own in zip(("blade", "tower"), found["loads"][1:3], strict=True):
        simulated = zip(own["baseline"], own["tuned"], own["change_std"], strict=True)
        row(
            part,
            ", ".join(f"{share - 1:+.0%}" for share in promised["fatigue"][part]),
            ", ".join(f"{b / a - 1:+.0%} ± {100 * std:.0f}" for a, b, std in simulated),
        )
