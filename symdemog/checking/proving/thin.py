"""Whether an expression is zero on a thin set only, at each value of the integer symbols.

A polynomial in a generator that varies freely is seldom zero if one of its coefficients is seldom zero. So is a
function whose derivative is seldom zero, and a factor of something that is seldom zero, such as a norm.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import balls, deciding, derivatives, regularity, roots, signs
from symdemog.checking.proving.atoms import (
    ZERO,
    Implicit,
    LargestRoot,
    Term,
    base_and_exponent,
    exposed,
    find,
    functions,
    is_constant,
    ordered,
    powers,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.checking.proving.ring import Fraction, Ring
from symdemog.checking.proving.signset import NOUGHT
from symdemog.language.nodes import Binder, Call, Integral, Local, Product, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_DERIVATIVES = 3
_WORK = 25_000
_VALUE = sp.Symbol("value#")


def zeros(context: Context, value: sp.Expr) -> list[sp.Expr] | None:
    """The factors that may be zero, if each is so on a thin set only."""
    if not signs.by_structure(context, value) & NOUGHT:
        return []
    if value.is_Mul or (value.is_Pow and value.exp.is_Integer):
        parts = [zeros(context, base) for base, k in map(_whole_power, sp.Mul.make_args(value)) if k > 0]
        return None if None in parts else [factor for part in parts for factor in part or ()]
    constant, factors = context.fraction(value).factors
    if constant == 0:
        return None
    doubtful = [factor for factor, k in factors if k > 0 and not context.nonzero(factor)]
    if not doubtful or context.nonzero(value):
        return []
    try:
        with context.effort.at_most(_WORK):
            return doubtful if all(_is_thin(context, factor, _DERIVATIVES) for factor in doubtful) else None
    except Stuck:
        return None


def _whole_power(factor: sp.Expr) -> tuple[sp.Expr, Any]:
    return factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)


def is_passed_over(context: Context, pole: sp.Expr) -> bool:
    """Whether a pole is in a variable of integration or of a limit, so that it is no exception to the claim."""
    variables = (context.owner(symbol) for symbol in symbols(pole) if isinstance(symbol, Local))
    return any(not inner.span.integer or inner.span.tending is not None for inner in variables)


def _seldom(context: Context, value: sp.Expr, depth: int) -> bool:
    if not signs.by_structure(context, value) & NOUGHT:
        return True
    constant, factors = context.fraction(value).factors
    return constant != 0 and all(_is_thin(context, factor, depth) for factor, k in factors if k > 0)


def _is_thin(context: Context, factor: sp.Expr, depth: int) -> bool:
    context = context.owner(factor)
    return context.remembered(("thin", factor, depth), False, lambda: _work_out(context, factor, depth))


def _work_out(context: Context, factor: sp.Expr, depth: int) -> bool:
    if not signs.by_structure(context, factor) & NOUGHT:
        return True
    if is_constant(factor):
        return not balls.sign(context, factor) & NOUGHT
    if factor.is_Pow or isinstance(factor, sp.Abs | sp.log):
        return _seldom(context, factor.args[0] - int(isinstance(factor, sp.log)), depth)
    if isinstance(factor, sp.sin | sp.cos):
        free = (symbol for symbol in ordered(symbols(factor)) if _is_free(context, symbol))
        slopes = (attempt(derivatives.derivative, context, factor.args[0], symbol) for symbol in free)
        if any(slope is not None and _seldom(context, slope, depth) for slope in slopes):
            return True
    if isinstance(factor, Product):
        inner = signs.inside(context, factor)
        return not factor.upper.is_infinite and _seldom(inner, context.normal.body(factor, inner), depth)
    fraction = context.fraction(factor)
    for generator in fraction.generators:
        if _varies_freely(context, generator, fraction.generators, depth):
            parts = sorted(fraction.coefficients(generator), key=lambda part: len(sp.Add.make_args(part)))
            if any(_seldom(context, part, depth) for part in parts if part != 0):
                return True
        if isinstance(generator, LargestRoot) and _misses(context, generator, fraction, depth):
            return True
    for root in find(LargestRoot, factor):
        if not any(isinstance(s, Local) for s in symbols(root)) and attempt(_is_critical, context.plain, root, factor):
            return True
    for generator in fraction.generators:
        if isinstance(generator, Implicit) and attempt(_by_a_parameter, context, generator, fraction, depth):
            return True
    if context.nonzero(factor):
        return True
    if (norm := _norm(fraction)) is not None and _seldom(context, norm, depth):
        return True
    if _by_a_value(context, factor, depth):
        return True
    if depth and not find(sp.floor, factor):
        for symbol in ordered(symbols(factor)):
            if _is_free(context, symbol):
                slope = attempt(derivatives.derivative, context, factor, symbol)
                if slope is not None and _seldom(context, slope, depth - 1):
                    return True
        for call in exposed(Call, factor):
            if _is_one_value(context, call, factor, depth):
                slope = attempt(derivatives.formal, factor.xreplace({call: _VALUE}), _VALUE)
                slope = None if slope is None else attempt(context.normal, slope.xreplace({_VALUE: call}))
                if slope is not None and _seldom(context, slope, depth - 1):
                    return True
    return False


def _is_critical(context: Context, root: LargestRoot, factor: sp.Expr) -> bool:
    """By Sard's theorem, an equation that a free symbol moves has a multiple root for few values of that symbol."""

    def slope(by: sp.Symbol) -> sp.Expr:
        return context.evaluate(derivatives.formal(root.body, by), {root.variable: root})

    target, fall = context.tidy(factor), slope(root.variable)
    if not any(k > 0 and context.tidy(each / target).is_Rational for each, k in context.fraction(fall).factors[1]):
        require(deciding.vanishes(context, fall - target) or deciding.vanishes(context, fall + target))
    require(regularity.is_smooth(*roots.inside(context, root)))
    return any(_is_free(context, s) and context.nonzero(slope(s)) for s in ordered(symbols(root.body)))


