"""What a letter means with its scripts and the bracket after it: a name, a call, a derivative or a power."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from symdemog.language.latex import commands
from symdemog.language.latex.boxes import Box, Cursor, Kind, Row, is_lone, split, texts, walk
from symdemog.language.latex.labels import with_labels
from symdemog.language.names import GREEK, fresh
from symdemog.language.plain import plain
from symdemog.language.survey import is_built_in
from symdemog.language.syntax import Node

if TYPE_CHECKING:
    from symdemog.language.latex.reader import Reader

_ACRONYMS = {"NRR", "GRR", "TFR", "GFR", "CBR", "CDR", "IMR", "ASFR", "ASDR", "SMR", "CAL", "MAC", "TMFR", "PPR"}
_STATISTICS = {"var", "cov", "Var", "Cov", "logit", "Prob"}
_LABELS = {"min", "max", "old", "new", "obs", "net", "tot", "total", "init", "crit"}
_BRACKETS = ("(", "[", r"\{")
_LONGEST_NAME = 24


def join_letters(reader: Reader, row: Row) -> Row:
    """Adjacent letters multiply, unless together they spell a name in scope, a function or a usual acronym."""
    joined: list[Box] = []
    cursor = Cursor(row, reader.origin)
    while not cursor.is_done:
        run = _run(cursor)
        whole = not (joined and len(joined[-1].text) == 1 and joined[-1].is_bare and not run[0].space)
        word = _word(reader, run, cursor, whole or joined[-1].kind != "letter") if len(run) > 1 else None
        box, following = cursor.peek(), cursor.peek(1)
        if word is None and box.text == "Delta" and box.is_bare and following.is_name and not reader.is_value("Delta"):
            word = replace(following, text=f"Delta_{following.text}", line=box.line, column=box.column), 2
        joined.append(word[0] if word else box)
        cursor.at += word[1] if word else 1
    return tuple(joined)


def _run(cursor: Cursor) -> list[Box]:
    run = [cursor.peek()]
    while len(run) < _LONGEST_NAME and run[0].kind == "letter" and len(run[0].text) == 1 and run[-1].is_bare:
        box = cursor.peek(len(run))
        spells = (box.kind == "letter" and len(box.text) == 1) or (box.kind == "number" and box.text.isdigit())
        if not spells or box.space or box.pre or box.font != run[0].font:
            break
        run.append(box)
    return run


def _word(reader: Reader, run: list[Box], cursor: Cursor, whole: bool) -> tuple[Box, int] | None:
    first = run[0]
    letters = "".join(box.text for box in run)

    def word(length: int, kind: Kind = "word") -> tuple[Box, int]:
        last, text = run[length - 1], "".join(box.text for box in run[:length])
        return replace(last, kind=kind, text=text, space=first.space, line=first.line, column=first.column), length

    text = letters
    for length in range(len(run), 1, -1):
        is_name = reader.is_known(text) and not (re.fullmatch("d[a-z]", text) and reader.integrates)
        is_usual = text in commands.FUNCTIONS or text in _ACRONYMS or text in _STATISTICS
        if (is_name or is_usual) and not all(reader.is_known(box.text) for box in run[:length]):
            following = cursor.peek(length)
            called = length == len(run) and whole and (following.is_fence(*_BRACKETS) or following.space)
            if is_name or (text in _ACRONYMS and length == len(run)) or (text in _STATISTICS and called):
                return word(length)
            if text in commands.FUNCTIONS and called and (length > 2 or text == "ln"):
                return word(length, "function")
        text = text.removesuffix(run[length - 1].text)
    text = letters
    if whole and first.font != "bold" and not any(reader.is_value(box.text, in_scope=True) for box in run):
        if (text in GREEK.values() and len(text) > 3) or text in ("sqrt", "frac", "infty"):
            raise first.error(f"expected \\{text}, with its backslash")
        is_called = is_lone(cursor.peek(len(run))) and text.isalpha() and text.isupper()
        is_apart = len(text) == 2 and any(reader.is_value(letter) for letter in text)
        if (is_called and not is_apart) or (text.isupper() and text.endswith(tuple(_ACRONYMS))):
            reader.remark(f"{text} is read as one name")
            return word(len(run))
        if is_called or len(text) > 3 or text.isupper():
            reader.remark(f"{text} is read as a product of its letters; one name is written \\mathrm{{{text}}}")
    return None


def symbol(reader: Reader, cursor: Cursor) -> Node:
    box = with_labels(reader, _differential(reader, cursor), cursor.peek())
    bracket = cursor.peek()
    if box.text == "e" and (exponential := _exponential(reader, box, bracket)):
        return exponential
    if box.text == "I" and box.font == "bold" and not reader.is_known("I") and (identity := _identity(reader, box)):
        return reader.scripts(identity, replace(box, sub=()))
    name, indices = _subscripted(reader, box, bracket)
    reader.see(box, name)
    is_short = box.kind == "word" and box.font == "upright" and len(box.text) < 4 and not box.text.isupper()
    if is_short and not (reader.is_known(name) or is_built_in(name) or box.text in _STATISTICS):
        reader.remark(f"{box.text} is read as one name")
    if name in reader.names.matrices and name not in reader.names.functions:
        return _matrix(reader, cursor, box, name, indices)
    if not _is_call(reader, box, name, len(indices), bracket):
        return _value(reader, box, name, indices, bracket)
    cursor.take()
    arguments = [*indices, *(reader.expression(row, bracket) for row in _arguments(reader, name, bracket))]
    if not reader.is_known(name) and not is_built_in(name) and is_lone(bracket) and len(bracket.rows[0]) == 1:
        inner = bracket.rows[0][0]
        if "." in inner.text or (box.sub and inner.sub) or (name, len(indices)) in reader.evidence.bare:
            reader.remark(f"{name}({plain(arguments[-1])}) is read as a call; a product is written with \\cdot")
    if texts(box.sup) == ("-", "1") and box.font != "bold" and name not in reader.names.matrices:
        raise box.error(f"{name}^{{-1}}(...) may be an inverse function or a reciprocal; write the one that is meant")
    call = box.node("call", _function_name(reader, box, name, len(arguments)), *arguments)
    if bracket.marks:
        call, bracket = replace(call, text="_".join((call.text, *bracket.marks))), replace(bracket, marks=())
    if box.primes:
        call = _derivative(reader, box, call, len(indices))
    return reader.scripts(reader.scripts(call, replace(box, sub=(), pre=(), marks=(), primes=0)), bracket)


def _arguments(reader: Reader, name: str, bracket: Box) -> list[Row]:
    rows = split(bracket.rows[0], ",", ";")
    runs = [row for row in rows if len(row) > 1 and all(box.is_bare and box.text in reader.local for box in row)]
    if len(runs) == len(rows) > 1 and not reader.is_known(name):  # C(ij, kl)
        reader.remark(f"each letter in the bracket of {name} is read as an argument")
        return [(box,) for row in rows for box in row]
    for row in runs:
        reader.remark(f"the argument {''.join(texts(row))} of {name} is read as a product")
    return rows


def _differential(reader: Reader, cursor: Cursor) -> Box:
    """The next name. In c(x) dx = b l(x) dx, where d stands only before names, it is part of them."""
    box, following = cursor.take(), cursor.peek()
    if box.text != "d" or not replace(box, sup=()).is_bare or is_lone(following):
        return box
    name = "d" + following.text
    is_close = following.kind == "letter" and (not following.space or box.font == "upright") and not following.sup
    reader.found.differentials.append(is_close and not box.sup and name not in reader.spellings)
    fewest = 1 if following.font == "bold" or (len(cursor.row) == 2 and following.text in GREEK.values()) else 2
    if len(reader.evidence.differentials) < fewest or not all(reader.evidence.differentials) or reader.is_known("d"):
        return box
    reader.remark(f"d with the {following.text} after it is read as one name, a differential")
    return replace(cursor.take(), text=name, line=box.line, column=box.column) if is_close else box


def _exponential(reader: Reader, box: Box, bracket: Box) -> Node | None:
    if texts(box.sup) == ("top",) or (texts(box.sup) == ("T",) and box.font == "bold"):  # a row of ones
        return None
    if not replace(box, sup=()).is_bare or "e" in reader.local:
        return None
    if "e" in reader.names.values and box.font != "upright":
        if box.sup and "e" not in reader.names.defined:
            reader.remark("e is read as the text's own symbol; the exponential is written \\exp")
        return None
    if box.sup:
        if "e" in reader.names.functions and box.sup[0].kind == "number" and is_lone(bracket):
            return None
        reader.found.exponential = True
        return box.node("call", "exp", reader.expression(box.sup, box))
    is_constant = box.font == "upright" or (reader.evidence.exponential and not bracket.is_fence("("))
    return box.node("call", "exp", box.node("number", "1")) if is_constant else None


def _identity(reader: Reader, box: Box) -> Node | None:
    orders = reader.names.orders | reader.evidence.orders
    if len(box.sub) == 1 and box.sub[0].kind == "number":
        return box.node("call", "eye", reader.expression(box.sub, box))
    if len(orders) != 1 or box.sub:
        return None
    if not reader.names.orders:
        reader.remark(f"I is read as eye({min(orders)}); for another size, write \\mathbf{{I}}_n with a number for n")
    return box.node("call", "eye", box.node("number", str(*orders)))


def _label(row: Row) -> str | None:
    """A script as part of a name, unless it holds arithmetic."""
    text = ""
    for box in row:
        if box.is_sign(",") or (box.is_sign("+") and box is row[-1] and len(row) > 1):
            piece: str | None = "_" if box.text == "," else "_plus"
        elif box.kind == "prose":
            piece = "_".join(re.findall("[A-Za-z0-9]+", box.text)) or None
        else:
            named = box.is_name or box.kind in ("number", "function")
            piece = box.text.replace(".", "_") if named else _label(box.rows[0]) if box.is_fence("(", "{") else None
        below = _label(box.sub)
        if piece is None or below is None or box.sup or box.pre:
            return None
        text += piece + below + "".join((*box.marks, *["prime"] * box.primes))
    return text


def _subscripted(reader: Reader, box: Box, bracket: Box) -> tuple[str, list[Node]]:
    """The name, and those subscripts that are arguments."""
    before, label = _label(box.pre), _label(box.sub)
    if before is None:
        raise box.pre[0].error("a subscript before a letter may be one name or number, as in {}_n q_x")
    stem = ("n" if before[:1].isdigit() else "") + before + box.text  # a name cannot start with a digit
    marks = [mark for mark in box.marks if mark != "ring"]
    base = reader.spelling("_".join((stem, *marks)), *(["ell"] if box.text == "l" and box.font == "variant" else []))
    if not box.sub:
        return base, []
    whole = f"{stem}{'' if before else '_'}{label}"
    name = reader.spelling("_".join((whole, *marks)), "_".join((stem, *marks, str(label))))
    is_word = label in _LABELS or any(b.kind in ("prose", "function") or b.font == "text" for b in box.sub)
    pieces = _pieces(box.sub)
    letters = {b.text for piece in pieces for b in walk(piece)}
    varies = {reader.local[letter] for letter in letters & reader.local.keys()} if not is_word else set()
    if label is not None and (is_word or (reader.is_known(name) and "index" not in varies)):
        return name, []
    arity = reader.names.functions.get(base) or reader.evidence.sequences.get(base)
    if arity and len(pieces) == 1 and len(label or "") == arity > 1 and str(label).isdigit() and not is_lone(bracket):
        pieces = [(replace(box.sub[0], text=digit),) for digit in str(label)]
    elif reader.names.functions.get(base) == 1 and varies and len(split(box.sub, ",")) == 1:
        pieces = [box.sub]
    if label is None or varies:
        reader.found.sequences.setdefault(base, len(pieces))
        if len(pieces) > 1 and box.sub[0].kind == "number" and box.sub[1].text in reader.local:
            reader.remark(f"the subscript {label} on {stem} is read as {len(pieces)} indices")
    elif base in reader.names.matrices and base not in reader.names.functions:
        if not re.fullmatch(r"[1-9]\d*(_[1-9]\d*)?", label):
            return name, []
        pieces = [(replace(box.sub[0], text=digit),) for digit in label] if len(label) == 2 else pieces
    elif base in reader.names.functions:
        if (arity or 0) != len(pieces) + (len(split(bracket.rows[0], ",")) if is_lone(bracket) else 0):
            return name, []
    elif arity != len(pieces):
        return name, []
    for piece in pieces:
        if any(a.is_name and b.is_name for a, b in pairwise(piece)):
            reader.remark(f"the letters in the subscript of {stem} are read as a product; commas part indices")
    return base, [reader.expression(piece, box) for piece in pieces]


def _pieces(sub: Row) -> list[Row]:
    """The indices of a subscript: commas part them, and so does juxtaposition where there is no arithmetic."""
    pieces: list[Row] = []
    if len(sub) == 1 and sub[0].is_fence("(") and sub[0].is_bare and "," in texts(sub[0].rows[0]):
        sub = sub[0].rows[0]
    for part in split(sub, ","):
        if len(part) == 1 and part[0].kind == "word" and len(part[0].text) == 2 and part[0].font != "text":
            part = tuple(replace(part[0], kind="number" if c.isdigit() else "letter", text=c) for c in part[0].text)
        is_plain = part and all(box.is_name or box.kind == "number" for box in part)
        pieces += [(box,) for box in part] if is_plain else [part]
    return pieces


def _is_call(reader: Reader, box: Box, name: str, indices: int, bracket: Box) -> bool:
    if not bracket.is_fence(*_BRACKETS) or (name in reader.local and not indices):
        return False
    if name in reader.names.functions and (not indices or reader.names.functions[name] >= indices):
        return reader.names.functions[name] > indices
    if name in reader.names.defined:
        return False
    if name == "pi" and is_lone(bracket):
        raise box.error("pi is a constant; give the function another name, or write the product with \\cdot")
    is_special = name in ("Gamma", "O", "E1", *_STATISTICS) or (is_built_in(name) and name not in GREEK.values())
    if is_lone(bracket) or (is_special and not reader.is_value(name)):
        reader.found.called.add((name, indices))
        reader.found.stems.add(box.text)
        return True
    if name in reader.names.values:
        return False
    if (name, indices) in reader.evidence.bare:
        is_both = (name, indices) in reader.evidence.called and not _starts_with_number(bracket) and bracket.text == "("
        if is_both:
            reader.remark(f"{name} stands both alone and as a function; before a bracket it is read as the function")
        return is_both
    if (name, indices) in reader.evidence.called:
        return True
    if bracket.text != "(" or _starts_with_number(bracket):
        return False
    if not box.primes and box.text in reader.evidence.stems:
        reader.remark(f"{name} is read as a function, since another {box.text} is one")
        return True
    return bool(box.primes) and box.font != "bold"


def _starts_with_number(bracket: Box) -> bool:
    return any(box.kind == "number" for box in bracket.rows[0][:1])


def _holds_variable(reader: Reader, bracket: Box) -> bool:
    return any(box.text in reader.local for box in bracket.rows[0])


def _function_name(reader: Reader, box: Box, name: str, count: int) -> str:
    if name in reader.names.functions:
        return name
    if name == "Gamma" and count <= 2:
        reader.found.built_in.add("gamma")
        if "gamma" in reader.names.functions and count == 1:
            raise box.error("gamma is the text's own function, so \\Gamma cannot be the built-in one; rename it")
        return "gamma" if count == 1 else "uppergamma"
    if name in ("gamma", "beta") and name not in reader.names.built_in:
        if name in reader.evidence.built_in:
            raise box.error("\\gamma(...) and \\Gamma(...) would both be gamma(...); rename the first")
        reader.found.own[name] = count
    elif name in ("gamma", "beta", "zeta", "E1"):
        reader.remark(f"{name}(...) is read as the built-in function")
    return name


def _derivative(reader: Reader, box: Box, call: Node, indices: int) -> Node:
    """l'(x) is the slope of l at x, even where the definition of l holds a free x as well."""
    if len(call.children) != indices + 1:
        raise box.error("a prime does not say by which argument to differentiate; use \\partial")
    *others, point = call.children
    order = [box.node("number", str(box.primes))] if box.primes > 1 else []
    taken = {*reader.names.defined, "pi", "oo", *(node.text for other in others for node in other.walk())}
    taken |= reader.names.underlying if call.text in reader.names.defined and point.text not in reader.local else set()
    if point.kind == "name" and point.text not in taken:
        return box.node("call", "Derivative", call, point, *order)
    variable = box.node("name", fresh("u", {*taken, *reader.names.underlying, *reader.names.values, *reader.local}))
    slope = box.node("call", "Derivative", replace(call, children=(*others, variable)), variable, *order)
    return box.node("call", "Subs", slope, variable, point)


