"""The value graph as statements, with the derivation's own names and reasons kept."""

from __future__ import annotations

import ast
import re
from collections import ChainMap, Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from typing import Any

from symdemog.compiling import graph
from symdemog.compiling.export import solvers
from symdemog.compiling.export.code import Code, call, comment, expression, statements, variable
from symdemog.compiling.graph import Node
from symdemog.compiling.schedule import Block, Loop, schedule
from symdemog.errors import UnsupportedError

_PLAIN = ("exp", "expm1", "log1p", "sqrt", "floor", "gamma", "erf", "erfc", "exprel", "logrel", "expm1_tail", "log")
_SAME = _PLAIN + tuple(f"{a}{name}{h}" for a in ("", "a") for name in ("sin", "cos", "tan") for h in ("", "h"))
_RENAMED = {name: name for name in _SAME} | {"Abs": "abs", "sign": "signum", "LambertW": "lambert_w"}
_RENAMED |= {"loggamma": "log_gamma", "cot": "cotangent"}
_RENAMED |= {"coth": "hyperbolic_cotangent"}
_FORMS = {(op, 1): f"{name}(a)" for op, name in _RENAMED.items()}
_FORMS |= {(op, 2): f"{op}(a, b)" for op in ("scaled_expint", "lowergamma", "binomial", "atan2")}
_FORMS |= {("neg", 1): "-a", ("recip", 1): "1 / a", ("not", 1): "not a", ("integer", 1): "floor(a) == a"}
_FORMS |= {("factorial", 1): "gamma(a + 1)", ("sec", 1): "1 / cos(a)", ("csc", 1): "1 / sin(a)"}
_FORMS |= {("add", 2): "a + b", ("mul", 2): "a * b", ("power", 2): "a ** b", ("beta", 2): "beta_function(a, b)"}
_FORMS |= {("lt", 2): "a < b", ("le", 2): "a <= b", ("eq", 2): "a == b", ("and", 2): "a and b", ("or", 2): "a or b"}
_FORMS |= {("Min", 2): "min(a, b)", ("Max", 2): "max(a, b)", ("select", 3): "b if a else c"}
_FOLDS = {"sum": ("total", "0", "a + b"), "product": ("product", "1", "a * b"), "all": ("holds", "True", "a and b")}
_FOLDS |= {"horner": ("polynomial", "0", "a * c + b")}
_FUSED = {"sum": "up", "product": "up", "all": "up", "horner": "down", "integral": ""}
_STRUCTURES = ("array", "matrix", "join", "table")
_LONGEST = 60  # syntax nodes in an expression that is not given a name


