"""The relations in a display, and the tables that hold formulas: matrices and cases."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from symdemog.language.latex import asides
from symdemog.language.latex.boxes import RELATIONS, Box, Row, is_lone, split, texts, walk
from symdemog.language.syntax import Node

if TYPE_CHECKING:
    from symdemog.language.latex.reader import Reader

_PUNCTUATION = (",", ";", ".")
_CONDITIONAL = ("if", "for", "when", "where", "with", "for all")
_OPERATORS = (*RELATIONS, "+", "-", "*", "/")


def relations(reader: Reader, row: Row, owner: Box) -> tuple[list[Node], list[Node]]:
    """One formula, or the relations that punctuation, 'and' or wide spaces set apart; and the conditions after them."""
    parts: list[list[Box]] = [[]]
    stated = 0  # how many come before the conditions, if there are any
    row, ranges = asides.index_range(reader, _trimmed(asides.without_words(reader, row)))
    pieces = _pieces(_trimmed(row))
    for separators, piece in pieces:
        starts = _is_relation(piece) and not piece[0].is_sign(*RELATIONS, "+", "*", "/")
        if parts[-1] and _is_relation(parts[-1]) and not parts[-1][-1].is_sign(*_OPERATORS) and starts:
            if piece[0].is_sign("-") and all(box.kind == "gap" for box in separators):
                raise piece[0].error("this line may go on from the last or start anew; end the last with a comma")
            if any(box.is_sign("or") for box in separators):
                reader.remark("the relations on both sides of 'or' are each read as claimed")
            bounds = len(piece) < 8 and "=" in texts((*parts[-1],)) and not {"=", "≈"} & set(texts((*piece,)))
            is_simple = (
                len(piece) == 3
                and all(not box.sup and not box.rows for box in piece)
                and not piece[1].is_sign("=", "≈")
            )
            bounds |= is_simple and len(list(walk((*parts[-1],)))) > 5 and any(b.kind == "gap" for b in separators)
            if not stated and (any(box.kind == "prose" for box in separators) or bounds):
                stated = len(parts)
            elif stated and any(box.text in ("\\\\", ";", "or") for box in separators):
                raise piece[0].error("after a condition, give each further relation a line of its own")
            parts.append([])
        elif parts[-1] and piece[0].is_sign(*RELATIONS):
            parts[-1] += [box for box in separators if not box.is_sign(*_PUNCTUATION)]
        else:
            parts[-1] += separators
        parts[-1] += piece
    read = [relation(reader, tuple(part), owner) for part in parts]
    return (read[:stated], read[stated:] + ranges) if stated else (read, ranges)


def _is_separator(box: Box) -> bool:
    if box.kind == "prose":
        return box.text in _CONDITIONAL
    return (box.kind == "gap" and bool(box.text)) or (box.is_sign(*_PUNCTUATION, "and", "or") and box.is_bare)


def _is_relation(row: Row | list[Box]) -> bool:
    return any(box.is_sign(*RELATIONS, "in") for box in row)


def _trimmed(row: Row) -> Row:
    """Without its closing punctuation."""
    end = len(row)
    while end and _is_separator(row[end - 1]) and not row[end - 1].text[0].isalpha():
        end -= 1
    return row[:end]


def _pieces(row: Row) -> list[tuple[list[Box], list[Box]]]:
    """Each stretch of formula with the separators before it. A column mark beside a relation parts nothing."""
    pieces: list[tuple[list[Box], list[Box]]] = [([], [])]
    for i, box in enumerate(row):
        beside = row[max(i - 1, 0) : i + 2]
        if box.kind == "gap" and box.text == "&" and pieces[-1][1] and _is_relation(beside):
            continue
        in_number = box.is_sign(",") and len(beside) == 3 and beside[0].kind == beside[2].kind == "number"
        if not _is_separator(box) or (in_number and not beside[2].space and len(beside[2].text) >= 3):
            pieces[-1][1].append(box)
        elif pieces[-1][1]:
            pieces.append(([box], []))
        else:
            pieces[-1][0].append(box)
    if not pieces[-1][1] and pieces[-1][0]:
        raise pieces[-1][0][-1].error("expected a formula after this")
    return [piece for piece in pieces if piece[1]]


def relation(reader: Reader, row: Row, owner: Box) -> Node:
    if len(row) > 2 and row[-2].is_sign("in") and row[-1].font == "script" and row[-1].is_bare:
        if row[-1].text in ("Z", "R"):
            kind = "integer" if row[-1].text == "Z" else "real"
            return row[0].node("kind", kind, reader.expression(row[:-2], owner))
    row = _with_acronym(reader, row)
    reader.found.primed |= len(row) > 1 and row[0].is_name and bool(row[0].primes) and row[1].is_sign("=")
    signs = [box for box in row if box.is_sign(*RELATIONS)]
    for sign in signs:
        if not sign.is_bare:
            raise sign.error(f"'{sign.text}' takes no script")
    owners = [*signs[:1], *signs] or [owner]
    sides = [reader.expression(side, near) for side, near in zip(split(row, *RELATIONS), owners, strict=True)]
    return row[0].node("relation", "", *sides, operators=texts((*signs,))) if signs else sides[0]


def _with_acronym(reader: Reader, row: Row) -> Row:
    """Capitals that are the whole left side are the name being defined, if one of them stands nowhere else."""
    left = split(row, "=", "≈")[0]
    if len(left) == 3 and is_lone(left[2]) and left[0].kind == left[1].kind == "letter" and not left[1].space:
        if left[0].is_bare and left[0].text.islower() and texts((*walk(row),)).count(left[0].text) == 1 < len(row) - 2:
            reader.remark(f"{left[0].text} before {left[1].text}(...) is read as a factor")
    letters = texts(left)
    if not 1 < len(left) < min(len(row), 8) or any(map(reader.is_known, letters)):
        return row
    are_capitals = all(b.kind == "letter" and b.text.isupper() and b.font in ("", "upright") for b in left)
    is_run = all(box.is_bare for box in left[:-1]) and not any(box.space or box.pre for box in left[1:])
    if not (are_capitals and is_run) or set(letters) <= {box.text for box in walk(row[len(left) :])}:
        return row
    name = "".join(letters)
    if not reader.is_known(name):
        reader.remark(f"{name} is read as one name")
    return (replace(left[-1], kind="word", text=name, column=left[0].column), *row[len(left) :])


def table(reader: Reader, box: Box) -> Node:
    lines = [line[0].rows for line in box.rows]
    if not lines:
        raise box.error(f"this {box.text} is empty")
    if box.text.endswith("cases"):
        return box.node("call", "Piecewise", *(_case(reader, cells, box) for cells in lines))
    lines[-1] = (*lines[-1][:-1], _trimmed(lines[-1][-1]))
    rows = [box.node("list", "", *(reader.expression(cell, box) for cell in cells)) for cells in lines]
    if len(lines) == len(lines[0]):
        reader.found.orders.add(len(lines))
    matrix = box.node("call", "Matrix", box.node("list", "", *rows))
    return box.node("call", "det", matrix) if box.text == "vmatrix" else matrix


def _case(reader: Reader, cells: tuple[Row, ...], box: Box) -> Node:
    if len(cells) != 2 or not cells[1]:
        raise (cells[0][0] if cells[0] else box).error("expected a value, '&' and a condition")
    value, condition = reader.expression(_trimmed(cells[0]), box), _trimmed(cells[1])
    word = condition[0].text.rstrip(".,") if condition and condition[0].kind == "prose" else ""
    if word in ("otherwise", "else") and len(condition) == 1:
        return box.node("tuple", "", value, box.node("name", "True"))
    condition = condition[1:] if word in _CONDITIONAL else condition
    options = [
        _logic("&", [relation(reader, row, box) for row in split(o, "and")], box) for o in split(condition, "or")
    ]
    return box.node("tuple", "", value, _logic("|", options, box))


def _logic(operator: str, parts: list[Node], box: Box) -> Node:
    return box.node("logic", "", *parts, operators=(operator,) * (len(parts) - 1)) if parts[1:] else parts[0]
