"""The printer of exported code, as far as all languages share it."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import Any, ClassVar

from symdemog.compiling.export.code import Code, Function, stem_of

CHOICE, LOGIC, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(9)
_OPERATORS = {ast.Add: ("+", SUM), ast.Sub: ("-", SUM), ast.Mult: ("*", PRODUCT), ast.Div: ("/", PRODUCT)}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
Text = tuple[str, int]  # an expression, and how tightly it binds


class Printer:
    """`forms` has a pattern for each kind of statement and for each name that the language spells in its own way."""

    mark: ClassVar[str] = "#"
    indent: ClassVar[str] = "    "
    forms: ClassVar[dict[str, str]]
    helpers: ClassVar[dict[str, str]]  # the source of at and the like, for those that are called
    reserved: ClassVar[frozenset[str]]
    usage: ClassVar[str]  # for the header

    def __init__(self, functions: Collection[str]) -> None:
        spelt = {word for form in self.forms.values() for word in re.findall(r"[A-Za-z_]\w*", form)}
        self.taken = {*self.reserved, *self.helpers, *functions, *spelt}
        self.names: dict[str, str] = {}
        self.function = Function("", [], [])

    def is_legal(self, name: str) -> bool:
        return name not in self.taken

    def legal(self, wanted: str) -> str:
        """An underscore follows a name that the language has a use for, and a number one that is used twice."""
        stem = stem_of(wanted)
        used = set(self.names.values())
        options = (
            stem if k == 0 else f"{stem}_{k + 1}" if stem in used else f"{stem}_{k if k > 1 else ''}" for k in count()
        )
        return next(option for option in options if self.is_legal(option) and option not in used)

    def name(self, variable: str) -> str:
        if variable in ("pi", "inf", "nan"):
            return self.forms[variable]
        if variable not in self.names:
            self.names[variable] = self.legal(variable)
        return self.names[variable]

    def comment(self, text: str) -> Iterator[str]:
        """Whatever it holds stays within the comment: in C, a last backslash or ??/ would join the next line."""
        for line in text.splitlines() or [""]:
            shown = "".join(letter if letter.isprintable() else " " for letter in line).rstrip()
            yield f"{self.mark} {shown}{' .' * shown.endswith((chr(92), '??/'))}".rstrip()

    def opening(self, called: Collection[str]) -> list[str]:
        return []

    def printed(self, function: Function) -> Iterator[str]:
        self.names, self.function = {}, function
        parameters = [self.name(parameter) for parameter in function.parameters]
        for text in function.comments:
            yield from self.comment(text)
        yield from self.definition(function, parameters)

    def definition(self, function: Function, parameters: Sequence[str]) -> Iterator[str]:
        raise NotImplementedError

    def block(self, code: Code) -> Iterator[str]:
        return (self.indent + line for statement in code for line in self.statement(statement))

    def statement(self, statement: ast.stmt) -> Iterator[str]:
        match statement:
            case ast.Expr(ast.Constant(str(text))):
                yield from self.comment(text)
            case ast.Expr(ast.Call(ast.Name("refuse"), [ast.Constant(message)])):
                yield self.forms["refuse"].format(json.dumps(message))
            case ast.Assign([target], value):
                yield self.forms["assign"].format(self.text(target), self.text(value))
            case ast.Return(ast.expr() as value):
                yield self.forms["return"].format(self.text(value))
            case ast.For(index, ast.Call(ast.Name(way), ends), body):
                yield from self._nested(self.forms[way].format(*map(self.text, (index, *ends))), body)
            case ast.While(test, body):
                yield from self._nested(self.forms["while"].format(self.test(test)), body)
            case ast.If(test, body, otherwise):
                yield from self._nested(self.forms["if"].format(self.test(test)), body, otherwise)
            case _:
                raise NotImplementedError(ast.dump(statement))

    def _nested(self, head: str, body: Code, otherwise: Code | None = None) -> Iterator[str]:
        yield head
        yield from self.block(body)
        if otherwise:
            yield self.forms["else"]
            yield from self.block(otherwise)
        yield from self.forms["end"].splitlines()

    def test(self, value: ast.expr, level: int = CHOICE) -> str:
        return self.text(value, level)

    def text(self, value: ast.expr, level: int = CHOICE) -> str:
        text, binding = self.expression(value)
        return text if binding >= level else f"({text})"

    def number(self, value: Any) -> str:
        return repr(float(value)).removesuffix(".0")

    def entry(self, vector: str, index: ast.expr) -> str:
        """Counted from zero."""
        if isinstance(index, ast.Constant) and isinstance(index.value, int | float):
            return f"{vector}[{int(index.value) - 1}]"
        return f"{vector}[{self.forms['whole'].format(self.text(index))} - 1]"

    def expression(self, value: ast.expr) -> Text:
        match value:
            case ast.Constant(number):
                return self.forms[str(number)] if isinstance(number, bool) else self.number(number), ATOM
            case ast.Name(name):
                return self.name(name), ATOM
            case ast.Subscript(vector, index):
                return self.entry(self.text(vector), index), ATOM
            case ast.BinOp(a, ast.Pow(), b):
                return self.forms["power"].format(self.text(a, ATOM), self.text(b, ATOM)), POWER
            case ast.BinOp(a, operator, b):
                sign, level = _OPERATORS[type(operator)]
                return f"{self.text(a, level)} {sign} {self.text(b, level + 1)}", level
            case ast.UnaryOp(ast.USub(), a):
                return f"-{self.text(a, POWER)}", SIGN
            case ast.UnaryOp(ast.Not(), a):
                return self.forms["not"].format(self.test(a, ATOM)), NOT
            case ast.Compare(a, [operator], [b]):
                return f"{self.text(a, SUM)} {_COMPARISONS[type(operator)]} {self.text(b, SUM)}", COMPARISON
            case ast.BoolOp(operator, parts):
                joint = self.forms["and" if isinstance(operator, ast.And) else "or"]
                return joint.join(self.text(part, NOT) for part in parts), LOGIC
            case ast.IfExp(test, a, b):
                return self.forms["choice"].format(
                    self.test(test, LOGIC), self.text(a, LOGIC), self.text(b, LOGIC)
                ), CHOICE
            case ast.Call(ast.Name(function), arguments):
                texts = [self.text(argument) for argument in arguments]
                form = self.forms.get(function, self.forms["call"].replace("NAME", function))
                return (form if "{" in form else form + "({all})").format(
                    *texts, all=", ".join(texts), rest=", ".join(texts[1:])
                ), ATOM
        raise NotImplementedError(ast.dump(value))