class Translation:
    """`names` has the name and meaning of each value that the derivation defines."""

    def __init__(
        self, roots: Sequence[Node], inputs: Mapping[str, ast.Name], names: Mapping[Node, tuple[str, str]]
    ) -> None:
        self.inputs, self.names = inputs, names
        self.code: Code = []
        self.values: ChainMap[Any, ast.expr] = ChainMap()  # of nodes, and of the tables of scans
        self.bound: frozenset[Node] = frozenset()
        self.uses = Counter([*roots, *(argument for part in graph.walk(roots) for argument in part.args)])
        self.serial = count(1)
        self.explained: set[str] = set()

    def fresh(self, stem: str) -> ast.Name:
        return variable(stem, next(self.serial))

    def write(self, template: str, **parts: Any) -> None:
        self.code += statements(template, **parts)

    def compute(self, targets: Sequence[Node]) -> list[ast.expr]:
        self._prepare(targets)
        return [self.values[target] for target in targets]

    def _prepare(self, targets: Sequence[Node]) -> None:
        """As much of the targets as can be computed outside any further loop."""
        known = frozenset(key for key in self.values if isinstance(key, Node))
        self._block(schedule(targets, _FUSED, self.bound, known), targets)

    def store(self, result: Node, put: Callable[[ast.expr], None]) -> None:
        """Hand each entry of a result to `put`, row by row."""
        self._prepare(list(_entries(result)))
        self._store(result, put)

    def _store(self, result: Node, put: Callable[[ast.expr], None]) -> None:
        if result.op == "table":
            with self._inside(result.args[0], "i") as (index, body):
                self.store(result.args[1], put)
            self._for(index, "upward", [self.values[end] for end in result.args[0].args], body)
        elif result.op in _STRUCTURES:
            for part in result.args:
                self._store(part, put)
        else:
            put(self.values[result])

    def _for(self, index: ast.Name, way: str, ends: Sequence[ast.expr], body: Code) -> None:
        self.write(f"for j in {way}(first, last):\n    BODY", j=index, first=ends[0], last=ends[1], BODY=body)

    @contextmanager
    def _inside(self, bound: Node, name: str | ast.Name) -> Iterator[tuple[ast.Name, Code]]:
        outer = self.code, self.values, self.bound
        own = self.fresh(name) if isinstance(name, str) else name
        self.code, self.values, self.bound = [], self.values.new_child({bound: own}), self.bound | {bound}
        yield own, self.code
        self.code, self.values, self.bound = outer

    def _named(self, value: Node, stem: str) -> ast.Name:
        """A new variable for a value, with the derivation's name for it, and its meaning the first time."""
        name, meaning = self.names.get(value, (stem, ""))
        if meaning and name not in self.explained:
            self.code.append(comment(f"{name}: {meaning}"))
            self.explained.add(name)
        return self.fresh(name)

    def _block(self, block: Block, targets: Sequence[Node]) -> None:
        here = Counter([*targets, *(part for step in block if isinstance(step, Node) for part in step.args)])
        for step in block:
            if isinstance(step, Loop):
                op = step.binders[0].op
                if op not in (*_FOLDS, "scan", "root", "integral"):
                    raise UnsupportedError("a condition on a whole range of values cannot be exported")
                getattr(self, "_fold" if op in _FOLDS else f"_{op}")(step)
                continue
            value = self._value(step)
            simple = isinstance(value, ast.Name | ast.Constant) or step.op in ("number", "recip", "neg", "element")
            once = self.uses[step] == here[step] == 1 and sum(1 for _ in ast.walk(value)) < _LONGEST
            atom = simple and all(isinstance(self.values.get(part), ast.Name | ast.Constant) for part in step.args)
            if (step not in self.names or not step.args) and (atom or once):
                self.values[step] = value
            else:
                self.values[step] = self._named(step, "z")
                self.write("name = value", name=self.values[step], value=value)

    def _value(self, step: Node) -> ast.expr:
        op, args = step.op, step.args
        match op:
            case "number":
                return _number(step.data)
            case "truth":
                return ast.Constant(step.data)
            case "constant" if step.data != "i":
                return ast.Name(step.data)
            case "input":
                return self.inputs[step.data]
            case "element":
                return call("at", self.inputs[step.data], self.values[args[0]])
            case "polygamma" if args[0] in (graph.ZERO, graph.ONE):
                return call("psi" if args[0] is graph.ZERO else "psi1", self.values[args[1]])
            case "read" | "earlier":
                stepping = args[0] if op == "earlier" else args[0].args[0]
                return call("at", self.values[args[0], step.data], self._position(stepping, args[1]))
        if (op, len(args)) not in _FORMS:
            raise UnsupportedError(f"{'a complex number' if op == 'constant' else op} cannot be exported")
        return _tidied(expression(_FORMS[op, len(args)], **dict(zip("abc", map(self.values.get, args), strict=False))))

    def _position(self, step: Node, index: Node) -> ast.expr:
        """In the table of a scan, which starts at its first index."""
        offset = index - step.args[0] if step.data[1] > 0 else step.args[0] - index
        return self._written(offset + 1)

    def _written(self, value: Node) -> ast.expr:
        """A sum of values that are known."""
        if value in self.values or value.op == "number":
            return self.values.get(value) or _number(value.data)
        if value.op not in ("add", "neg", "mul"):
            return self.compute([value])[0]
        parts = dict(zip("ab", map(self._written, value.args), strict=False))
        return _tidied(expression(_FORMS[value.op, len(parts)], **parts))

    def _body(self, loop: Loop) -> None:
        self._block(loop.body, [part for binder in loop.binders for part in binder.args[1:]])

    def _fold(self, loop: Loop) -> None:
        totals = [self._named(binder, _FOLDS[binder.op][0]) for binder in loop.binders]
        for total, binder in zip(totals, loop.binders, strict=True):
            self.write(f"a = {_FOLDS[binder.op][1]}", a=total)
        with self._inside(loop.variable, "j") as (index, body):
            self._body(loop)
            for total, binder in zip(totals, loop.binders, strict=True):
                parts = dict(zip("bc", (self.values[part] for part in binder.args[1:]), strict=False))
                self.write(f"a = {_FOLDS[binder.op][2]}", a=total, **parts)
        ends, nested = [self.values[end] for end in loop.variable.args], loop.binders[0].op == "horner"
        self._for(index, "downward" if nested else "upward", ends[::-1] if nested else ends, body)
        self.values.update(zip(loop.binders, totals, strict=True))

    def _scan(self, loop: Loop) -> None:
        (scan,), step = loop.binders, loop.variable
        tables = {}
        for label, entry in zip(scan.data, scan.args[1:], strict=True):
            tables[label] = self._named(entry, label[0] if isinstance(label[0], str) else "power")
            self.write("name = table(size, nan)", name=tables[label], size=self._position(step, step.args[1]))
        with self._inside(step, "j") as (index, body):
            self.values.update({(step, label): table for label, table in tables.items()})
            self._body(loop)
            for table, entry in zip(tables.values(), scan.args[1:], strict=True):
                self.write("name[k] = value", name=table, k=self._position(step, step), value=self.values[entry])
        self._for(
            index, "upward" if step.data[1] > 0 else "downward", [self.values[end] for end in step.args[:2]], body
        )
        self.values.update({(scan, label): table for label, table in tables.items()} | {scan: ast.Name("nan")})

    def _own(self, *templates: str) -> dict[str, Any]:
        found = re.findall(r"\b([a-z]+)_\b", " ".join(templates))
        return {f"{stem}_": self.fresh(stem) for stem in dict.fromkeys(found)}

    def _root(self, loop: Loop) -> None:
        (root,) = loop.binders
        lower, upper = (self.values[end] for end in loop.variable.args[:2])
        form = root.data[1]
        template = solvers.NEWTON.format(step=solvers.NEWTON_STEPS[form]) if form else solvers.SEARCH
        with self._inside(loop.variable, self._named(root, root.data[0])) as (x, body):
            self._body(loop)
            equation = dict(zip(("G", "slope"), (self.values[part] for part in root.args[1:]), strict=False))
        self.write(template, x=x, lower=lower, upper=upper, BODY=body, **equation, **self._own(template))
        self.values[root] = x

    def _integral(self, loop: Loop) -> None:
        lower, upper, *kinks = (self.values[part] for part in loop.variable.args)
        totals = [self._named(binder, "integral") for binder in loop.binders]
        with self._inside(loop.variable, "u") as (x, body):
            self._body(loop)
            integrands = [self.values[binder.args[1]] for binder in loop.binders]
        shared = self._own(solvers.QUADRATURE) | {"x": x, "lower": lower, "upper": upper}
        blocks: dict[str, Code] = {part: [] for part in solvers.INTEGRAND}
        for total, integrand in zip(totals, integrands, strict=True):
            own = self._own(*solvers.INTEGRAND.values()) | shared | {"total": total, "integrand": integrand}
            for part, template in solvers.INTEGRAND.items():
                blocks[part] += statements(template, **own)
        breaks = [line for kink in kinks for line in statements(solvers.BREAK, kink=kink, **shared)]
        self.write(solvers.QUADRATURE, BODY=body, BREAKS=breaks, **blocks, **shared)
        self.values.update(zip(loop.binders, totals, strict=True))


