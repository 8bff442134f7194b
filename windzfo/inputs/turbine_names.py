"""Finding a layout's turbines in headers, in the cells of a column and in the names of files."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath

from ..errors import listing
from ..farm.layout import Layout
from ..files.source import note
from .signal_names import WORDS, Words, split_words

# Matches the other things that a layout or an export lists, by their type or by their name without
# its digits.
_NO_TURBINE = re.compile(
    r"(met(eo|eorological)?)?(mast|tower|station)?|lidar|sodar|(offshore)?substation|oss|meter"
)
# A date in a file's name, with its time of day if it has one.
_DATE = re.compile(r"(?<!\d)(19|20)\d\d([-_.]?[01]\d([-_.]?[0-3]\d(T\d\d[-_.\d]*)?)?)?(?!\d)")
# The most words in a turbine's name.
_LONGEST = 8


def is_no_turbine(text: str) -> bool:
    """Return whether a name or a type is that of a mast, a lidar, a meter or a substation."""
    letters = "".join(filter(str.isalpha, text.casefold()))
    return letters not in ("", "station") and bool(_NO_TURBINE.fullmatch(letters))


def spans(words: Words) -> Iterator[tuple[int, int]]:
    """Yield the start and end of every run of words that could be a name, the longest first."""
    for length in range(min(len(words), _LONGEST), 0, -1):
        yield from ((start, start + length) for start in range(len(words) - length + 1))


def _key(words: Words) -> str:
    """Return a name without letter case, punctuation or leading zeros."""
    return "".join(f"{word.lstrip('0')}#" if word.isdecimal() else word for word in words)


def _number(name: str) -> str | None:
    """Return the last number in a turbine's name without leading zeros, or None if it has none."""
    numbers = [word for word in split_words(name) if word.isdecimal()]
    return numbers[-1].lstrip("0") if numbers and not is_no_turbine(name) else None


class TurbineNames:
    """Every name that a layout has for its turbines, for finding them in other files.

    Without a layout, only numbered turbines, such as T01, are found.
    """

    def __init__(self, layout: Layout | None = None) -> None:
        self.names = layout.names if layout else ()
        self._columns = [self.names, *((layout and layout.other_names) or ())]
        # Where two columns use one name for different turbines, the first column holds.
        self._places = {
            _key(split_words(name)): place
            for column in reversed(self._columns)
            for place, name in enumerate(column)
        }
        self._prefixes = {"", *WORDS["turbine"], *(re.sub(r"\d*#$", "", k) for k in self._places)}

    def knows(self, words: Words) -> bool:
        """Return whether these words are a name in the layout.

        A bare number of up to three digits does not count, since it could be anything.
        """
        key = _key(words)
        return key in self._places and not re.fullmatch(r"\d{0,3}#?", key)

    def could_be(self, words: Words) -> bool:
        """Return whether these words are a name in the layout, or a numbered turbine's."""
        return self.knows(words) or (words[-1].isdecimal() and _key(words[:-1]) in self._prefixes)

    def in_path(self, path: PurePath) -> str | None:
        """Return the one turbine that a file's name, or else its nearest folder's, stands for."""
        for fits in (self.knows, lambda run: len(run) > 1 and self.could_be(run)):
            for part in reversed(path.parts):
                words, found = split_words(_DATE.sub(" x ", part)), dict[int, str]()
                for start, end in spans(words):
                    if fits(words[start:end]) and not found.keys() & range(start, end):
                        found |= dict.fromkeys(range(start, end), " ".join(words[start:end]))
                own = {self._places.get(_key(split_words(each)), each) for each in found.values()}
                if len(own) == 1:
                    return self.names[only] if isinstance(only := own.pop(), int) else only
        return self.names[0] if len(self.names) == 1 else None

    def number_in_path(self, path: PurePath) -> str | None:
        """Return the last number, besides dates, in a file's name or else its nearest folder's."""
        numbers = (_number(_DATE.sub("", each)) for each in (path.stem, *path.parts[-2::-1]))
        return next((each or "0" for each in numbers if each is not None), None)

    def places(self, given: Iterable[str]) -> dict[str, int]:
        """Return the index in the layout of each given name that matches a turbine.

        A layout may have several columns of names, and there are several rules for matching. The
        column and rule that match the most names are taken first. Names that remain, such as
        another table's ids, may match another column, but not by their number alone.
        """
        left, found = [name for name in dict.fromkeys(given) if name], dict[str, int]()
        while left and (best := max(self._pairings(left, by_number=not found), key=len)):
            found |= best
            left = [name for name in left if name not in best]
        pairs = [
            f"{name} is {self.names[place]}"
            for name, place in found.items()
            if _key(split_words(name)) != _key(split_words(self.names[place]))
        ]
        if pairs:
            note(f"Matched the SCADA's turbines to the layout's: {listing(pairs, 3)}.")
        return found

    def _pairings(self, given: Sequence[str], by_number: bool) -> Iterator[dict[str, int]]:
        """Yield the matches of names to layout indices that each rule finds in each column of
        names.

        The strictest rule comes first.
        """

        def whole(name: str) -> list[str]:
            return [_key(split_words(name))]

        def parts(name: str) -> list[str]:
            words = split_words(name)
            keys = (_key(words[start:end]) for start, end in spans(words))
            return [key for key in keys if not re.fullmatch(r"\d{0,3}#", key)]

        def number(name: str) -> list[str]:
            return [] if (own := _number(name)) is None else [own]

        def exact(name: str) -> list[str]:
            return [name]

        for of_given, of_layout in ((exact, exact), (whole, whole), (parts, whole), (whole, parts)):
            for column in self._columns:
                yield _paired({name: of_given(name) for name in given}, map(of_layout, column))
        if by_number:
            numbers = {name: number(name) for name in given}
            counts = Counter(map(tuple, numbers.values()))
            numbers = {name: own for name, own in numbers.items() if counts[tuple(own)] == 1}
            # FLASC counts the turbines from zero, in the layout's order.
            if ("",) in counts and [""] not in map(number, self.names):
                yield _paired(numbers, ([str(k).lstrip("0")] for k in range(len(self.names))))
            else:
                yield from (_paired(numbers, map(number, column)) for column in self._columns)


def _paired(given: dict[str, list[str]], layout: Iterable[list[str]]) -> dict[str, int]:
    """Return the layout index of each name that shares a key with exactly one turbine.

    `given` has the keys of each name, and `layout` those of each turbine.
    """
    owners: dict[str, set[int]] = {}
    for place, keys in enumerate(layout):
        for key in keys:
            owners.setdefault(key, set()).add(place)
    found = {name: {k for key in own for k in owners.get(key, ())} for name, own in given.items()}
    return {name: own.pop() for name, own in found.items() if len(own) == 1}
