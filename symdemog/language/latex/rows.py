"""A row made ready for reading: its numbers, line breaks and phrases."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from symdemog.language.latex.boxes import Box, Row, is_lone, texts

if TYPE_CHECKING:
    from symdemog.language.latex.reader import Reader


def tidied(reader: Reader, row: Row) -> Row:
    row = tuple(map(_named, _without_gaps(with_thousands(row))))
    return _with_arguments(reader, _with_phrases(reader, row))


def _with_arguments(reader: Reader, row: Row) -> Row:
    """A column of names with (t) after it is a column of functions."""
    boxes: list[Box] = []
    for box in row:
        column = boxes[-1] if boxes and boxes[-1].kind == "table" and boxes[-1].is_bare else None
        lines = [line[0] for line in column.rows] if column and box.is_fence("(") and box.is_bare else []
        names = [line.rows[0][0] for line in lines if len(line.rows) == len(line.rows[0]) == 1]
        are_free = all(name.is_name and not reader.is_value(name.text, in_scope=True) for name in names)
        if column and len(names) == len(lines) > 1 and are_free and all(name.sub for name in names):
            if is_lone(box) or names[0].text in reader.evidence.stems:
                reader.remark("the bracket after the column is read as the argument of each entry")
                cells = (replace(line, rows=((name, box),)) for line, name in zip(lines, names, strict=True))
                boxes[-1] = replace(column, rows=tuple((cell,) for cell in cells))
                continue
        boxes.append(box)
    return tuple(boxes)


def _with_phrases(reader: Reader, row: Row) -> Row:
    """Words that stand where an operand must, as above the bar of a fraction, are one name."""
    boxes = list(row)
    for i, box in enumerate(row):
        beside = (*row[max(i - 1, 0) : i], *row[i + 1 : i + 2])
        if box.kind == "prose" and all(other.is_sign("+", "-", "*", "/") for other in beside):
            if re.fullmatch(r"[A-Za-z]+(?:[ -][A-Za-z0-9]+)+", box.text):
                boxes[i] = replace(box, kind="word", text=re.sub("[ -]", "_", box.text), font="text")
                reader.remark(f"the words '{box.text:.40}' are read as one name")
    return tuple(boxes)


def with_thousands(row: Row) -> Row:
    """12,988 is one number, where a comma could mean nothing else."""
    boxes: list[Box] = []
    for box in row:
        if box.kind == "number" and len(boxes) > 1 and boxes[-1].is_sign(",") and not (box.space or boxes[-1].space):
            lead = boxes[-2]
            if (
                lead.kind == "number"
                and lead.is_bare
                and lead.text.isdigit()
                and re.fullmatch(r"\d{3}(\.\d+)?", box.text)
            ):
                boxes[-2:] = [replace(box, text=lead.text + box.text, space=lead.space, column=lead.column)]
                continue
        boxes.append(box)
    return tuple(boxes)


def _without_gaps(row: Row) -> Row:
    """A line may break at an operator. Elsewhere a gap may part two things, so it is not dropped."""
    boxes: list[Box] = []
    gap = None
    for box in row:
        if box.kind == "gap" and box.text:
            gap = box
            continue
        if gap and boxes and box.kind != "sign" and not boxes[-1].is_sign("+", "-", "*", "/"):
            raise gap.error(f"expected an operator beside this '{gap.text}'")
        if gap and boxes and box.is_sign("+", "-", "*") and boxes[-1].is_sign(box.text):
            if box.text == "-":
                raise box.error("a minus on both sides of a break may be one sign or two")
            boxes.pop()  # the sign is repeated on the new line
        boxes.append(box)
        gap = None
    return tuple(boxes)


def _named(box: Box) -> Box:
    """(cdr)_t is one name."""
    inside = box.rows[0] if box.is_fence("(") and box.sub else ()
    if len(inside) == 1 and inside[0].kind == "word" and inside[0].is_bare:
        return replace(box, kind="word", text=inside[0].text, font=inside[0].font, rows=())
    return box


def spaced_cells(row: Row) -> list[Row]:
    r"""(a \quad b) is a row vector."""
    if len(row) > 2 and all(box.kind == "number" for box in row) and all(box.space == 2 for box in row[1:]):
        return [(box,) for box in row]
    gaps = [i for i, box in enumerate(row) if box.kind == "gap" and box.text]
    if any(row[i].text != r"\quad" or row[i - 1].kind == "sign" or texts(row[i + 1 : i + 2]) == ("+",) for i in gaps):
        return [row]
    return [row[start + 1 : end] for start, end in zip([-1, *gaps], [*gaps, len(row)], strict=True)]
