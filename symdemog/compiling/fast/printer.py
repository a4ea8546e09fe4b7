"""The guarded loop program as Python source. One source serves every kind of number.

A value is a block of rows: a NumPy array, a SIMD vector under Numba, a pair of arrays, or a single float. Counts
are plain integers. Users' names never appear: inputs are x0, x1, ..., sizes n0, ... and results y0, ....
"""

from __future__ import annotations

import math
from collections import ChainMap, Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import count

from symdemog.compiling import graph
from symdemog.compiling.fast import solvers
from symdemog.compiling.graph import Node, is_count
from symdemog.compiling.linear import collected
from symdemog.compiling.schedule import Block, Loop, schedule
from symdemog.errors import UnsupportedError

_FUSED = {"sum": "up", "product": "up", "all": "up", "horner": "down"}
_FUSED |= dict.fromkeys(("scan", "integral", "rough", "root", "root_error"), "")
_INFIX = {"add": "+", "mul": "*", "lt": "<", "le": "<=", "eq": "==", "and": "&", "or": "|"}
_CALLED = {"Abs": "abs", "Min": "minimum", "Max": "maximum", "select": "where"}
_CONSTANTS = {"pi": f"real({math.pi!r}, 1.2246467991473532e-16)", "inf": "real(INF, 0.0)", "nan": "real(NAN, 0.0)"}
_FOLDS = {"sum": ("real(0.0, 0.0)", "+"), "product": ("real(1.0, 0.0)", "*"), "all": ("truth(True)", "&")}
_TESTS = {"lt", "le", "eq", "and", "or", "not", "integer", "truth", "all"}
_LONGEST_LINE = 90
_MOST_STEPS = 20_000
_LONGEST_LAG = 16  # steps of a recurrence that are kept in variables, where it needs no table


def print_kernel(batch: Node, inputs: Sequence[str], sizes: Sequence[str], results: int) -> str:
    parts = graph.walk([batch])
    if len(parts) > _MOST_STEPS:
        raise UnsupportedError("the formula is too long for a kernel")
    names = {name: f"x{k}" for k, name in enumerate(inputs)} | {name: f"n{k}" for k, name in enumerate(sizes)}
    printer = _Printer(names, parts)
    printer.block(schedule([batch], _FUSED))
    parameters = ", ".join(["rows", "rejected", *names.values(), *(f"y{k}" for k in range(results))])
    return "\n".join([f"def kernel({parameters}):", *printer.lines, ""])


