"""Tokens to rows of boxes. Whatever can be settled without knowing the names in scope is settled here."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedToken
from lark.lexer import Lexer

from symdemog.language.latex.boxes import Box, Row, texts
from symdemog.language.latex.tokens import tokens
from symdemog.language.lines import Line

_RAISED_MARKS = {"*": "star", "dagger": "dagger", "circ": "ring"}


def layout(source: Line) -> Row:
    parser = _parser().parse_interactive(start="row")
    box = Box("sign", "", source.number, source.column)
    try:
        for terminal, box in tokens(source):
            token = Token(terminal, box.text)
            token.value = box
            parser.feed_token(token)
        return parser.feed_eof()
    except UnexpectedToken as error:
        found = "the end of the formula" if error.token.type == "$END" else f"'{box.text}'"
        raise box.error(f"expected a letter, a number or '{{', but found {found}") from None


class _Fed(Lexer):
    """The parser is fed its tokens one by one."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, *arguments: Any) -> Any:
        return iter(())


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("layout.lark").read_text("utf-8")
    return Lark(grammar, parser="lalr", lexer=_Fed, start="row", transformer=_Boxes())


def _box(part: Any) -> Box:
    return part.value if isinstance(part, Token) else part


def _argument(part: Any) -> Row:
    """What a command or a script takes: the inside of a pair of braces, or one box."""
    box = _box(part)
    return box.rows[0] if box.is_fence("{", "font") else (box,)


class _Boxes(Transformer):
    def row(self, items: list[Box]) -> Row:
        return _slash_derivatives(_prescripts(_unbraced(items)))

    def item(self, parts: list[Any]) -> Box:
        box = _box(parts[0])
        for script in parts[1:]:
            box = replace(box, primes=box.primes + 1) if isinstance(script, Token) else _scripted(box, *script)
        return box

    def subscript(self, parts: list[Any]) -> tuple[Box, Row]:
        sign, row = _box(parts[0]), _argument(parts[1])
        if not row:
            raise sign.error(f"there is nothing after this '{sign.text}'")
        return sign, row

    superscript = subscript

    def enclosed(self, parts: list[Any]) -> Box:
        return replace(_box(parts[0]), rows=(parts[1],))

    def command(self, parts: list[Any]) -> Box:
        head, rows = _box(parts[0]), tuple(map(_argument, parts[1:]))
        if head.kind == "root" or head.text in ("frac", "binom"):
            kind: Any = "root" if head.kind == "root" else head.text
            return replace(head, kind=kind, rows=rows)
        mark = head.text if len(rows) == 1 else "ring" if texts(rows[0]) in (("circ",), ("o",), ("0",)) else ""
        if not mark or len(rows[-1]) != 1 or not rows[-1][0].is_name or rows[-1][0].sup:
            raise head.error("an accent is read only over one name, and only a ring may be set over it")
        return replace(rows[-1][0], marks=(*rows[-1][0].marks, mark), space=head.space)

    def higher_root(self, parts: list[Any]) -> Box:
        return replace(_box(parts[0]), rows=(_argument(parts[3]), parts[1]))

    def table(self, parts: list[Any]) -> Box:
        head = _box(parts[0])
        return replace(head, rows=tuple((replace(head, kind="line", rows=cells),) for cells in parts[1:] if any(cells)))

    def line(self, cells: list[Row]) -> tuple[Row, ...]:
        return tuple(cells)