def _is_one_value(context: Context, call: Call, factor: sp.Expr, depth: int) -> bool:
    """Whether a function's value at one point may be changed like a symbol, all else staying as it is."""
    if not _is_arbitrary(context, call) or any(call.name in functions(n) for n in find((Binder, Term), factor)):
        return False
    others = [other for other in exposed(Call, factor) if other != call]
    return all(not other.has(call) and _are_apart(context, call, other, depth) for other in others)


def _by_a_parameter(context: Context, root: Implicit, fraction: Fraction, depth: int) -> bool:
    """With a symbol written in terms of the root, the factor allows the root, and so the symbol, only a few values."""
    symbol, value = roots.parameter(context, root)
    ring = Ring(context, fraction.numerator)
    require(_is_free(context, symbol) and symbol in ring.generators)
    require(all(symbol not in symbols(other) for other in ring.generators if other not in (symbol, root)))
    ring.solve(root, symbol, value)
    top = ring.fraction(fraction.numerator).top
    parts = [part for part in ring.coefficients(top, ring.generators.index(root)) if not part.is_zero()]
    return bool(parts) and _seldom(context, ring.expression(min(parts, key=len)), depth)


def _by_a_value(context: Context, factor: sp.Expr, depth: int) -> bool:
    """A function that is analytic on the whole line has isolated zeros, unless it is zero everywhere."""
    for symbol in ordered(symbols(factor)):
        if _is_free(context, symbol) and _is_entire(factor, symbol) and depth:
            there = attempt(context.at, factor, symbol, ZERO)
            if there is not None and _seldom(context, there, depth):
                return True
    return False


def _is_entire(node: Any, symbol: sp.Symbol) -> bool:
    if symbol not in symbols(node) or node == symbol:
        return True
    if isinstance(node, Integral | Sum):
        fixed = not any(end.is_infinite or symbol in symbols(end) for end in node.args[2:])
        return fixed and _is_entire(node.body, symbol)
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp > 0) and _is_entire(node.base, symbol)
    plain = node.is_Add or node.is_Mul or isinstance(node, sp.exp | sp.sin | sp.cos | sp.erf)
    return plain and all(_is_entire(argument, symbol) for argument in node.args)


def _misses(context: Context, root: LargestRoot, fraction: Fraction, depth: int) -> bool:
    """A root is seldom at a point where its equation seldom holds."""
    coefficients = fraction.coefficients(root)
    if len(coefficients) != 2 or sp.Tuple(*coefficients).has(root) or not context.nonzero(coefficients[1]):
        return False
    point = context.tidy(-coefficients[0] / coefficients[1])
    there = attempt(roots.equation, context.plain, root, point) if context.is_real(point) else None
    return there is not None and _seldom(context.plain, there, depth)