def _matrix(reader: Reader, cursor: Cursor, box: Box, name: str, indices: list[Node]) -> Node:
    """Subscripts count from 1, as in print; square brackets count from 0, as in the plain language."""
    node, bracket = box.node("name", name), cursor.peek()
    if len(indices) > 2:
        raise box.error(f"the matrix {name} has at most two subscripts")
    if indices:
        one = box.node("number", "1")
        places = [
            replace(i, text=str(int(i.text) - 1))
            if i.kind == "number" and i.text.isdigit() and 0 < len(i.text.lstrip("0")) < 9
            else box.node("sum", "", i, one, operators=("-",))
            for i in indices
        ]
        node = box.node("index", "", node, *places)
    elif bracket.is_fence("[") and len(split(bracket.rows[0], ",")) == 2 and box.is_bare:
        places = [reader.expression(row, bracket) for row in split(cursor.take().rows[0], ",")]
        return reader.scripts(box.node("index", "", node, *places), bracket)
    return reader.scripts(node, replace(box, sub=(), pre=(), marks=()))


def _value(reader: Reader, box: Box, name: str, indices: list[Node], bracket: Box) -> Node:
    if box.primes and (box.font != "bold" or reader.evidence.primed):
        name = reader.spelling(name + "_prime" * box.primes)
        reader.remark(f"a prime with no argument after it is read as part of the name {name}")
        box = replace(box, primes=0)
    elif box.primes:
        reader.remark(f"the prime on {name} is read as a transpose")
    if not indices and name in reader.names.functions and not reader.is_value(name, in_scope=True):
        raise box.error(f"{name} is a function, and needs its argument")
    node = box.node("call", name, *indices) if indices else box.node("name", name)
    if not bracket.is_fence(*_BRACKETS):
        reader.found.bare.add((name, len(indices)))
    elif (
        (bracket.text == "(" or _holds_variable(reader, bracket))
        and not box.sup
        and name not in ("pi", *reader.names.functions)
    ):
        is_used = (name, len(indices)) in reader.evidence.bare
        is_inside = any(inner.text == box.text for inner in walk(bracket.rows[0]))
        if not (reader.is_value(name, in_scope=True) or (is_used and (is_inside or _starts_with_number(bracket)))):
            reader.remark(f"{plain(node)}(...) is read as a product; for a function, add: assume {name}(x) real")
    if name == "i" and box.is_bare and not reader.is_value(name, in_scope=True):
        reader.remark("i is read as a real symbol; for the imaginary unit, add: let i = sqrt(-1)")
    if texts(box.sub) in (("5",), ("10",), ("n",)) and not bracket.space and texts(bracket.sub[:1]) == ("x",):
        reader.remark(f"the subscript is read as part of {name}; one that leads {bracket.text} is written {{}}_n")
    is_operator = name in ("d", "e", "delta", "Sigma", "Pi", "D") and (bracket.is_name or bracket.kind == "function")
    if is_operator and box.is_bare and not reader.is_value(name, in_scope=True):
        reader.remark(f"{name} before {bracket.text} is read as a factor")
    return reader.scripts(node, replace(box, sub=(), pre=(), marks=()))
