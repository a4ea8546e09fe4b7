"""What R, Python and C each change in the printer."""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, ClassVar

from symdemog.compiling.export.code import Code, Function, call
from symdemog.compiling.export.printer import ATOM, CHOICE, SUM, Printer, Text

_BRACES = {"if": "if ({}) {{", "while": "while ({}) {{", "else": "} else {", "end": "}", "not": "!{}", "call": "NAME"}
_BRACES |= {"and": " && ", "or": " || "}


class RPrinter(Printer):
    indent = "  "
    forms = _BRACES | {
        **{"assign": "{} <- {}", "return": "return({})", "refuse": "stop({})", "choice": "if ({}) {} else {}"},
        **{"upward": "for ({} in upward({}, {})) {{", "downward": "for ({0} in rev(upward({2}, {1}))) {{"},
        **{"power": "{}^{}", "pi": "pi", "inf": "Inf", "nan": "NaN", "True": "TRUE", "False": "FALSE"},
        **{"table": "rep({1}, max({0}, 0))", "shaped": "aperm(array({0}, rev(c({rest}))))", "isnan": "is.na"},
    }
    helpers: ClassVar = {
        "at": "at <- function(x, i) if (isTRUE(i >= 1 && i <= length(x))) x[[i]] else NaN",
        "upward": "upward <- function(first, last) if (isTRUE(first <= last)) first:last + 0 else numeric()",
        "erf": "erf <- function(x) sign(x) * pchisq(2 * x^2, 1)",
        "erfc": "erfc <- function(x) 2 * pnorm(-sqrt(2) * x)",
    }
    helpers["downward"] = helpers["upward"]
    reserved = frozenset({"function", "repeat", "next", "break", "NULL", "NA", "FUN", "SIMPLIFY", "MoreArgs", "isTRUE"})
    usage = "Values outside the model stop it with an error."

    def is_legal(self, name: str) -> bool:
        """R keeps functions and values apart, so a value may be called c or gamma."""
        words = ("if", "else", "while", "for", "in", "TRUE", "FALSE", "Inf", "NaN", "pi", *self.reserved)
        return (
            name not in words and not re.fullmatch(r"NA_\w+_", name) if self.function.name else super().is_legal(name)
        )

    def test(self, value: ast.expr, level: int = CHOICE) -> str:
        """A comparison with NaN is NA in R, and false elsewhere."""
        return self.text(value) if isinstance(value, ast.UnaryOp) else f"isTRUE({self.text(value)})"

    def entry(self, vector: str, index: ast.expr) -> str:
        return f"{vector}[{self.text(index)}]"

    def definition(self, function: Function, parameters: Sequence[str]) -> Iterator[str]:
        def default(value: Any) -> str:
            return f"c({', '.join(map(self.number, value))})" if isinstance(value, list) else self.number(value)

        given = {self.name(name): f" = {default(value)}" for name, value in function.defaults.items()}
        listed = ", ".join(name + given.get(name, "") for name in parameters)
        spread = function.is_exported and bool(parameters) and not function.vectors and not function.result
        yield f"{function.name} <- {'Vectorize(' * spread}function({listed}) {{"
        yield from self.block(function.body)
        yield "}" + ")" * spread