def _norm(fraction: Fraction) -> sp.Expr | None:
    """The product over the conjugates of the outermost algebraic generator."""
    ring = fraction.ring
    for place, degree, (above, below) in ring.relations:
        if fraction.top.degrees()[place] > 0:
            ring.effort.spend(len(fraction.top) ** 2 * degree**3 // 20)
            return ring.expression(fraction.top.resultant(below * ring.variables[place] ** degree - above, place))
    return None


def _is_free(context: Context, symbol: sp.Expr) -> bool:
    if not symbol.is_Symbol or symbol in context.facts.pinned or context.is_integer(symbol):
        return False
    if not isinstance(symbol, Local):
        return True
    # A bound variable has no room to vary between ends that may meet.
    inner = context.owner(symbol)
    lower, upper = inner.span.lower, inner.span.upper
    return inner.span.open or lower.is_infinite or upper.is_infinite or inner.seldom_zero(upper - lower)


def _varies_freely(context: Context, generator: sp.Expr, generators: list[sp.Expr], depth: int) -> bool:
    """Whether it is independent of the other generators, algebraically at least."""
    others = [other for other in generators if other != generator]
    if _is_elementary(context, generator):
        return any(
            all(_is_elementary(context, other) for other in others if symbol in symbols(other))
            for symbol in symbols(generator)
        )
    if isinstance(generator, Call) and _is_arbitrary(context, generator):
        if any(generator.name in functions(node) for node in exposed(LargestRoot, generator, *others)):
            return False
        return all(
            _are_apart(context, generator, other, depth) for other in others if generator.name in functions(other)
        )
    if isinstance(generator, Integral | Sum):
        return _is_moment(context, generator, others, depth)
    return False


def _is_arbitrary(context: Context, call: Call) -> bool:
    if call.name in context.facts.pinned or any(call.name in functions(argument) for argument in call.arguments):
        return False
    return not context.is_integer(call)


def _is_elementary(context: Context, generator: sp.Expr) -> bool:
    """x, log(x), exp(m), cos(m) and x**m, for free symbols and distinct products m of them, are independent."""

    def is_monomial(value: sp.Expr) -> bool:
        found = powers(value.as_coeff_Mul()[1].xreplace({sp.pi: sp.S.One}))
        return all(_is_free(context, base) and exponent.is_Integer for base, exponent in found.items())

    if isinstance(generator, sp.exp | sp.cos):
        return is_monomial(generator.args[0])
    if generator.is_Pow:
        base, exponent = base_and_exponent(generator)
        return _is_free(context, base) and is_monomial(exponent)
    return _is_free(context, generator.args[0] if isinstance(generator, sp.log) else generator)


def _are_apart(context: Context, call: Call, other: sp.Expr, depth: int) -> bool:
    """Whether a function's value at one point can change while the other generator stays as it is."""
    if find(Sum | Product, other) or any(
        call.name == name for name in functions(other) - {c.name for c in find(Call, other)}
    ):
        return False
    for seen in exposed(Call, other):
        if seen.name == call.name and seen.orders == call.orders:
            gaps = (a - b for a, b in zip(call.arguments, seen.arguments, strict=True))
            if not any(_seldom(context, gap, depth) for gap in gaps):
                return False
    return not any(any(inner.orders) for fold in find(Integral, other) for inner in find(Call, fold))


def _is_moment(context: Context, fold: Any, others: list[sp.Expr], depth: int) -> bool:
    """Integrals of an arbitrary function against different powers and exponentials are independent."""
    inner = signs.inside(context, fold)
    for call in (node for node in sp.Mul.make_args(fold.body) if isinstance(node, Call)):
        if call.arguments != (fold.variable,) or any(call.orders) or not _is_arbitrary(context, call):
            continue
        kin = [other for other in others if call.name in functions(other)]
        if call.name in functions(fold.body / call) or call.name in functions(sp.Tuple(*fold.args[2:])):
            continue
        if kin and not (isinstance(fold, Integral) and all(_is_kin(context, fold, other) for other in kin)):
            continue
        ends = fold.lower.is_infinite or fold.upper.is_infinite
        length = fold.upper - fold.lower
        if ends or (_seldom(context, length, depth) if isinstance(fold, Integral) else context.nonnegative(length)):
            places = [
                (inner, None),
                *((context, end) for end in fold.args[2:] if isinstance(fold, Sum) and not end.is_infinite),
            ]
            bodies = ((at, attempt(context.normal.body, fold, at, end)) for at, end in places)
            if any(body is not None and _seldom(at, body, depth) for at, body in bodies):
                return True
    return False


def _is_kin(context: Context, fold: Integral, other: sp.Expr) -> bool:
    if not isinstance(other, Integral) or other.args[1:] != fold.args[1:]:
        return False
    for base, exponent in powers(other.body / fold.body).items():
        if base is sp.E:
            rates = (term.as_coeff_Mul()[1] / fold.variable for term in sp.Add.make_args(exponent))
            if not all(rate == 1 or _is_free(context, rate) for rate in rates):
                return False
        elif base != fold.variable or not exponent.is_Integer:
            return False
    return True
