"""The accuracy guard: a running bound on the rounding error of each value, built into the kernel.

A quick guard assumes that nothing overflows, underflows or divides by zero, and its caller watches the processor's
flags for that. A thorough guard allows for all three.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import MutableMapping

from symdemog.compiling import graph
from symdemog.compiling.fast.bounds import TINY, UNIT, Bound, modulus, times, trusted
from symdemog.compiling.fast.signs import Signs
from symdemog.compiling.graph import ONE, TRUE, ZERO, Node, is_count, node, number
from symdemog.compiling.slopes import SLOPES, tangent
from symdemog.errors import UnsupportedError

_EXACT = {"input", "element", "size", "index", "step", "point", "unknown", "exact", "truth", "row"}
_TESTS = {"lt", "le", "eq", "and", "or", "not", "integer", "all"}
_UNBOUNDED = _TESTS | {"scan", "eigenpair", "exponential", "inverse"}  # these are not numbers
_FUNCTION = 4  # roundings in an elementary function
_SPECIAL = 64
_QUADRATURE = 48  # the rule's own error, and that of adding its terms
_TIE = number(2.0**-50)  # a comparison this close may depend on whether floats are read as decimals


class Guard:
    def __init__(self, signs: Signs, thorough: bool, known: MutableMapping[Node, Bound] | None = None) -> None:
        self.signs, self.thorough = signs, thorough
        self.known = {} if known is None else known
        self.tables: dict[Node, Bound | Node] = {}  # for each scan: one bound for all entries, or a scan of errors

    def __call__(self, value: Node) -> Bound:
        if value not in self.known:
            for part in graph.walk([value], self.known):
                if part.free <= value.free and part.op not in _UNBOUNDED and part not in self.known:
                    self.known[part] = self._bound(part)
        return self.known[value]

    def size(self, value: Node) -> Node:
        sign = self.signs(value)
        return value if sign > 0 else -value if sign < 0 else modulus(value)

    def total(self, value: Node, more: Bound | int = 0) -> Node:
        """The whole error, as an absolute one."""
        bound = self(value) + more
        return times(bound.relative, self.size(value)) + bound.absolute

    def relative(self, value: Node) -> Bound:
        """The whole error, as a relative one."""
        bound = self(value)
        if bound.absolute is ZERO:
            return bound
        return bound.with_absolute(ZERO) + Bound.of(1, trusted(bound.absolute * modulus(graph.recip(value))))

    def _taken(self, value: Node) -> Node:
        """A value that is taken to be exact."""
        taken = node("exact", value)
        self.signs.known[taken], self.known[taken] = self.signs(value), Bound()
        return taken

    def _bound(self, part: Node) -> Bound:
        op = part.op
        if op in _EXACT or part in (graph.INFINITY, graph.NAN):
            return Bound()
        if op == "number":
            return Bound.of(int(abs(part.data) > 2**53 or float(part.data) != part.data))
        if op == "constant":
            return Bound.of(1)
        if op in ("neg", "Abs", "nonnegative"):
            return self(part.args[0])
        rule = getattr(self, f"_{op.lower()}", self._smooth)
        bound: Bound = rule(part, *part.args)
        if self.thorough and op in ("mul", "recip", "exp", "power", "erfc", "product", "horner", "gamma"):
            return bound + Bound({}, TINY)
        return bound

    def _add(self, part: Node, a: Node, b: Node) -> Bound:
        if is_count(part):
            return Bound()
        if self.signs(a) * self.signs(b) > 0:
            return (self(a) | self(b)) + 1
        return Bound({ONE: ONE}, self.total(a) + self.total(b))

    def _mul(self, part: Node, a: Node, b: Node) -> Bound:
        left, right = self(a), self(b)
        # The term of second order matters when both factors have cancelled.
        absolute = times(self.size(a) + times(UNIT, left.absolute), right.absolute) + times(self.size(b), left.absolute)
        exact = is_count(part) or (a.op == "number" and (a.data.numerator * a.data.denominator).bit_count() == 1)
        return (left + right + int(not exact)).with_absolute(absolute)

    def _inexact(self, part: Node, value: Node, error: Node) -> Bound:
        return Bound({ONE: ONE}, error)

    def _recip(self, part: Node, a: Node) -> Bound:
        # This source is NaN after an overflow or a division by zero, which later steps might hide.
        overflow = Bound.of(1, node("mul", ZERO, a * part)) if self.thorough else Bound()
        return self.relative(a) + overflow + 1

    def _sqrt(self, part: Node, a: Node) -> Bound:
        return self.relative(a) + 1

    def _exp(self, part: Node, a: Node) -> Bound:
        bound = self(a)
        if bound.absolute is ZERO and bound.sources.keys() <= {ONE}:
            return Bound.of(bound.relative, self.size(a)) + _FUNCTION
        error = trusted(self.total(a))
        if self.thorough and part.op == "exp":  # far below the range of doubles, no error in the exponent tells
            error = graph.select(graph.compare("lt", times(UNIT, self.total(a)) + 750, -a), ZERO, error)
        return Bound.of(1, error) + _FUNCTION

    def _log(self, part: Node, a: Node) -> Bound:
        return Bound({ONE: number(_FUNCTION)}, self.relative(a).relative)

    def _expm1(self, part: Node, a: Node) -> Bound:
        # Its condition number is at most 1 + max(a, 0).
        return self._conditioned(a, ONE if self.signs(a) < 0 else graph.larger(a, ZERO) + 1, part + 1)

    def _exprel(self, part: Node, a: Node) -> Bound:
        return self._exp(part, a) + _FUNCTION

    def _expm1_tail(self, part: Node, a: Node) -> Bound:
        return self._conditioned(a, ONE, ONE) + 8 * _FUNCTION

    def _scaled_expint(self, part: Node, order: Node, z: Node) -> Bound:
        return self.relative(z) + 2 * _SPECIAL

    def _part(self, part: Node, whole: Node) -> Bound:
        errors = node(f"{whole.op}_error", whole, *map(self.total, whole.args))
        return Bound({ONE: ONE}, node("part", errors, data=part.data))

    def _lambertw(self, part: Node, x: Node, *branch: Node) -> Bound:
        if not all(k.op == "number" for k in branch):
            raise UnsupportedError("the branch of LambertW is not a number")
        flatness = modulus(graph.recip(part + 1))
        return Bound.of(1, trusted((self.relative(x).relative + 16) * flatness * (flatness + 1))) + 16

    def _digamma(self, part: Node, x: Node) -> Bound:
        moved = times(self.relative(x).relative, graph.recip(x) + 1) + _unless(graph.compare("lt", ZERO, x))
        return Bound({ONE: number(_SPECIAL)}, moved + _SPECIAL)

    def _lowergamma(self, part: Node, a: Node, x: Node) -> Bound:
        # Its condition numbers, and the size of the exponents that SciPy subtracts, are less than this.
        steepness = a * (modulus(node("log", x)) + modulus(node("log", a)) + 1) + node("Min", x, a * 4 + 40) + 2
        carried = (self.relative(a) + self.relative(x) + 8).relative
        return (
            Bound.of(1, trusted(carried * steepness) + _unless(graph.compare("lt", TINY, part / node("gamma", a))))
            + 4 * _SPECIAL
        )

    def _log1p(self, part: Node, a: Node) -> Bound:
        steepness = ONE if self.signs(a) > 0 else graph.larger(graph.recip(a + 1), ONE)
        return self._conditioned(a, steepness, graph.recip(a + 1))

    def _logrel(self, part: Node, a: Node) -> Bound:
        return Bound.of(1, trusted(times(self.total(a), graph.recip(a + 1)))) + 2 * _FUNCTION

    def _conditioned(self, a: Node, condition: Node, slope: Node) -> Bound:
        bound = self(a)
        carried = bound if condition is ONE else Bound.of(1, trusted(times(bound.relative, condition)))
        return carried.with_absolute(times(trusted(bound.absolute), modulus(slope))) + _FUNCTION

    def _power(self, part: Node, base: Node, exponent: Node) -> Bound:
        carried = trusted(times(self.relative(base).relative, modulus(exponent)))
        own = node("span", part) * (self(exponent).relative + 3)
        moved = trusted(times(self(exponent).absolute, node("span", base)))
        # A negative base needs an exponent that is exactly whole.
        doubt = ZERO if self(exponent).is_exact else _unless(graph.compare("le", ZERO, base))
        return Bound.of(1, carried + own + moved + doubt) + _FUNCTION

    def _smooth(self, part: Node, *args: Node) -> Bound:
        (x,), op = args if len(args) == 1 else (ZERO,), part.op
        if op in ("gamma", "loggamma"):
            # For x > 0 the slope of loggamma is less than this; elsewhere the row is left to another route.
            moved = times(self.total(x), modulus(node("log", x)) + graph.recip(x)) + _unless(
                graph.compare("lt", ZERO, x)
            )
            return (
                Bound.of(1, trusted(moved)) + _SPECIAL
                if op == "gamma"
                else Bound({ONE: number(_SPECIAL)}, moved + _SPECIAL)
            )
        if op not in SLOPES:
            raise UnsupportedError(f"{op} is not computed in floating point")
        own = Bound.of(_SPECIAL, x * x + 1) if op == "erfc" else Bound.of(2 * _FUNCTION)
        error = trusted(self.total(x))
        return own.with_absolute(times(error, modulus(SLOPES[op](x, part)) + times(UNIT, error)))

    def _max(self, part: Node, a: Node, b: Node) -> Bound:
        if self.signs(a) * self.signs(b) > 0 and self(a).absolute is self(b).absolute is ZERO:
            return self(a) | self(b)
        first = graph.compare("lt", *((b, a) if part.op == "Max" else (a, b)))
        chosen = graph.select(first, self.total(a), self.total(b))
        both = self.total(a) + self.total(b)
        return Bound({}, both if both is ZERO else graph.select(self.certain(first), chosen, both))

    _min = _max

    def _floor(self, part: Node, a: Node) -> Bound:
        if self(a).is_exact:
            return Bound()
        return Bound({}, _unless(self.certain(node("integer", a))))

    def _sign(self, part: Node, a: Node) -> Bound:
        return Bound({}, _unless(self.certain(graph.compare("lt", a, ZERO))))

    def _select(self, part: Node, test: Node, *branches: Node) -> Bound:
        shared, own = Bound(), []
        for bound in map(self, branches):
            # A source that is NaN in the branch not taken must not spoil the row.
            steady = {
                s: c
                for s, c in bound.sources.items()
                if s is ONE or s.op == "marker" or (is_count(test) and not _in_loop(s))
            }
            shared |= Bound(steady)
            own.append(Bound({s: c for s, c in bound.sources.items() if s not in steady}, bound.absolute))

        def chosen(a: Node, b: Node) -> Node:
            return a if a is b else graph.select(test, a, b)

        source = chosen(own[0].relative, own[1].relative) + _unless(self.certain(test))
        return (shared + Bound.of(1, source)).with_absolute(chosen(own[0].absolute, own[1].absolute))

    def certain(self, test: Node) -> Node:
        """Whether rounding cannot have changed the outcome of a test."""
        if test.op == "truth" or is_count(test):
            return TRUE
        if test.op == "all":
            return node("all", test.args[0], self.certain(test.args[1]))
        if test.op in ("and", "or", "not"):
            return graph.conjunction(map(self.certain, test.args))
        a, b = (
            test.args
            if test.op != "integer"
            else (test.args[0], self._taken(node("floor", test.args[0] + number(0.5))))
        )
        if self(a).is_exact and self(b).is_exact:
            return graph.conjunction(node("eq", side, side) for side in (a, b) if side.op != "number")
        if ZERO in (a, b) and self(other := a if b is ZERO else b).absolute is ZERO:
            small = graph.compare("lt", self(other).relative, number(2.0**40))
            return graph.conjunction([small, node("eq", other, other)])
        return graph.compare("lt", self.margin(a, b), modulus(a - b))

    def margin(self, a: Node, b: Node) -> Node:
        return times(UNIT, self.total(a) + self.total(b)) + _TIE * (modulus(a) + modulus(b))

    def holds(self, test: Node, lenient: bool) -> Node:
        """A check that surely holds. With `lenient`, as for an assumption, a <= b may fail by its last digit."""
        if test.op == "all":
            return node("all", test.args[0], self.holds(test.args[1], lenient))
        if test.op in ("lt", "le") and not is_count(test):
            a, b = test.args
            if self(a).is_exact and self(b).is_exact:
                return test
            if lenient and test.op == "le":
                rounding = _TIE * (modulus(a) + modulus(b))
                tight = graph.compare("le", times(UNIT, self.total(a) + self.total(b)), rounding * 8)
                tie = graph.conjunction([tight, graph.compare("le", a, b + rounding)])
                return node("or", tie, self.holds(test, False))
        return graph.conjunction([test, self.certain(test)])

    def may_hold(self, test: Node) -> Node:
        """False only where a check surely fails."""
        if test.op == "all":
            return node("all", test.args[0], self.may_hold(test.args[1]))
        return node("or", test, node("not", self.certain(test)))

    def _sum(self, part: Node, index: Node, body: Node) -> Bound:
        adding = Bound.of(_length(index))
        if self.signs(body) and self(body).is_relative_within(index):
            return self(body) + adding
        return Bound({}, node("sum", index, self.total(body, adding)))

    def _product(self, part: Node, index: Node, body: Node) -> Bound:
        each = self.relative(body) + 1
        # Underflow on the way is not bounded by the last product's.
        lost = Bound.of(1, node("sum", index, each.relative))
        if self.thorough:
            shrunk = node("product", index, node("Min", modulus(body), ONE))
            return lost + Bound.of(1, _unless(graph.compare("lt", TINY, shrunk)))
        return each.scaled(_length(index)) if each.is_relative_within(index) else lost

    def _horner(self, part: Node, index: Node, coefficient: Node, x: Node) -> Bound:
        steps = (self.relative(x) + 2).scaled(_length(index))
        if self.signs(coefficient) and self.signs(x) > 0 and self(coefficient).is_relative_within(index):
            return self(coefficient) + steps
        return Bound({}, node("horner", index, self.total(coefficient, steps), self.size(x)))

    def _integral(self, part: Node, point: Node, body: Node) -> Bound:
        ends = [end for end in point.args[:2] if not self(end).is_exact]
        moved = graph.total(self.total(end) * modulus(graph.substitute(body, point, end)) for end in ends)
        # Nodes are taken as exact. Their rounding tells in a narrow range; elsewhere the null rules see it as noise.
        lower, upper = point.args[:2]
        rule = Bound.of(_QUADRATURE)
        if lower is not ZERO and upper is not graph.INFINITY:
            narrowness = graph.select(graph.compare("eq", lower, upper), ZERO, modulus(lower / (upper - lower)))
            rule += Bound.of(narrowness * 4) if narrowness.op == "number" else Bound.of(4, narrowness)
        if self.signs(body) and self(body).is_relative_within(point):
            return self(body) + rule.with_absolute(moved)
        return Bound({}, modulus(node("rough", point, self.total(body, rule), body)) + moved)

    def _root(self, part: Node, unknown: Node, level: Node, slope: Node) -> Bound:
        """The error of G at the root, where G is 1, over its slope."""
        if any(inner.op == "integral" and unknown in inner.free for inner in graph.walk([level])):
            # Too dear to take again, so the iteration keeps its last error.
            error = node("root_error", unknown, level, slope, self.total(level), data=part.data)
        else:
            bound = self(graph.substitute(level, unknown, self._taken(part)))
            error = bound.relative + bound.absolute
        moved = (error + _FUNCTION) * modulus(graph.recip(node("last_slope", part)))
        if part.data[1] == "continuous":
            return Bound({ONE: ONE}, moved)
        return Bound.of(1, moved * graph.recip(part)) + _FUNCTION

    def _read(self, part: Node, scan: Node, index: Node) -> Bound:
        if scan not in self.tables:
            self.tables[scan] = self._uniformly(scan) or self._step_by_step(scan)
        found = self.tables[scan]
        return found if isinstance(found, Bound) else Bound({}, node("read", found, index, data=("error", part.data)))

    def _inside(self, scan: Node, earlier: dict[Node, Bound]) -> Guard:
        positive = self.signs(scan) > 0
        signs = self.signs.within(scan.args[0])
        if not positive:
            signs.known.update(dict.fromkeys(earlier, 0))
        inner = Guard(signs, self.thorough, ChainMap(earlier, self.known))
        inner.tables = self.tables
        return inner

    def _uniformly(self, scan: Node) -> Bound | None:
        """One relative bound, if each step adds no more than a fixed amount to that of the steps before."""
        step, marker, growth = scan.args[0], node("marker", data=id(scan)), Bound()
        inner = self._inside(scan, {reading: Bound.of(1, marker) for reading in readings_of(scan)})
        for body in scan.args[1:]:
            growth |= inner(body)
        sources = dict(growth.sources)
        carried = sources.pop(marker, ZERO)
        hidden = marker in graph.walk(sources)
        if carried not in (ZERO, ONE) or hidden or not growth.is_relative_within(step):
            return None
        return Bound(sources).scaled(_length(step) if carried is ONE else ONE)

    def _step_by_step(self, scan: Node) -> Node:
        """The scan again, with a table of errors beside each table of values."""
        step, readings = scan.args[0], readings_of(scan)
        bodies = dict(zip(scan.data, scan.args[1:], strict=True))

        def beside(kind: str, reading: Node) -> Node:
            return node("earlier", *reading.args, data=(kind, reading.data))

        if self.signs(scan) > 0 or (len(readings) <= 1 and all(r.free == step.free for r in readings)):
            inner = self._inside(scan, {reading: Bound({}, beside("error", reading)) for reading in readings})
            more = {("error", label): inner.total(body) for label, body in bodies.items()}
        else:
            # Adding moduli would grow exponentially where the recurrence itself does not. So errors of erratic sign
            # are carried through the recurrence, and the estimate is a multiple of the last few.
            inner, more = self._inside(scan, dict.fromkeys(readings, Bound())), {}
            for k, (label, body) in enumerate(bodies.items()):
                fresh = inner.total(body)
                carried = tangent(body, lambda part: beside("drift", part) if part in readings else None, step)
                drift = more["drift", label] = carried + fresh * node("erratic", step * len(bodies) + k)
                before = node("earlier", step, step - step.data[1], data=("recent", label))
                faded = graph.select(graph.compare("eq", step, step.args[0]), ZERO, before / 2)
                recent = more["recent", label] = modulus(drift) + fresh + faded
                more["error", label] = recent * 4
        return node("scan", step, *bodies.values(), *more.values(), data=(*bodies, *more))


def _unless(test: Node) -> Node:
    return graph.select(test, ZERO, graph.INFINITY)


def _in_loop(value: Node) -> bool:
    return any(variable.op != "row" for variable in value.free)


def _length(variable: Node) -> Node:
    lower, upper = variable.args[:2]
    return graph.larger((upper - lower) * (variable.data[1] if variable.op == "step" else 1) + 1, ZERO)


def readings_of(scan: Node) -> list[Node]:
    return [part for part in graph.walk(scan.args[1:]) if part.op == "earlier" and part.args[0] is scan.args[0]]
