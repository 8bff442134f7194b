"""The report's sections on recorded cases, and on the surface of power that was fitted to them."""

from collections.abc import Iterator

import numpy as np

from ..errors import listing
from ..plant import Entry
from .section import Section, mark, xy
from .series import wind_label


def edge_of_the_data(summary: Entry, scene: Entry) -> list[str]:
    """Return a sentence on whether the optimum lies within the recorded cases or at their edge. The
    list is empty if no surface was fitted."""
    if not (fit := scene.get("fit")):
        return []
    run = summary["runs"][fit["run"]]
    where = f"At {wind_label(run)}, the" if len(summary["runs"]) > 1 and wind_label(run) else "The"
    if ends := [
        f"turbine {name}'s {control} of {value:.3g}{'°' * (control == 'yaw')}"
        for control, name, value in fit["at_edge"]
    ]:
        return [
            f"{where} optimum lies at the edge of the data, in {listing(ends)}. A better one may "
            "lie beyond what was recorded."
        ]
    if run["extrapolated"]:
        return [f"{where} optimum lies past the edge of the data: no recorded cases surround it."]
    return [f"{where} optimum lies within the recorded cases, and not at the edge of the data."]


def replay_sections(summary: Entry, scene: Entry) -> Iterator[Section]:
    """Yield a chart for each cut through the fitted surface, and a chart of each recorded power
    against its prediction from the other cases."""
    if not (fit := scene.get("fit")):
        return
    run = summary["runs"][fit["run"]]

    def gains(watts: list[float]) -> list[float]:
        return list(100 * (np.array(watts) / (run["baseline_power_w"] or np.nan) - 1))

    for cut in fit["cuts"]:
        control, name = cut["setpoint"]
        marks = [
            mark("dots", cut["cases"], gains(fit["cases_power_w"]), "recorded", colour="grey"),
            mark("line", cut["along"], gains(cut["power_w"]), "fitted surface"),
            mark("dots", [cut["optimum"]], [100 * run["gain"]], "optimum", colour=1),
        ]
        chart = xy(control + " (°)" * (control == "yaw"), "gain in power (%)", marks)
        caption = (
            "The dots are all recorded cases. The line is the fitted surface, with the other "
            "setpoints at their optimum."
        )
        yield Section(f"Recorded cases by turbine {name}'s {control}", caption, chart, half=True)
    recorded, predicted = (np.array(each) / 1e3 for each in fit["left_out_w"])
    if len(recorded):
        ends = [recorded.min(), recorded.max()]
        marks = [mark("line", ends, ends, colour="grey"), mark("dots", recorded, predicted)]
        chart = xy("recorded farm power (kW)", "fitted without it (kW)", marks, free=True)
        caption = "The surface passes through every case, so each is predicted from the others."
        yield Section("Recorded against fitted", caption, chart, half=True)
