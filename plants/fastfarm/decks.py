"""OpenFAST's and ROSCO's input files, in which each line has a value and then its key.

Only the lines that a case needs are changed, so all else in a user's model stays as it is.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from windzfo.errors import InputError

_VALUE = r""""[^"\n]*"|[-+./\w]+(?:[ \t,]+[-+.\d][-+.\w]*)*"""


@dataclass(frozen=True)
class Deck:
    """The text of one OpenFAST or ROSCO input file, whose values can be read and replaced by
    key."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "Deck":
        """Return the deck in this file. The paths that it names are made absolute, so that it works
        in any folder."""

        def absolute(named: re.Match[str]) -> str:
            file = path.parent / named[2].replace("\\", "/")
            return f'{named[1]}"{file.resolve()}"' if file.is_file() else named[0]

        try:
            text = path.read_text("latin-1")
        except OSError as error:
            raise InputError(
                f"The OpenFAST model's {path} cannot be read: {error.strerror}."
            ) from error
        return cls(path, re.sub(r'(?m)^([ \t]*@?)"([^"\n]{1,1000})"', absolute, text))

    def __contains__(self, key: str) -> bool:
        return bool(re.search(_line(key), self.text))

    def __getitem__(self, key: str) -> str:
        if not (found := re.search(_line(key), self.text)):
            raise InputError(
                f"{self.path} has no {key}. The model must be for OpenFAST 5.0 and ROSCO 2.10."
            )
        return found[1].strip('"')

    def number(self, key: str) -> float:
        try:
            return float(self[key].upper().replace("D", "E"))
        except ValueError as error:
            raise InputError(f"{self.path}: {key} is '{self[key]}', and not a number.") from error

    def named(self, key: str) -> "Deck":
        """Return the deck in the file that this key names."""
        return Deck.read(self.path.parent / self[key])

    def set(self, **values: object) -> "Deck":
        """Return the deck with these keys' values replaced. A missing key raises `InputError`."""
        text = self.text
        for key, value in values.items():
            self[key]
            start, end = re.search(_line(key), text).span(1)  # type: ignore[union-attr]
            text = f"{text[:start]}{written(value)}{text[end:]}"
        return replace(self, text=text)

    def set_where_present(self, **values: object) -> "Deck":
        return self.set(**{key: value for key, value in values.items() if key in self})

    def with_outputs(self, *channels: str) -> "Deck":
        """Return the deck with these channels as its `OutList`, and nothing after that list."""
        if not (heading := re.search(r"(?m)^\s*OutList\b.*\n", self.text)):
            raise InputError(f"{self.path} has no OutList.")
        return replace(self, text=self.text[: heading.end()] + outputs(*channels))


def _line(key: str) -> str:
    """Return a regular expression for this key's line, whose first group is the value."""
    return rf"(?m)^[ \t]*({_VALUE})[ \t]+(?:![ \t]*)?{re.escape(key)}(?=\s|$)"


def written(value: object) -> str:
    """Return a value as it is written in a deck."""
    if isinstance(value, tuple):
        return " ".join(map(written, value))
    if isinstance(value, float):
        return f"{value + 0.0:.9g}"
    return f'"{value}"' if isinstance(value, str | Path) else str(value)


def outputs(*channels: str) -> str:
    """Return the lines of an `OutList` of these channels, with the line that ends the list."""
    return "".join(f'"{name}"\n' for name in channels) + "END\n---\n"


def deck_text(heading: int, *blocks: dict[str, object] | str) -> str:
    """Return the text of a new deck, with `heading` lines of heading and then the blocks.

    A dict becomes a dividing line and then a line for each value and key. A string is written as it
    is.
    """
    lines = ["--- Written by windzfo"] * heading
    for block in blocks:
        if isinstance(block, str):
            lines.append(block)
        else:
            lines += ["---", *(f"{written(value):12} {key}" for key, value in block.items())]
    return "\n".join(lines) + "\n"