class PythonPrinter(Printer):
    forms: ClassVar = {
        **{
            "if": "if {}:",
            "while": "while {}:",
            "else": "else:",
            "end": "",
            "not": "not {}",
            "and": " and ",
            "or": " or ",
        },
        **{
            "assign": "{} = {}",
            "return": "return {}",
            "refuse": "raise ValueError({})",
            "choice": "{1} if {0} else {2}",
        },
        **{"upward": "for {} in np.arange({}, {} + 1.0):", "downward": "for {} in np.arange({}, {} - 1.0, -1):"},
        **{"power": "{} ** {}", "pi": "np.pi", "inf": "np.inf", "nan": "np.nan", "True": "True", "False": "False"},
        **{
            "table": "np.full(int(max({}, 0)), float({}))",
            "shaped": "{0}.reshape(np.int64([{rest}]))",
            "whole": "int({})",
        },
        **{"length": "np.float64(len({}))", "min": "np.minimum", "max": "np.maximum", "call": "NAME"},
        **{name: f"np.{name}" for name in ("exp", "expm1", "log", "log1p", "sqrt", "floor", "isnan")},
        **{name + h: f"np.{name}{h}" for name in ("sin", "cos", "tan") for h in ("", "h")},
        **{f"a{name}": f"np.arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
        **{"gamma": "special.gamma", "lgamma": "special.gammaln", "erf": "special.erf", "erfc": "special.erfc"},
    }
    helpers: ClassVar = {"at": "def at(x, i):\n    return x[int(i) - 1] if 1 <= i <= len(x) else np.nan"}
    reserved = frozenset(keyword.kwlist)
    usage = "Values outside the model raise ValueError. It takes one set of values; np.vectorize spreads it."

    def __init__(self, functions: Collection[str]) -> None:
        self.taken = {*self.reserved, *self.helpers, *(name for name in functions if name not in self.forms)}
        self.taken |= {"np", "special", "int", "float", "len", "max", "ValueError"}
        self.names, self.function = {}, Function("", [], [])

    def statement(self, statement: ast.stmt) -> Iterator[str]:
        if isinstance(statement, ast.Assign):
            statement = ast.Assign(statement.targets, _boxed(statement.value))
        return super().statement(statement)

    def expression(self, value: ast.expr) -> Text:
        if isinstance(value, ast.IfExp):
            value = ast.IfExp(value.test, _boxed(value.body), _boxed(value.orelse))
        return super().expression(value)

    def opening(self, called: Collection[str]) -> list[str]:
        special = any(self.forms.get(name, "").startswith("special.") for name in called)
        return ["import numpy as np", *["from scipy import special"] * special]

    def definition(self, function: Function, parameters: Sequence[str]) -> Iterator[str]:
        given = {self.name(name): f"={value}" for name, value in function.defaults.items()}
        listed = [name + given.get(name, "") for name in parameters]
        late = next((k for k, name in enumerate(parameters) if name in given), len(parameters))
        if any(name not in given for name in parameters[late:]):
            listed.insert(late, "*")  # a parameter without a default cannot follow one with
        yield from ['@np.errstate(all="ignore")'] * function.is_exported
        yield f"def {function.name}({', '.join(listed)}):"
        for name in map(self.name, function.parameters):
            yield f"{self.indent}{name} = np.float64({name})"
        yield from self.block(function.body)


def _boxed(value: ast.expr) -> ast.expr:
    """A zero that NumPy owns, since Python's own raises an error when it divides."""
    is_zero = isinstance(value, ast.Constant) and value.value == 0 and value.value is not False
    return call("np.float64", value) if is_zero else value


class CPrinter(Printer):
    mark = "//"
    forms = _BRACES | {
        **{"assign": "{} = {};", "choice": "{} ? {} : {}", "power": "pow({}, {})", "whole": "(size_t)({})"},
        "upward": "for (double {0} = {1}; {0} <= {2}; {0}++) {{",
        "downward": "for (double {0} = {1}; {0} >= {2}; {0}--) {{",
        **{"pi": "3.141592653589793", "inf": "INFINITY", "nan": "NAN", "True": "1", "False": "0", "gamma": "tgamma"},
        **{"abs": "fabs", "min": "smaller", "max": "larger"},
    }
    helpers: ClassVar = {
        "at": "static double at(const double *x, double length, double i) {\n"
        "    return i >= 1 && i <= length ? x[(size_t)i - 1] : NAN;\n}",
        "min": "static double smaller(double a, double b) { return a < b || isnan(a) ? a : b; }",
        "max": "static double larger(double a, double b) { return a > b || isnan(a) ? a : b; }",
        "table": "static inline double *table(double length) {\n"
        "    size_t count = length >= 1 ? (size_t)fmin(length, 1e18) : 1;\n"
        "    double *x = malloc(count * sizeof *x);\n"
        "    for (size_t i = 0; x && i < count; i++) x[i] = NAN;\n"
        "    return x;\n}",
    }
    reserved = frozenset(
        [
            "auto",
            "break",
            "case",
            "char",
            "const",
            "continue",
            "default",
            "do",
            "double",
            "else",
            "enum",
            "extern",
            "float",
            "for",
            "goto",
            "if",
            "inline",
            "int",
            "long",
            "register",
            "restrict",
            "return",
            "short",
            "signed",
            "sizeof",
            "static",
            "struct",
            "switch",
            "typedef",
            "union",
            "unsigned",
            "void",
            "volatile",
            "while",
            "asm",
            "typeof",
            "bool",
            "true",
            "false",
            "nullptr",
            "alignas",
            "alignof",
            "constexpr",
            "linux",
            "unix",
            "errno",
            "free",
            "main",
            "math_errhandling",
        ]
    )
    # Only a function's name can clash with these, which math.h and stdlib.h declare.
    declared = re.compile(
        r"(a?(sin|cos|tan)h?|atan2|exp(2|m1)?|log(2|10|1p|b)?|[lt]?gamma|erfc?|[jy][01n]|sqrt|cbrt|hypot|ceil|floor|round|rint"
        r"|trunc|f(abs|mod|max|min|dim|ma)|remainder|drem|finite|nan|modf|scalb|significand|abs|div|exit|rand(om)?|system"
        r"|abort|select|[mc]alloc|qsort|signgam|is(nan|inf|finite))[fl]?"
    )
    usage = (
        "Outside the model a number is NAN. A function with several results fills `result`, row by row, and returns 0,"
        " or else 1. A vector is followed by its length."
    )

    def is_legal(self, name: str) -> bool:
        is_macro = re.fullmatch(r"[A-Z]{4,}|[A-Z]+(_[A-Z0-9]+\w*)?_[A-Z][A-Z0-9]*|M_\w*[^_]", name)
        is_declared = not self.function.name and self.declared.fullmatch(name)
        return super().is_legal(name) and not (is_macro and not name[-1].isdigit()) and not is_declared

    def opening(self, called: Collection[str]) -> list[str]:
        return ["#include <math.h>", "#include <stdlib.h>"]

    def number(self, value: Any) -> str:
        return repr(float(value))

    def _length(self, vector: str) -> str:
        return self.name(f"{self.name(vector)}_length#")

    def definition(self, function: Function, parameters: Sequence[str]) -> Iterator[str]:
        listed = [
            f"const double *{self.name(p)}, size_t {self._length(p)}"
            if p in function.vectors
            else f"double {self.name(p)}"
            for p in function.parameters
        ]
        listed += [f"double *{self.name(function.result)}"] if function.result else []
        for name, value in function.defaults.items():
            yield from self.comment(f"In the model, {self.name(name)} = {value}.")
        self.visible, self.tables = set(function.parameters), list[str]()
        kind = "int" if function.result else "double" if function.is_exported else "static double"
        yield f"{kind} {function.name}({', '.join(listed) or 'void'}) {{"
        yield from self.block(function.body)
        yield "}"

    def block(self, code: Code) -> Iterator[str]:
        visible, held = set(self.visible), len(self.tables)
        yield from super().block(code)
        if not isinstance(code[-1], ast.Return):
            yield from (f"{self.indent}free({table});" for table in self.tables[held:])
        self.visible, self.tables = visible, self.tables[:held]

    def _leaving(self, value: str) -> str:
        return "".join(f"free({table}); " for table in self.tables) + f"return {value};"

    def statement(self, statement: ast.stmt) -> Iterator[str]:
        failure = "1" if self.function.result else "NAN"
        match statement:
            case ast.Expr(ast.Call(ast.Name("refuse"), [ast.Constant(message)])):
                yield from self.comment(str(message))
                yield self._leaving(failure)
            case ast.Return(ast.expr() as value) if self.tables and not self.function.result:
                yield f"double {self.name('answer#')} = {self.text(value)};"
                yield self._leaving(self.name("answer#"))
            case ast.Return(ast.expr() as value):
                yield self._leaving("0" if self.function.result else self.text(value))
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("table"), [size, _])) if name == self.function.result:
                k = self.name("k#")
                yield f"for (size_t {k} = 0; {k} < {self.text(size, SUM)}; {k}++) {self.name(name)}[{k}] = 0;"
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("table"), [size, _])):
                length = self._length(name)
                yield f"double {length} = {self.text(size)}, *{self.name(name)} = table({length});"
                yield f"if (!{self.name(name)}) {{ {self._leaving(failure)} }}"
                self.tables.append(self.name(name))
            case ast.Assign([ast.Name(name)], value) if name not in self.visible:
                self.visible.add(name)
                yield f"double {self.name(name)} = {self.text(value)};"
            case _:
                yield from super().statement(statement)

    def expression(self, value: ast.expr) -> Text:
        match value:
            case ast.Call(ast.Name("at"), [ast.Name(vector), index]):
                return f"at({self.name(vector)}, {self._length(vector)}, {self.text(index)})", ATOM
            case ast.Call(ast.Name("length"), [ast.Name(vector)]):
                return self._length(vector), ATOM
        return super().expression(value)


PRINTERS: dict[str, type[Printer]] = {"r": RPrinter, "c": CPrinter, "python": PythonPrinter}
