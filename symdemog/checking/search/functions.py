"""Formulas for the arbitrary functions, built to meet the bounds, values and equations that are assumed of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from random import Random

import sympy as sp

from symdemog.checking.search import shapes
from symdemog.checking.search.linear import Bound, Gap, between, gap_of, inline, split
from symdemog.checking.search.points import Choice, knob
from symdemog.language.nodes import Binder, Call, Integral, Limit, Local
from symdemog.language.scope import Condition, Range, Scope
from symdemog.language.traversal import names_in, subexpressions, substitute


@dataclass
class Demands:
    """What the assumptions ask of one function, in terms of its parameters and of the functions before it."""

    name: str
    parameters: tuple[Local, ...]
    lowers: dict[Bound, Condition] = field(default_factory=dict)
    uppers: dict[Bound, Condition] = field(default_factory=dict)
    pins: dict[tuple[sp.Expr, ...], sp.Expr] = field(default_factory=dict)  # f(0) = 1
    formula: tuple[sp.Expr, Condition] | None = None  # f(x) = 1 - g(x)
    divisor: sp.Expr | None = None  # of the formula, if it varies
    period: sp.Expr | None = None  # f(t + T) = f(t)
    fades: bool = False  # whether an assumption holds an endless sum or integral of it, or its limit
    equations: int = 0  # how many other assumed equations, or signs of totals, it is in

    @property
    def is_signed(self) -> bool:
        return not (self.lowers or self.uppers)

    @property
    def knobs(self) -> list[Gap]:
        """A condition for each knob. A knob that is free of conditions has a gap that is never evaluated."""
        size = knob(self.name)
        if self.formula:
            return [Gap(size, "real")] * self.formula[0].has(size)
        strict = any(bound.strict for bound in self.lowers or self.uppers) or self.pins or self.equations
        found = [Gap(size, "real" if self.is_signed else "<" if strict else "<=")]
        return found + [Gap(knob(self.name, "tilt"), "real")] * bool(self.equations)

    def choose(self, family: str, scale: int, random: Random, scope: Scope) -> Choice:
        meets: list[Condition] = []
        needs: list[Gap] = []
        place: tuple[sp.Expr, ...] = self.parameters
        if self.period is not None:
            angle = 2 * sp.pi * place[0] / self.period
            place, scale = (sp.sin(angle) + sp.cos(2 * angle + 1) / 3,), 1
        shape = shapes.draw(family, place, scale, random)
        if self.fades and random.random() < 0.8:
            z = place[0] / scale  # the first of these falls throughout, as survivorship must
            shape *= random.choice((1 / (1 + sp.exp(3 * z)), sp.exp(-(z**2)), sp.exp(-(z**2) / 3)))
        if self.formula:
            body, family, meets = self.formula[0], "", [self.formula[1]]
        elif self.is_signed:
            body = self._unbounded(shape, scale)
        else:
            lower, upper = (_tightest(b, sp.Max if b is self.lowers else sp.Min, random) for b in self._bounds)
            meets = [bounds[b] for bounds, end in zip(self._bounds, (lower, upper), strict=True) for b in end[1]]
            needs = between(lower[1], upper[1])
            body = self._bounded(shape, scale, lower[0], upper[0])
        needs += [gap for gap in self.knobs if gap.operator != "real"]
        if self.divisor is not None:  # the formula is smooth only if this keeps its sign
            needs.append(Gap(self.divisor * self._at(self.divisor, (sp.S.One,) * len(self.parameters)), "<"))
        mentions_definitions = bool(names_in(body) & scope.definitions.keys())
        needed = tuple(as_condition(gap) for gap in needs)
        return Choice(self.parameters, body, family, scope if mentions_definitions else None, frozenset(meets), needed)

    @property
    def _bounds(self) -> tuple[dict[Bound, Condition], ...]:
        return self.lowers, self.uppers

    def _at(self, expression: sp.Expr, place: tuple[sp.Expr, ...]) -> sp.Expr:
        return substitute(expression, dict(zip(self.parameters, place, strict=True)))

    def _distance(self, place: tuple[sp.Expr, ...]) -> sp.Expr:
        return sp.Add(*((x - at) ** 2 for x, at in zip(self.parameters, place, strict=True)))

    def _blend(self, values: dict[tuple[sp.Expr, ...], sp.Expr]) -> sp.Expr:
        """A weighted mean that takes each value at its place."""
        weights = {at: sp.Mul(*(self._distance(other) for other in values if other != at)) for at in values}
        return sp.Add(*(weights[at] * value for at, value in values.items())) / sp.Add(*weights.values())

    def _unbounded(self, shape: sp.Expr, scale: int) -> sp.Expr:
        size, tilt = knob(self.name), knob(self.name, "tilt")
        # An equation must not be met by making the whole function vanish.
        body = shape + size + tilt * self.parameters[0] / scale if self.equations else size * shape
        if self.pins:
            body += self._blend({at: value - self._at(body, at) for at, value in self.pins.items()})
        return body

    def _bounded(self, shape: sp.Expr, scale: int, lower: sp.Expr | None, upper: sp.Expr | None) -> sp.Expr:
        """The distance from a single bound is `odds`; between two bounds it is in the ratio odds : against."""
        odds, against = knob(self.name) * shape, sp.S.One
        if self.equations:
            odds *= sp.exp(knob(self.name, "tilt") * self.parameters[0] / scale)
        near, far = (upper, None) if lower is None else (lower, upper)
        inner = {}
        for at, value in self.pins.items():
            if value == self._at(near, at):
                odds *= self._distance(at)
            elif far is not None and value == self._at(far, at):
                against *= self._distance(at)
            else:
                distance = (value - self._at(near, at)) * (-1 if lower is None else 1)
                inner[at] = distance if far is None else distance / (self._at(far, at) - value)
        if inner:
            odds *= self._blend({at: wanted * self._at(against / odds, at) for at, wanted in inner.items()})
        if far is None:
            return near - odds if lower is None else near + odds
        return near + (far - near) * odds / (odds + against)


def _tightest(bounds: dict[Bound, Condition], extreme: type, random: Random) -> tuple[sp.Expr | None, list[Bound]]:
    """One bound, and those that it implies. The extreme of bounds that vary would not be smooth."""
    level = [bound for bound in bounds if not any(isinstance(s, Local) for s in bound.value.free_symbols)]
    options = [[bound] for bound in bounds if bound not in level] + [level] * bool(level)
    if not options:
        return None, []
    chosen = random.choice(options)
    return chosen[0].value if len(chosen) == 1 else extreme(*(bound.value for bound in chosen)), chosen


def as_condition(gap: Gap) -> Condition:
    placeholders = sorted((s for s in gap.value.free_symbols if isinstance(s, Local)), key=str)
    return Condition(sp.S.Zero, gap.operator, gap.value, tuple(map(Range, placeholders)))  # type: ignore[arg-type]


def survey(
    parameters: dict[str, tuple[Local, ...]], conditions: list[Condition], scope: Scope
) -> tuple[dict[str, Demands], list[Condition]]:
    """The demands on each function, and the conditions on symbols that are left or implied."""
    demands = {name: Demands(name, own) for name, own in parameters.items()}
    general = [c for c in conditions if c.over and c.operator in ("<", "<=", "=")]
    plain = [c for c in conditions if not c.over]
    for node in subexpressions(*(inline(side, scope) for c in plain for side in (c.left, c.right))):
        if isinstance(node, Binder) and any(end in (sp.oo, -sp.oo) for end in node.args[2:]):
            for name in scope.inputs(node.body) & demands.keys():
                demands[name].fades = True
    pending = list(reversed(demands))
    while pending:
        # A function that an equation gives outright rests on the others, so it is settled last.
        name = next((n for n in pending if any(_formula(demands[n], c, scope) for c in general)), pending[0])
        pending.remove(name)
        demand = demands[name] = demands.pop(name)
        for condition in list(general):
            if _absorb(demand, condition, scope):
                general.remove(condition)
        if demand.formula:
            general = [c for c in general if name not in scope.inputs(*c.expressions)]
        for implied in map(as_condition, between(demand.lowers, demand.uppers)):
            (general if implied.over else plain).append(implied)
        general = [c for c in general if name not in scope.inputs(*c.expressions)]
    for condition in [c for c in plain if c.operator == "=" and not is_about_tail(gap_of(c, scope).value, demands)]:
        _place_equation(demands, condition, plain, scope)
    for gap in (gap_of(c, scope).value for c in plain if c.operator in ("<", "<=")):
        # A total of one sign is most telling where it is nearly zero, which a mere multiple of a shape cannot reach.
        for name in scope.inputs(gap) & demands.keys() if gap.has(Binder) else ():
            demands[name].equations += demands[name].is_signed and not demands[name].fades
    return dict(reversed(demands.items())), plain


def is_about_tail(gap: sp.Expr, demands: dict[str, Demands]) -> bool:
    """As in l(x) -> 0. The shape of a function meets that or not, whatever its size."""
    limit = gap.as_coeff_Mul()[1]
    return isinstance(limit, Limit) and bool(limit.point.is_infinite) and bool(names_in(limit) & demands.keys())


def _isolated(demand: Demands, condition: Condition, scope: Scope) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) in terms of the function's parameters, if the condition is about a*f(placeholders) + b."""
    gap = gap_of(condition, scope).value
    placeholders = {span.variable for span in condition.over}
    for call in subexpressions(gap):
        if isinstance(call, Call) and call.name == demand.name and not any(call.orders):
            if set(call.arguments) == placeholders and len(call.arguments) == len(placeholders):
                parts = split(gap, call, scope)
                renamed = dict(zip(call.arguments, demand.parameters, strict=True))
                return parts and (substitute(parts[0], renamed), substitute(parts[1], renamed))
    return None


