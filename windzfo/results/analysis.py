"""The base class of the results of analysing SCADA, and the result of a toggle trial."""

import copy
from dataclasses import dataclass
from typing import Self

from ..plant import Entry
from .folder import Folder


@dataclass(frozen=True, repr=False)
class Analysis:
    """The result of analysing recorded SCADA: the base class of `Calibration` and `Uplift`."""

    _summary: Entry
    _study: Entry
    _versions: dict[str, str]
    _scene: Entry
    """The data that only the report needs, beyond the summary."""

    def summary(self) -> Entry:
        """Return all of the result's figures as plain data, as the option `--json` prints them.

        Returns:
            A dict, which is a copy that you may change.
        """
        return copy.deepcopy(self._summary)

    @classmethod
    def _opened(cls, folder: Folder) -> Self:
        summary, scene = folder.summary(), folder.read_json("scene.json")
        return cls(summary, folder.study(), folder.manifest()["versions"], scene)


class Uplift(Analysis):
    """What a toggle trial gained, or the plan for a trial. `windzfo.uplift` returns it.

    The `summary()` of a measured trial has the gain and its 95% interval under `uplift`. The
    summary of a plan has the months that the trial needs under `plan`.

    >>> import windzfo
    >>> trial = windzfo.uplift("examples/uplift.yaml")
    >>> {"gain", "low", "high"} <= trial.summary()["uplift"].keys()
    True
    """

    def __repr__(self) -> str:
        if plan := self._summary.get("plan"):
            return f"<Uplift: a plan, which needs {plan['months_needed'] or 'too many'} months>"
        if (own := self._summary["uplift"])["gain"] is None:
            return "<Uplift: cannot tell>"
        shown = "" if own["shown"] else ", no gain shown"
        return f"<Uplift {own['gain']:+.2%} ({own['low']:+.2%} to {own['high']:+.2%}){shown}>"


def scene_of(result: Analysis) -> Entry:
    """Return the data that only the result's report needs."""
    return result._scene


def open_uplift(folder: Folder) -> Uplift:
    return Uplift._opened(folder)
