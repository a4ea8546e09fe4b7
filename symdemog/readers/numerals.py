"""Numbers as tables hold them: with decimal points or commas, separators of thousands, and percent signs."""

from __future__ import annotations

import re
from collections.abc import Iterable

MISSING = frozenset({"", "na", "nan", "n/a", "#n/a", "null", "none", ".", "..", "...", "-", "?"})
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:\d+\.?\d*|\.\d+){_EXPONENT}", re.ASCII)
_MINUS = str.maketrans("−–", "--")


def _patterns(mark: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Without separators of thousands, and with them."""
    point, apart = re.escape(mark), "[ '’" + ",."[mark == ","] + "]"
    grouped = rf"[-+]?[1-9]\d{{0,2}}(?:{apart}\d{{3}})+(?:{point}\d*)?"
    return re.compile(rf"[-+]?(?:\d+{point}?\d*|{point}\d+){_EXPONENT}", re.ASCII), re.compile(grouped, re.ASCII)


_PATTERNS = {mark: _patterns(mark) for mark in ".,"}


def reading(cell: str, mark: str) -> str | None:
    """The cell as a plain numeral, if it is a number with this decimal mark."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return cell
    text = cell.translate(_MINUS).removeprefix("'").removesuffix("%").rstrip()
    if not any(pattern.fullmatch(text) for pattern in _PATTERNS[mark]):
        return None
    numeral = re.sub("[ '’" + ",."[mark == ","] + "]", "", text).replace(",", ".")
    if cell.endswith("%"):
        digits, _, exponent = numeral.lower().partition("e")
        return f"{digits}e{int(exponent or 0) - 2}"
    return numeral


def is_number(cell: str) -> bool:
    return reading(cell, ".") is not None or reading(cell, ",") is not None


def decimal_mark(cells: Iterable[str]) -> str:
    """That which most of the telling cells have; empty if none tells, as 12 and 1,234 do not."""
    lead = sum((reading(cell, ".") is not None) - (reading(cell, ",") is not None) for cell in cells)
    return "." if lead > 0 else "," if lead < 0 else ""