def _formula(demand: Demands, condition: Condition, scope: Scope) -> sp.Expr | None:
    parts = _isolated(demand, condition, scope) if condition.operator == "=" else None
    return None if parts is None or parts[0] == 0 else -parts[1] / parts[0]


def _solution(demand: Demands, condition: Condition, scope: Scope) -> sp.Expr | None:
    """The general solution, if the condition is f'(x) = rate(x)*f(x) + inflow(x)."""
    if len(condition.over) != 1 or len(demand.parameters) != 1:
        return None
    at, value, slope = condition.over[0].variable, sp.Symbol(":value"), sp.Symbol(":slope")
    stand_ins = {Call.of(demand.name, at): value, Call.of(demand.name, at, orders=(1,)): slope}
    gap = gap_of(condition, scope).value.xreplace(stand_ins)
    outer = None if demand.name in scope.inputs(gap) else split(gap, slope, scope)
    inner = split(outer[1], value, scope) if outer and outer[0].is_number and outer[0] != 0 else None
    if outer is None or inner is None:
        return None
    rate, inflow = (-part / outer[0] for part in inner)

    def accumulated(integrand: sp.Expr, name: str) -> sp.Expr:
        u = Local(name)
        return Integral(substitute(integrand, {at: u}), u, 0, at) if integrand.has(at) else integrand * at

    growth = accumulated(rate, "u_")
    body = sp.exp(growth) * (knob(demand.name) + accumulated(inflow * sp.exp(-growth), "v_"))
    return substitute(body, {at: demand.parameters[0]})


