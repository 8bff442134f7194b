"""The report's title, its assumptions and its copy of the study.

The report is meant to be passed on, so the folders of the author's machine are taken out of it.
"""

import re
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from markupsafe import Markup, escape

from ..plant import Entry

# Matches the start of an absolute path, on Unix or on Windows.
_ABSOLUTE = re.compile(r"/|[A-Za-z]:[\\/]|\\\\")
# Matches the folders of an absolute path within a sentence, up to the file's name.
_FOLDERS_IN_TEXT = re.compile(r"""(?<![^\s'"(=`])(?:/|[A-Za-z]:[\\/])(?:[^\s/\\<>]+[/\\])+""")
# Under these keys, text is the user's own and never a path.
_NAMES = ("title", "names", "name", "turbines", "unavailable", "fixed")


def default_title(summary: Entry) -> str:
    """Return the report's title for a study that gives none, such as "Yaw control of 9
    turbines"."""
    run, count = summary["runs"][0], len(summary["agents"])
    if "power_fraction" not in run:
        return f"A study of {count:,} agents"
    what = " and ".join(run["setpoints"]).capitalize()
    if "table" in summary:
        return f"Score of {summary['table']} on {count:,} turbine{'s' * (count != 1)}"
    return f"{what} control of {count:,} turbine{'s' * (count != 1)}"


def assumed(summary: Entry, study: Entry) -> dict[str, str]:
    """Return the study's assumptions as texts, by name.

    In a comparison, an assumption that all plants and controllers share is given once. Otherwise
    each variant has its own line, after the labels for which it holds.
    """
    groups = (summary.get(group, {}) for group in ("plants", "controllers"))
    members = {label: own for group in groups for label, own in group.items()} or {"": summary}
    if not all("assumptions" in own for own in members.values()):
        return _from_the_study(summary, study)
    texts: dict[str, dict[str, list[str]]] = {}
    for label, own in members.items():
        for name, text in own["assumptions"].items():
            texts.setdefault(name, {}).setdefault(text, []).append(label)
    return {
        name: "\n".join(
            f"{', '.join(labels)}: " * (len(labels) < len(members)) + text
            for text, labels in variants.items()
        )
        for name, variants in texts.items()
    }


def _from_the_study(summary: Entry, study: Entry) -> dict[str, str]:
    """Return the main assumptions as read from the study itself, for a run folder of release 1.0,
    whose summary has none."""
    plant, run, found = study.get("plant", {}), summary["runs"][0], {}
    if plant.get("kind") == "floris":
        found["wake model"] = f"FLORIS {plant.get('input') or plant.get('wake_model', 'gch')}"
    elif "kind" in plant:
        found["plant"] = plant["kind"]
    if "turbulence_intensity" in run:
        turbine = study.get("farm", {}).get(
            "turbine", "the input's" if "input" in plant else "nrel_5MW"
        )
        found["turbine"] = (
            ", ".join(dict.fromkeys(turbine)) if isinstance(turbine, list) else turbine
        )
        values = sorted({100 * each["turbulence_intensity"] for each in summary["runs"]})
        found["turbulence"] = (
            " to ".join(dict.fromkeys(f"{values[end]:.3g}" for end in (0, -1))) + "%"
        )
    return found


def shareable(value: Any, key: str = "") -> Any:
    """Return a study, or a part of one, with each absolute path cut to the file's name and with
    empty keys left out. `key` is the key under which `value` stands."""
    if isinstance(value, dict):
        inner = {name: shareable(each, name) for name, each in value.items()}
        return {name: each for name, each in inner.items() if each not in (None, {}, [], "")}
    if isinstance(value, list):
        return [shareable(each, key) for each in value]
    is_path = isinstance(value, str) and key not in _NAMES and _ABSOLUTE.match(value)
    return PureWindowsPath(value).name if is_path else value


def prose(text: str, study: Entry) -> Markup:
    """Return one of our sentences as HTML, with the folders taken out of its paths, and with the
    words between backticks set as code."""
    for folder in sorted(set(_folders(study)), key=len, reverse=True):
        text = text.replace(folder, "")
    parts = re.split(r"`([^`]+)`", _FOLDERS_IN_TEXT.sub("", text))
    code = Markup("<code>{}</code>")
    return Markup().join(
        code.format(each) if k % 2 else escape(each) for k, each in enumerate(parts)
    )


def _folders(value: Any) -> Iterator[str]:
    """Yield the folder of each absolute path in a study.

    A folder's name may hold spaces, which no pattern could tell from the end of a path in a
    sentence. So `prose` removes these known folders by their exact text.
    """
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _folders(each)
    elif isinstance(value, str) and _ABSOLUTE.match(value):
        folder = value.removesuffix(PureWindowsPath(value).name)
        yield from [folder] * (len(folder) > 3)
