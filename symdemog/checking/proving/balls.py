"""Rigorous enclosures of numbers, by ball arithmetic. A sign is given only when the ball excludes zero."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import flint
import sympy as sp
from flint import acb, arb

from symdemog.checking.proving import roots
from symdemog.checking.proving.atoms import Flow, LargestRoot, RankedRoot, UpperGamma, is_infinite, symbols
from symdemog.checking.proving.effort import Stuck, require
from symdemog.checking.proving.signset import ANY, NEGATIVE, NOUGHT, POSITIVE, Signs
from symdemog.language.nodes import Integral, Product, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

PRECISIONS = (96, 384)
_TERMS = 50_000
_MEROMORPHIC = {"exp": "exp", "sin": "sin", "cos": "cos", "gamma": "gamma", "erf": "erf", "erfi": "erfi", "Si": "si"}
_CONSTANTS: dict[Any, Callable[[], Any]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.I: lambda: acb(0, 1),
}


def sign(context: Context, value: sp.Expr) -> Signs:
    for precision in PRECISIONS:
        with flint.ctx.workprec(precision):
            try:
                ball = Enclosure(context, {})(value)
            except Stuck:
                return ANY
            if ball.is_finite() and not ball.contains(0):
                if (ball.imag.is_zero() or context.is_real(value)) and (ball.real > 0 or ball.real < 0):
                    return POSITIVE if ball.real > 0 else NEGATIVE
                return ANY & ~NOUGHT
    return ANY


def enclosure(context: Context, value: sp.Expr) -> tuple[sp.Rational, sp.Rational]:
    """Short fractions on either side of a real number."""
    with flint.ctx.workprec(PRECISIONS[0]):
        ball = Enclosure(context, {})(value).real
        require(ball.is_finite() and abs(ball) < 2**200)
        scaled = ball * 2**30
        ends = scaled.lower().floor().lower(), scaled.upper().ceil().upper()
        lower, upper = (
            sp.Integer(int(end.man_exp()[0])) * sp.Integer(2) ** (int(end.man_exp()[1]) - 30) for end in ends
        )
        return lower, upper


def floor(context: Context, value: sp.Expr) -> int:
    """A guess, for the caller to verify."""
    return int(value // 1 if value.is_Rational else enclosure(context, value)[0] // 1)


def exact(value: sp.Rational) -> acb:
    return acb(flint.fmpq(value.p, value.q))


class Enclosure:
    """Evaluates at the working precision. If `analytic`, a ball that touches a branch cut gives no finite value."""

    def __init__(self, context: Context, values: Mapping[Any, acb], analytic: bool = False) -> None:
        self.context, self.analytic = context, analytic
        self._done: dict[Any, Any] = dict(values)
        self._values = values

    def __call__(self, node: Any) -> acb:
        if node not in self._done:
            if isinstance(node, Integral | Sum | LargestRoot | RankedRoot) and not symbols(node):
                key, known = ("ball", node, flint.ctx.prec), self.context.setting.shared
                if key not in known:
                    known[key] = Enclosure(self.context, {})._node(node)
                self._done[node] = known[key]
            else:
                self._done[node] = self._node(node)
        return self._done[node]

    def _node(self, node: Any) -> acb:
        if node.is_Rational:
            return exact(node)
        if node in _CONSTANTS:
            return acb(_CONSTANTS[node]())
        if node.is_Add or node.is_Mul:
            self.context.effort.spend(len(node.args) // 4)
            return sum(map(self, node.args), acb(0)) if node.is_Add else math.prod(map(self, node.args))
        if node.is_Pow:
            base = self(node.base)
            return base ** int(node.exp) if node.exp.is_Integer else base.pow(self(node.exp), analytic=self.analytic)
        if isinstance(node, Integral):
            return self._integral(node)
        if isinstance(node, Sum | Product):
            first, last = self._ends(node)
            require(last - first <= _TERMS)
            terms = (self._body(node, acb(k), self.analytic) for k in range(first, last + 1))
            return sum(terms, acb(0)) if isinstance(node, Sum) else math.prod(terms, start=acb(1))
        if isinstance(node, LargestRoot | RankedRoot):
            require(not symbols(node))
            return self._root(node)
        return self._function(node)

    def _ends(self, node: Any) -> tuple[int, int]:
        require(node.lower.is_Integer and node.upper.is_Integer)
        return int(node.lower), int(node.upper)

    def _with(self, values: Mapping[Any, acb], analytic: bool) -> Enclosure:
        return Enclosure(self.context, values, analytic)

    def _function(self, node: Any) -> acb:
        name = type(node).__name__
        require(node.args and isinstance(node.args[-1], sp.Expr))
        if isinstance(node, Flow):
            order = len(node.args) - 1
            rows = [[acb(int(i == j + 1)) for j in range(order - 1)] + [-self(c)] for i, c in enumerate(node.args[1:])]
            self.context.effort.spend(order**2)
            return flint.acb_mat(rows).exp()[int(node.args[0]), 0]
        last = self(node.args[-1])
        if name in _MEROMORPHIC:
            return getattr(last, _MEROMORPHIC[name])()
        if isinstance(node, sp.log):
            return last.log(analytic=self.analytic)
        if isinstance(node, sp.polygamma):
            return last.polygamma(self(node.args[0]))
        if isinstance(node, UpperGamma | sp.Ei | sp.atan | sp.LambertW) and self.analytic and not last.real > 0:
            return acb("nan")
        if isinstance(node, UpperGamma):
            self.context.effort.spend(3)
            return last.gamma_upper(self(node.args[0]))
        if isinstance(node, sp.Ei | sp.atan) or (isinstance(node, sp.LambertW | sp.zeta) and len(node.args) == 1):
            return getattr(last, name.lower())()
        require(not self.analytic and isinstance(node, sp.Abs | sp.asin | sp.acos))
        return acb(abs(last)) if isinstance(node, sp.Abs) else getattr(last, name)()

    def _body(self, node: Any, at: acb, analytic: bool) -> acb:
        self.context.effort.spend(2)
        return self._with({**self._values, node.variable: at}, analytic)(node.body)

    def _integral(self, node: Integral) -> acb:
        require(not self.analytic and not is_infinite(node.lower) and not is_infinite(node.upper))
        failures: list[Exception] = []

        def integrand(at: acb, analytic: bool) -> acb:
            # An exception must not pass through the library's C code.
            try:
                return acb("nan") if failures else self._body(node, at, analytic)
            except Exception as error:
                failures.append(error)
                return acb("nan")

        tolerance = arb(2) ** (-flint.ctx.prec * 3 // 8)
        value = acb.integral(
            integrand, self(node.lower), self(node.upper), rel_tol=tolerance, abs_tol=tolerance, eval_limit=20_000
        )
        if failures:
            raise failures[0]
        return value

    def _root(self, node: Any) -> acb:
        coefficients = node.coefficients
        if coefficients and all(c.is_Rational for c in coefficients):
            self.context.effort.spend(len(coefficients) ** 2)
            polynomial = flint.fmpq_poly([flint.fmpq(c.p, c.q) for c in coefficients])
            found = [root for root, count in polynomial.complex_roots() for _ in range(count)]
            return ranked(found, int(node.args[2])) if isinstance(node, RankedRoot) else self._largest(node, found)
        if isinstance(node, RankedRoot) and coefficients:
            return ranked(roots_of(list(map(self, coefficients))), int(node.args[2]))
        require(isinstance(node, LargestRoot) and roots.crossing(self.context, node) is not None)
        return self._bisect(node)

    def _largest(self, node: LargestRoot, found: list[acb]) -> acb:
        # The library returns real roots with an imaginary part of exactly zero, in rising order.
        upper = node.args[3]
        for root in reversed([root for root in found if root.imag.is_zero()]):
            if upper == sp.oo or root.real < self(upper).real:
                return root
            require(root.real >= self(upper).real)
        raise Stuck

    def _bisect(self, node: LargestRoot) -> acb:
        """The equation changes sign once, at the root."""
        lower, upper = (None if is_infinite(end) else self(end).real for end in node.args[2:])

        def value(at: arb) -> arb:
            return self._body(node, acb(at), False).real

        for k in range(1, 12):
            reach, margin = arb(4) ** (k - 2), arb(16) ** -k
            if lower is not None and upper is not None:
                a, b = lower + (upper - lower) * margin, upper - (upper - lower) * margin
            elif lower is None and upper is None:
                a, b = -reach, reach
            else:
                a, b = (lower + margin, lower + 4 * reach) if upper is None else (upper - 4 * reach, upper - margin)
            a, b = a.mid(), b.mid()
            inside = (lower is None or a > lower) and (upper is None or b < upper)
            if inside and (first := value(a)) * value(b) < 0:
                break
        else:
            raise Stuck
        for _ in range(flint.ctx.prec * 5 // 8):
            middle = (a + (b - a) * 0.4921875).mid()  # off centre, so as not to hit a round root
            product = value(middle) * first
            if not (product > 0 or product < 0):
                break
            a, b = (middle, b) if product > 0 else (a, middle)
        return acb(a.union(b))


def roots_of(coefficients: list[acb]) -> list[acb]:
    """Of a real polynomial whose roots are simple, but for those at zero. A real root has no imaginary part."""
    require(all(c.is_finite() and c.imag.is_zero() for c in coefficients))
    count = next(k for k, c in enumerate(coefficients) if not c.is_zero())
    try:
        found = flint.acb_poly(coefficients[count:]).roots(
            tol=arb(2) ** (-flint.ctx.prec // 2), maxprec=4 * flint.ctx.prec
        )
    except ValueError:
        raise Stuck from None
    # The conjugate of a root is a root, so one whose mirror image meets no other ball is real.
    alone = (not any(other is not root and other.overlaps(root.conjugate()) for other in found) for root in found)
    return [acb(root.real) if real else root for root, real in zip(found, alone, strict=True)] + [acb(0)] * count


def ranked(found: list[acb], rank: int) -> acb:
    """By falling modulus. The only ties that balls can settle are copies of one root, and conjugates."""
    found = sorted(found, key=lambda root: (-float(abs(root).mid()), -float(root.imag.mid())))
    chosen = found[rank - 1]
    tied = [root for root in found if not (abs(root) > abs(chosen) or abs(root) < abs(chosen))]
    distinct = list({id(root): root for root in tied}.values())
    if len(distinct) > 1:
        require(len(distinct) == 2 and distinct[0].imag * distinct[1].imag < 0)
    above = sum(1 for root in found if abs(root) > abs(chosen))
    require(above < rank <= above + len(tied))
    return sorted(tied, key=lambda root: -float(root.imag.mid()))[rank - 1 - above]
