"""Reading a log's header as a signal, a statistic, a unit and a turbine, in any order."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError
from ..files.tables.headers import Header, known_unit
from .signal_names import Named, SignalNames, Words, split_words, statistics_in
from .turbine_names import TurbineNames, is_no_turbine, spans

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Matches the parts of a header that are ignored: the averaging period, and the column's number that
# Vestas puts after the statistic.
_NO_MEANING = re.compile(
    r"(?<![^\W_])10[ _-]?min(utes?)?(?![a-z])|(?<=avg\.) \(\d+\)$|(?<=stddev) \(\d+\)$", re.I
)
# A cell with more words than this is not taken for a signal's header.
_MOST_WORDS = 24


@dataclass(frozen=True)
class Column:
    """A column that holds a signal. `header` has the unit that was found for it."""

    header: Header
    role: str
    rank: float
    """How well the header fits the role. Lower is better, and -1 is the user's own choice."""
    turbine: str = ""
    """The turbine that the header names, if any."""
    around: Words | None = None
    """The words that go with a doubtful turbine name, such as "site" and "k" in Site_K1.

    Other turbines' columns would share them. This is None if the name is plainly a turbine's, or if
    the header names no turbine.
    """


class ColumnReader:
    """Finds the signal and the turbine that each header names.

    `roles` are the signals to look for, and `own` is the user's `columns`.
    """

    def __init__(
        self, roles: Sequence[str], own: Mapping[str, str], turbines: TurbineNames
    ) -> None:
        self._roles, self._turbines = roles, turbines
        self.signals = SignalNames(roles, own)

    def recognises(self, header: Header) -> bool:
        """Return whether a cell could be the header of a signal."""
        return bool(re.search(r"[^\W\d_eT]", header.text) and any(self._meanings(header)))

    def columns(self, headers: Iterable[Header]) -> tuple[list[Column], list[Column]]:
        """Return the signals' columns that name no turbine, and those that name one.

        In each list, a header appears at most once, with its best meaning.
        """
        plain, named = [], []
        for header in headers:
            meanings = list(self._meanings(header))
            plain += [each for each in meanings if not each.turbine][:1]
            own = (each for each in meanings if each.turbine)
            named += sorted(own, key=lambda each: each.around is not None)[:1]
        sure = [each for each in named if each.around is None]
        if not sure and not any(each.role == "power" for each in plain):
            # Names such as Site_K1 are taken where most columns of power have that form.
            power = [each for each in named if each.role == "power"]
            for form, _ in Counter(each.around for each in power or named).most_common(1):
                sure = [each for each in named if each.around == form]
        return plain, sure

    def _meanings(self, header: Header) -> Iterator[Column]:
        """Yield each way to read a header as a signal, with or without a turbine's name."""

        def column(found: Named, turbine: str = "", around: Words | None = None) -> Column:
            rank = -1 if header.mapped else found.rank
            return Column(replace(header, unit=found.unit), found.role, rank, turbine, around)

        if header.mapped and header.stem in self._roles:
            # The W of WTUR_W is part of a name, and no unit.
            known = SignalNames(self._roles, {}).find(split_words(header.text))
            yield column(Named(header.stem, -1, known.unit if known else header.unit))
            return
        for words, unit in _spellings(header):
            whole = self.signals.find(words, unit)
            found = [column(whole)] if whole else []
            for start, end in spans(words):
                name = words[start:end]
                sure = self._turbines.could_be(name)
                around = None if sure else self._around(name, start == 0)
                if (sure or around is not None) and (
                    signal := self.signals.find(words[:start] + words[end:], unit)
                ):
                    found.append(column(signal, _as_written(name, header), around))
            if found:
                yield from found
                return

    def _around(self, name: Words, leads: bool) -> Words | None:
        """Return the words before the turbine's name or number with which the words `name` end.

        The result is None if they end in neither. A site's name may stand before a turbine's only
        at the start of the header, which `leads` says. Elsewhere such a word belongs to the signal,
        as in `Power setpoint T01`.
        """
        if is_no_turbine("".join(name)) or statistics_in(name) or (name[2:] and not leads):
            return None
        for start in range(len(name)):
            if self._turbines.knows(name[start:]):
                return name[:start] if leads else None
        letters = tuple(word for word in name if not word.isdecimal())
        return letters if name[-1].isdecimal() else None


def best_columns(columns: Iterable[Column]) -> list[Column]:
    """Return the best column for each role and turbine. Two that fit equally well are refused."""
    best: dict[tuple[str, str], Column] = {}
    for each in sorted(columns, key=lambda each: each.rank):
        first = best.setdefault((each.role, each.turbine.casefold()), each)
        if first is not each and first.rank == each.rank:
            raise InputError(
                f"both '{first.header.text}' and '{each.header.text}' could be the {each.role}. "
                "Rename one."
            )
    return sorted(best.values(), key=lambda each: each.header.index)


def _spellings(header: Header) -> Iterator[tuple[Words, str | None]]:
    """Yield a header's words and unit, and then the same with the last brackets as its unit."""
    text = _NO_MEANING.sub(" ", header.stem if header.mapped else header.text)
    # A unit from a row of units is not in the text.
    apart = header.mapped or header.stem == header.text or header.unit == "%"
    unit, brackets = header.unit if apart else None, list(_BRACKETS.finditer(text))
    if stated := next((each for each in brackets if known_unit(each[1])), None):
        text, unit = text.replace(stated[0], " "), known_unit(stated[1])
    if len(words := split_words(text)) > _MOST_WORDS:
        return
    yield words, unit
    if brackets and not stated:
        last = brackets[-1]
        if not statistics_in(split_words(last[1])):
            yield split_words(text.replace(last[0], " ")), last[1]


def _as_written(name: Words, header: Header) -> str:
    """Return a turbine's name with the letter case and punctuation that it has in the header."""
    found = re.search(r"[\W_]*".join(map(re.escape, name)), f"{header.text} {header.stem}", re.I)
    return found[0] if found else " ".join(name)
