"""The `windzfo` command line. Read this file first: it declares every command and its options.

Each command imports its work only when it is called, so that --help is instant. Most of that work
is in studies.py.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from .process import own_process

app = typer.Typer(
    help="Wake steering and induction control for wind farms: calibrate wake models to SCADA, make "
    "and score look-up tables (LUTs), and run in closed loop. Start with `windzfo init`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_OUT_OF_MEMORY = (
    "Out of memory. Try --workers 1, or fewer turbines, conditions or trials in one study."
)

_SIGNS = "anticlockwise|clockwise"

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file.")]
RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The run folder. By default the study's name with -run, -score, -calibration, "
        "-uplift or -live, numbered if that exists.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as wind.speeds=[9]."),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Use N processes of one core each.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish the run that the folder holds.")]
NoReport = Annotated[
    bool, typer.Option("--no-report", help="Draw nothing. `windzfo report` can do so later.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"windzfo {version('windzfo')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _study_command(name: str, purpose: str) -> None:
    """Add the command `name`, with the help text `purpose`. `calibrate`, `run` and `compare` are
    made in this way, because they take the same options."""

    @app.command(name, help=purpose)
    def command(
        study: StudyFile,
        out: Out = None,
        json: Json = False,
        overrides: Set = None,
        workers: Workers = None,
        scheduler: Scheduler = None,
        resume: Resume = False,
        overwrite: Overwrite = False,
        no_report: NoReport = False,
    ) -> None:
        from .studies import execute, options_of, read_study

        stem = f"{study.stem}-{'calibration' if name == 'calibrate' else 'run'}"
        options = options_of(stem, out, workers, scheduler, resume, overwrite)
        if name == "calibrate":
            from .scada import read_calibration

            read = partial(read_calibration, study, overrides or [])
        else:
            read = partial(read_study, name, study, overrides or [], options)
        execute(read, options, json, not no_report)


@app.command()
def init(
    path: Annotated[
        Path, typer.Argument(metavar="[PATH]", help="A study file, or a folder for study.yaml.")
    ] = Path("study.yaml"),
) -> None:
    """Write a study of Horns Rev 1 to start from, with its layout, turbine and wind."""
    from .starter import write_starter

    study = write_starter(path)
    print(f"Wrote {study} with its layout, turbine and wind. Run it with: windzfo run {study}")


@app.command()
def check(study: StudyFile, overrides: Set = None) -> None:
    """Read a study and all its files, and say what would run."""
    from .studies import check_study

    check_study(study, overrides or [])


_study_command("calibrate", "Fit wake models to a study's SCADA, and write fitted.yaml to run.")
_study_command("run", "Tune a study's setpoints, or run its closed loop, and write a report.")
_study_command("compare", "Compare the wake models or controllers of a study's `compare` block.")


@app.command()
def score(
    study: StudyFile,
    table: Annotated[Path, typer.Option(metavar="FILE", help="The look-up table to score.")],
    beside_tuned: Annotated[
        bool, typer.Option("--beside-tuned", help="Also tune the study's own table.")
    ] = False,
    vane_error: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="Also score with this north offset.")
    ] = None,
    yaw_sign: Annotated[
        str | None, typer.Option(metavar=_SIGNS, help="The table's positive yaw, seen from above.")
    ] = None,
    out: Out = None,
    json: Json = False,
    overrides: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Score a look-up table as it stands, in the study's farm and wind."""
    from ..study.build.comparing import prepare_score
    from .studies import execute, options_of, work_of

    options = options_of(f"{study.stem}-score", out, workers, scheduler, resume, overwrite)
    execute(
        lambda: work_of(
            prepare_score(study, table, beside_tuned, vane_error, overrides or [], yaw_sign)
        ),
        options,
        json,
        not no_report,
    )