def _period(demand: Demands, condition: Condition, scope: Scope) -> sp.Expr | None:
    sides = [inline(side, scope) for side in (condition.left, condition.right)]
    if len(demand.parameters) > 1 or not all(isinstance(s, Call) and s.name == demand.name for s in sides):
        return None
    shift = sides[0].arguments[0] - sides[1].arguments[0]
    return None if shift == 0 or any(isinstance(s, Local) for s in shift.free_symbols) else shift


def _absorb(demand: Demands, condition: Condition, scope: Scope) -> bool:
    if condition.operator == "=":
        formula = None if demand.formula else _formula(demand, condition, scope)
        if formula is not None:
            demand.formula = (formula, condition)
            slope = (_isolated(demand, condition, scope) or (sp.S.One,))[0]
            demand.divisor = slope if slope.free_symbols & set(demand.parameters) else None
        elif not demand.formula and (formula := _solution(demand, condition, scope)) is not None:
            demand.formula = (formula, condition)
        elif demand.period is None:
            demand.period = _period(demand, condition, scope)
        return formula is not None
    parts = _isolated(demand, condition, scope)
    if parts is None or not parts[0].is_number or parts[0] == 0 or parts[1].is_finite not in (True, None):
        return False
    bounds = demand.lowers if parts[0] > 0 else demand.uppers
    bounds[Bound(-parts[1] / parts[0], condition.operator == "<")] = condition
    return True


def _place_equation(demands: dict[str, Demands], condition: Condition, plain: list[Condition], scope: Scope) -> None:
    """An equation such as l(0) = 1 is built into the function. Any other is left to be solved."""
    gap = gap_of(condition, scope).value
    inside = [name for name in demands if name in scope.inputs(gap)]
    for call in subexpressions(gap):
        if isinstance(call, Call) and inside == [call.name] and not any(call.orders):
            demand, parts = demands[call.name], split(gap, call, scope)
            if parts and parts[0].is_number and not demand.formula and call.arguments not in demand.pins:
                if not scope.inputs(*call.arguments) & demands.keys():
                    value = demand.pins[call.arguments] = -parts[1] / parts[0]
                    plain.remove(condition)
                    for side, bounds in ((1, demand.lowers), (-1, demand.uppers)):
                        for bound in bounds:
                            room = side * (value - demand._at(bound.value, call.arguments))
                            plain.append(as_condition(Gap(room, "<" if bound.strict else "<=")))
                    return
    for name in inside:
        demands[name].equations += 1
