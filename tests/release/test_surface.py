"""What a released program may rely on. Lines may be added to surface.txt, but never changed."""

import inspect
import re
from pathlib import Path
from typing import get_args

import typer.main
from pydantic import BaseModel

import windzfo
from windzfo.cli import app

from support import ROOT

# Our own use of these classes needs more members than users are promised.
PROMISED = {
    "ActionSpace": ["project", "project_offset", "split"],
    "Controller": [
        "ask",
        "tell",
        "recommend",
        "propose",
        "learn",
        "finished",
        "details",
        "state",
        "restore",
        "budget_left",
    ],
    "ControllerSettings": ["build", "farm_controller"],
    "FarmController": ["start", "decide", "learn", "recommend"],
    "Plant": ["problem", "measure", "agents", "conditions", "select", "score", "outcome"],
    "PlantSettings": ["build"],
    "Supervisor": ["step", "status"],
    "Study": ["load", "resolved"],
    "WindPlant": ["power", "thrust_coefficient", "speed_at"],
    "Policy": ["act"],
    "Result": ["summary", "table", "runs", "setpoints", "history", "energy", "steps"],
    "Calibration": ["summary"],
    "Uplift": ["summary"],
    "Comparison": ["summary", "table", "intervals", "differences", "transfer", "runs", "history"],
}
CONSTRUCTED = [
    "ActionSpace",
    "Ball",
    "Box",
    "Controller",
    "FunctionPlant",
    "Network",
    "Period",
    "Policy",
    "Problem",
    "Setup",
    "Simplex",
    "Unconstrained",
    "WindPlant",
]


def signature(name, thing):
    """A line for the name and one for each parameter, so that a new parameter changes no line."""
    yield name
    if not isinstance(thing, property):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            where = "keyword" if each.kind is each.KEYWORD_ONLY else place
            yield (
                f"{name}({where}: "
                f"{each.name}{'' if each.default is each.empty else f'={each.default!r}'})"
            )


def keys(prefix, model):
    for name, field in model.model_fields.items():
        yield f"key {prefix}{name}"
        pending = [field.annotation]
        while pending:
            pending += get_args(part := pending.pop())
            if not get_args(part) and inspect.isclass(part) and issubclass(part, BaseModel):
                yield from keys(f"{prefix}{name}.", part)


def surface():
    for name in windzfo.__all__:
        thing = getattr(windzfo, name)
        if inspect.ismodule(thing):
            for member in thing.__all__:
                yield from signature(f"{name}.{member}", getattr(thing, member))
        else:
            yield from (
                signature(name, thing)
                if inspect.isfunction(thing) or name in CONSTRUCTED
                else [name]
            )
        for member in PROMISED.get(name, ()):
            yield from signature(f"{name}.{member}", getattr(thing, member))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"windzfo {name}"
        yield from (f"windzfo {name} {flag}" for each in command.params for flag in each.opts)
    yield from keys("", windzfo.Study)
    for base in (windzfo.PlantSettings, windzfo.ControllerSettings):
        for kind, point in base.installed().items():
            if point.dist.name == "windzfo":
                yield from keys(f"{base.group}[{kind}].", point.load())


def test_the_surface_is_the_one_on_record():
    assert set(surface()) == set(
        Path(__file__).with_name("surface.txt").read_text("utf-8").splitlines()
    )


def test_every_public_name_and_key_is_in_the_manual():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for line in surface():
        word = re.split(r"[. ]", line.partition("(")[0])[-1]
        if not line.startswith("windzfo") or word.startswith("--"):
            assert re.search(
                rf"[`. \[{{]{word}\b", manual if line.startswith("key") else reference
            ), line