def _scripted(box: Box, sign: Box, row: Row) -> Box:
    while sign.text == "^" and row and row[0].is_bare and row[0].is_sign("prime", *_RAISED_MARKS):
        mark, row = row[0].text, row[1:]
        box = replace(box, marks=(*box.marks, _RAISED_MARKS[mark])) if mark != "prime" else box
        box = replace(box, primes=box.primes + (mark == "prime"))
    if sign.text == "^" and row and row[0].is_fence("(") and len(row[0].rows[0]) == 1:  # v^{(new)*} and f^{(i)''}
        if len(row) == 2 and row[1].is_sign("*") and row[1].is_bare:
            box, row = replace(box, marks=(*box.marks, "star")), row[:1]
        if len(row) == 1:
            box, row = replace(box, primes=box.primes + row[0].primes), (replace(row[0], primes=0),)
    if row and (box.sub if sign.text == "_" else box.sup):
        raise sign.error(f"a second '{sign.text}' on one symbol needs brackets")
    return replace(box, sub=row) if sign.text == "_" else replace(box, sup=row or box.sup)


def _merged(inner: Box, outer: Box) -> Box | None:
    """The inner box with the scripts of the braces around it, unless they clash with its own."""
    if (inner.sub and outer.sub) or (inner.sup and outer.sup):
        return None
    primes, marks = inner.primes + outer.primes, (*inner.marks, *outer.marks)
    return replace(inner, sub=inner.sub or outer.sub, sup=inner.sup or outer.sup, primes=primes, marks=marks)


def _unbraced(items: list[Box]) -> list[Box]:
    """Braces that only set a font, or hold one box, group nothing."""
    row: list[Box] = []
    for box in items:
        inside = box.rows[0] if box.is_fence("{", "font") else ()
        if box.is_fence("font") and not inside and box.is_bare:
            continue
        if inside and (box.text == "font" or len(inside) == 1) and (last := _merged(inside[-1], box)):
            first, *rest = (*inside[:-1], last)
            row += [replace(first, space=max(box.space, first.space)), *rest]
        else:
            row.append(replace(box, text="{") if box.is_fence("font") else box)
    return row


def _prescripts(items: list[Box]) -> list[Box]:
    """Scripts on empty braces go to the letter that follows, as in {}_n q_x, or else to what came before."""
    row: list[Box] = []
    cursor = iter(range(len(items)))
    for i in cursor:
        box, following = items[i], items[i + 1] if i + 1 < len(items) else None
        if not box.is_fence("{") or box.rows[0]:
            row.append(box)
        elif not box.is_bare:
            ring = box.marks == ("ring",) or texts(box.sup) == ("o",)
            trails = bool(row) and not box.space and bool(row[-1].sup) and not row[-1].sub
            if following and following.is_name and (ring or not box.sup) and (following.sub or not trails):
                marks = (*following.marks, *(("ring",) if ring else ()))
                row.append(replace(following, pre=box.sub, marks=marks, space=max(box.space, 1)))
                next(cursor)
            elif row and row[-1].kind != "sign" and (merged := _merged(row[-1], box)):
                row[-1] = merged
            else:
                raise box.error("expected a letter after this script, as in {}_n q_x")
    return row


def is_d(box: Box) -> bool:
    """The d or ∂ of a differential, perhaps with its order."""
    return box.text in ("d", "partial") and box.kind in ("letter", "operator") and replace(box, sup=()).is_bare


def _slash_derivatives(items: list[Box]) -> Row:
    """dN(t)/dt is set as a fraction."""
    row: list[Box] = []
    start, at = None, 0
    while at < len(items):
        box, end = items[at], at + 1
        if box.is_sign("/") and start is not None:
            below = items[end : end + 3]
            if len(below) == 3 and is_d(below[0]) and below[1].text in ("log", "ln") and below[2].is_name:
                end += 3
            while end + 1 < len(items) and is_d(items[end]) and items[end + 1].is_name:
                end += 2
                if not row[start].sup or items[end - 1].sup:
                    break
        if start is not None and end > at + 1:
            row[start:] = [replace(row[start], kind="frac", sup=(), rows=(tuple(row[start:]), (*items[at + 1 : end],)))]
        else:
            row.append(box)
        is_start = is_d(box) and not (end < len(items) and items[end].is_fence("(") and start == len(row) - 2)
        start = len(row) - 1 if is_start else None if box.kind in ("sign", "gap") else start
        at = end
    return tuple(row)
