"""The report: one HTML file that needs nothing else."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files.writing import atomic, write_text
from ..results.comparison import Comparison, provenance, summary_of
from ..results.folder import PLOT_FILES, study_text
from ..results.result import Result, content_of
from . import charts, maps, words
from .axes import chosen_run

_MOST_RUNS = 40


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    draw: Callable[[Axes], Any]
    size: tuple[float, float] = (9, 4)
    half: bool = False

    def png(self) -> bytes:
        figure, buffer = Figure(self.size, layout="constrained"), io.BytesIO()
        with warnings.catch_warnings():
            # A name in a script that the font lacks is still right in the page's text.
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not support"
            )
            self.draw(figure.subplots())
            figure.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def write_page(result: Result | Comparison, folder: Path) -> Path:
    summary, (study, versions) = summary_of(result), provenance(result)
    pictures = []
    for picture in _of_comparison(result) if isinstance(result, Comparison) else _of_run(result):
        png = picture.png()
        pictures.append((picture, base64.b64encode(png).decode()))
        if picture.name in PLOT_FILES:
            with atomic(folder / f"{picture.name}.png") as stream:
                stream.write(png)
    entry = chosen_run(result, None) if isinstance(result, Result) else {}
    template = files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        headline=words.headline(summary),
        facts=words.facts(summary),
        warnings=summary["warnings"],
        notes=summary["notes"],
        tables=words.tables(summary, _MOST_RUNS),
        unscored=words.unscored(summary),
        folded=([words.turbine_table(summary["agents"], entry)] if "power_w" in entry else [])
        + ([words.drive_table(summary)] if "yaw_drives" in summary else []),
        pictures=pictures,
        study=study_text(study),
        versions=versions,
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"


def _progress(result: Result | Comparison, in_field: bool) -> Iterator[Picture]:
    caption = (
        "The recommendation of the moment, scored without noise. A band is ± one standard "
        "deviation over the trials."
    )
    yield Picture("convergence", "Convergence", caption, partial(charts.convergence, result))
    if in_field:
        caption = (
            "Energy of the whole run, probing included, less that of normal operation in "
            "the same wind."
        )
        yield Picture("energy", "Energy", caption, partial(charts.energy, result))


def _of_comparison(comparison: Comparison) -> Iterator[Picture]:
    summary = summary_of(comparison)
    if "transfer" in summary:
        caption = (
            "Along a row: how much of one model's gain survives if another model is the truth."
        )
        yield Picture(
            "transfer", "Transfer between plants", caption, partial(charts.transfer, comparison)
        )
    yield from _progress(comparison, "energy_gain" in summary["runs"][0])
    group, label = words.best_member(summary)
    for picture in _of_setpoints(getattr(comparison, group)[label]):
        yield replace(picture, title=f"{picture.title} ({label})")


def _of_run(result: Result) -> Iterator[Picture]:
    if "live" not in summary_of(result):
        yield from _progress(result, "field" in summary_of(result))
    yield from _of_setpoints(result)


def _of_setpoints(result: Result) -> Iterator[Picture]:
    summary, scene, entry = summary_of(result), content_of(result).scene, chosen_run(result, None)
    which = (
        "The run that adds the most energy. "
        if len(summary["runs"]) > 1 and "gain" in entry
        else ""
    )
    extent = np.ptp(scene.get("positions", [[0, 0], [1, 0]]), axis=0) + 1000
    tallness = float(np.clip(extent[1] / extent[0], 0.35, 1.0)) if "positions" in scene else 0.35
    for number, control in enumerate(entry["setpoints"]):
        caption = which + ("Grey lines are the network." if "positions" in scene else "")
        draw = partial(maps.setpoints, result, control=control)
        yield Picture(
            control if number else "setpoints",
            f"Setpoints: {control}",
            caption,
            draw,
            (9, 1.2 + 6.5 * tallness),
        )
    if scene.get("flow"):
        half = tallness > 0.5
        size = (5.6, 0.9 + 4 * tallness) if half else (9, 1 + 7 * tallness)
        for tuned, title in ((False, "Flow before"), (True, "Flow after")):
            yield Picture(
                "flow",
                title,
                "Wind speed at hub height.",
                partial(maps.flow_field, result, tuned=tuned),
                size,
                half,
            )
    if "turbine_power_w" in entry:
        caption = which + "A red line marks a turbine that gives up power for the others."
        yield Picture("power", "Power per turbine", caption, partial(charts.turbine_power, result))
    if "wind_direction" in entry:
        caption = "Summed over the speeds, and weighted by their frequencies where there are any."
        if "gain" in entry:
            draw = partial(charts.gain_by_direction, result)
            yield Picture("gain", "Gain by direction", caption, draw, (9, 3.4))
        if "yaw" in entry["setpoints"]:
            caption = "Positive yaw turns the rotor anticlockwise, seen from above."
            height = float(np.clip(2 + 0.12 * len(summary["agents"]), 3, 6))
            yield Picture(
                "schedule",
                "Yaw schedule",
                caption,
                partial(charts.yaw_schedule, result),
                (9, height),
            )