class _Printer:
    def __init__(self, parameters: dict[str, str], parts: Sequence[Node]) -> None:
        self.parameters, self.uses = parameters, Counter(argument for part in parts for argument in part.args)
        self.lags: dict[tuple[Node, object], set[int | None]] = {}  # at which each step and label is read
        for part in parts:
            if part.op in ("read", "earlier"):
                step = part.args[0] if part.op == "earlier" else part.args[0].args[0]
                self.lags.setdefault((step, part.data), set()).add(_lag(part))
        self.lines: list[str] = []
        self.texts: ChainMap[object, str] = ChainMap()  # of nodes, and of the tables of scans
        self.depth, self.serial = 1, count()
        self.integrals = 0
        self.coarse = "False"  # the test of whether integrals may be taken coarsely here

    def write(self, text: str) -> None:
        self.lines += ["    " * self.depth + line for line in text.splitlines()]

    def fresh(self, stem: str) -> str:
        return f"{stem}{next(self.serial)}"

    @contextmanager
    def inside(self, levels: int, variable: Node, name: str) -> Iterator[None]:
        self.texts, self.depth = self.texts.new_child({variable: name}), self.depth + levels
        yield
        self.texts, self.depth = self.texts.parents, self.depth - levels

    def count(self, value: Node) -> str:
        """An integer, or a test of integers."""
        op, args = value.op, [] if value.op in graph.VARIABLES else [self.count(part) for part in value.args]
        if op in _INFIX:
            return f"({args[0]} {op if op in ('and', 'or') else _INFIX[op]} {args[1]})"
        if op in ("Min", "Max", "neg", "not"):
            return f"{op.lower()}({args[0]}, {args[1]})" if args[1:] else f"({'-' if op == 'neg' else 'not '}{args[0]})"
        if op in graph.VARIABLES or op == "size":
            return self.parameters[value.data] if op == "size" else self.texts[value]
        if op == "integer" or op == "truth" or graph.is_whole(value):
            return "True" if op == "integer" else str(value.data)
        raise UnsupportedError("a loop's limit or an index is not a whole number")

    def text(self, value: Node) -> str:
        """A block of numbers or of truths."""
        if value.op != "number" and is_count(value):
            return f"truth({self.count(value)})" if value.op in _TESTS else f"real({self.count(value)}, 0.0)"
        return self.texts[value]

    def block(self, block: Block) -> None:
        here = Counter(part for step in block if isinstance(step, Node) for part in step.args)
        for step in block:
            if isinstance(step, Loop):
                getattr(self, f"_{_LOOPS.get(step.binders[0].op, 'fold')}")(step)
            elif step.op == "number" or not is_count(step):
                text = self.value(step)
                if self.uses[step] == here[step] == 1 and len(text) < _LONGEST_LINE and step.op != "store":
                    self.texts[step] = text
                else:
                    self.texts[step] = self.fresh("v")
                    self.write(f"{self.texts[step]} = {_bare(text)}")

    def value(self, step: Node) -> str:
        op, args, data = step.op, step.args, step.data
        match op:
            case "number":
                return _number(data)
            case "constant" | "setting":
                if data == "i":
                    raise UnsupportedError("complex numbers are not computed in floating point")
                return _CONSTANTS[data] if op == "constant" else f"real({data}, 0.0)"
            case "input":
                return f"load({self.parameters[data]}, row)" if step.free else f"real({self.parameters[data]}, 0.0)"
            case "element":
                vector, place = self.parameters[data], _bare(self.count(args[0] - 1))
                return f"element({vector}, row, {place})" if args[1].op == "row" else f"common({vector}, {place})"
            case "store":
                return f"store(y{data}, row, {_bare(self.count(args[1]))}, {_bare(self.text(args[2]))})"
            case "read" | "earlier":
                variable = args[0] if op == "earlier" else args[0].args[0]
                table, filled = self.texts[args[0], data], self.texts[args[0], "filled"]
                if _lag(step):
                    return f"{table}_{_lag(step)}"
                return f"read({table}, {self._position(variable, args[1])}, {filled})"
            case "eigenpair":
                return f"eigenpair({data}, {', '.join(map(self.text, args))})"
            case "part":
                return f"part({self.text(args[0])}, {', '.join(map(repr, data))})"
            case "last_slope":
                return self.texts[args[0], "slope"]
            case "erratic":
                k = self.count(args[0])
                return f"real(({k} * {k} * 7919 + {k} * 613 + 211) % 1009 / 252.0 - 2.0, 0.0)"
            case "select" if is_count(args[0]):
                return f"({self.text(args[1])} if {self.count(args[0])} else {self.text(args[2])})"
        texts = [self.text(argument) for argument in args]
        if op == "add" and texts[1].startswith("(-"):
            return f"({texts[0]} - {texts[1][2:-1]})"
        if op == "mul" and texts[1].startswith("(1.0 / "):
            return f"({texts[0]} / {texts[1][7:-1]})"
        if op in _INFIX:
            return f"({texts[0]} {_INFIX[op]} {texts[1]})"
        if op in ("neg", "recip", "not", "integer"):
            shapes = {"neg": "(-{0})", "recip": "(1.0 / {0})", "not": "negate({0})", "integer": "(floor({0}) == {0})"}
            return shapes[op].format(texts[0])
        return f"{_CALLED.get(op, op)}({', '.join(map(_bare, texts))})"

    def _position(self, step: Node, index: Node) -> str:
        return _bare(self.count(collected((index - step.args[0]) * step.data[1])))

    def _batch(self, loop: Loop) -> None:
        self.write("for row in range(0, rows, LANES):")
        with self.inside(1, loop.variable, "row"):
            self.block(loop.body)
            self.write(f"accept(rejected, row, {_bare(self.text(loop.binders[0].args[1]))})")

    def _fold(self, loop: Loop) -> None:
        names, index = [self.fresh("a") for _ in loop.binders], self.fresh("j")
        lower, upper = loop.variable.args
        nested = loop.binders[0].op == "horner"
        for name, binder in zip(names, loop.binders, strict=True):
            self.write(f"{name} = {_FOLDS['sum' if nested else binder.op][0]}")
        ends = (upper, lower - 1, -graph.ONE) if nested else (lower, upper + 1)
        self.write(f"for {index} in range({', '.join(_bare(self.count(end)) for end in ends)}):")
        with self.inside(1, loop.variable, index):
            self.block(loop.body)
            for name, binder in zip(names, loop.binders, strict=True):
                joint = f"* {self.text(binder.args[2])} +" if nested else _FOLDS[binder.op][1]
                self.write(f"{name} = {name} {joint} {self.text(binder.args[1])}")
        self.texts.update(zip(loop.binders, names, strict=True))

    def _scan(self, loop: Loop) -> None:
        step, length, done, index = loop.variable, self.fresh("m"), self.fresh("k"), self.fresh("j")
        bodies = {label: body for scan in loop.binders for label, body in zip(scan.data, scan.args[1:], strict=True)}
        tables = {label: self.fresh("t") for label in bodies}
        lags = {label: self.lags.get((step, label), set()) for label in bodies}
        recent = {
            label: [f"{tables[label]}_{k + 1}" for k in range(max(filter(None, lags[label]), default=0))]
            for label in bodies
        }
        setup = [f"{length} = max({self._position(step, step.args[1])} + 1, 0)"]
        setup += [f"{tables[label]} = table({length})" for label in bodies if None in lags[label]]
        if step.args[0].free or step.args[1].free:
            self.write("\n".join(setup))
        else:  # one table serves every block of rows
            self.lines[:0] = ["    " + line for line in setup]
        self.write("\n".join(f"{' = '.join(names)} = {_CONSTANTS['nan']}" for names in recent.values() if names))
        self.write(f"for {done} in range({length}):")
        with self.inside(1, step, index):
            self.write(f"{index} = {self.count(step.args[0])} {'+' if step.data[1] > 0 else '-'} {done}")
            self.texts.update({(step, label): name for label, name in (tables | {"filled": done}).items()})
            self.block(loop.body)
            self.write("\n".join(f"{tables[label]}_0 = {_bare(self.text(body))}" for label, body in bodies.items()))
            for label, table in tables.items():
                self.write(f"put({table}, {done}, {table}_0)" if None in lags[label] else "")
                self.write("\n".join(f"{table}_{k} = {table}_{k - 1}" for k in range(len(recent[label]), 0, -1)))
        for scan in loop.binders:
            self.texts.update({(scan, label): name for label, name in (tables | {"filled": length}).items()})

    def _root(self, loop: Loop) -> None:
        root, x, outer = max(loop.binders, key=lambda binder: len(binder.args)), self.fresh("r"), self.coarse
        lower, upper = loop.variable.args[:2]
        before, step, after = solvers.NEWTON[root.data[1]]
        fields = {"x": x, "lower": self.text(lower), "upper": self.text(upper)}
        integrates = any(isinstance(inner, Loop) and inner.variable.op == "point" for inner in loop.body)
        self.write(before.format(coarse=integrates, **fields))
        self.coarse = f"{x}_coarse"
        with self.inside(1, loop.variable, x):
            self.block(loop.body)
            level, slope, error = [*map(self.text, root.args[1:]), x][:3]
            self.write(step.format(level=level, slope=slope, error=error, **fields))
        self.coarse = outer
        self.write(after.format(**fields))
        for binder in loop.binders:
            self.texts.update({binder: x if binder.op == "root" else f"{x}_error", (binder, "slope"): f"{x}_slope"})

    def _integral(self, loop: Loop) -> None:
        point = loop.variable
        if point.args[0] is -graph.INFINITY or graph.INFINITY in graph.walk([point.args[0], *point.args[2:]]):
            raise UnsupportedError("an integral from infinity is not computed in floating point")
        steering = list(dict.fromkeys(binder.args[-1] for binder in loop.binders))
        owned = {binder: (binder.args[1], binder.args[-1]) for binder in loop.binders}
        pairs = list(dict.fromkeys([*zip(steering, steering, strict=True), *owned.values()]))
        bodies, owners = [body for body, _ in pairs], [steering.index(owner) for _, owner in pairs]
        endless = point.args[1] is graph.INFINITY
        rule = solvers.Quadrature(self.fresh("q"), owners, len(steering), endless, self.coarse, self.integrals)
        self.write(rule.before(*map(self.text, point.args)))
        self.integrals += 1
        with self.inside(2, point, rule.point):
            self.block(loop.body)
            self.write(rule.node([self.text(body) for body in bodies]))
        self.integrals -= 1
        self.write(rule.after())
        self.texts.update({binder: rule.result(pairs.index(owned[binder])) for binder in loop.binders})


_LOOPS = {
    "batch": "batch",
    "scan": "scan",
    "root": "root",
    "root_error": "root",
    "integral": "integral",
    "rough": "integral",
}


def _lag(reading: Node) -> int | None:
    """How many steps back an entry is, from the one being filled or from past the last, if that is a small number."""
    source, index = reading.args
    step = source if reading.op == "earlier" else source.args[0]
    here = step if reading.op == "earlier" else step.args[1] + step.data[1]
    lag = collected((here - index) * step.data[1])
    return int(lag.data) if graph.is_whole(lag) and 1 <= lag.data <= _LONGEST_LAG else None


def _bare(text: str) -> str:
    """Without the brackets around the whole."""
    depth = 0
    for place, letter in enumerate(text):
        depth += (letter == "(") - (letter == ")")
        if depth == 0:
            return text[1:-1] if place == len(text) - 1 > 0 else text
    return text


def _number(value: Fraction) -> str:
    """The nearest float, and what it leaves over."""
    if value and not 2.0**-1020 < abs(value) < 2.0**1020:
        raise UnsupportedError("a number in the formula is outside the range of floats")
    return f"real({float(value)!r}, {float(value - Fraction(float(value)))!r})"
