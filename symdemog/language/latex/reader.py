"""Rows of boxes to syntax trees: sums, products, brackets and functions, read with the names in scope."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from symdemog.errors import ParseError
from symdemog.language.latex import calculus, commands, ellipsis, labels, relations, symbols
from symdemog.language.latex.boxes import Box, Cursor, Row, is_lone, split, squashed, texts, walk
from symdemog.language.latex.calculus import Factors
from symdemog.language.latex.rows import spaced_cells, tidied, with_thousands
from symdemog.language.names import canonical
from symdemog.language.plain import plain
from symdemog.language.survey import Survey, looks_like_matrix
from symdemog.language.syntax import Node

_FENCES = {"|": "Abs", r"\lvert": "Abs", r"\lfloor": "floor", r"\lceil": "ceiling", r"\lVert": "norm"}
_INVERSES = ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth")


@dataclass
class Evidence:
    """What one part of a statement shows about the rest. Beside l(x), l(x + n) is a call; beside N_{t+1}, so is N_t."""

    called: set[tuple[str, int]] = field(default_factory=set)  # each name with its number of subscripts
    bare: set[tuple[str, int]] = field(default_factory=set)
    stems: set[str] = field(default_factory=set)  # the letters of the names that are called
    sequences: dict[str, int] = field(default_factory=dict)
    alone: set[str] = field(default_factory=set)  # the letters that stand on their own
    orders: set[int] = field(default_factory=set)
    built_in: set[str] = field(default_factory=set)
    own: dict[str, int] = field(default_factory=dict)  # Greek letters that are called, though a built-in has the name
    exponential: bool = False
    numbered: bool = False  # whether raised digits tell populations apart
    primed: bool = False  # whether the left side is one primed name, so that primes are no transposes
    powered: bool = False  # whether a raised T is a power, as it is on an eigenvalue
    differentials: list[bool] = field(default_factory=list)  # for each d, whether it stands close before a letter
    lowered: set[str] = field(default_factory=set)  # what stands in subscripts


class Reader:
    """Reads the LaTeX of one statement. A first reading gathers the evidence for a second."""

    def __init__(self, names: Survey, evidence: Evidence, origin: Box) -> None:
        self.names, self.evidence, self.origin = names, evidence, origin
        self.found = Evidence()
        self.local: Mapping[str, str] = {}  # "index" for that of a sum or product, else "variable"
        self.remarks: dict[str, None] = {}
        self.objections: list[ParseError] = []
        self.integrates = False
        self.fonts: dict[tuple[str, tuple[str, ...]], str] = {}
        self.bold: dict[str, None] = {}
        self.spellings = {squashed(name): name for name in (*names.functions, *names.values)}

    def remark(self, text: str) -> None:
        """Say where a person might have meant something else."""
        self.remarks[text] = None

    @contextmanager
    def binding(self, variables: Iterable[str], role: str) -> Iterator[None]:
        outer, self.local = self.local, {**self.local, **dict.fromkeys(variables, role)}
        try:
            yield
        finally:
            self.local = outer

    def is_known(self, name: str) -> bool:
        return name in self.local or name in self.names.values or name in self.names.functions

    def is_value(self, name: str, in_scope: bool = False) -> bool:
        """Whether the name stands for a value in the scope, or else somewhere in this statement."""
        if name in self.local or name in self.names.values:
            return True
        return not in_scope and name in self.evidence.alone

    def spelling(self, *candidates: str) -> str:
        """The first spelling, unless the scope has one of them, with or without its underscores."""
        names = [canonical(candidate) for candidate in candidates]
        alike = (self.spellings.get(squashed(name)) for name in names)
        return next((name for name in names if self.is_known(name)), None) or next(filter(None, alike), names[0])

    def see(self, box: Box, name: str) -> None:
        self.found.lowered.update(texts(box.sub))
        font = box.font if box.font in ("bold", "script", "variant") else ""
        if self.fonts.setdefault((box.text, texts(box.sub)), font) != font:
            self.remark(f"{box.text} is set in two fonts, and is read as one name")
        if font == "bold" and name not in self.local and name not in self.names.defined:
            self.bold[name] = None

    def joined(self, row: Row) -> Row:
        outer = self.integrates
        self.integrates = outer or any(box.kind == "operator" and box.text == "Integral" for box in row)
        joined, self.integrates = symbols.join_letters(self, row), outer
        return joined

    def expression(self, row: Row, owner: Box) -> Node:
        row = ellipsis.filled(self, labels.with_prescripts(self, tidied(self, row)))
        cursor = Cursor(self.joined(row), owner)
        terms, signs = [self.product(self.factors(cursor))], []
        while cursor.peek().is_sign("+", "-"):
            signs.append(self._sign(cursor))
            terms.append(self.product(self.factors(cursor)))
        if not cursor.is_done:
            raise _unexpected(cursor.peek(), "an operator")
        return replace(terms[0], kind="sum", text="", children=(*terms,), operators=(*signs,)) if signs else terms[0]

    def _sign(self, cursor: Cursor) -> str:
        if not cursor.peek().is_bare:
            raise cursor.peek().error(f"'{cursor.peek().text}' takes no script")
        return cursor.take().text

    def product(self, factors: Factors) -> Node:
        first, operators = factors[0][1], tuple(operator for operator, _ in factors[1:])
        children = tuple(factor for _, factor in factors)
        return replace(first, kind="product", text="", children=children, operators=operators) if operators else first

    def factors(self, cursor: Cursor) -> Factors:
        """One term."""
        factors, marked = self._signed(cursor), False
        while True:
            box = cursor.peek()
            if box.kind == "gap":  # \left. ... \right| has marked off the last factor
                marked = cursor.take().text == ""
            elif box.is_sign("|"):
                start = len(factors) - 1 if marked else 0
                value = calculus.evaluated(self, self.product(factors[start:]), cursor.take())
                factors[start:], marked = [(factors[start][0], value)], False
            elif box.is_sign("circ"):
                self._sign(cursor)
                factors = [("*", box.node("call", "hadamard", self.product(factors), self.product(self._run(cursor))))]
            elif box.is_sign("*"):
                self._sign(cursor)
                factors += self._signed(cursor)
            elif box.is_sign("/"):
                self._sign(cursor)
                factors.append(("/", self._divisor(cursor, factors[-1][1])))
            elif box.kind != "sign":
                factors += self._next(cursor, factors[-1][1])
            else:
                return factors

    def _signed(self, cursor: Cursor) -> Factors:
        box = cursor.peek()
        if not box.is_sign("+", "-"):
            return self._factor(cursor)
        sign = self._sign(cursor)
        (_, first), *rest = self._signed(cursor)
        return [("*", box.node("negative", "", first) if sign == "-" else first), *rest]

    def _next(self, cursor: Cursor, previous: Node) -> Factors:
        """A factor that is set beside the one before."""
        box, before = cursor.peek(), cursor.row[cursor.at - 1]
        if before.kind == "number" and before.is_bare and box.kind == "number":
            raise box.error("expected an operator between two numbers")
        if box.kind == "number" and before.is_name and before.is_bare and not box.space:
            self.remark(f"{before.text}{box.text} is read as a product; a subscript needs '_'")
        if is_lone(box) and len(box.rows[0]) == 1 and not box.sup and box.rows[0][0].text in ("0", "t", "x", "a"):
            if before.kind in ("table", "frac", "fence") and not is_lone(before):
                self.remark(f"({box.rows[0][0].text}) after a bracket or a fraction is read as a factor")
        return self._factor(cursor)

    def _run(self, cursor: Cursor, to_call: bool = False) -> Factors:
        """Factors side by side, up to the next function."""
        factors = self._signed(cursor)
        while cursor.peek().kind not in ("sign", "gap", "function") and not calculus.as_operator(self, cursor):
            box = cursor.peek()
            if calculus.as_derivative(box) or (to_call and box.is_name and self._starts_call(cursor)):
                break
            if not to_call and (box.space == 2 or box.kind in ("frac", "table")):
                break
            factors += self._next(cursor, factors[-1][1])
        return factors

    def _starts_call(self, cursor: Cursor) -> bool:
        box, bracket = cursor.peek(), cursor.peek(1)
        known = box.text in self.names.functions or (box.text, 0) in self.evidence.called
        return is_lone(bracket) or (known and bracket.is_fence("(")) or (box.text == "e" and bool(box.sup))

    def _divisor(self, cursor: Cursor, dividend: Node) -> Node:
        """In print a/bc is a/(bc), but 1/2x may be either."""
        start, factors = cursor.peek(), self._run(cursor)
        divisor = self.product(factors)
        if start.kind == "number" and dividend.kind == "number" and len(factors) > 1:
            raise start.error("it is not clear where this divisor ends; use \\frac or brackets")
        if (len(factors) > 1 and start.kind != "frac") or cursor.peek().kind not in ("sign", "gap"):
            self.remark(f"the divisor after '/' is read as {plain(divisor)}")
        return divisor

    def _factor(self, cursor: Cursor) -> Factors:
        """One factor, or several where a fraction or a sum gives them."""
        box = cursor.peek()
        if operator := calculus.as_operator(self, cursor):
            return calculus.operator(self, cursor, operator)
        if fraction := calculus.as_derivative(box):
            node = calculus.derivative(self, cursor, fraction)
        elif box.text == "D" and (slope := self._log_derivative(cursor)):
            node = slope
        elif box.is_name:
            node = symbols.symbol(self, cursor)
            if node.kind != "call" and box.is_bare and not cursor.peek().is_fence("(") and box.text != "Delta":
                self.found.alone.add(box.text)
        elif box.kind == "function":
            node = self._function(cursor)
        elif box.kind == "number":
            node = self._number(cursor)
        elif box.is_fence("(", "[") and texts(box.sub) == ("+",):
            node = box.node("call", "Max", self._enclosed(cursor.take(), cursor), box.node("number", "0"))
            node = self.scripts(node, replace(box, sub=()))
        else:
            node = self.scripts(self._enclosed(cursor.take(), cursor), box)
        while cursor.peek().is_sign("!", "%"):
            mark = cursor.take()
            if mark.text == "!" and cursor.peek().is_sign("!"):
                raise mark.error("write a double factorial as \\operatorname{factorial2}(n)")
            percent = mark.node("product", "", node, mark.node("number", "100"), operators=("/",))
            node = self.scripts(mark.node("call", "factorial", node) if mark.text == "!" else percent, mark)
        if box.kind == "frac" and node.kind == "product":
            return list(zip(("*", *node.operators), node.children, strict=True))
        return [("*", node)]

    def _log_derivative(self, cursor: Cursor) -> Node | None:
        box = cursor.peek()
        if not box.is_bare or self.is_known("D") or cursor.peek(1).kind != "function" or cursor.peek(1).text != "ln":
            return None
        cursor.take()
        logarithm = self._function(cursor)
        slope = calculus.log_derivative(self, box, logarithm)
        if slope is None:
            self.remark("D before ln is read as a factor")
        return slope or box.node("product", "", box.node("name", "D"), logarithm, operators=("*",))

    def _number(self, cursor: Cursor) -> Node:
        box, following = cursor.take(), cursor.peek()
        node = box.node("number", box.text)
        if following.kind == "word" and following.font == "text" and following.space == 2:
            self.remark(f"{following.text} after {box.text} is read as a factor")
        parts = [b for row in following.rows for b in row] if following.kind == "frac" and box.is_bare else []
        if len(parts) == 2 and all(b.text.isdigit() and b.is_bare and len(b.text) < 9 for b in (box, *parts)):
            if following.space < 2 and int(parts[0].text) < int(parts[1].text) and following.is_bare:
                node = box.node("sum", "", node, self._enclosed(cursor.take(), cursor), operators=("+",))
                self.remark(f"a whole number before a fraction is read as {plain(node)}")
        return self.scripts(node, box)

    def _enclosed(self, box: Box, cursor: Cursor) -> Node:
        if box.value is not None:
            return box.value
        if box.kind == "table":
            return relations.table(self, box)
        if box.kind == "fence":
            return self._fence(box, cursor)
        if box.kind not in ("frac", "binom", "root"):
            raise _unexpected(box, "a number, a name or a bracket")
        if box.kind == "frac" and texts(box.rows[0]) == ("o",) and texts(box.rows[1]) == ("e",):
            self.remark("o over e is read as a fraction; the expectation of life is written \\mathring{e}")
        first, *rest = (self.expression(row, box) for row in box.rows)
        if box.kind == "binom":
            return box.node("call", "binomial", first, *rest)
        if box.kind == "root":
            return box.node("call", "root" if rest else "sqrt", first, *rest)
        above = list(zip(("*", *first.operators), first.children, strict=True)) if first.kind == "product" else []
        return self.product([*(above or [("*", first)]), ("/", rest[0])])

    def _fence(self, box: Box, cursor: Cursor) -> Node:
        row = box.rows[0]
        joined = with_thousands(row)
        is_arithmetic = any(b.kind == "sign" for b in joined) or (
            len(cursor.row) > 1 and not any(b.is_name or b.kind == "table" for b in walk(cursor.row))
        )
        if len(joined) < len(row) and not any(b.is_sign(",") for b in joined) and is_arithmetic:
            self.remark("the commas within these brackets are read as marking thousands")
            row = joined
        cells = split(row, ",") if any(b.is_sign(",") for b in row) else spaced_cells(row)
        entries = [self.expression(cell, box) for cell in cells]
        if box.text == r"\langle" and len(entries) == 2:
            return box.node("product", "", box.node("transpose", "", entries[0]), entries[1], operators=("*",))
        if box.text == r"\langle" or (len(entries) > 1 and box.text not in ("(", "[")):
            raise box.error(f"cannot read {len(entries)} formula(s) in these brackets")
        if len(entries) > 1:
            self.remark("a list in brackets is read as a row of a matrix")
            return box.node("call", "Matrix", box.node("list", "", box.node("list", "", *entries)))
        if box.text == "{" and (entries[0].kind == "sum" or box.sup) and len(cursor.row) + bool(box.sup) > 1:
            self.remark(f"the braces around {plain(entries[0])} are read as brackets, though they do not print")
        if box.text in _FENCES:
            is_matrix = _FENCES[box.text] == "Abs" and looks_like_matrix(entries[0], self.names.matrices)
            if (
                not is_matrix
                and _FENCES[box.text] == "Abs"
                and looks_like_matrix(entries[0], set(filter(str.isupper, self.bold)))
            ):
                self.remark(f"the bars around {plain(entries[0])} are read as a determinant")
                is_matrix = True
            if box.text == r"\lVert" and not self.is_known("norm"):
                self.remark("double bars are read as the function norm, which the text does not define")
            return box.node("call", "det" if is_matrix else _FENCES[box.text], entries[0])
        return entries[0]

    def scripts(self, node: Node, box: Box) -> Node:
        """Apply the primes and the superscript of a box. Any other script has no meaning here."""
        if box.sub or box.marks or box.pre:
            raise (box.sub[0] if box.sub else box).error("only a name can have a subscript or a mark")
        if not (box.primes or box.sup):
            return node
        is_matrix = looks_like_matrix(node, self.names.matrices) or any(n.text in self.bold for n in node.walk())
        if box.primes and not is_matrix and box.kind == "fence" and (slope := calculus.primed(self, box, node)):
            return self.scripts(slope, replace(box, primes=0))
        if box.primes and (box.primes > 1 or not is_matrix):
            raise box.error("a prime is read after the name of a function, or after a matrix")
        node = box.node("transpose", "", node) if box.primes else node
        if texts(box.sup) == ("T",) and box.sup[0].is_bare and is_matrix and "T" in (*self.names.integers, *self.local):
            if box.sup[0].font != "upright":
                raise box.sup[0].error("T may be a power or the transpose; write \\top, or rename the power")
        is_root = node.text.startswith("lambda") and node.text not in self.names.matrices  # though it is bold
        if texts(box.sup) == ("T",) and is_matrix and (is_root or "T" in self.evidence.lowered | self.evidence.alone):
            self.found.powered |= is_root
            is_matrix = not (is_root or self.evidence.powered)
            self.remark(f"T on {plain(node)} is read as {'the transpose' if is_matrix else 'a power'}")
        if texts(box.sup) == ("top",) or (texts(box.sup) == ("T",) and box.sup[0].is_bare and is_matrix):
            return box.node("transpose", "", node)
        return box.node("power", "", node, self.expression(box.sup, box)) if box.sup else node

    def _function(self, cursor: Cursor) -> Node:
        box, bracket = cursor.take(), cursor.peek()
        name = commands.FUNCTIONS[box.text]
        if name in self.names.defined:
            raise box.error(f"the text defines {name}, so \\{box.text} cannot be the built-in function")
        if texts(box.sup) == ("-", "1"):
            if name not in _INVERSES:
                raise box.error(f"\\{box.text}^{{-1}} may be an inverse function or a reciprocal")
            name, box = f"a{name}", replace(box, sup=())
        base = []
        if box.sub and box.text == "log":
            is_natural = texts(box.sub) == ("e",) and box.sub[0].is_bare and not self.is_known("e")
            base, box = [] if is_natural else [self.expression(box.sub, box)], replace(box, sub=())
            if base and bracket.sub and not bracket.pre:  # it may be the n of {}_n m_x
                self.remark(f"the subscript {plain(base[0])} is read as the base of the logarithm")
        if bracket.is_fence("(", "[", r"\{", "{"):
            arguments = [self.expression(row, bracket) for row in split(cursor.take().rows[0], ",")]
            if len(arguments) > 1 and name not in ("Min", "Max"):
                raise bracket.error(f"\\{box.text} takes one argument")
            node = self.scripts(box.node("call", name, *arguments, *base), bracket)
            if bracket.sup and name != "exp":
                self.remark(f"the power after {box.text}(...) is read as a power of the function's value")
            return self.scripts(node, box)
        start, factors = cursor.at, self._run(cursor, to_call=True)
        node = box.node("call", name, self.product(factors), *base)
        bracketed = len(factors) > 1 and any(
            b.kind == "fence" or b.space == 2 for b in cursor.row[start + 1 : cursor.at]
        )
        if bracketed or cursor.peek().is_sign("/", "*"):
            self.remark(f"\\{box.text} without brackets is read as {plain(node)}")
        return self.scripts(node, box)


def _unexpected(box: Box, expected: str) -> ParseError:
    if box.kind == "prose":
        return box.error(f"cannot read the words '{box.text:.40}'; a condition goes in an assume line")
    found = f"'{box.text:.30}'" if box.text else "nothing more"
    return box.error(f"expected {expected}, but found {found}")
