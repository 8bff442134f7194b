"""The report: one HTML file that needs nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib.resources import files
from itertools import groupby
from pathlib import Path

import jinja2
import numpy as np

from ..errors import listing
from ..files.writing import json_ready, write_text
from ..plant import Entry
from ..results.analysis import Analysis, Uplift, scene_of
from ..results.comparison import Comparison, provenance, summary_of
from ..results.folder import study_text
from ..results.result import Result, content_of
from . import front, of_calibration, of_time, of_uplift, words
from .explorer import explorer_data, farm_data
from .of_fatigue import fatigue_sections, fatigue_tables
from .of_limits import limit_sections
from .of_loads import load_sections, load_tables
from .of_range import range_in_words, range_sections
from .of_replay import edge_of_the_data, replay_sections
from .of_sweep import interval_tables, sweep_sections
from .of_winds import flow_sections, wind_sections
from .pictures import write_pictures, write_sweep_picture
from .section import Section, mark, xy
from .tables import TextTable, tables

# The most rows in the table of runs, and in a table of means or of paired differences.
_MOST_RUNS, _MOST_ROWS = 16, 300


@dataclass(frozen=True, kw_only=True)
class Page:
    """The content of a report, which the template assets/page.html.jinja lays out in this order."""

    title: str
    headline: tuple[str, str]
    """The main figure, which is set in bold, and the text that follows it."""
    gain_range: str = ""
    """Sentences on the uncertainty of the gain."""
    first_tables: Sequence[TextTable] = ()
    single_trial: bool = False
    """Whether to remark that each compared controller ran only once."""
    assumptions: dict[str, str]
    facts: Sequence[str]
    """The sentences that are listed under "Findings"."""
    before: Sequence[Section] = ()
    """The charts of the study as a whole, which come before those of the detailed result."""
    label: str = ""
    """In a comparison, the label of the plant or controller that the rest of the page shows in
    detail."""
    findings: Sequence[Section] = ()
    """The charts of the result that is shown in detail."""
    farm: Entry | None = None
    """The data of the farm's map, from `farm_data`."""
    explorer: Entry | None = None
    """The setpoints and powers in each wind, from `explorer_data`."""
    after: Sequence[Section] = ()
    """The charts that follow the map."""
    last_tables: Sequence[TextTable] = ()
    diagnostics: Sequence[str] = ()
    """Sentences on the optimizer, in a part of the page that is folded away."""
    progress: Sequence[Section] = ()
    """The charts of convergence, in that same folded part."""


def write_page(result: Result | Comparison | Analysis, folder: Path) -> Path:
    """Write report.html into `folder`, with a study's or a sweep's PNG plots, and return its
    path."""
    summary, (study, versions) = summary_of(result), provenance(result)
    if isinstance(result, Uplift):
        scene = scene_of(result)
        page = Page(
            title=(
                f"{'Plan for a' if 'plan' in summary else 'Uplift in a'} toggle trial on "
                f"{len(summary['agents']):,} turbines"
            ),
            headline=of_uplift.headline(summary),
            first_tables=of_uplift.main_tables(summary),
            assumptions=summary["assumptions"],
            facts=list(of_uplift.facts(summary)),
            findings=list(of_uplift.sections(summary)),
            last_tables=of_uplift.detail_tables(summary),
        )
    elif isinstance(result, Analysis):
        scene = scene_of(result)
        page = Page(
            title=f"Calibration of {len(summary['agents']):,} turbines to their SCADA",
            headline=of_calibration.headline(summary),
            first_tables=of_calibration.model_tables(summary),
            assumptions=summary["assumptions"],
            facts=list(of_calibration.facts(summary)),
            findings=list(of_calibration.sections(summary, scene)),
            last_tables=of_calibration.detail_tables(summary),
        )
    elif isinstance(result, Comparison) and (scene := summary.get("sweep", {})):
        page = _sweep_page(result, folder)
    else:
        page, scene = _result_page(result, folder)
    day, assets = date.fromisoformat(scene["date"]), files(__package__) / "assets"
    charts = [each.chart for each in (*page.before, *page.findings, *page.after, *page.progress)]
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["prose"] = partial(front.prose, study=study)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    text = pages.from_string((assets / "page.html.jinja").read_text("utf-8")).render(
        vars(page),
        **{key: _paired(getattr(page, key)) for key in ("before", "findings", "after", "progress")},
        title=study.get("title") or page.title,
        date=f"{day.day} {day:%B %Y}",
        warnings=summary["warnings"],
        names=page.farm and page.farm["names"],
        notes=summary["notes"],
        study=study_text(front.shareable(study)),
        versions=versions,
        data=json_ready({"charts": charts, "farm": page.farm, "explorer": page.explorer}),
        style=(assets / "page.css").read_text("utf-8"),
        scripts=[
            (assets / f"{name}.js").read_text("utf-8") for name in ("charts", "map", "explorer")
        ],
    )
    write_text(folder / "report.html", text)
    return folder / "report.html"


