"""Syntax trees to LaTeX."""

from __future__ import annotations

import re
from collections.abc import Collection

from symdemog.language import functions
from symdemog.language.names import GREEK
from symdemog.language.plain import ATOM, PRECEDENCE
from symdemog.language.survey import is_built_in
from symdemog.language.syntax import Node, Statement

_CAPITALS = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"}
_GREEK = {name for name in GREEK.values() if name.islower() and name != "omicron"} | _CAPITALS
_OPERATORS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "&": r"\wedge", "|": r"\vee", "≈": r"\approx"}
_NAMED = {"log", "ln", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "det", "exp"}
_RENAMED = {"Min": r"\min", "Max": r"\max", "trace": r"\operatorname{tr}", "uppergamma": r"\Gamma"}
_RENAMED |= {"asin": r"\arcsin", "acos": r"\arccos", "atan": r"\arctan", "O": "O", "E1": "E_{1}"}
_ACCENTS = ("bar", "hat", "tilde", "dot", "ddot", "check")
_RAISED = {"star": "^{*}", "dagger": r"^{\dagger}", "prime": "'"}
_FENCES = {"Abs": ("|", "|"), "floor": (r"\lfloor", r"\rfloor"), "ceiling": (r"\lceil", r"\rceil")}
_LARGE = {"Sum": r"\sum", "Product": r"\prod", "Integral": r"\int"}
_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def escape(text: str) -> str:
    """Prose that LaTeX takes as prose."""
    pieces = (rf"\ensuremath{{\{GREEK[c]}}}" if GREEK.get(c) in _GREEK else _ESCAPES.get(c, c) for c in text)
    return "".join(pieces).replace("×", r"\ensuremath{\times}")


def symbol(name: str) -> str:
    """lambda2 is λ with subscript 2, and dT_dk is the derivative of T by k."""
    if name == "oo":
        return r"\infty"
    if slope := re.fullmatch(r"d(\d*)([^\W\d_]\w*?)((?:_d[^\W\d_]\w*?)+)", name):
        order, top, bottom = slope.groups()
        variables = bottom.split("_d")[1:]
        if int(order or 1) == len(variables):
            below = r"\,".join(rf"\partial {symbol(variable)}" for variable in variables)
            return rf"\frac{{\partial{f'^{{{order}}}' if order else ''} {symbol(top)}}}{{{below}}}"
    if interval := re.fullmatch(r"n(\d*)([a-zA-Z])(x|\d+)", name):  # the life table's nqx
        return f"{{}}_{{{interval[1] or 'n'}}}{interval[2]}_{{{interval[3]}}}"
    stem, *scripts = re.findall(r"[^\W\d_]+|\d+", name) or ["x"]
    joined = re.fullmatch("(.+)(bar|hat|tilde|star|dagger)", stem)
    if joined and (len(joined[1]) == 1 or joined[1] in _GREEK):
        stem, scripts = joined[1], [*scripts, joined[2]]
    mark = scripts.pop() if scripts and scripts[-1] in (*_ACCENTS, *_RAISED) else ""
    is_word = len(stem) > 1 and stem.islower() and stem not in _GREEK and not mark
    if is_word and re.fullmatch("[a-z]+(_[A-Za-z]+)+", name) and max(map(len, (stem, *scripts))) > 3:
        if not any(script in _GREEK for script in scripts):  # a phrase, such as final_size
            return r"\mathrm{" + r"\ ".join((stem, *scripts)) + "}"
    letters = _letters(stem, "mathrm" if stem.isupper() else "mathit")
    lower = ",".join(script if script.isdigit() else _letters(script, "mathrm") for script in scripts)
    accented = rf"\{mark}{{{letters}}}" if mark in _ACCENTS else letters
    return accented + (f"_{{{lower}}}" if lower else "") + _RAISED.get(mark, "")


def _letters(word: str, font: str) -> str:
    return rf"\{word}" if word in _GREEK else word if len(word) == 1 else rf"\{font}{{{word}}}"


def typeset(node: Node | Statement, sequences: Collection[str] = ()) -> str:
    """The functions named in `sequences` take their arguments as subscripts."""
    whole = (node,) if isinstance(node, Node) else node.parts
    setter = _Typesetter(sequences, any(n.kind == "name" and n.text == "e" for part in whole for n in part.walk()))
    if isinstance(node, Node):
        return setter(node)
    parts = [setter(part) for part in node.parts]
    if node.keyword == "let":
        return " = ".join(parts)
    if node.keyword == "solve":
        if len(parts) == 2:
            return parts[1]
        lower, upper = node.parts[2].children
        bounds = f"{parts[0]} > {setter(lower)}" if upper.text == "oo" else rf"{parts[0]} \in {parts[2]}"
        return rf"{parts[1]}, \quad {bounds}"
    return r",\; ".join(parts)


def _bracket(text: str) -> str:
    return rf"\left({text}\right)"


def _environment(name: str, rows: list[list[str]]) -> str:
    return rf"\begin{{{name}}} " + r" \\ ".join(" & ".join(row) for row in rows) + rf" \end{{{name}}}"


