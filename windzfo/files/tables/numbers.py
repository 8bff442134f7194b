"""Parsing numbers as people write them: with decimal commas, thousands marks, per cent and gaps."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrays import Bools, Floats

_GAPS = pa.array(["", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "-", "--", "<na>"])
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
# 1,234 and 1.234 could be either. These patterns match what proves a decimal mark.
_PROOFS = (
    r"(|0\d*|\d{4,})MARK\d+",
    r"\d+MARK(\d{1,2}|\d{4,}|\d+[eE][-+]?\d+)",
    r"\d{1,3}(OTHER\d{3})+MARK\d+",
    r"\d{1,3}(OTHER\d{3}){2,}",
)
# This many first rows are examined to see whether a column is plain enough to parse quickly.
_SAMPLE = 1000
_OTHER = {".": ",", ",": "."}


def proven_marks(texts: Any) -> set[str]:
    """Return each decimal mark, "." or ",", that is the only possible one for some of the texts.

    `texts` is an Arrow array. For example, 12,5 proves the comma, and 1,234 proves nothing.
    """
    proof = f"^[-+]?({'|'.join(_PROOFS)})$"
    patterns = {
        mark: proof.replace("MARK", f"[{mark}]").replace("OTHER", f"[{other}]")
        for mark, other in _OTHER.items()
    }
    return {
        mark for mark, pattern in patterns.items() if _any(pc.match_substring_regex(texts, pattern))
    }


def parse_numbers(texts: Any, decide: Callable[[set[str], str], str]) -> tuple[Floats, Bools]:
    """Return the numbers in an Arrow array of texts, and a mask of the unreadable texts.

    A text that holds no number gives NaN. It counts as unreadable unless it is a usual way to write
    a missing value. `decide(proven, example)` returns the decimal mark, given the marks that the
    column proves and one of its texts.
    """
    gap = pc.is_in(pc.ascii_lower(texts), _GAPS)
    # Most long columns are plain, and their first rows prove it.
    if proven_marks(texts[:_SAMPLE]) == {"."} and decide({"."}, "") == ".":
        with suppress(pa.ArrowInvalid):
            plain = pc.cast(pc.if_else(gap, "nan", texts), pa.float64()).to_numpy().copy()
            return plain, np.zeros(len(plain), dtype=bool)
    if _any(pc.match_substring_regex(texts, "[０-９]")):
        texts = pc.utf8_normalize(texts, "NFKC")
    per_cent = pc.ends_with(texts, "%")
    if _any(pc.match_substring_regex(texts, r"[^-+.,\deE]")):
        texts = pc.replace_substring(texts, "\N{MINUS SIGN}", "-")
        texts = pc.replace_substring_regex(texts, r"^'|\s*[%°]$", "")
        for _ in range(2):
            texts = pc.replace_substring_regex(texts, r"(\d)[ '’\x{a0}\x{202f}](\d{3})", r"\1\2")
    marked = pc.filter(texts, pc.match_substring_regex(texts, r"^[-+]?\d*[.,][\d.,eE+-]+$"))
    if len(marked):
        mark = decide(proven_marks(marked), marked[0].as_py())
        grouped = rf"^[-+]?[1-9]\d{{0,2}}([{_OTHER[mark]}]\d{{3}})+([{mark}]\d*)?$"
        stray = pc.match_substring(texts, _OTHER[mark])
        if _any(stray):
            ungrouped = pc.replace_substring(texts, _OTHER[mark], "")
            sound = pc.or_(pc.invert(stray), pc.match_substring_regex(texts, grouped))
            texts = pc.if_else(sound, ungrouped, "?")
        if mark == ",":
            texts = pc.replace_substring(texts, ",", ".")
    valid = pc.match_substring_regex(texts, _NUMBER)
    values = pc.cast(pc.if_else(valid, texts, "nan"), pa.float64()).to_numpy().copy()
    values[np.array(per_cent, dtype=bool)] /= 100
    return values, np.array(pc.invert(pc.or_(valid, gap)), dtype=bool)


def _any(flags: Any) -> bool:
    return bool(pc.any(flags).as_py())