@app.command()
def uplift(
    study: StudyFile,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The look-up table that was or will be tried."),
    ] = None,
    yaw_sign: Annotated[
        str | None, typer.Option(metavar=_SIGNS, help="The table's positive yaw, seen from above.")
    ] = None,
    out: Out = None,
    json: Json = False,
    overrides: Set = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Measure what a toggle trial gained, or plan one from SCADA of normal operation."""
    from .scada import read_trial
    from .studies import execute, options_of

    options = options_of(f"{study.stem}-uplift", out, None, None, False, overwrite)
    execute(
        lambda: read_trial(study, table, overrides or [], yaw_sign), options, json, not no_report
    )


@app.command()
def serve(
    study: StudyFile,
    protocol: Annotated[
        str, typer.Option(metavar="rosco|json", help="ROSCO 2.10 or later, or a line in and out.")
    ],
    out: Out = None,
    bind: Annotated[
        str, typer.Option(metavar="ADDRESS", help="For rosco.")
    ] = "tcp://127.0.0.1:5555",
    allow_remote: Annotated[
        bool, typer.Option("--allow-remote", help="Bind beyond loopback, with no authentication.")
    ] = False,
    yaw_sign: Annotated[
        str, typer.Option(metavar="compass|anticlockwise", help="How ROSCO's host counts angles.")
    ] = "compass",
    zero_direction: Annotated[
        float | None,
        typer.Option(
            metavar="DEGREES", min=0, max=360, help="The wind direction that the host calls 0."
        ),
    ] = None,
    overrides: Set = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Run the study's controller in closed loop, on a live link to turbines."""
    from ..link.rosco import Host, check_address
    from .serving import check_choice, serve_study
    from .studies import options_of

    on_zeromq = check_choice("--protocol", protocol) == "rosco"
    host = Host(check_choice("--yaw-sign", yaw_sign) == "anticlockwise", zero_direction)
    if not on_zeromq and host != Host():
        raise InputError("--yaw-sign and --zero-direction are for rosco. json has FLORIS's angles.")
    address = check_address(bind, allow_remote) if on_zeromq else None
    options = options_of(f"{study.stem}-live", out, None, None, resume, overwrite)
    serve_study(study, overrides or [], options, address, host)


@app.command()
def export(
    folder: RunFolder,
    to: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    format: Annotated[
        str,
        typer.Option(
            metavar="xlsx|csv|floris|hysteresis",
            help="A workbook for the operator, a flat CSV, FLORIS's df_opt as a pickle, or "
            "Hycon's hysteresis zones as JSON. A FILE named .xlsx is a workbook.",
        ),
    ] = "csv",
    yaw_sign: Annotated[
        str, typer.Option(metavar=_SIGNS, help="Positive yaw, seen from above.")
    ] = "anticlockwise",
    directions: Annotated[
        str,
        typer.Option(
            metavar="true|reported",
            help="With farm.north_offsets: write the workbook by true north, or each sheet by "
            "the direction that its own turbine reports.",
        ),
    ] = "true",
    overwrite: Overwrite = False,
) -> None:
    """Write a run's setpoints as a look-up table (LUT)."""
    from ..api import load
    from ..exports.tables import export

    export(load(folder), to, format, overwrite=overwrite, yaw_sign=yaw_sign, directions=directions)
    print(f"Wrote {to}")


@app.command()
def report(folder: RunFolder) -> None:
    """Write a run folder's report.html and plots again."""
    from ..api import load, write_report

    print(f"Wrote {write_report(load(folder), folder)}")


@app.command()
def setup(kind: Annotated[str, typer.Argument(metavar="KIND", help="For now, fastfarm.")]) -> None:
    """Install a simulator, once, into your cache folder."""
    from ..plugins import PlantSettings

    PlantSettings.find(kind).install(lambda line: print(line, flush=True))


@app.command()
def schema() -> None:
    """Print the JSON Schema of a study, for an editor."""
    import json

    from ..study.schema.study import json_schema

    print(json.dumps(json_schema(), indent=2))


@app.command()
def plugins() -> None:
    """List the installed plants (wake models and simulators) and controllers, with their keys."""
    from .display import show_plugins

    show_plugins()


def main() -> None:
    """Run the command line. Bad input prints its message and exits with status 2, and an error of
    the operating system or a lack of memory does so with status 1."""
    try:
        with own_process():
            app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except (OSError, MemoryError) as error:
        cause = _OUT_OF_MEMORY if isinstance(error, MemoryError) else error
        print(f"Error: {cause}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(1)
