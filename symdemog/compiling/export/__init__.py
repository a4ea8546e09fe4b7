"""Formulas as self-contained source in R, C or Python."""

from __future__ import annotations

import ast
import inspect
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from symdemog import __version__
from symdemog.compiling.export import routines
from symdemog.compiling.export.code import Function
from symdemog.compiling.export.functions import function_for
from symdemog.compiling.export.languages import PRINTERS
from symdemog.errors import InputError
from symdemog.language.formula import as_formula
from symdemog.language.printing import to_text

__all__ = ["export"]

_WIDTH = 110
_ACCURACY = (
    "Accuracy: this is plain double precision. The formulas are rewritten to avoid the usual cancellations, but there"
    " is no error guard and no higher precision to fall back on. Where other terms nearly cancel, digits are lost"
    " without a warning, and at a removable singularity the value may be NaN. Complex values are NaN."
)


def export(formulas: Any, to: str, *, source: str = "") -> str:
    """Source code in "r", "c" or "python" for a Derivation, a SymPy expression or text.

    A mapping of names to such formulas gives a function for each. `source` says in the header where they are from.
    """
    if not isinstance(to, str) or to.lower() not in PRINTERS:
        raise InputError(f"the language is one of {', '.join(PRINTERS)}; not {to!r:.60}")
    named = formulas if isinstance(formulas, Mapping) else {getattr(formulas, "title", None): formulas}
    if not named:
        raise InputError("give at least one formula to export")
    functions = [_function(name if isinstance(name, str) else "formula", thing) for name, thing in named.items()]
    library = _library(functions)
    called = {name for function in [*library, *functions] for name in _called(function)}
    printer = PRINTERS[to.lower()](called)
    for place, function in enumerate(functions):
        function.name = printer.name(f"{function.name}#{place}")
    printer.taken |= {function.name for function in functions}
    # The first two lines are ours, since Python would read an encoding from a comment there.
    header = [
        f"Written by symdemog {__version__}.",
        "",
        *[f"Source: {source}"] * bool(source),
        _ACCURACY,
        printer.usage,
    ]
    parts = [[line for text in _wrapped(header) for line in printer.comment(text)], printer.opening(called)]
    parts += [[text] for text in dict.fromkeys(text for name, text in printer.helpers.items() if name in called)]
    parts += [list(printer.printed(function)) for function in [*library, *functions]]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def _wrapped(paragraphs: Sequence[str]) -> list[str]:
    return [textwrap.fill(paragraph, _WIDTH, break_on_hyphens=False) for paragraph in paragraphs]


def _function(name: str, thing: Any) -> Function:
    formula = as_formula(thing)
    function = function_for(formula, name.strip() or "formula")
    written = thing if isinstance(thing, str) else thing.text() if hasattr(thing, "formula") else to_text(formula.expr)
    title = thing.title if hasattr(thing, "formula") else name
    function.comments = [
        f"{title[:1].upper()}{title[1:]}:",
        textwrap.indent(written.strip(), "  "),
        *_wrapped(function.comments),
    ]
    function.is_exported = True
    return function


def _called(function: Function) -> Iterator[str]:
    calls = (part.func for statement in function.body for part in ast.walk(statement) if isinstance(part, ast.Call))
    return (called.id for called in calls if isinstance(called, ast.Name))


@cache
def _routines() -> dict[str, Function]:
    definitions = (part for part in ast.parse(inspect.getsource(routines)).body if isinstance(part, ast.FunctionDef))
    return {
        d.name: Function(d.name, [argument.arg for argument in d.args.args], d.body[1:], [ast.get_docstring(d) or ""])
        for d in definitions
    }


def _library(functions: Sequence[Function]) -> list[Function]:
    """The routines that the functions rest on, each after those that it calls."""
    found: dict[str, Function] = {}

    def visit(function: Function) -> None:
        for name in _called(function):
            if name in _routines() and name not in found and _routines()[name] is not function:
                visit(_routines()[name])
                found[name] = _routines()[name]

    for function in functions:
        visit(function)
    return list(found.values())
