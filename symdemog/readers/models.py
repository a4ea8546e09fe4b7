"""A model from a file, an inline matrix, or a name with arguments."""

from __future__ import annotations

import difflib
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

from symdemog.errors import InputError, SymdemogWarning
from symdemog.language import limits, matrices
from symdemog.language.document import read
from symdemog.language.nodes import is_matrix
from symdemog.language.parser import parse_expression
from symdemog.language.plain import plain
from symdemog.language.syntax import Node
from symdemog.models.builtins import call_with
from symdemog.models.matrix import MatrixModel
from symdemog.models.matrix.lifecycle import read_life_cycle
from symdemog.models.model import CONSTRUCTORS, Model
from symdemog.readers.matrices import from_sheets, read_matrix
from symdemog.readers.rates import read_rates
from symdemog.readers.schedules import has_ages
from symdemog.readers.tables import pick_sheet, read_sheets
from symdemog.readers.text import is_file, read_lines, read_text


def read_model(argument: str, row: str | None = None, sheet: str | None = None) -> Model:
    text = argument.strip()
    if is_file(argument):
        return _from_file(argument, row, sheet)
    if re.match(r"Matrix\s*\(", text):
        return MatrixModel(text)
    if text.startswith("["):
        return read_matrix(text)
    if (re.fullmatch(r"[^(]*\.[A-Za-z]+", text) and not re.match(r"\w\w+:", text)) or Path(argument[:200]).is_dir():
        raise InputError(f"there is no file {argument}")
    name, arguments, named = read_call(text, CONSTRUCTORS, "model")
    return call_with(CONSTRUCTORS[name], name, arguments, named)


def _from_file(path: str, row: str | None, sheet: str | None) -> Model:
    """Rates give their Leslie matrix, or else their life table."""
    if is_in_language(path):
        return from_text(read_text(path))
    sheets = read_sheets(path)
    if sheet is not None or len(sheets) == 1:
        table = next(iter(sheets.values())) if sheet is None else pick_sheet(path, sheets, sheet)
        if table.sample[0][0].startswith("[") and table.separator != "sheet" and read_text(path).strip().endswith("]"):
            return read_matrix(read_text(path))
        if row is None and has_ages(table):
            return _from_rates(path, sheet)
    return from_sheets(path, sheets, row, sheet)


def is_in_language(path: str) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix in (".txt", "") and Path(path).stat().st_size < limits.TEXT_LENGTH:
        return any(re.match(r"\s*(let|solve|assume) ", line) for line in read_lines(path))
    return suffix == ".demog"


def _from_rates(path: str, sheet: str | None) -> Model:
    try:
        rates = read_rates(path, sheet=sheet)
    except InputError as error:
        raise InputError(f"{error}; `symdemog rates` reads this kind of file, and has the options") from None
    if not (model := rates.stable.leslie() if rates.stable else rates.life_table):
        raise InputError(f"{path} has no death rates, and so is no model; `symdemog rates` puts several files together")
    warnings.warn("; ".join(rates.notes), SymdemogWarning, stacklevel=2)
    return model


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
