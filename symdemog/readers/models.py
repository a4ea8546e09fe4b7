"""A model from a .demog file, an inline matrix, or a name with arguments."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from symdemog.errors import InputError
from symdemog.language import matrices
from symdemog.language.document import read
from symdemog.language.nodes import is_matrix
from symdemog.language.parser import parse_expression
from symdemog.language.plain import plain
from symdemog.language.syntax import Node
from symdemog.models.builtins import call_with
from symdemog.models.matrix import MatrixModel
from symdemog.models.matrix.lifecycle import read_life_cycle
from symdemog.models.model import CONSTRUCTORS, Model
from symdemog.readers.text import is_file, read_text


def read_model(argument: str) -> Model:
    text = argument.strip()
    if is_file(argument):
        if Path(argument).suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
            raise InputError(
                f"{argument} is a table; a model file is text in the formula language, such as let A = Matrix(...)"
            )
        return from_text(read_text(argument))
    if re.match(r"\[\s*\[|Matrix\s*\(", text):
        return MatrixModel(text)
    if text.startswith("["):
        return MatrixModel(inline_matrix(text))
    if (re.fullmatch(r"[^(]*\.[A-Za-z]+", text) and not re.match(r"\w\w+:", text)) or Path(argument[:200]).is_dir():
        raise InputError(f"there is no file {argument}")
    name, arguments, named = read_call(text, CONSTRUCTORS, "model")
    return call_with(CONSTRUCTORS[name], name, arguments, named)


def from_text(text: str) -> MatrixModel:
    """The text defines the matrix A, or the pair U and F. It may give values with `at`, and name its `stages`."""
    document = read(text)
    defined = {name: d.body for name, d in document.scope.definitions.items() if is_matrix(d.body) and not d.parameters}
    wanted = ["U", "F"] if {"U", "F"} <= defined.keys() else ["A"] if "A" in defined else list(defined)
    if (len(wanted) != 1 and wanted != ["U", "F"]) or wanted in (["U"], ["F"]):
        raise InputError("a model file defines the matrix A, or the two matrices U (survival) and F (births)")

    def written(name: str) -> Any:
        return matrices.seen(matrices.entries(defined[name]), document.scope.definitions)

    if wanted == ["U", "F"] and "A" in defined:
        whole, survival, births = map(written, "AUF")
        if (
            whole.shape != survival.shape
            or births.shape != whole.shape
            or not (whole - survival - births).expand().is_zero_matrix
        ):
            raise InputError("the file defines A as well as U and F, and A is not U + F")
    given = {name if len(wanted) == 2 else "A": written(name) for name in wanted}
    cycle = read_life_cycle(given, None, document.stages or None, document.values, document.scope)
    return MatrixModel._of(cycle)


def inline_matrix(text: str) -> list[list[str]]:
    """Rows end in semicolons. Entries are parted by commas or, in a row without any, by spaces."""
    if not text.endswith("]"):
        raise InputError("the matrix is never closed; expected ']'")
    rows = []
    for row in filter(str.strip, re.split(r"[;\n]", text[1:-1])):
        cells = _split(row, ",")
        if len(cells) == 1:  # as in MATLAB, "a - b" is one entry and "a -b" is two
            cells = [cell for cell in _split(re.sub(r"\s*([*/^])\s*|\s*([-+−])\s+", r"\1\2", row), r"\s") if cell]
        rows.append([cell.strip() for cell in cells])
    return rows


def _split(row: str, separator: str) -> list[str]:
    cells, depth = [""], 0
    for character in row:
        depth += (character == "(") - (character == ")")
        if depth == 0 and re.match(separator, character):
            cells.append("")
        else:
            cells[-1] += character
    return cells


def read_call(text: str, known: Collection[str], what: str) -> tuple[str, list[Any], dict[str, Any]]:
    """`name`, `name:a,b` or `name(a, key=b)`, as a known name and Python arguments. Nothing is executed."""
    match = re.fullmatch(r"([\w-]+)\s*(?::(.*)|\((.*)\))?", text, re.DOTALL)
    typed = match[1].replace("-", "_").lower() if match else text
    name = next((candidate for candidate in known if candidate.lower() == typed), None)
    if match is None or name is None:
        near = difflib.get_close_matches(typed, list(known), n=1)
        hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(sorted(known))}"
        raise InputError(f"{text!r:.60} is not a {what} that is known here; {hint}")
    try:
        node = parse_expression(f"f({match[2] or match[3] or ''})")
    except InputError as error:
        raise InputError(f"in the arguments of {name}: {error.message}") from None
    return name, *_arguments(node)


def _arguments(node: Node) -> tuple[list[Any], dict[str, Any]]:
    pairs = [child for child in node.children if child.operators == ("=",) and child.children[0].kind == "name"]
    named = {pair.children[0].text: _value(pair.children[1]) for pair in pairs}
    return [_value(child) for child in node.children if child not in pairs], named


def _value(node: Node) -> Any:
    if node.kind in ("list", "tuple"):
        return (list if node.kind == "list" else tuple)(map(_value, node.children))
    if node.kind in ("name", "call") and node.text in CONSTRUCTORS:
        return call_with(CONSTRUCTORS[node.text], node.text, *_arguments(node))
    text = node.text if node.kind == "string" else plain(node)
    if node.kind == "name" and text.lower() in ("true", "false"):
        return text.lower() == "true"
    return int(text) if node.kind != "string" and re.fullmatch(r"-?\d{1,18}", text) else text