def _entries(result: Node) -> Iterator[Node]:
    """The scalars of a result, and the variables of its tables."""
    if result.op not in _STRUCTURES:
        yield result
    for part in result.args if result.op in _STRUCTURES else ():
        yield from _entries(part)


def _number(value: Fraction) -> ast.expr:
    """As a decimal if that is what it is, and else as a fraction."""
    if value < 0:
        return ast.UnaryOp(ast.USub(), _number(-value))
    if value and not 1e-307 < value < 1e308:
        raise UnsupportedError("a number in the formula is outside the range of floats")
    if Fraction(repr(float(value))) == value or max(value.numerator, value.denominator) > 10**9:
        return ast.Constant(float(value))
    return ast.BinOp(ast.Constant(value.numerator), ast.Div(), ast.Constant(value.denominator))


def _tidied(value: ast.expr) -> ast.expr:
    """a + -b is a - b, and a * (1/b) is a/b."""
    match value:
        case ast.BinOp(a, ast.Add(), ast.UnaryOp(ast.USub(), b)) | ast.BinOp(ast.UnaryOp(ast.USub(), b), ast.Add(), a):
            return ast.BinOp(a, ast.Sub(), b)
        case ast.BinOp(a, ast.Mult(), ast.BinOp(ast.Constant(1), ast.Div(), b)):
            return ast.BinOp(a, ast.Div(), b)
        case ast.BinOp(ast.BinOp(ast.Constant(1), ast.Div(), b), ast.Mult(), a):
            return ast.BinOp(a, ast.Div(), b)
    return value
