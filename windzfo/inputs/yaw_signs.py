"""Finding where a workbook says which way a positive yaw turns the rotor."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..errors import InputError
from ..tables.workbook import SIGN
from .sheet_cells import Place, Sheet

_SENSE = re.compile(r"\b(?:(anti|counter)\W?)?clock\W?wise\b|\b(ccw|acw)\b|\bcw\b|\bis\W+compass\b")
_LABEL = re.compile(r"\W*positive\W+yaw\W+is\b\W*")
_SUBJECT = re.compile(rf"\b(positive|negative|sign)\b|\+ ?[=:]|[(\[,][ +]*(?:{_SENSE.pattern})")
_DENIAL = re.compile(rf"(\bnot|n't)\W+(?:{_SENSE.pattern})|from below")
# The rows with these labels on windzfo's first sheet quote the run, and may speak of the sign of
# some other table.
_QUOTING = re.compile(r"study|warning \d+")
_HEADING_FORMULA = re.compile(r"nacelle heading = wind direction ([-−+]) offset")


class Statement(NamedTuple):
    """A cell which says that positive yaw is "clockwise" or "anticlockwise", seen from above."""

    sign: str
    sheet: Sheet
    place: Place

    def __str__(self) -> str:
        return f"{self.sign} in {self.sheet.where(self.place)}"


def sign_statements(sheets: Sequence[Sheet]) -> list[Statement]:
    """Return every statement of the sign of yaw in a workbook, and refuse any that disagree."""
    found = [each for sheet in sheets for row in sheet.rows for each in _in_row(sheet, row)]
    if other := next((each for each in found if each.sign != found[0].sign), None):
        raise InputError(
            f"it contradicts itself: positive yaw is {found[0]}, but {other}. Correct the one "
            "that is wrong."
        )
    return found


def _in_row(sheet: Sheet, row: int) -> Iterator[Statement]:
    """Yield a row's statements of the sign. One may run on into the cells to its right."""
    texts = sheet.texts(row)
    if _QUOTING.fullmatch(next(iter(texts.values()), "")):
        return
    for column, text in texts.items():
        if formula := _HEADING_FORMULA.search(text):
            sign = "clockwise" if formula[1] == "+" else "anticlockwise"
            yield Statement(sign, sheet, (row, column))
        if not _SUBJECT.search(text):
            continue
        line = ""
        for own in (value for place, value in sheet.rows[row].items() if place >= column):
            if not _SENSE.search(line):
                line = " ".join(f"{line} {own}".casefold().split())
        label = _LABEL.match(line)
        senses = {bool(each[1] or each[2]) for each in _SENSE.finditer(line)}
        # A remark on the wind's direction may also say "positive" and "clockwise".
        of_yaw = re.search(r"yaw|offset|^\W*(sign\b|\+ ?[=:])", line) and "from north" not in line
        if not (line[label.end() :] if label else senses and of_yaw):
            continue
        subjects = set(re.findall(r"positive|negative", line))
        if len(senses) != 1 or len(subjects) > 1 or _DENIAL.search(line):
            raise InputError(
                f"{sheet.where((row, column))}: '{line}' leaves the sign of yaw unclear. Write "
                f"'{SIGN} clockwise' or '{SIGN} anticlockwise', as seen from above."
            )
        anticlockwise = senses.pop() != ("negative" in subjects)
        yield Statement("anticlockwise" if anticlockwise else "clockwise", sheet, (row, column))