def _sweep_page(comparison: Comparison, folder: Path) -> Page:
    """Return the page of a sweep, and write its PNG plot into `folder`."""
    summary = summary_of(comparison)
    write_sweep_picture(comparison, folder)
    return Page(
        title=f"A sweep over {listing(summary['sweep']['over'])}",
        headline=words.headline(summary),
        assumptions=summary["assumptions"],
        facts=(),
        before=list(sweep_sections(summary)),
        last_tables=interval_tables(summary, _MOST_ROWS),
    )


def _result_page(result: Result | Comparison, folder: Path) -> tuple[Page, Entry]:
    """Return the page of a result or a comparison, and the scene of the result that it shows in
    detail. The PNG plots are written into `folder`."""
    summary, (label, shown) = summary_of(result), _shown(result)
    own, scene = content_of(shown).summary, content_of(shown).scene
    write_pictures(result, shown, folder)
    explorer, progress = explorer_data(own, scene), [*of_time.convergence(result)]
    after = [*flow_sections(own, scene), *([] if explorer else [_setpoints(own, scene)])]
    listed = tables(summary, _MOST_RUNS) if label or len(summary["runs"]) > 1 else []
    # Where searches are compared, or there is no farm, their progress is the finding.
    searches = ("controllers" in summary and "supervisor" not in own) or "gain" not in own
    page = Page(
        title=front.default_title(own),
        headline=words.headline(summary),
        gain_range=range_in_words(summary),
        first_tables=[*listed, *interval_tables(summary, _MOST_ROWS), *fatigue_tables(summary)]
        if label
        else (),
        single_trial="controllers" in summary
        and len({run["trial"] for run in summary["runs"]}) == 1,
        assumptions=front.assumed(summary, provenance(result)[0]),
        facts=[*edge_of_the_data(own, scene), *words.facts(summary), *words.unscored(summary)],
        before=[*range_sections(summary), *of_time.energy(result), *progress * searches],
        label=label,
        findings=[
            *(range_sections(own) if label else ()),
            *limit_sections(own),
            *fatigue_sections(own),
            *load_sections(own),
            *of_time.supervisor_sections(own),
            *replay_sections(own, scene),
            *wind_sections(own),
        ],
        farm=farm_data(own, scene) if explorer else None,
        explorer=explorer,
        after=after,
        diagnostics=[*words.diagnostics(own)],
        progress=progress * (not searches),
        last_tables=[*fatigue_tables(own), *load_tables(own), *(() if label else listed)],
    )
    return page, scene


def _shown(result: Result | Comparison) -> tuple[str, Result]:
    """Return the label and the result that the page shows in detail.

    In a comparison that is the best controller, or else the wake model whose table has the highest
    worst-case gain over all the models. A single result has the label "".
    """
    if isinstance(result, Result):
        return "", result
    summary, members = summary_of(result), result.controllers or result.plants
    matrix = summary.get("delivered_transfer") or summary.get("transfer") or {}
    matrix = {} if result.controllers else matrix

    def merit(label: str) -> float:
        own = summary_of(members[label])
        if "supervisor" in own:
            return float(own["field"]["energy_gain"])
        gains = [gain for gain in matrix.get(label, {}).values() if gain is not None]
        return float(min(gains or [own.get("delivered", own).get("gain", -(own.get("cost") or 0))]))

    label = max(members, key=merit)
    return label, members[label]


def _setpoints(summary: Entry, scene: Entry) -> Section:
    """Return the chart of each agent's action, for a problem that is not a wind farm."""
    name, values = next(iter(summary["runs"][scene["run"]]["setpoints"].items()))
    rows = [np.ravel(each) for each in values]
    places = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    chart = xy("", name, [mark("dots", places, np.concatenate(rows))], names=summary["agents"])
    return Section("Setpoints", "Each coordinate of each agent's action.", chart)


def _paired(sections: Sequence[Section]) -> list[tuple[Section, bool]]:
    """Return each section together with whether it stands beside another, at half the page's width.

    A half-width section that would be left without a neighbour takes the whole width.
    """
    placed: list[tuple[Section, bool]] = []
    for half, group in groupby(sections, lambda each: each.half):
        run = list(group)
        placed += [(each, half and k < len(run) // 2 * 2) for k, each in enumerate(run)]
    return placed
