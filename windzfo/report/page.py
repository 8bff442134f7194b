"""The report: one HTML file that needs nothing else."""

from datetime import date
from functools import partial
from importlib.resources import files
from itertools import groupby
from pathlib import Path

import jinja2
import numpy as np

from ..files.writing import json_ready, write_text
from ..plant import Entry
from ..results.comparison import Comparison, provenance, summary_of
from ..results.folder import study_text
from ..results.result import Result, content_of
from . import front, of_time, words
from .explorer import explorer_data, farm_data
from .of_replay import edge_of_the_data, replay_sections
from .of_winds import flow_sections, wind_sections
from .pictures import write_pictures
from .section import Section, mark, xy
from .tables import tables

_MOST_RUNS = 16


def write_page(result: Result | Comparison, folder: Path) -> Path:
    summary, (study, versions) = summary_of(result), provenance(result)
    label, shown = _shown(result)
    own, scene = content_of(shown).summary, content_of(shown).scene
    write_pictures(result, shown, folder)
    explorer, day = explorer_data(own, scene), date.fromisoformat(scene["date"])
    progress = [*of_time.convergence(result)]
    before = [*of_time.energy(result), *(progress if label else ())]
    findings = [*of_time.supervised(own), *replay_sections(own, scene), *wind_sections(own)]
    after = [*flow_sections(own, scene), *([] if explorer else [_setpoints(own, scene)])]
    after += [] if label else progress
    data = {
        "charts": [each.chart for each in (*before, *findings, *after)],
        "farm": farm_data(own, scene) if explorer else None,
        "explorer": explorer,
    }
    assets = files(__package__) / "assets"
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["prose"] = partial(front.prose, study=study)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = pages.from_string((assets / "page.html.jinja").read_text("utf-8")).render(
        title=study.get("title") or front.default_title(own),
        date=f"{day.day} {day:%B %Y}",
        headline=words.headline(summary),
        warnings=summary["warnings"],
        assumptions=front.assumed(summary, study),
        facts=[*edge_of_the_data(own, scene), *words.facts(summary), *words.unscored(summary)],
        tables=tables(summary, _MOST_RUNS) if label or len(summary["runs"]) > 1 else [],
        label=label,
        single_trial=label
        and len({run["trial"] for run in summary["runs"]}) == 1
        and "controllers" in summary,
        before=_paired(before),
        findings=_paired(findings),
        after=_paired(after),
        explorer=explorer,
        names=own["agents"],
        notes=summary["notes"],
        study=study_text(front.shareable(study)),
        versions=versions,
        data=json_ready(data),
        style=(assets / "page.css").read_text("utf-8"),
        scripts=[
            (assets / f"{name}.js").read_text("utf-8") for name in ("charts", "map", "explorer")
        ],
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"


def _shown(result: Result | Comparison) -> tuple[str, Result]:
    """The member that a comparison's page shows in full: the best controller, or the model whose
    table does best on the model where it does worst."""
    if isinstance(result, Result):
        return "", result
    summary, members = summary_of(result), result.controllers or result.plants
    matrix = summary.get("delivered_transfer") or summary.get("transfer") or {}
    matrix = {} if result.controllers else matrix

    def merit(label: str) -> float:
        own = summary_of(members[label])
        gains = [gain for gain in matrix.get(label, {}).values() if gain is not None]
        return float(min(gains or [own.get("delivered", own).get("gain", -(own.get("cost") or 0))]))

    label = max(members, key=merit)
    return label, members[label]


def _setpoints(summary: Entry, scene: Entry) -> Section:
    """Of a problem that is not a wind farm."""
    name, values = next(iter(summary["runs"][scene["run"]]["setpoints"].items()))
    rows = [np.ravel(each) for each in values]
    places = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    chart = xy("", name, [mark("dots", places, np.concatenate(rows))], names=summary["agents"])
    return Section("Setpoints", "Each coordinate of each agent's action.", chart)


def _paired(sections: list[Section]) -> list[tuple[Section, bool]]:
    """With whether it stands beside another. One that would be left alone takes the whole width."""
    placed: list[tuple[Section, bool]] = []
    for half, group in groupby(sections, lambda each: each.half):
        run = list(group)
        placed += [(each, half and k < len(run) // 2 * 2) for k, each in enumerate(run)]
    return placed