def _is_open_ended(node: Node) -> bool:
    """Whether it would swallow a factor written after it."""
    if node.kind in ("product", "negative"):
        return "/" not in node.operators and _is_open_ended(node.children[-1])
    return node.kind == "call" and node.text in ("Sum", "Product", "Limit", "Derivative") and not _as_prime(node)


def _as_prime(node: Node) -> tuple[str, int, Node] | None:
    """The function, the order and the point, if this is a derivative that primes can show."""
    slope = node.children[0] if node.text == "Subs" and len(node.children) == 3 else node
    if slope.kind != "call" or slope.text != "Derivative" or len(slope.children) not in (2, 3):
        return None
    function, variable, *order = slope.children
    if function.kind != "call" or function.children != (variable,) or is_built_in(function.text):
        return None
    if (order and order[0].text not in ("1", "2", "3")) or (slope is not node and node.children[1] != variable):
        return None
    if symbol(function.text).endswith("'") or symbol(function.text).startswith(r"\frac"):
        return None
    return function.text, int(order[0].text) if order else 1, variable if slope is node else node.children[2]


class _Typesetter:
    def __init__(self, sequences: Collection[str], e_is_taken: bool) -> None:
        self.sequences, self.e_is_taken = sequences, e_is_taken

    def __call__(self, node: Node) -> str:
        return getattr(self, f"_{node.kind}")(node)

    def within(self, node: Node, level: int) -> str:
        return self(node) if PRECEDENCE.get(node.kind, ATOM) >= level else _bracket(self(node))

    def base(self, node: Node) -> str:
        """Something to hang a superscript on."""
        tall = node.kind == "call" and node.text in ("exp", "inv", "Integral", "factorial")
        plain = not (tall or _is_open_ended(node) or node.kind == "transpose" or "e" in _numeral(node))
        text = self.within(node, ATOM)
        if not plain or text.startswith((r"\frac", r"\left.")):
            return _bracket(self(node))
        return f"{{{text}}}" if text.endswith(tuple(_RAISED.values())) else text

    def commas(self, nodes: tuple[Node, ...]) -> str:
        return ", ".join(map(self, nodes))

    def _number(self, node: Node) -> str:
        digits, _, exponent = node.text.lower().partition("e")
        return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits

    def _name(self, node: Node) -> str:
        return symbol(node.text)

    def _string(self, node: Node) -> str:
        return rf"\text{{{escape(node.text)}}}"

    _latex = _string

    def _kind(self, node: Node) -> str:
        return rf"{self(node.children[0])} \in \mathbb{{{'Z' if node.text == 'integer' else 'R'}}}"

    def _sum(self, node: Node) -> str:
        level = PRECEDENCE[node.kind] + 1
        text = self.within(node.children[0], level)
        for operator, child in zip(node.operators, node.children[1:], strict=True):
            term = self.within(child, level)
            signed = node.kind == "sum" and term.startswith("-")
            text += f" {_OPERATORS.get(operator, operator)} {_bracket(term) if signed else term}"
        return text

    _relation = _logic = _sum

    def _product(self, node: Node) -> str:
        first, *rest = node.children
        sign, first = ("-", first.children[0]) if first.kind == "negative" else ("", first)
        above = [first, *(child for operator, child in zip(node.operators, rest, strict=True) if operator == "*")]
        below = [child for operator, child in zip(node.operators, rest, strict=True) if operator == "/"]
        if not below:
            return sign + self._factors(above)
        top, bottom = (self(part[0]) if len(part) == 1 else self._factors(part) for part in (above, below))
        return rf"{sign}\frac{{{top}}}{{{bottom}}}"

    def _factors(self, factors: list[Node]) -> str:
        text = ""
        for position, factor in enumerate(factors, 1):
            piece = self.within(factor, PRECEDENCE["product"])
            if piece.startswith("-") or (_is_open_ended(factor) and position < len(factors)):
                piece = _bracket(piece)
            numeral = re.match(r"(\\frac\{)?[\d.]", piece)
            text += piece if not text else (r" \cdot " if numeral else r" \, ") + piece
        return text

    def _negative(self, node: Node) -> str:
        inner = self.within(node.children[0], PRECEDENCE["product"])
        return "-" + (_bracket(inner) if inner.startswith("-") else inner)

    def _power(self, node: Node) -> str:
        base, exponent = node.children
        if base.kind == "call" and base.text in _NAMED - {"exp", "det"} and len(base.children) == 1:
            if exponent.text.isdigit():
                return rf"\{base.text}^{{{exponent.text}}}{_bracket(self(base.children[0]))}"
        return f"{self.base(base)}^{{{self(exponent)}}}"

    def _transpose(self, node: Node) -> str:
        return rf"{self.base(node.children[0])}^{{\top}}"

    def _index(self, node: Node) -> str:
        """Square brackets, since these indices count from zero and a subscript would not."""
        return f"{self.base(node.children[0])}[{self.commas(node.children[1:])}]"

    def _tuple(self, node: Node) -> str:
        return _bracket(self.commas(node.children))

    def _list(self, node: Node) -> str:
        rows = [row.children if row.kind == "list" else (row,) for row in node.children]
        return _environment("pmatrix", [[self(cell) for cell in row] for row in rows])

    def _call(self, node: Node) -> str:
        name, arguments = node.text, node.children
        if primed := _as_prime(node):
            head = symbol(primed[0])
            return (f"{{{head}}}" if "^" in head else head) + "'" * primed[1] + _bracket(self(primed[2]))
        special = self._unary(name, arguments[0]) if len(arguments) == 1 else None
        special = special or self._calculus(name, arguments) or self._special(name, arguments)
        if special:
            return special
        head = _RENAMED.get(name) or (rf"\{name}" if name in _NAMED else symbol(name))
        if name in functions.FUNCTIONS and name not in (*_RENAMED, *_NAMED, *_GREEK):
            head = rf"\operatorname{{{escape(name)}}}"
        if name in self.sequences and not head.startswith((r"\frac", "{}")) and not re.search("['^]", head):
            stem, _, script = head.partition("_{")
            return f"{stem}_{{{script[:-1] + ',' if script else ''}{self.commas(arguments)}}}"
        return head + _bracket(self.commas(arguments))

    def _unary(self, name: str, argument: Node) -> str | None:
        if name in _FENCES:
            return rf"\left{_FENCES[name][0]} {self(argument)} \right{_FENCES[name][1]}"
        if (
            name == "exp"
            and not self.e_is_taken
            and not any(n.text in _LARGE or "/" in n.operators for n in argument.walk())
        ):
            return f"e^{{{self(argument)}}}"
        if name in ("inv", "factorial"):
            return self.base(argument) + ("!" if name == "factorial" else "^{-1}")
        shape = {"sqrt": r"\sqrt{%s}", "Matrix": "%s", "eye": r"\mathbf{I}_{%s}", "gamma": r"\Gamma\left(%s\right)"}
        shape |= {"cbrt": r"\sqrt[3]{%s}"}
        return shape[name] % self(argument) if name in shape else None

    def _calculus(self, name: str, arguments: tuple[Node, ...]) -> str | None:
        if name not in (*_LARGE, "Table", "Limit", "Subs", "Derivative") or len(arguments) < 2:
            return None
        body, rest = self.within(arguments[0], PRECEDENCE["product"]), arguments[1:]
        if name == "Product" and any(factor.text in _LARGE for factor in arguments[0].children[1:]):
            body = _bracket(self(arguments[0]))
        if name in (*_LARGE, "Table") and all(r.kind == "tuple" and len(r.children) == 3 for r in rest):
            for variable, lower, upper in (map(self, r.children) for r in rest):
                if name == "Integral":
                    body = rf"\int_{{{lower}}}^{{{upper}}} {body} \, d{variable}"
                elif name == "Table":
                    body = rf"\left[{body}\right]_{{{variable}={lower}}}^{{{upper}}}"
                else:
                    body = rf"{_LARGE[name]}_{{{variable}={lower}}}^{{{upper}}} {body}"
            return body
        if name == "Limit" and len(rest) >= 2:
            side = {"+": "^{+}", "-": "^{-}"}.get(rest[-1].text, "")
            return rf"\lim_{{{self(rest[0])} \to {self(rest[1])}{side}}} {body}"
        if name == "Subs" and len(rest) == 2:
            return rf"\left. {body} \right|_{{{self(rest[0])} = {self(rest[1])}}}"
        if name != "Derivative":
            return None
        steps: list[list[str]] = []
        for part in (piece for r in rest for piece in (r.children if r.kind == "tuple" else (r,))):
            if part.kind == "number" and steps:
                steps[-1][1] = f"^{{{part.text}}}"
            else:
                steps.append([self(part), ""])
        return "".join(rf"\frac{{\partial{order}}}{{\partial {by}{order}}} " for by, order in steps) + body

    def _special(self, name: str, arguments: tuple[Node, ...]) -> str | None:
        if name == "Piecewise" and all(len(piece.children) == 2 for piece in arguments):
            pieces = (piece.children for piece in arguments)
            return _environment(
                "cases", [[self(v), r"\text{otherwise}" if c.text == "True" else self(c)] for v, c in pieces]
            )
        if name == "Join":
            return _environment("pmatrix", [[self(part)] for part in arguments])
        if name in ("log", "root") and len(arguments) == 2:
            value, degree = map(self, arguments)
            return rf"\log_{{{degree}}}{_bracket(value)}" if name == "log" else rf"\sqrt[{{{degree}}}]{{{value}}}"
        shape = {
            "binomial": r"\binom{%s}{%s}",
            "Rational": r"\frac{%s}{%s}",
            "expint": r"E_{%s}\left(%s\right)",
            "KroneckerDelta": r"\delta_{%s,%s}",
        }.get(name)
        return shape % tuple(map(self, arguments)) if shape and len(arguments) == 2 else None


def _numeral(node: Node) -> str:
    return node.text.lower() if node.kind == "number" else ""
