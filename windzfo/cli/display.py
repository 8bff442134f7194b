"""What the commands show. Results go to standard output, and all else to standard error."""

import inspect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Column, Table
from rich.text import Text

from ..errors import InputError
from ..jobs import options
from ..plant import Entry
from ..plugins import ControllerSettings, PlantSettings
from ..report import of_calibration, of_uplift, words
from ..report.of_fatigue import fatigue_tables
from ..report.of_loads import load_tables
from ..report.of_range import range_in_words
from ..report.of_sweep import interval_tables
from ..report.tables import tables

_MOST_RUNS, _MOST_TURBINES, _MOST_ROWS = 16, 6, 30
# A log or a pipe cannot show a bar that moves, and gets a line now and then.
_FIRST_LINE_S, _LINE_EVERY_S = 3, 30


def _console(stderr: bool = False) -> Console:
    """Return a console that shows users' names as they are, and never as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar() -> Iterator[options.Progress]:
    """Yield a function that shows each stage's progress on standard error."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[left]}"),
    )
    console, last_line = _console(stderr=True), monotonic() - _LINE_EVERY_S + _FIRST_LINE_S
    tasks: dict[str, tuple[TaskID, float, float]] = {}
    with Progress(*columns, console=console, refresh_per_second=4) as bar:

        def update(label: str, share: float) -> None:
            nonlocal last_line
            now = monotonic()
            if label not in tasks:
                tasks[label] = bar.add_task(label, total=1, left=""), now, share
            task, start, first = tasks[label]
            left = ""
            if first < share < 1:
                seconds = (now - start) * (1 - share) / (share - first)
                left = f"{timedelta(seconds=round(seconds))} left"
            bar.update(task, completed=share, left=left)
            if left and not console.is_terminal and now - last_line >= _LINE_EVERY_S:
                last_line = now
                console.print(f"{label}: {share:.0%}, {left}")

        yield update


def show_summary(summary: Entry) -> None:
    """Print a result's headline, tables and findings in the terminal."""
    console = _console()
    # Of a whole rose, a few bins tell nothing. The report and setpoints.csv have them all.
    many_bins = "gain" in summary and len(summary["runs"]) > _MOST_RUNS
    if "calibration" in summary:
        listed, lines = of_calibration.model_tables(summary), [*of_calibration.facts(summary)]
        figure, meaning = of_calibration.headline(summary)
    elif "without_reference" in summary:
        listed, lines = of_uplift.main_tables(summary), [*of_uplift.facts(summary)]
        figure, meaning = of_uplift.headline(summary)
        if "plan" in summary:
            lines.append("The report lists the reference turbines of each direction.")
    else:
        listed, lines = (
            [
                *(() if many_bins else tables(summary, _MOST_RUNS)),
                *interval_tables(summary, _MOST_ROWS),
                *fatigue_tables(summary, _MOST_TURBINES),
                *load_tables(summary),
            ],
            [*words.facts(summary), *words.unscored(summary)],
        )
        figure, meaning = words.headline(summary)
    console.print(Text.assemble((figure, "bold"), " ", meaning), soft_wrap=True)
    for line in filter(None, [range_in_words(summary), *lines]):
        console.print(line, soft_wrap=True)
    for content in listed:
        columns = (Column(Text(name), justify="right", overflow="fold") for name in content.header)
        table = Table(*columns, box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1))
        for row in content.rows:
            table.add_row(*map(Text, row))
        console.print(f"\n{content.title}", table, sep="\n")


def show_remarks(warnings: Sequence[str], notes: Sequence[str]) -> None:
    console = _console(stderr=True)
    for note in dict.fromkeys(notes):
        console.print(f"Note: {note}", soft_wrap=True)
    for warning in dict.fromkeys(warnings):
        console.print(f"Warning: {warning}", style="bold red", soft_wrap=True)


def show_plugins() -> None:
    """Print each installed plant and controller, with its purpose and its keys."""
    for base in (PlantSettings, ControllerSettings):
        print(f"{base.group.capitalize()}s")
        for kind in base.installed():
            try:
                settings = base.find(kind)
            except InputError as error:
                print(f"  {kind:18}BROKEN: {error}")
                continue
            purpose = inspect.cleandoc(settings.__doc__ or "").partition("\n")[0]
            print(f"  {kind:18}{purpose}")
            if keys := [key for key in settings.model_fields if key != "kind"]:
                print(f"  {'':18}keys: {', '.join(keys)}")


def show_assumptions(found: dict[str, str]) -> None:
    for name, text in found.items():
        print(f"  {name:13}{text}")
