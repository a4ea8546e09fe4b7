"""Assumptions to facts: values for symbols, bounds on generators, and rules for arbitrary functions.

An assumption that cannot be used is left out, which can only make a proof harder to find.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import bounds as generator_bounds
from symdemog.checking.proving import derivatives, signset
from symdemog.checking.proving.atoms import ZERO, exposed, find, functions, ordered, size, symbols
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.checking.proving.facts import Bound, Rule
from symdemog.checking.proving.signset import ANY, NONNEGATIVE, NOUGHT, POSITIVE, REAL, Signs
from symdemog.language.nodes import Call, Local
from symdemog.language.scope import Condition
from symdemog.language.traversal import names_in, subexpressions, substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_SIGNS = {"<": POSITIVE, "<=": NONNEGATIVE, "!=": ANY & ~NOUGHT, "=": NOUGHT}  # of right - left


def install(context: Context, conditions: Sequence[Condition]) -> None:
    facts, scope = context.facts, context.setting.scope
    for condition in conditions:
        for node in subexpressions(condition.left, condition.right):
            if type(node) is sp.Symbol and node.name not in scope.definitions:
                facts.ranks.setdefault(node, len(facts.ranks))
        if condition.operator == "integer" and type(condition.left) is sp.Symbol and condition.left in facts.ranks:
            facts.integers.add(condition.left)
        elif condition.operator == "integer" and not _is_plain_call(context, condition.left):
            _pin(context, condition)
    facts.universal += [condition for condition in conditions if condition.over and condition.operator != "="]
    plain = [condition for condition in conditions if not condition.over and condition.operator != "integer"]
    plain.sort(key=lambda c: (bool(scope.definitions.keys() & names_in(c.left, c.right)), size(c.left) + size(c.right)))
    equations = [condition for condition in conditions if condition.operator == "="]
    for condition in equations:
        _pin(context, condition)
    if equations:
        # Solving an equation may need the inequalities, which are then read again in what is left.
        _take_inequalities(context, plain)
        unsolved = [condition for condition in equations if not _solve(context, condition)]
        facts.signs.clear()
        facts.bounds.clear()
        facts.unused.clear()
        facts.pinned.clear()
        for condition in conditions:
            if condition in unsolved or (condition.operator == "integer" and not _is_simple(context, condition)):
                _pin(context, condition)
        context.forget()
    _take_inequalities(context, plain)
    for condition in facts.universal:
        if condition.operator == "<=" and attempt(_is_tight, context, condition):
            _pin(context, condition)
    for condition in equations:
        if not condition.over and (gap := attempt(difference, context, condition)) not in (None, 0):
            facts.equations.append(gap)
    for condition in conditions:
        if condition.operator == "integer" and not condition.over:
            if (value := attempt(context.evaluate, condition.left, facts.values)) is not None:
                facts.integers.add(context.tidy(value))
    context.forget()


def _is_tight(context: Context, condition: Condition) -> bool:
    """Whether the other assumptions make an equation of this inequality."""
    values = {}
    for span in condition.over:
        context = context.within()
        values[span.variable] = context.variable
    return context.nonpositive(difference(context, condition, values))


def _is_plain_call(context: Context, node: sp.Expr) -> bool:
    return isinstance(node, Call) and node.name not in context.setting.scope.definitions and node.arguments[0].is_Symbol


def _is_simple(context: Context, condition: Condition) -> bool:
    """Whether an integer is a symbol that is still its own, or a function at all its arguments."""
    return _is_plain_call(context, condition.left) or (
        condition.left in context.facts.ranks and condition.left not in context.facts.values
    )


def _pin(context: Context, condition: Condition) -> None:
    names = context.setting.scope.inputs(condition.left, condition.right)
    values = [context.facts.values.get(sp.Symbol(name), ZERO) for name in names]
    for name in names | names_in(*values):
        context.facts.pinned |= {name, sp.Symbol(name)}


def difference(context: Context, condition: Condition, values: dict[Any, Any] | None = None) -> sp.Expr:
    """right - left, in normal form."""
    given = context.facts.values | (values or {})
    return context.tidy(context.evaluate(condition.right, given) - context.evaluate(condition.left, given))


def holds(context: Context, condition: Condition, values: dict[Any, Any]) -> bool:
    if condition.operator == "integer":
        return context.is_integer(context.evaluate(condition.left, context.facts.values | values))
    return not context.sign(difference(context, condition, values)) & ~_SIGNS[condition.operator]


def _take_inequalities(context: Context, conditions: list[Condition]) -> None:
    for condition in conditions:
        if (gap := attempt(difference, context, condition)) is None:
            continue
        signs, known = _SIGNS[condition.operator], context.sign(gap)
        context.facts.impossible |= not signs & known
        if condition.operator != "=":
            _learn(context, gap, signs)


def suppose(context: Context, value: sp.Expr, strict: bool) -> None:
    """A hypothesis of induction: the value is positive, or not negative."""
    _learn(context, context.tidy(value), POSITIVE if strict else NONNEGATIVE)


def _learn(context: Context, value: sp.Expr, signs: Signs) -> None:
    facts = context.facts
    if signs == POSITIVE and context.is_integer(value):
        value, signs = value - 1, NONNEGATIVE
    if signs == NONNEGATIVE and not value.is_Rational and context.nonpositive(value):
        # Inequalities that together make an equation
        facts.pinned |= {*symbols(value), *functions(value)}
        for others in facts.bounds.values():
            facts.pinned |= {symbol for bound in others for symbol in symbols(bound.value)}
        facts.pinned |= set(facts.bounds)
        facts.equations.append(value)
    constant, factors = context.fraction(value).factors
    known = [signset.of_number(constant)]
    rest = sp.S.One
    for factor, k in factors:
        own = context.sign(factor)
        if signset.is_settled(own) or (not signs & NOUGHT and signset.is_one_sided(own)):
            known.append(signset.power(own & ~NOUGHT or own, k))
        elif signset.is_one_sided(signs) and context.is_real(factor):
            rest *= factor ** (2 - k % 2)
        elif signset.is_one_sided(signs):
            rest *= factor**k
        if not signs & NOUGHT or k < 0:
            _record(context, factor, ANY & ~NOUGHT)
    if rest == 1:
        facts.impossible |= not signset.product(known) & signs
    elif signset.is_one_sided(signs):
        signs = signset.product([signs, *known])
        polynomial = context.tidy(rest)
        _record(context, polynomial, signs)
        if context.fraction(polynomial).bottom.is_one():
            _learn_bound(context, polynomial, signs)
    context.forget()


def _record(context: Context, polynomial: sp.Expr, signs: Signs) -> None:
    known = context.facts.signs
    known[polynomial] = known.get(polynomial, ANY) & signs or signs
    known[-polynomial] = signset.opposite(known[polynomial])


def _as_bound(context: Context, polynomial: sp.Expr, signs: Signs, generator: sp.Expr) -> Bound | None:
    coefficients = context.fraction(polynomial).coefficients(generator)
    if len(coefficients) != 2 or not all(map(context.is_real, coefficients)):
        return None
    if not signset.is_settled(slope := context.sign(coefficients[1])):
        return None
    found = generator_bounds.from_sign(
        context.tidy(-coefficients[0] / coefficients[1]), signset.product([signs, slope])
    )
    return found[0] if found else None


def _learn_bound(context: Context, polynomial: sp.Expr, signs: Signs) -> None:
    generators = context.fraction(polynomial).generators
    if not generators:
        return
    top = max(generators, key=lambda generator: generator_bounds.rank(context, generator))
    bound = _as_bound(context, polynomial, signs, top)
    if bound is None:
        context.facts.unused.append(polynomial)
        return
    known = context.facts.bounds.setdefault(top, [])
    for other in known:
        if other.upper == bound.upper:
            gap = context.sign((other.value - bound.value) * (-1 if bound.upper else 1))
            if not gap & ~(NONNEGATIVE if other.strict or not bound.strict else POSITIVE):
                return
    sharper = context.nonpositive if bound.upper else context.nonnegative
    known[:] = [bound, *(b for b in known if b.upper != bound.upper or not sharper(bound.value - b.value))]
    # What lies between two bounds sets them in order (Fourier and Motzkin).
    for other in [other for other in known if other.upper != bound.upper]:
        gap = (bound.value - other.value) * (1 if bound.upper else -1)
        _learn(context, context.tidy(gap), POSITIVE if bound.strict or other.strict else NONNEGATIVE)


def _solve(context: Context, condition: Condition) -> bool:
    """Use an equation to give a value to a symbol, or a rule to a function."""
    facts, inner, values = context.facts, context, {}
    for span in condition.over:
        if not (span.lower.is_infinite and span.upper.is_infinite) or span.integer:
            return False
        inner = inner.within()
        values[span.variable] = inner.variable
    if (gap := attempt(difference, inner, condition, values)) is None:
        return False
    if gap == 0:
        return True
    fraction = inner.fraction(gap)
    for unknown in sorted(fraction.generators, key=lambda g: _preference(context, g), reverse=True):
        coefficients = fraction.coefficients(unknown)
        if len(coefficients) != 2 or not inner.nonzero(coefficients[1]):
            continue
        value = inner.tidy(-coefficients[0] / coefficients[1])
        if type(unknown) is sp.Symbol and not values and unknown not in symbols(value) and inner.is_real(value):
            if unknown in facts.integers and not inner.is_integer(value):
                continue
            facts.values = {old: context.at(new, unknown, value) for old, new in facts.values.items()}
            facts.values[unknown] = value
            facts.rules[:] = [Rule(*(substitute(p, {unknown: value}) for p in (r.call, r.value))) for r in facts.rules]
            context.forget()
            return True
        if isinstance(unknown, Call) and _is_rule(unknown, value, set(values.values())):
            names = {variable: Local(f"@{variable.name}") for variable in values.values()}
            facts.rules.append(Rule(substitute(unknown, names), substitute(value, names)))
            context.forget()
            # A function that is fixed at one point, or by its slope, is no longer arbitrary.
            return bool(values) and not any(unknown.orders)
    return False


def _preference(context: Context, generator: sp.Expr) -> tuple[Any, ...]:
    orders = sum(generator.orders) if isinstance(generator, Call) else 0
    return (
        generator.is_Symbol,
        generator not in context.facts.integers,
        orders,
        generator_bounds.rank(context, generator),
    )


def _is_rule(call: Call, value: sp.Expr, placeholders: set[sp.Symbol]) -> bool:
    """Whether replacing the call by the value is well defined, and comes to an end."""
    if placeholders and (set(call.arguments) != placeholders or len(call.arguments) != len(placeholders)):
        return False
    same = [other for other in find(Call, value) if other.name == call.name]
    if not placeholders:
        return all(other != call for other in same)
    return all(other in exposed(Call, value) and sum(other.orders) < sum(call.orders) for other in same)


def apply_rules(context: Context, call: Call) -> sp.Expr:
    for rule in context.facts.rules:
        if rule.call == call:
            return context.normal(rule.value)
        extra = [have - need for have, need in zip(call.orders, rule.call.orders, strict=False)]
        if rule.call.name == call.name and isinstance(rule.call.arguments[0], Local) and min(extra) >= 0:
            value = rule.value
            for placeholder, count in zip(rule.call.arguments, extra, strict=True):
                for _ in range(count):
                    value = derivatives.formal(value, placeholder)
            context.record.note("assumptions", "Use the assumed equations")
            return context.evaluate(value, dict(zip(rule.call.arguments, call.arguments, strict=True)))
    return call


def instances(context: Context, call: Call) -> Iterator[tuple[sp.Expr, Signs]]:
    """What the assumptions with placeholders say about one call: expressions and their signs."""
    for condition in context.facts.universal:
        if condition.operator == "integer":
            continue
        for pattern in _calls(context, condition):
            if pattern.args[:2] == call.args[:2] and (gap := attempt(_instance, context, condition, pattern, call)):
                yield gap, _SIGNS[condition.operator]


def _calls(context: Context, condition: Condition) -> list[Call]:
    return ordered(call for side in (condition.left, condition.right) for call in exposed(Call, side))


def _instance(context: Context, condition: Condition, pattern: Call, call: Call) -> sp.Expr:
    spans = {span.variable: span for span in condition.over}
    values = {old: new for old, new in zip(pattern.arguments, call.arguments, strict=True) if old in spans}
    if len(values) != len(spans):
        raise Stuck
    for variable, value in values.items():
        span = spans[variable]
        require(not span.integer or context.is_integer(value))
        for end, direction in ((span.lower, 1), (span.upper, -1)):
            if not end.is_infinite:
                require(context.nonnegative(direction * (value - context.evaluate(end, context.facts.values))))
    return difference(context, condition, values)


def bounds(context: Context, generator: sp.Expr) -> list[Bound]:
    """Those that are stated, for a symbol, a bound variable or any other generator."""
    if isinstance(generator, Local):
        return context.owner(generator).bounds
    found = list(context.facts.bounds.get(generator, []))
    if isinstance(generator, Call):
        for gap, signs in instances(context, generator):
            fraction = context.fraction(gap)
            signs = signset.product([signs, signset.power(context.sign(fraction.denominator), -1)])
            if bound := _as_bound(context, fraction.numerator, signs, generator):
                found.append(bound)
    return found


def stated_sign(context: Context, generator: sp.Expr) -> Signs:
    """What an assumption with != adds to the bounds."""
    if isinstance(generator, Call):
        if any(not signs & NOUGHT and gap in (generator, -generator) for gap, signs in instances(context, generator)):
            return REAL & ~NOUGHT
    return REAL
