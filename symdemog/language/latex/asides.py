r"""What stands beside the relations of a display: a unit, a label, or the range of an index as in i = 1, \dots, n."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from symdemog.language.latex.boxes import RELATIONS, Box, Row, split
from symdemog.language.syntax import Node

if TYPE_CHECKING:
    from symdemog.language.latex.reader import Reader

# Not "percent" or "per thousand", which change the value.
_UNIT = re.compile(
    r"(?:(?:person-)?years?|months?|weeks?|days?|persons|people|births|deaths|children|generations|etc)?"
    r"(?: ?per (?:year|annum|month|day|woman|generation))?[.,;]*"
)
_CONDITION = re.compile(r"\b(?:if|for|when|where|unless|with|as|at|not|only|per|percent)\b|[<>=≤≥%]")


def without_words(reader: Reader, row: Row) -> Row:
    """A unit after a number or a wide space is left out, and so is a label in brackets after a wide space."""
    kept: list[Box] = []
    for box, following in zip(row, (*row[1:], None), strict=False):
        words = box.rows[0][0] if box.is_fence("(") and len(box.rows[0]) == 1 else box
        is_text = words.kind == "prose" or (words.kind == "word" and words.font == "text")
        closes = following is None or following.kind == "gap" or following.is_sign(",", ";", ".")
        if is_text and closes and kept and box.is_bare and words.is_bare and not reader.is_known(words.text):
            is_apart = kept[-1].kind == "gap" and len(kept) > 1 and not kept[-2].is_sign(*RELATIONS, *"+-*/")
            is_unit = _UNIT.fullmatch(words.text) and (is_apart or kept[-1].kind == "number")
            if is_unit or (is_apart and words is not box and not _CONDITION.search(words.text)):
                reader.remark(f"'{words.text:.40}' is read as a note, and left out")
                continue
        kept.append(box)
    return tuple(kept)


def index_range(reader: Reader, row: Row) -> tuple[Row, list[Node]]:
    """The row without the range that closes it, and the range as conditions."""
    if len(row) > 1 and row[-1].is_fence("(") and row[-1].is_bare and row[-2].kind == "gap":
        rest, conditions = index_range(reader, (*row[:-1], *row[-1].rows[0]))
        return (rest, conditions) if conditions else (row, [])
    at = max((i for i, box in enumerate(row) if box.is_sign("=")), default=0)
    if at < 3 or not (row[at - 1].kind == "letter" and row[at - 1].is_bare):
        return row, []
    if not (row[at - 2].kind == "gap" or row[at - 2].text in (",", ";", "for")):
        return row, []
    values = split(row[at + 1 :], ",")
    dots = next((i for i, value in enumerate(values) if len(value) == 1 and value[0].is_sign("dots")), 0)
    first = [
        int(v[0].text) for v in values[:dots] if len(v) == 1 and v[0].is_bare and re.fullmatch(r"\d{1,6}", v[0].text)
    ]
    if not first or first != list(range(first[0], first[0] + dots)) or len(values) > dots + 2:
        return row, []
    owner = row[at - 1]
    index = owner.node("name", owner.text)
    sides = [reader.expression(values[0], owner), index, *(reader.expression(v, owner) for v in values[dots + 1 :])]
    bounds = owner.node("relation", "", *sides, operators=("<=",) * (len(sides) - 1))
    return row[: at - 1 - (row[at - 2].text == "for")], [owner.node("kind", "integer", index), bounds]
