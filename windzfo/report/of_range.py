"""The uncertainty of a gain, as a range from P90 to P10, and which assumption matters most to
it."""

from collections.abc import Iterator

from ..plant import Entry
from .figures import per_cent
from .section import Section

_NAMES = {
    "models": "wake model",
    "turbulence": "turbulence intensity",
    "yaw_exponent": "yaw-loss exponent",
    "deflection": "wake deflection",
    "direction_error": "north offset",
    "direction_std": "direction spread",
    "derating": "derating",
}


def _widest_first(found: Entry) -> list[tuple[str, Entry]]:
    """Return each uncertain assumption's name and gains, the one with the widest range first."""
    cases = ((_NAMES[name], own) for name, own in found["cases"].items())
    return sorted(cases, key=lambda case: case[1]["low"] - case[1]["high"])


def range_in_words(summary: Entry) -> str:
    """Return sentences that give the gain's range, or "" if the summary has no `uncertainty`."""
    if not (found := summary.get("uncertainty")):
        return ""
    if not found["cases"]:
        return "The gain has no range, because `uncertainty` holds every assumption fixed."
    name, widest = _widest_first(found)[0]
    most = f" The {name} matters most." * (per_cent(widest["low"]) != per_cent(widest["high"]))
    return (
        f"If the farm is not quite as assumed, expect {per_cent(found['low'])} to "
        f"{per_cent(found['high'])} (P90 to P10, median {per_cent(found['median'])}). The lower "
        f"figure, P90, is exceeded nine times in ten.{most}"
    )


def range_sections(summary: Entry) -> Iterator[Section]:
    """Yield the chart of the gain's range, for all assumptions together and for each alone."""
    if not (found := summary.get("uncertainty")):
        return
    rows = [
        {"name": "all together", "low": found["low"], "high": found["high"], "ends": ["P90", "P10"]}
    ]
    for name, own in _widest_first(found):
        labels = {gain: label for label, gain in own["gains"].items()}
        ends = [labels.get(own[end], "") for end in ("low", "high")]
        rows.append({"name": name, "low": own["low"], "high": own["high"], "ends": ends})
    chart = {"kind": "ranges", "rows": rows, "headline": summary.get("delivered", summary)["gain"]}
    caption = (
        "Each bar shows what the same setpoints gain if the farm is not as assumed. One assumption "
        "at a time is varied over the middle 80% of its values, or over its choices. The line is "
        "the headline gain. Most errors cost gain, so the range may lie below that line."
    )
    yield Section("Which assumption matters most", caption, chart)
