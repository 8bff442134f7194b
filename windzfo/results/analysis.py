"""What the results of SCADA's analysis have in common, and the result of a toggle trial."""

import copy
from dataclasses import dataclass
from typing import Self

from ..plant import Entry
from .folder import Folder


@dataclass(frozen=True, repr=False)
class Analysis:
    _summary: Entry
    _study: Entry
    _versions: dict[str, str]
    _scene: Entry

    def summary(self) -> Entry:
        """Return all of the result's figures as plain data, as `--json` prints them."""
        return copy.deepcopy(self._summary)

    @classmethod
    def _opened(cls, folder: Folder) -> Self:
        summary, scene = folder.summary(), folder.read_json("scene.json")
        return cls(summary, folder.study(), folder.manifest()["versions"], scene)


class Uplift(Analysis):
    """What a toggle trial gained, or the plan for one. `windzfo.uplift` returns it."""

    def __repr__(self) -> str:
        if plan := self._summary.get("plan"):
            return f"<Uplift: a plan, which needs {plan['months_needed'] or 'too many'} months>"
        if (own := self._summary["uplift"])["gain"] is None:
            return "<Uplift: cannot tell>"
        shown = "" if own["shown"] else ", no gain shown"
        return f"<Uplift {own['gain']:+.2%} ({own['low']:+.2%} to {own['high']:+.2%}){shown}>"


def open_uplift(folder: Folder) -> Uplift:
    return Uplift._opened(folder)
