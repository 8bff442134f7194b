"""Finding the signal that a header's words name. The names are listed in assets/signals.toml."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files

from ..files.tables.headers import ANGLE, ENERGY, NAMES, POWER, SHARE, SPEED, known_unit, plain

Words = tuple[str, ...]

_DATA = tomllib.loads((files(__package__) / "assets/signals.toml").read_text("utf-8"))
WORDS: dict[str, list[str]] = {kind: own.split() for kind, own in _DATA["words"].items()}
_UNITS = {"power": POWER | ENERGY, "angle": ANGLE, "speed": SPEED, "share": SHARE}
_STATISTICS = {
    word: kind for kind in ("mean", "deviation", "other_statistics") for word in WORDS[kind]
}
_GLUED = re.compile("^({0})|({0})$".format("|".join(w for w in _STATISTICS if w[2:] or w == "sd")))
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
# Added to a name's rank, so that a plain spelling comes before one with more words, and a power
# before an energy.
_MORE_WORDS, _LAST_RESORT = 0.5, 1000


@dataclass(frozen=True)
class Role:
    """A signal that the SCADA may hold, as a line of assets/signals.toml describes it."""

    holds: str
    """The kind of value: power, angle, speed, share, number or label."""
    names: str = ""
    """Further names of the signal's column, best first, separated by spaces."""
    shared: bool = False
    """Whether one column for the whole farm may serve where no turbine has its own."""

    @property
    def units(self) -> Mapping[str, float] | None:
        """The factor from each known unit to windzfo's, or None for a plain number or a label."""
        return _UNITS.get(self.holds)


ROLES = {name: Role(**line) for name, line in _DATA["roles"].items()}


@dataclass(frozen=True)
class Named:
    """The signal that some words name. Of two columns for one role, the lower rank is better."""

    role: str
    rank: float
    unit: str | None


def split_words(text: str) -> Words:
    """Return the words and numbers of a text in lower case: `T01_ActPower` has four."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", _CAPITAL.sub(" ", text).casefold()))


class SignalNames:
    """The column names by which the given roles are known.

    The names in `own`, which is the user's `columns`, rank before all others.
    """

    def __init__(self, roles: Sequence[str], own: Mapping[str, str]) -> None:
        self._roles, self._names = roles, dict[str, tuple[str, int]]()
        for role in roles:
            names = [NAMES.get(role, role), ROLES[role].names if role in ROLES else ""]
            names += [maker.get(role, "") for maker in _DATA["makers"].values()]
            for rank, name in enumerate(" ".join(names).split()):
                self._names.setdefault(name, (role, rank))
        if "power" in roles:
            for rank, name in enumerate(WORDS["energy"], _LAST_RESORT):
                self._names[name] = ("power", rank)
        self._names |= {plain(name): (role, -1) for role, name in own.items() if role in roles}

    def find(self, words: Words, unit: str | None = None) -> Named | None:
        """Return the signal that a header's words name, or None if they name none that is wanted.

        The words may name a mean, or a standard deviation that is a role itself, such as
        `speed_std`. Other statistics, such as a maximum, give None.
        """
        for name, statistics, suffix, extra in _interpretations(words):
            if name not in self._names:
                continue
            (role, rank), own = self._names[name], unit or suffix
            role += "_std" * ("deviation" in statistics)
            units = ROLES[role].units if role in ROLES else SPEED
            if "other_statistics" in statistics or role not in self._roles:
                return None
            if (suffix and suffix not in (units or ())) or (
                rank >= _LAST_RESORT and own not in ENERGY
            ):
                return None
            unusual = rank >= 0 and (own in ENERGY or bool(own and units and own not in units))
            return Named(role, rank + _MORE_WORDS * extra + _LAST_RESORT * unusual, own)
        return None

    def resembles(self, words: Words) -> bool:
        """Return whether a signal's name is among the words, and no statistic but the mean."""
        runs = {"".join(words[k : k + n]) for k in range(len(words)) for n in range(1, 7)}
        return statistics_in(words) <= {"mean"} and any(
            run[1:] for run in runs & self._names.keys()
        )


def statistics_in(words: Words) -> set[str]:
    """Return the kinds of statistic that these words name, as in assets/signals.toml."""
    runs = ("".join(words[k : k + n]) for k in range(len(words)) for n in (1, 2))
    return {_STATISTICS[run] for run in runs if run in _STATISTICS}


def _interpretations(words: Words) -> Iterator[tuple[str, set[str], str | None, bool]]:
    """Yield each way to read a header's words.

    Each is a signal's name, the kinds of statistic, the unit, and whether any words were dropped.
    """
    yield "".join(words), set(), None, False
    kept, statistics, place = [], set(), 0
    while place < len(words):
        pair = "".join(words[place : place + 2])
        word, length = (pair, 2) if pair in _STATISTICS else (words[place], 1)
        if word in _STATISTICS:
            statistics.add(_STATISTICS[word])
        elif word not in WORDS["neutral"]:
            kept.append(word)
        place += length
    for cut in range(len(kept), max(len(kept) - 4, 0), -1):
        name, suffix = "".join(kept[:cut]), "".join(kept[cut:])
        unit = known_unit(suffix.removeprefix("in"))
        if unit or suffix in ("", "c", "degc"):
            yield name, statistics, unit, bool(statistics) or name + suffix != "".join(words)
            if glued := _GLUED.search(name):
                yield _GLUED.sub("", name, 1), statistics | {_STATISTICS[glued[0]]}, unit, True
