"""Plain text to syntax trees. Nothing that the user wrote is ever executed."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any, cast

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from symdemog.errors import InputError, LimitError, ParseError
from symdemog.language import library, limits
from symdemog.language.lines import Line, split
from symdemog.language.names import canonical, lowered
from symdemog.language.syntax import Kind, Node, Statement, number

_KEYWORDS = ("assume", "let", "solve", "claim", "at", "stages")
# "at" and "stages" may also be the user's names, as in a bare claim "at = a*t".
_KEYWORD = re.compile(r'\s*(?:(assume|let|solve|claim)\b|(at|stages)(?=\s+[\w"]))')
_IMPORT = re.compile(r'\s*import\s+(?:([\w-]+)|"([\w-]+)")\s*')
_QUOTED = re.compile(r'\$\$[^$]*\$\$|\$[^$]*\$|"[^"\n]*"')
_SPELLING = {"==": "=", "≠": "!=", "∞": "oo"} | dict.fromkeys("≤⩽", "<=") | dict.fromkeys("≥⩾", ">=")
_SPELLING |= dict.fromkeys("−–‐‑", "-") | dict.fromkeys("×·⋅∙∗", "*") | dict.fromkeys("÷⁄∕", "/")
_ADVICE = {
    "{": "LaTeX goes between '$' signs",
    "\\": "LaTeX goes between '$' signs",
    "!": "write factorial(n)",
    "'": "write Derivative(f(x), x), or A.T for a transpose",
    "%": "write a percentage as a decimal",
    "@": "matrices multiply with '*'",
}
_EXPECTED = {
    "NUMBER": "a number",
    "NAME": "a name",
    "LPAR": "'('",
    "TIMES": "an operator",
    "EQUALS": "'='",
    "COMMA": "','",
    "RPAR": "')'",
    "RSQB": "']'",
    "_FROM": "'from'",
    "$END": "the end of the line",
}


def parse(text: str) -> list[Statement]:
    """The statements of a text. A line without a keyword is a claim."""
    return _statements(text, set())


def _statements(text: str, imported: set[str]) -> list[Statement]:
    statements = []
    for line in split(text):
        match = _IMPORT.fullmatch(line.text)
        if match is None:
            statements.append(_statement(line))
        elif (entry := match[1] or match[2]) not in imported:
            imported.add(entry)
            place = line.position(match.start(match.lastindex or 0))
            try:
                inner = _statements(library.imported(entry), imported)
            except InputError as error:
                raise type(error)(error.message, *place) from None
            statements += [replace(s, parts=tuple(_moved(p, place) for p in s.parts), line=line.number) for s in inner]
    return statements


def _moved(node: Node, place: tuple[int, int]) -> Node:
    return Node(node.kind, node.text, tuple(_moved(child, place) for child in node.children), node.operators, *place)


def parse_expression(text: str) -> Node:
    """A text that is one expression and nothing else."""
    lines = list(split(text))
    if not lines:
        raise ParseError("the formula is empty; expected a number, a name or '('", 1, 1)
    if len(lines) > 1:
        raise ParseError("expected one formula, but a second starts here", lines[1].number, lines[1].column)
    return _parts(lines[0], 0, "expression")[0]


def has_keyword(line: Line) -> bool:
    return _KEYWORD.match(line.text) is not None or _IMPORT.fullmatch(line.text) is not None


def _statement(line: Line) -> Statement:
    match = _KEYWORD.match(line.text)
    keyword: Any = (match.group(1) or match.group(2)) if match else "claim"
    return Statement(keyword, _parts(line, match.end() if match else 0, keyword), line.number, line.comment)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text("utf-8")
    return Lark(grammar, parser="lalr", start=[*_KEYWORDS, "expression"], propagate_positions=True)


def _parts(line: Line, offset: int, start: str) -> tuple[Node, ...]:
    text = line.text[offset:]
    if start in ("claim", "assume", "expression") and "\\" in text and not _QUOTED.search(text):
        return (Node("latex", text, (), (), *line.position(offset)),)
    try:
        tree = _parser().parse(" " * offset + text, start=start)
    except UnexpectedInput as error:
        raise _explain(error, line) from None
    return tuple(_node(child, line, 0) for child in tree.children if isinstance(child, Tree))


def _explain(error: UnexpectedInput, line: Line) -> ParseError:
    offset = error.pos_in_stream or 0
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        offset, found = len(line.text.rstrip()), "the end of the line"
    else:
        found = repr(str(error.token)[:40] if isinstance(error, UnexpectedToken) else line.text[offset])
    accepted = error.interactive_parser.accepts()
    if "TIMES" in accepted:
        accepted -= {"LPAR"}
    *others, last = [words for terminal, words in _EXPECTED.items() if terminal in accepted] or ["an operator"]
    message = f"expected {', '.join(others)}{' or ' if others else ''}{last}, but found {found}"
    if advice := _ADVICE.get(line.text[offset : offset + 1]):
        message += f"; {advice}"
    elif "TIMES" in accepted and re.match(r"[\w($]", line.text[offset:]):
        message += "; a product needs '*'"
    return ParseError(message, *line.position(offset))


def _node(tree: Tree, line: Line, depth: int) -> Node:
    branches = [child for child in tree.children if isinstance(child, Tree)]
    tokens = [str(child) for child in tree.children if isinstance(child, Token)]
    kind = str(tree.data)
    if kind == "positive" and depth < limits.DEPTH:
        return _node(branches[0], line, depth + 1)
    if kind in ("logic", "relation") and len(branches) == 1:
        return _node(branches[0], line, depth)
    row, column = line.position(tree.meta.start_pos)
    if depth >= limits.DEPTH:
        raise LimitError(f"operations nest more than {limits.DEPTH} deep", row, column)
    children = tuple(_node(branch, line, depth + 1) for branch in branches)
    text, operators = "", ()
    if kind == "radical":
        kind, text = "call", "sqrt"
    elif kind == "raised":
        raised = lowered(tokens[0])
        size = number(raised.lstrip("-")) if raised[-1].isdigit() else Node("name", canonical(raised[-1]))
        kind, children = "power", (*children, Node("negative", children=(size,)) if raised[0] == "-" else size)
    elif kind in ("name", "call"):
        text = canonical(_SPELLING.get(tokens[0], tokens[0]))
        if not text.isidentifier():
            raise ParseError(f"expected a name of letters, digits and '_', but found {tokens[0]!r:.40}", row, column)
    elif kind in ("number", "kind", "string", "latex"):
        text = tokens[0].strip('"' if kind == "string" else "$")
        text = text.replace("−", "-") if kind == "number" else text
        if kind == "latex":
            column += (len(tokens[0]) - len(text)) // 2
    elif kind != "negative":
        operators = cast(Any, tuple(_SPELLING.get(token, token) for token in tokens))
    return Node(cast(Kind, kind), text, children, operators, row, column)
