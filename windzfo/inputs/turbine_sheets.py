"""Reading one turbine's sheet of an operator's workbook, wherever its parts have been moved to.

A sheet names its turbine and holds blocks. A block has a heading, then a row of wind speeds, then a
row for each wind direction. Blocks are found by that shape, and not by their addresses.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError
from ..farm.controls import NORMAL, WIDEST_RANGE
from ..files.tables.headers import plain
from ..tables.workbook import FRACTION, TITLES, TURBINE, TURBULENCE
from .sheet_cells import Place, Sheet, Uncalculated, number_in

# The words by which a retyped heading is known. Those of the power fraction come first, because its
# heading also mentions the induction.
_HEADINGS = {
    "fraction": r"power.?(fraction|share)",
    "induction": r"induction",
    "yaw": r"yaw|offset|misalign|steering",
}
_WRITTEN = {plain(title): kind for kind, title in (TITLES | {"fraction": FRACTION}).items()}
_TURBINE = re.compile(r"(wind)?(turbine|wtg|wt)(name|id|no|nr|number)?")
_AXES = (re.compile(r"direction|\b(wd|dir)\b|↓"), re.compile(r"speed|\bws\b|m/s|→"))
_TURBULENCE = re.compile(r"turbulence|\bti\b")
_OTHER_UNITS = re.compile(r"\b(rad|radians?|km/h|kph|mph|knots?|kn|kts?)\b")
# The highest wind speed that a sheet may list, in m/s.
_MOST_SPEED = 100.0


class Condition(NamedTuple):
    """The wind of one cell, in degrees and m/s. Its turbulence is None if the block states none."""

    direction: float
    speed: float
    turbulence: float | None


@dataclass
class _Block:
    """The rows of a sheet that make up one table of setpoints by direction and speed."""

    above: list[int]
    """The rows between the previous block and this one, among which its heading stands."""
    speeds: int
    """The row of wind speeds."""
    directions: dict[int, float] = field(default_factory=dict)
    """The wind direction of each row of setpoints."""


class TurbineSheet:
    """The blocks and labels found on a sheet that may be a turbine's.

    Making one never fails. A faulty sheet is refused only when it is read.
    """

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.used: set[Place] = set()
        """The cells that have been understood."""
        self.empty: list[Place] = []
        """The cells of a block that hold no setpoint."""
        self.warnings: list[str] = []
        """Warnings of what had to be assumed because the sheet does not say it."""
        self._numbers = {row: own for row in sheet.rows if (own := sheet.numbers(row))}
        self._column = self._direction_column()
        self._blocks, self._without_speeds = self._find_blocks()

    @property
    def in_our_layout(self) -> bool:
        """Whether the sheet is laid out as windzfo's workbook for operators is.

        It then has a block, and a label of both axes or of the turbine, which no plain table has.
        """
        corners = (self._text(block.speeds) for block in self._blocks)
        two_way = any(all(axis.search(text) for axis in _AXES) for text in corners)
        return two_way or bool(self._blocks and self._name_label())

    @property
    def is_turbine_sheet(self) -> bool:
        """Whether the sheet is meant as a turbine's, given that the workbook is an operator's."""
        if self._blocks:
            return self.in_our_layout or bool(self.headed_controls())
        return bool(self._without_speeds and self._name_label())

    def headed_controls(self) -> set[str]:
        """Return the controls that the headings of the sheet's blocks name."""
        return {kind for block in self._blocks for kind in self._headings(block)} & set(TITLES)

    def name(self) -> str:
        """Return the turbine's name: that beside the label, or else that of the sheet's tab."""
        sheet = self.sheet
        if label := self._name_label():
            self.used.add(label)
            if beside := [column for column in sheet.rows[label[0]] if column > label[1]]:
                # An inserted column may have put a remark between the label and the name.
                as_tab = [own for own in beside if sheet.rows[label[0]][own] == sheet.title]
                self.used.add(place := (label[0], (as_tab or beside)[0]))
                if isinstance(name := sheet.value(place), str):
                    return name
                # A spreadsheet turns a retyped 007 into the number 7.
                return sheet.title if number_in(sheet.title) == name else str(name)
        self.warnings.append(
            f"sheet '{sheet.title}' has no name beside a cell '{TURBINE}', so its turbine is "
            "taken from its tab."
        )
        return sheet.title.strip()

    def read(self, controls: set[str]) -> dict[str, dict[Condition, float]]:
        """Return each control's setpoints by wind condition.

        `controls` are those that the headings of all sheets name. If there is only one, a sheet's
        only block is taken to hold it even without a heading.
        """
        sheet = self.sheet
        for row in sheet.rows:
            if isinstance(sheet.rows[row].get(self._column), Uncalculated):
                sheet.value((row, self._column))
        for row in self._without_speeds[:1]:
            raise InputError(
                f"{sheet.where((row, self._column))}: no row of wind speeds stands above this "
                "wind direction."
            )
        setpoints: dict[str, dict[Condition, float]] = {}
        places: dict[tuple[str, Condition], Place] = {}
        control, turbulence, previous = "", None, set[float]()
        for block in self._blocks:
            # The row of speeds may be repeated part of the way down, as for printing.
            if not previous or previous & set(block.directions.values()) or self._headings(block):
                control, turbulence = self._control(block, controls), self._turbulence(block)
            previous = set(block.directions.values())
            self.used.add((block.speeds, self._column))
            if control not in TITLES:
                rows = (block.speeds, *block.directions)
                self.used.update((row, column) for row in rows for column in sheet.rows[row])
                continue
            own, speeds = setpoints.setdefault(control, {}), self._speeds(block)
            for row in block.directions:
                direction = self._figure((row, self._column), "wind direction", 0, 360)
                for column, speed in speeds.items():
                    wind, place = Condition(direction, speed, turbulence), (row, column)
                    if column in sheet.rows[row]:
                        value = self._figure(place, control, *WIDEST_RANGE[control])
                    else:
                        value = NORMAL[control]
                        self.empty.append(place)
                    first = places.setdefault((control, wind), place)
                    if own.setdefault(wind, value) != value:
                        raise InputError(
                            f"{sheet.where(first, place)}: both give the {control} for "
                            f"{direction:g}° and {speed:g} m/s, and they differ. Remove one."
                        )
        return setpoints

    def _direction_column(self) -> int:
        """Find the column of wind directions: that under a label of the axes, or else the first
        with a number in most rows."""
        for (row, own), (_, below) in pairwise(self._numbers.items()):
            for column, text in self.sheet.texts(row).items():
                axes = [axis.search(text) for axis in _AXES]
                # Words that name only one axis, among the numbers, are a remark.
                is_label = (any(axes) and column < own[0]) or (all(axes) and column < own[-1])
                if is_label and column in below:
                    return column
        counts = Counter(column for own in self._numbers.values() for column in own)
        most = max(counts.values(), default=0)
        return min((column for column, count in counts.items() if 2 * count >= most), default=1)

    def _find_blocks(self) -> tuple[list[_Block], list[int]]:
        """Return the blocks, and the rows of setpoints that stand above the first row of speeds."""
        blocks: list[_Block] = []
        without_speeds, between = [], []
        for row, cells in self.sheet.rows.items():
            direction = number_in(cells.get(self._column))
            if direction is None:
                between.append(row)
                continue
            starts_again = not blocks or direction in blocks[-1].directions.values()
            if speeds := self._speed_row(between, starts_again):
                blocks.append(_Block([each for each in between if each < speeds], speeds))
            if blocks:
                blocks[-1].directions[row], between = direction, []
            elif len(self._numbers[row]) > 1:
                without_speeds.append(row)
        return blocks, without_speeds

    def _speed_row(self, rows: list[int], starts_again: bool) -> int | None:
        """Return which of the `rows` above a wind direction holds the speeds, or None.

        A row whose label is lost is recognised only if the directions start again under it.
        """
        labelled, others = [], []
        for row in rows:
            text, figures = self._text(row), self._right_of_directions(row)
            is_label = plain(text) in _WRITTEN or _TURBINE.fullmatch(plain(text))
            if figures and any(axis.search(text) for axis in _AXES):
                labelled.append(row)
            elif figures and starts_again and not is_label:
                others.append(row)
        candidates = labelled[::-1] or others
        return max(candidates, key=lambda row: len(self._right_of_directions(row)), default=None)

    def _right_of_directions(self, row: int) -> list[int]:
        """Return the columns beyond the directions in which a row has a number or a formula."""
        return [
            column
            for column, value in self.sheet.rows[row].items()
            if column > self._column
            and (number_in(value) is not None or isinstance(value, Uncalculated))
        ]

    def _speeds(self, block: _Block) -> dict[int, float]:
        self._refuse_other_units((block.speeds, self._column))
        return {
            column: self._figure((block.speeds, column), "wind speed", 0, _MOST_SPEED)
            for column in self._right_of_directions(block.speeds)
        }

    def _name_label(self) -> Place | None:
        """Return the cell above the first block that labels the turbine's name, or None."""
        first = self._blocks[0].speeds if self._blocks else min(self._without_speeds, default=0)
        for row in (row for row in self.sheet.rows if row < first):
            for column, text in self.sheet.texts(row).items():
                if _TURBINE.fullmatch(plain(text)):
                    return row, column
        return None

    def _headings(self, block: _Block) -> dict[str, Place]:
        """Return each kind of content that the cells above a block name, with the cell that does.

        A heading as windzfo writes it counts before a retyped one, and a statement of the sign of
        yaw counts last.
        """
        written: dict[str, Place] = {}
        retyped: dict[str, Place] = {}
        signs: dict[str, Place] = {}
        for row in block.above:
            for column, text in self.sheet.texts(row).items():
                kind = next((own for own in _HEADINGS if re.search(_HEADINGS[own], text)), None)
                if plain(text) in _WRITTEN:
                    written[_WRITTEN[plain(text)]] = row, column
                elif kind:
                    (signs if text.startswith("positive") else retyped)[kind] = row, column
        return written or retyped or signs

    def _control(self, block: _Block, controls: set[str]) -> str:
        """Return what a block holds: "yaw", "induction" or "fraction", which is that of power."""
        headings, where = self._headings(block), self.sheet.where((block.speeds, self._column))
        if len(headings) == 1:
            [(kind, place)] = headings.items()
            self._refuse_other_units(place)
            self.used.add(place)
            return kind
        if headings or len(self._blocks) > 1 or len(controls) != 1:
            raise InputError(
                f"{where}: it is not clear what the table that starts here holds. Give it one "
                f"heading, '{TITLES['yaw']}' or '{TITLES['induction']}'."
            )
        [control] = controls
        self.warnings.append(
            f"{where}: the table that starts here has no known heading, and is read as "
            f"{control}, as on the other sheets."
        )
        return control

    def _turbulence(self, block: _Block) -> float | None:
        """Return the turbulence intensity that stands beside its label above a block."""
        for row in reversed(block.above):
            for label, text in self.sheet.texts(row).items():
                beside = [column for column in self._numbers.get(row, ()) if column > label]
                if _TURBULENCE.search(text) and beside:
                    self.used.add((row, label))
                    return self._figure((row, beside[0]), "turbulence intensity", 0, 1)
        return None

    def by_turbulence(self, control: str, winds: list[Condition]) -> bool:
        """Return whether a control's blocks are for several turbulence intensities.

        If they are, a block that does not state its own is refused.
        """
        levels = {wind.turbulence for wind in winds}
        if len(levels) > 1 and None in levels:
            raise InputError(
                f"sheet '{self.sheet.title}': one of its tables of {control} does not say for "
                f"which turbulence it is. Write '{TURBULENCE}' and the number beside its heading."
            )
        return len(levels) > 1

    def _refuse_other_units(self, place: Place) -> None:
        if unit := _OTHER_UNITS.search(self.sheet.texts(place[0]).get(place[1], "")):
            raise InputError(
                f"{self.sheet.where(place)}: its unit is {unit[0]}. Give degrees and m/s."
            )

    def _figure(self, place: Place, what: str, low: float, high: float) -> float:
        """Return a cell's number, checked against its limits, and mark the cell as understood."""
        self.used.add(place)
        return self.sheet.figure(place, what, low, high)

    def _text(self, row: int) -> str:
        """Return a row's words in the column of directions."""
        return self.sheet.texts(row).get(self._column, "")
