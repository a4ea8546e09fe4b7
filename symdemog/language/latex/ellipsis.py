"""An ellipsis as a sum or product, where one general term gives back the terms that are written out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy

from symdemog.errors import ParseError
from symdemog.language import syntax
from symdemog.language.latex import commands
from symdemog.language.latex.boxes import Box, Row, walk
from symdemog.language.plain import plain
from symdemog.language.syntax import Node

if TYPE_CHECKING:
    from symdemog.language.latex.reader import Reader

_MOST_BOXES = 400
_LARGEST = 10**12  # of the numbers that are raised to a power while terms are compared

Term = tuple[int, Row]  # its sign, and what follows the sign


def unsaid(dots: Box) -> ParseError:
    return dots.error(f"cannot read these dots: {commands.ELLIPSIS}")


def filled(reader: Reader, row: Row) -> Row:
    """The row with each ellipsis, and the terms that show its rule, as one box."""
    while (at := next((i for i, box in enumerate(row) if box.is_sign("dots")), None)) is not None:
        if not at or not row[at].is_bare or sum(1 for _ in walk(row)) > _MOST_BOXES:
            raise unsaid(row[at])
        row = _sum(reader, row, at) if row[at - 1].is_sign("+", "-") else _product(reader, row, at)
    return row


def _terms(row: Row) -> list[Term]:
    starts = [i for i, box in enumerate(row) if not i or box.is_sign("+", "-")]
    pieces = [row[start:end] for start, end in zip(starts, [*starts[1:], len(row)], strict=False)]
    return [(-1 if p[0].is_sign("-") else 1, p[1:] if p[0].is_sign("+", "-") else p) for p in pieces]


def _sum(reader: Reader, row: Row, at: int) -> Row:
    dots, before, rest = row[at], _terms(row[: at - 1]), row[at + 1 :]
    if not before or (rest and not rest[0].is_sign("+", "-")):
        raise unsaid(dots)
    sign, after = -1 if row[at - 1].text == "-" else 1, _terms(rest)
    alternates = sign != before[-1][0]
    ends = bool(after) and (alternates or after[0][0] == sign or _resemble(before[-1][1], after[0][1]))
    node, used = _ranged(reader, dots, "Sum", before, after[0] if ends else None, alternates)
    start = at - 1 - sum(len(term) + 1 for _, term in before[-used:])
    lead = (*row[:start], replace(dots, text="+")) if start > 0 else ()
    return (*lead, replace(dots, kind="read", value=node), *rest[len(after[0][1]) + 1 if ends else 0 :])


def _resemble(first: Row, second: Row) -> bool:
    return bool({box.text for box in walk(first) if box.is_name} & {box.text for box in walk(second) if box.is_name})


def _product(reader: Reader, row: Row, at: int) -> Row:
    """A factor is one box, or a name with its bracket."""
    factors: list[Row] = []
    for box in row:
        if box.is_fence("(") and factors and len(factors[-1]) == 1 and factors[-1][0].is_name:
            factors[-1] += (box,)
        else:
            factors.append((box,))
    place = factors.index((row[at],))
    start = max((i + 1 for i in range(place) if factors[i][0].kind == "sign" and factors[i][0].text != "*"), default=0)
    before = [i for i in range(start, place) if factors[i][0].kind != "sign"]
    last = next((i for i in range(place + 1, len(factors)) if not factors[i][0].is_sign("*")), None)
    if not before or last is None or factors[last][0].kind == "sign":
        raise unsaid(row[at])
    if any(box.kind in ("function", "operator") or box.is_sign("/") for box in row[:at]):  # its reach is in doubt
        raise unsaid(row[at])
    node, used = _ranged(reader, row[at], "Product", [(1, factors[i]) for i in before], (1, factors[last]), False)
    factors[before[-used] : last + 1] = [(replace(row[at], kind="read", value=node),)]
    return tuple(box for factor in factors for box in factor)


def _ranged(
    reader: Reader, dots: Box, operator: str, before: list[Term], last: Term | None, alternates: bool
) -> tuple[Node, int]:
    """The sum or product, and how many of the terms before the dots belong to it."""
    written = [row for _, row in (*before, *([last] if last else []))]
    letters = {box.text for row in written for box in walk(row)}
    index = next((c for c in "jkhmnuvw" if c not in letters and not reader.is_known(c)), None)
    if "dots" in letters or index is None or not all(written):
        raise unsaid(dots)
    for steps, aligned in _steps([row for _, row in before[-2:]]):
        state = dict(reader.evidence.sequences), dict(reader.found.sequences), dict(reader.remarks)
        here = int(next(iter(steps)).text)  # the index of the term before the dots
        row = _general(before[-1][1], steps, replace(dots, kind="letter", text=index), here)
        with reader.binding({index}, "index"):
            reader.expression(row, dots)
            reader.evidence.sequences |= reader.found.sequences  # beside c_j, c_1 is c(1)
            general = _signed(reader.expression(row, dots), index, here, before[-1][0], alternates)
        try:
            used, end = _fit(reader, dots, general, (index, here), before, last)
        except OverflowError:
            break
        # x + x^2/2 + ... may go on in more ways than one
        is_whole = (used == len(before) or operator == "Product") and used >= (1 if last else 3)
        if end is not None and (used >= 2 if aligned else is_whole) and not (end.is_Integer and end <= here):
            limits = dots.node("tuple", "", syntax.name(index), syntax.number(here - used + 1), _node(end))
            node = dots.node("call", operator, general, limits)
            reader.remark(f"the terms around the dots are read as {plain(node)}")
            return node, used
        reader.evidence.sequences, reader.found.sequences, reader.remarks = state
    raise unsaid(dots)


def _signed(general: Node, index: str, here: int, sign: int, alternates: bool) -> Node:
    if not alternates:
        return Node("negative", "", (general,)) if sign < 0 else general
    power = _node(sympy.Symbol(index) + int((-1) ** here != sign))
    return _times(Node("power", "", (syntax.number(-1), power)), general)


def _fit(
    reader: Reader, dots: Box, general: Node, at: tuple[str, int], before: list[Term], last: Term | None
) -> tuple[int, Any]:
    """How many terms the general one gives back, counting from the dots; and the index of the last, if it is one."""
    index, here = at

    def gives(term: Term, place: Any) -> bool:
        node = reader.expression(term[1], dots)
        known = {"I": 1} if "I" in reader.bold else {}
        return _value(general, {**known, index: place}) == term[0] * _value(node, known)

    used = next((i for i, term in enumerate(reversed(before)) if not gives(term, here - i)), len(before))
    if last is None:
        return used, sympy.oo
    ends = _ends(general, index, reader.expression(last[1], dots))
    return used, next((end for end in ends if gives(last, end)), None)


def _times(first: Node, second: Node) -> Node:
    return replace(second, kind="product", text="", children=(first, second), operators=("*",))


def _is_whole(box: Box) -> bool:
    return box.kind == "number" and box.text.isdigit() and len(box.text) < 4


def _steps(rows: list[Row]) -> list[tuple[dict[Box, int], bool]]:
    """Guesses at the numbers of the last row that move, with their steps; and whether the rows have the same shape."""
    previous, boxes = list(walk(rows[0])), list(walk(rows[-1]))
    changes = [(a, b) for a, b in zip(previous, boxes, strict=False) if a.text != b.text]
    if changes and len(previous) == len(boxes) and all(_is_whole(a) and _is_whole(b) for a, b in changes):
        steps = {b: int(b.text) - int(a.text) for a, b in changes}
        return [(steps, True)] if set(steps.values()) <= {1, -1} else []
    numbers = [box for box in boxes if _is_whole(box)]  # in 1 + q + q^2 the earlier numbers go unwritten
    values = sorted({int(box.text) for box in numbers}, reverse=True)[:3]
    guesses = [[box for box in numbers if int(box.text) == value] for value in values]
    guesses += [[box for box in numbers if int(box.text) > 1]] if len(values) > 1 else []
    return [(dict.fromkeys(guess, 1), False) for guess in guesses if guess]


def _general(row: Row, steps: Mapping[Box, int], index: Box, here: int) -> Row:
    def moved(box: Box) -> Box:
        inner = [_general(part, steps, index, here) for part in (box.sub, box.sup, *box.rows)]
        new = replace(box, sub=inner[0], sup=inner[1], rows=tuple(inner[2:]))
        if box not in steps:
            return new
        shift = int(box.text) - steps[box] * here
        if not shift and steps[box] > 0:
            return replace(new, kind="letter", text=index.text, space=1)
        sign = replace(index, kind="sign", text="+" if steps[box] > 0 else "-")
        number = replace(index, kind="number", text=str(abs(shift)))
        row = (number, sign, index) if shift >= 0 else (index, replace(sign, text="-"), number)
        return replace(new, kind="fence", text="[", rows=(row,))

    return tuple(map(moved, row))


def _ends(general: Node, index: str, last: Node) -> Iterator[Any]:
    """The values of the index that make some part of the general term equal to a part of the last."""
    j = sympy.Symbol(index)
    parts = dict.fromkeys(_value(node, {}) for node in (*last.walk(), syntax.number(0), syntax.number(1)))
    for slot in dict.fromkeys(_value(node, {}) for node in general.walk()):
        for step in (1, -1):
            if not (slot - step * j).has(j):
                ends = (step * (part - slot + step * j) for part in parts)
                yield from (end for end in ends if _is_linear(end))


def _is_linear(value: Any) -> bool:
    return all(c.is_Integer and (x.is_Symbol or x == 1) for x, c in value.as_coefficients_dict().items())


def _node(value: Any) -> Node:
    """A whole combination of names, or infinity."""
    if value is sympy.oo:
        return syntax.name("oo")
    pairs = sorted(value.as_coefficients_dict().items(), key=lambda pair: (bool(pair[1] < 0), pair[0] == 1, str(pair)))
    terms: list[Node] = []
    for x, c in pairs:
        size, name = syntax.number(abs(c) if terms else c), syntax.name(str(x))
        terms.append(size if x == 1 else name if size.text == "1" else _times(size, name))
    signs = tuple("-" if c < 0 else "+" for _, c in pairs[1:])
    return Node("sum", "", tuple(terms), signs) if signs else terms[0]


def _value(node: Node, known: Mapping[str, Any]) -> Any:
    """Only for comparing terms, so that q^1 is q and 0! is 1. The identity matrix counts as 1."""
    parts = [_value(child, known) for child in node.children]
    if node.kind == "number" and len(node.text) < 20:
        return sympy.Rational(node.text)
    if node.kind == "name":
        return sympy.S.One * known.get(node.text, sympy.Symbol(node.text))
    if node.kind == "negative":
        return -parts[0]
    if node.kind in ("sum", "product"):
        pairs = zip(("", *node.operators), parts, strict=True)
        parts = [-part if sign == "-" else 1 / part if sign == "/" else part for sign, part in pairs]
        return sympy.Add(*parts) if node.kind == "sum" else sympy.Mul(*parts)
    if node.kind == "power":
        for part, most in zip(parts, (_LARGEST, 1000), strict=True):
            if any(max(abs(number.p), number.q) > most for number in part.atoms(sympy.Rational)):
                raise OverflowError
        return parts[0] ** parts[1]
    if node.text == "factorial" and len(parts) == 1 and parts[0] in range(20):
        return sympy.factorial(parts[0])
    if node.text == "eye" or (node.text == "exp" and parts == [0]):
        return sympy.S.One
    return sympy.Function(f"{node.kind} {node.text}")(*parts)
